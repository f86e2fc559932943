use std::path::PathBuf;

use arrow::error::ArrowError;

use crate::{Message, Setting, message};

/// The variants of the first release hold plain text, so these endings stand for their options.
const RAISE_MEMORY: &str = "; raise the memory limit";
const OTHER_TEMP_DIR: &str = " (another temporary folder can be set)";
/// All that a writer knows of its sink.
const WRITING: &str = "cannot write the output";

/// What can go wrong in reading or writing.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system or an object store failed.
    #[error("{context}: {source}")]
    Io {
        /// What was being done, and to which file.
        context: String,
        /// The failure.
        source: std::io::Error,
    },
    /// The file is not a colfold file, was cut short, or is damaged.
    #[error("{part}: {cause}")]
    Damaged {
        /// The file, and the part of it.
        part: String,
        /// What is wrong there.
        cause: String,
    },
    /// The file needs something that this version doesn't have.
    #[error("{part}: written by a newer colfold: {feature}")]
    Newer {
        /// The file, and the part of it.
        part: String,
        /// What it needs.
        feature: String,
    },
    /// A query or an option makes no sense, or names something that isn't there.
    #[error("{0}")]
    Usage(String),
    /// The data is beyond a limit: of the format, of a result type, or of the memory budget.
    #[error("{0}")]
    Limit(String),
    /// Arrow failed, or the batches being written did.
    #[error(transparent)]
    Arrow(ArrowError),
    /// The caller asked for the work to stop.
    #[error("cancelled")]
    Cancelled,
    /// An input of another format is damaged, ambiguous or not a table.
    #[error("{}", self.message())]
    Input {
        /// The input.
        path: PathBuf,
        /// The line of a text file, counted from 1.
        line: Option<u64>,
        /// The cause, and the option that gets past it.
        cause: Message,
    },
    /// An option has a value that can't be used, or contradicts another.
    #[error("{0}")]
    Options(Message),
    /// The work can't be done without losing something: the output's format can't hold the table,
    /// say, or two inputs disagree on a column's type.
    #[error("{0}")]
    Refused(Message),
    /// The output is there already, and replacing it was not asked for.
    #[error("{}", self.message())]
    Exists {
        /// The path or URL.
        location: String,
    },
    /// A table is not the one that it was checked against.
    #[error("{table} is not {input}: {difference}")]
    Differs {
        /// The table that was checked.
        table: String,
        /// What it was checked against.
        input: String,
        /// The first difference found.
        difference: String,
    },
}

/// The result of reading or writing.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// The error's text, with the options that it mentions kept apart for the caller to spell.
    pub fn message(&self) -> Message {
        match self {
            Error::Input { path, line, cause } => {
                let line = line.map_or_else(String::new, |line| format!(", line {line}"));
                message![format!("{}{line}: ", path.display()), cause.clone()]
            }
            Error::Options(message) | Error::Refused(message) => message.clone(),
            Error::Exists { location } => {
                let force = Setting::new("force").to(true);
                message![format!("{location} already exists; pass "), force, " to replace it"]
            }
            Error::Limit(text) if let Some(cause) = text.strip_suffix(RAISE_MEMORY) => {
                message![cause, "; raise ", Setting::new("memory")]
            }
            Error::Io { context, source }
                if let Some(work) = context.strip_suffix(OTHER_TEMP_DIR) =>
            {
                let folder = Setting::new("temp_dir");
                message![format!("{work}: {source}; "), folder, " names another folder"]
            }
            other => other.to_string().into(),
        }
    }

    /// Whether the request is at fault, and not the data or the system.
    pub fn is_usage(&self) -> bool {
        matches!(self, Error::Usage(_) | Error::Options(_))
    }

    /// A limit that more memory would lift.
    #[doc(hidden)]
    pub fn over_memory(cause: impl std::fmt::Display) -> Error {
        Error::Limit(format!("{cause}{RAISE_MEMORY}"))
    }

    /// For `map_err`: a failure in the temporary folder.
    #[doc(hidden)]
    pub fn in_temp_dir(work: impl std::fmt::Display) -> impl FnOnce(std::io::Error) -> Error {
        Error::io(format!("{work}{OTHER_TEMP_DIR}"))
    }

    /// For `map_err`: a failure to write `path`.
    #[doc(hidden)]
    pub fn writing(path: &std::path::Path) -> impl FnOnce(std::io::Error) -> Error + use<> {
        Error::io(format!("cannot write {}", path.display()))
    }

    /// A failure of a sink whose name is not known.
    #[doc(hidden)]
    pub fn of_sink(source: std::io::Error) -> Error {
        Error::io(WRITING)(source)
    }

    /// Puts a name to the sink of [`Error::of_sink`].
    #[doc(hidden)]
    pub fn with_output(self, name: impl std::fmt::Display) -> Error {
        match self {
            Error::Io { context, source } if context == WRITING => {
                Error::io(format!("cannot write {name}"))(source)
            }
            other => other,
        }
    }

    #[doc(hidden)]
    pub fn io<C: Into<String>>(context: C) -> impl FnOnce(std::io::Error) -> Error + use<C> {
        |source| Error::Io { context: context.into(), source }
    }
}

/// An error of ours comes back out of the Arrow error that carried it.
impl From<ArrowError> for Error {
    fn from(error: ArrowError) -> Error {
        match error {
            ArrowError::ExternalError(inner) => match inner.downcast() {
                Ok(ours) => *ours,
                Err(inner) => Error::Arrow(ArrowError::ExternalError(inner)),
            },
            error => Error::Arrow(error),
        }
    }
}

impl From<Error> for ArrowError {
    fn from(error: Error) -> ArrowError {
        match error {
            Error::Arrow(error) => error,
            error => ArrowError::ExternalError(Box::new(error)),
        }
    }
}

/// Names the part of a file where decoding failed.
pub trait Within<T> {
    /// Turns a decoding error into one about `part`.
    fn within(self, part: impl FnOnce() -> String) -> Result<T>;
}

impl<T> Within<T> for colfold_codec::Result<T> {
    fn within(self, part: impl FnOnce() -> String) -> Result<T> {
        self.map_err(|error| match error {
            colfold_codec::Error::Invalid(cause) => {
                Error::Damaged { part: part(), cause: format!("damaged: {cause}") }
            }
            unknown => Error::Newer { part: part(), feature: unknown.to_string() },
        })
    }
}

/// The error for a name that is not among `known`, with the nearest as a suggestion.
pub fn unknown_column<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    let known: Vec<&str> = known.into_iter().collect();
    let likeness = |other: &str| strsim::jaro_winkler(&name.to_lowercase(), &other.to_lowercase());
    let nearest =
        known.iter().map(|other| (likeness(other), other)).max_by(|a, b| a.0.total_cmp(&b.0));
    let hint = match nearest {
        Some((likeness, other)) if likeness > 0.8 => format!("did you mean {other:?}?"),
        _ if known.len() > 20 => {
            format!("the {} columns start with {:?}", known.len(), &known[..20])
        }
        _ => format!("the columns are {known:?}"),
    };
    Error::Usage(format!("there is no column {name:?}; {hint}"))
}
