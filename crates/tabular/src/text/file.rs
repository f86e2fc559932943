//! One file of text among those that make a table.

use std::path::PathBuf;

use colfold_format::Message;

use super::reading::Finding;
use crate::error::{Error, Fault};
use crate::note::Note;
use crate::stored::InputBytes;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Syntax {
    Delimited,
    /// The cells of a sheet as `excel` writes them: a row to a line, with tabs between cells,
    /// text in quotes, and backslash escapes.
    Sheet,
    Json,
}

#[derive(Clone)]
pub(crate) struct TextFile {
    pub path: PathBuf,
    /// Valid UTF-8, once the encodings are settled.
    pub stored: InputBytes,
    /// Where the text starts, past any byte-order mark.
    pub start: u64,
    pub syntax: Syntax,
}

impl TextFile {
    pub fn note(&self, message: impl Into<Message>) -> Note {
        Note::new(&self.path, message)
    }

    /// For `map_err`.
    pub fn failed(&self) -> impl Fn(Fault) -> Error {
        |fault| fault.in_file(&self.path)
    }
}

/// What the start of a text file shows when it is taken alone.
#[derive(Default)]
pub(crate) struct Outline {
    /// Empty if it has no header.
    pub names: Vec<String>,
    pub width: usize,
    /// Whether it has several rows and is more than lines of prose.
    pub is_table: bool,
}

/// The files that have a column: the position of the first, and how many follow.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Holders {
    pub first: usize,
    pub others: usize,
}

impl Holders {
    pub fn note(self, finding: Finding, files: &[&TextFile]) -> Note {
        match finding.place {
            Some((part, _)) => files[part].note(finding.message),
            None => files[self.first].note(finding.message).and_others(self.others),
        }
    }

    pub fn error(self, finding: Finding, files: &[&TextFile]) -> Error {
        let (part, line) = finding.place.unzip();
        let path = files[part.unwrap_or(self.first)].path.clone();
        Error::Input { path, line, cause: finding.message }
    }
}
