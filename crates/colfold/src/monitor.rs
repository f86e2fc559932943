//! How long work keeps in touch with its caller: progress, notices and cancelling.

use std::sync::Arc;

use crate::{Error, Message, Progress, Result, WriteOptions};

/// Something that was skipped or decided, with the option that changes it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Notice {
    /// What happened.
    pub message: Message,
    /// Whether the result is less than what was asked for.
    pub is_warning: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Monitor {
    pub progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    pub notices: Option<Arc<dyn Fn(Notice) + Send + Sync>>,
    pub cancelled: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

impl Monitor {
    /// Reports that `done` of `total` is finished, and fails if the caller wants to stop. A `total`
    /// of zero means unknown.
    pub fn step(&self, stage: &'static str, done: u64, total: u64) -> Result<()> {
        self.progress.iter().for_each(|report| report(Progress::new(stage, done, total)));
        match self.cancelled.as_ref().is_some_and(|cancelled| cancelled()) {
            true => Err(Error::Cancelled),
            false => Ok(()),
        }
    }

    #[cfg(feature = "convert")]
    pub fn notify(&self, notice: Notice) {
        if let Some(notify) = &self.notices {
            notify(notice);
        }
    }

    /// One that can cancel, for a part of the work whose own steps would mislead.
    #[cfg(feature = "convert")]
    pub fn silent(&self) -> Monitor {
        Monitor { cancelled: self.cancelled.clone(), ..Monitor::default() }
    }

    /// `options`, made to report the writer's stages here.
    pub fn watch(&self, mut options: WriteOptions) -> WriteOptions {
        if let Some(progress) = &self.progress {
            options = options.on_progress(progress.clone());
        }
        if let Some(cancelled) = &self.cancelled {
            options = options.cancel_when(cancelled.clone());
        }
        options
    }
}
