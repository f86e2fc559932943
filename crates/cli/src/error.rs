//! Why a command stopped, and the exit status that says so.

use std::io;

use colfold::arrow::error::ArrowError;

use crate::{spelling, terminal};

pub type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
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

impl Failure {
    /// Prints the error and gives the exit status.
    pub fn report(&self) -> u8 {
        let status = match self {
            Failure::ClosedPipe => return 0,
            Failure::Failed(_) => 1,
            Failure::Usage(_) => 2,
        };
        terminal::warn(format_args!("error: {self}"));
        status
    }
}

impl From<colfold::Error> for Failure {
    fn from(error: colfold::Error) -> Failure {
        let message = spelling::with_flags(&error.message());
        match error {
            colfold::Error::Io { source, .. }
                if source.kind() == io::ErrorKind::BrokenPipe && !terminal::stdout_is_open() =>
            {
                Failure::ClosedPipe
            }
            _ if error.is_usage() => Failure::Usage(message),
            colfold::Error::Arrow(ArrowError::ExternalError(cause)) => {
                Failure::Failed(cause.to_string())
            }
            _ => Failure::Failed(message),
        }
    }
}

impl From<ArrowError> for Failure {
    fn from(error: ArrowError) -> Failure {
        colfold::Error::from(error).into()
    }
}
