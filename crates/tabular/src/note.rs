//! What the user is told about how the inputs were read.

use std::fmt;
use std::path::{Path, PathBuf};

use colfold_format::wording::counted;
use colfold_format::{Message, message};
use indexmap::IndexMap;

/// Something that was skipped or decided, with the option that changes it.
#[derive(Clone, Debug)]
pub struct Note {
    path: PathBuf,
    /// How many later files it is also true of.
    other_files: u64,
    message: Message,
}

impl Note {
    pub(crate) fn new(path: &Path, message: impl Into<Message>) -> Self {
        Self { path: path.to_owned(), other_files: 0, message: message.into() }
    }

    pub(crate) fn and_others(self, files: usize) -> Self {
        Self { other_files: files as u64, ..self }
    }

    /// The note, after the files that it is about.
    pub fn message(&self) -> Message {
        let others = match self.other_files {
            0 => String::new(),
            count => format!(" and {}", counted(count, "other file")),
        };
        message![format!("{}{others}: ", self.path.display()), self.message.clone()]
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(f)
    }
}

/// Says each thing once, as the thousands of files in a folder tend to be alike.
pub(crate) fn without_repeats(notes: Vec<Note>) -> Vec<Note> {
    let mut distinct: IndexMap<Message, (Note, PathBuf)> = IndexMap::new();
    for note in notes {
        let (path, files) = (note.path.clone(), note.other_files + 1);
        let (first, latest) = distinct.entry(note.message.clone()).or_insert((note, path.clone()));
        if *latest != path {
            first.other_files += files;
        }
        *latest = path;
    }
    distinct.into_values().map(|(note, _)| note).collect()
}
