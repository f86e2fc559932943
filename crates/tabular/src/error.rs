//! What can go wrong, in words for the person who ran the command.

use std::io;
use std::path::{Path, PathBuf};

use arrow::datatypes::DataType;
use arrow::error::ArrowError;
use parquet::errors::ParquetError;

use crate::wording::shell_word;

/// The result of reading or writing a table.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure to read or write a table.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// An input could not be opened or read.
    #[error("{}: {cause}", path.display())]
    Read {
        /// The input.
        path: PathBuf,
        /// What the operating system reported.
        cause: io::Error,
    },
    /// An input is damaged, ambiguous or not a table.
    #[error("{}{}: {message}", path.display(), at_line(*line))]
    Invalid {
        /// The input.
        path: PathBuf,
        /// The line of a text file, counted from 1.
        line: Option<u64>,
        /// The cause, and the flag that gets past it.
        message: String,
    },
    /// Two inputs give one column types that no single type holds.
    #[error(
        "column {column:?} is {} in {} but {} in {}; choose one type with --type {}",
        sides[0].1, sides[0].0.display(), sides[1].1, sides[1].0.display(),
        shell_word(&format!("{column}=TYPE"))
    )]
    Conflict {
        /// The column's name.
        column: String,
        /// The two files, each with its type.
        sides: Box<[(PathBuf, DataType); 2]>,
    },
    /// An option has a value that cannot be used.
    #[error("{0}")]
    Usage(String),
    /// The sink failed.
    #[error("cannot write the output: {0}")]
    Write(io::Error),
    /// The output format cannot hold the table.
    #[error("{0}")]
    Unwritable(String),
}

fn at_line(line: Option<u64>) -> String {
    line.map_or_else(String::new, |line| format!(", line {line}"))
}

/// A failure in code that does not know which file it is working on.
#[derive(Debug)]
pub(crate) enum Fault {
    Io(io::Error),
    Invalid { line: Option<u64>, message: String },
}

impl Fault {
    pub fn new(message: impl Into<String>) -> Self {
        Self::Invalid { line: None, message: message.into() }
    }

    pub fn at(line: u64, message: impl Into<String>) -> Self {
        Self::Invalid { line: Some(line), message: message.into() }
    }

    /// Puts `context` in front of the message.
    pub fn within(self, context: &str) -> Self {
        match self {
            Self::Invalid { line, message } => {
                Self::Invalid { line, message: format!("{context}: {message}") }
            }
            io => io,
        }
    }

    pub fn in_file(self, path: &Path) -> Error {
        let path = path.to_owned();
        match self {
            Self::Io(cause) => Error::Read { path, cause },
            Self::Invalid { line, message } => Error::Invalid { path, line, message },
        }
    }
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Io(cause) => cause.fmt(f),
            Self::Invalid { message, .. } => f.write_str(message),
        }
    }
}

impl From<io::Error> for Fault {
    fn from(cause: io::Error) -> Self {
        Self::Io(cause)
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
