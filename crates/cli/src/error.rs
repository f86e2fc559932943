//! Why a command stopped, and the exit status that says so.

use std::fmt::Display;
use std::io;
use std::path::Path;

use arrow::error::ArrowError;

use crate::terminal;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The command line makes no sense.
    #[error("{0}")]
    Usage(String),
    /// Bad data, or failed I/O.
    #[error("{0}")]
    Failed(String),
    /// Whatever was reading the output has gone, as `head` does.
    #[error("the output was closed")]
    ClosedPipe,
}

impl Error {
    /// For `map_err`: an I/O failure, after the file's name or what was being done.
    pub fn io(context: impl Display) -> impl FnOnce(io::Error) -> Error {
        move |cause| match cause.kind() {
            io::ErrorKind::BrokenPipe if !terminal::stdout_is_open() => Error::ClosedPipe,
            _ => Error::Failed(format!("{context}: {cause}")),
        }
    }

    /// For `map_err`: a failure to write `path`.
    pub fn writing(path: &Path) -> impl FnOnce(io::Error) -> Error {
        Error::io(format!("cannot write {}", path.display()))
    }

    /// Puts a name to "the output", which is all that a writer knows of its sink.
    pub fn with_output(self, name: impl Display) -> Error {
        match &self {
            Error::Failed(message) => match message.strip_prefix("cannot write the output") {
                Some(cause) => Error::Failed(format!("cannot write {name}{cause}")),
                None => self,
            },
            _ => self,
        }
    }

    /// Prints the error and gives the exit status.
    pub fn report(&self) -> u8 {
        let status = match self {
            Error::ClosedPipe => return 0,
            Error::Failed(_) => 1,
            Error::Usage(_) => 2,
        };
        terminal::warn(format_args!("error: {self}"));
        status
    }
}

impl From<colfold_format::Error> for Error {
    fn from(error: colfold_format::Error) -> Error {
        match error {
            colfold_format::Error::Usage(message) => Error::Usage(message),
            colfold_format::Error::Io { context, source } => Error::io(context)(source),
            colfold_format::Error::Arrow(ArrowError::ExternalError(inner)) => {
                match inner.downcast::<colfold_tabular::Error>() {
                    Ok(error) => Error::from(*error),
                    Err(other) => Error::Failed(other.to_string()),
                }
            }
            other => Error::Failed(other.to_string()),
        }
    }
}

impl From<colfold_tabular::Error> for Error {
    fn from(error: colfold_tabular::Error) -> Error {
        match error {
            colfold_tabular::Error::Usage(message) => Error::Usage(message),
            colfold_tabular::Error::Write(cause) => Error::io("cannot write the output")(cause),
            other => Error::Failed(other.to_string()),
        }
    }
}

impl From<ArrowError> for Error {
    fn from(error: ArrowError) -> Error {
        colfold_format::Error::from(error).into()
    }
}
