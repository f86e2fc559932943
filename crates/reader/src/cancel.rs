//! Lets a caller stop long work.

use std::fmt;
use std::sync::Arc;

use crate::{Error, Result};

/// What is asked, before each page, whether to give up.
#[derive(Clone, Default)]
pub struct Cancel(pub Option<Arc<dyn Fn() -> bool + Send + Sync>>);

impl Cancel {
    pub fn check(&self) -> Result<()> {
        match &self.0 {
            Some(cancelled) if cancelled() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Cancel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "on request" } else { "never" })
    }
}
