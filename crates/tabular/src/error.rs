//! Failures in code that doesn't know which file it is working on.

use std::io;
use std::path::Path;

use arrow::error::ArrowError;
pub use colfold_format::{Error, Result};
use colfold_format::{Message, message};
use parquet::errors::ParquetError;

/// A failure in code that does not know which file it is working on.
#[derive(Debug)]
pub(crate) enum Fault {
    Io(io::Error),
    Invalid { line: Option<u64>, message: Message },
    Cancelled,
}

impl Fault {
    pub fn new(message: impl Into<Message>) -> Self {
        Self::Invalid { line: None, message: message.into() }
    }

    pub fn at(line: u64, message: impl Into<Message>) -> Self {
        Self::Invalid { line: Some(line), message: message.into() }
    }

    pub fn line(&self) -> Option<u64> {
        if let Self::Invalid { line, .. } = self { *line } else { None }
    }

    /// Puts `context` in front of the message.
    pub fn within(self, context: &str) -> Self {
        match self {
            Self::Invalid { line, message } => {
                Self::Invalid { line, message: message![context, ": ", message] }
            }
            other => other,
        }
    }

    pub fn in_file(self, path: &Path) -> Error {
        match self {
            Self::Io(cause) => Error::io(path.display().to_string())(cause),
            Self::Invalid { line, message } => {
                Error::Input { path: path.to_owned(), line, cause: message }
            }
            Self::Cancelled => Error::Cancelled,
        }
    }
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Io(cause) => cause.fmt(f),
            Self::Invalid { message, .. } => message.fmt(f),
            Self::Cancelled => Error::Cancelled.fmt(f),
        }
    }
}

impl std::error::Error for Fault {}

impl From<io::Error> for Fault {
    fn from(cause: io::Error) -> Self {
        // A fault travels through other crates' readers and writers as an I/O error.
        cause.downcast().unwrap_or_else(Self::Io)
    }
}

impl From<ArrowError> for Fault {
    fn from(cause: ArrowError) -> Self {
        match cause {
            ArrowError::ExternalError(inner) => Self::new(inner.to_string()),
            other => Self::new(other.to_string()),
        }
    }
}

impl From<ParquetError> for Fault {
    fn from(cause: ParquetError) -> Self {
        Self::new(cause.to_string())
    }
}
