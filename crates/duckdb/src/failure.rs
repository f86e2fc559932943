//! Errors, as DuckDB raises them.

use arrow::error::ArrowError;
use colfold::{Error, Setting, SettingValue};
use libduckdb_sys::v2::DUCKDB_V2_ERROR as Code;

pub type Result<T> = std::result::Result<T, SqlFailure>;

#[derive(Debug)]
pub struct SqlFailure {
    /// Chooses the class of DuckDB's exception.
    pub code: Code,
    pub text: String,
}

impl SqlFailure {
    pub fn invalid(text: impl Into<String>) -> SqlFailure {
        SqlFailure { code: Code::DUCKDB_V2_ERROR_INPUT_INVALID, text: text.into() }
    }

    pub fn forbidden(text: String) -> SqlFailure {
        SqlFailure { code: Code::DUCKDB_V2_ERROR_CONFIGURATION_PERMISSION, text }
    }

    pub fn in_column(self, name: &str) -> SqlFailure {
        SqlFailure { text: format!("column {name:?}: {}", self.text), ..self }
    }
}

impl From<Error> for SqlFailure {
    fn from(error: Error) -> SqlFailure {
        let code = match error {
            Error::Io { .. }
            | Error::Damaged { .. }
            | Error::Newer { .. }
            | Error::Exists { .. } => Code::DUCKDB_V2_ERROR_IO_GENERAL,
            _ => Code::DUCKDB_V2_ERROR_INPUT_INVALID,
        };
        SqlFailure { code, text: error.message().spelled(as_copy_option) }
    }
}

impl From<ArrowError> for SqlFailure {
    fn from(error: ArrowError) -> SqlFailure {
        Error::from(error).into()
    }
}

fn as_copy_option(setting: &Setting) -> String {
    let name = setting.name.to_uppercase();
    let quoted = |text: &str| format!("{name} '{}'", text.replace('\'', "''"));
    match &setting.value {
        Some(SettingValue::Switch(on)) => format!("{name} {on}"),
        Some(SettingValue::Number(number)) => format!("{name} {number}"),
        Some(SettingValue::Text(text)) => quoted(text),
        Some(SettingValue::ForColumn(column, value)) => quoted(&format!("{column}={value}")),
        _ => name,
    }
}
