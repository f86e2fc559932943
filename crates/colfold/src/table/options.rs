//! The options that make the output a folder.

use crate::{Error, Options, Result, parse_bytes};

#[derive(Clone, Debug, Default)]
pub(crate) struct TableOptions {
    pub max_file_size: Option<u64>,
}

impl TableOptions {
    pub const NAMES: &[&str] = &["max_file_size"];

    pub fn set(self, name: &str, value: &str) -> Result<TableOptions> {
        match name {
            "max_file_size" => Ok(TableOptions { max_file_size: Some(parse_bytes(value)? as u64) }),
            _ => Err(Error::Usage(format!("a table has no option {name:?}"))),
        }
    }

    /// An option among these that asks for a folder, whatever the output is called.
    #[cfg(feature = "convert")]
    pub fn needing_folder(&self) -> Option<crate::Setting> {
        self.max_file_size.map(|_| crate::Setting::new("max_file_size"))
    }
}

impl Options {
    /// Makes the output a folder of files of at most this size, each a range of the sort key.
    pub fn max_file_size(mut self, bytes: u64) -> Options {
        self.table.max_file_size = Some(bytes);
        self
    }
}
