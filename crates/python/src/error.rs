//! Our errors as Python's exceptions.

use std::io;

use arrow::error::ArrowError;
use colfold::{Error, Message, SettingValue};
use pyo3::exceptions::{
    PyFileExistsError, PyKeyboardInterrupt, PyOSError, PyOverflowError, PyValueError,
};
use pyo3::{PyErr, create_exception};

create_exception!(
    colfold,
    DamagedFileError,
    PyOSError,
    "The file is not a colfold file, was cut short, or is damaged."
);
create_exception!(colfold, NewerFileError, PyOSError, "The file needs a newer colfold.");

create_exception!(
    colfold,
    MismatchError,
    PyValueError,
    "The table is not the one that it was checked against."
);

/// The message, with the options that it mentions as keywords.
pub fn with_keywords(message: &Message) -> String {
    // A JSON string is a Python one too.
    let literal = |text: &str| serde_json::Value::from(text).to_string();
    message.spelled(|setting| {
        let value = match &setting.value {
            Some(SettingValue::Switch(on)) => (if *on { "True" } else { "False" }).to_owned(),
            Some(SettingValue::Number(number)) => number.to_string(),
            Some(SettingValue::Text(text)) => literal(text),
            Some(SettingValue::ForColumn(column, value)) => {
                format!("{{{}: {}}}", literal(column), literal(value))
            }
            _ => "...".to_owned(),
        };
        format!("{}={value}", setting.name)
    })
}

/// Lets `?` take both our errors and Python's.
pub struct Raised(pub PyErr);

pub type Result<T> = std::result::Result<T, Raised>;

impl From<Error> for Raised {
    fn from(error: Error) -> Self {
        let message = with_keywords(&error.message());
        Self(match error {
            // pyo3 picks the subclass of OSError by the kind.
            Error::Io { source, .. } => io::Error::new(source.kind(), message).into(),
            Error::Damaged { .. } => DamagedFileError::new_err(message),
            Error::Newer { .. } => NewerFileError::new_err(message),
            Error::Limit(_) => PyOverflowError::new_err(message),
            Error::Exists { .. } => PyFileExistsError::new_err(message),
            Error::Differs { .. } => MismatchError::new_err(message),
            Error::Cancelled => PyKeyboardInterrupt::new_err(()),
            Error::Arrow(ArrowError::ExternalError(inner)) => {
                inner.downcast().map_or_else(|_| PyValueError::new_err(message), |raised| *raised)
            }
            _ => PyValueError::new_err(message),
        })
    }
}

impl From<ArrowError> for Raised {
    fn from(error: ArrowError) -> Self {
        Error::from(error).into()
    }
}

impl From<PyErr> for Raised {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Raised> for PyErr {
    fn from(failure: Raised) -> Self {
        failure.0
    }
}
