//! What the user is told about how the inputs were read.

use std::fmt;
use std::path::{Path, PathBuf};

use arrow::datatypes::Schema;
use colfold_format::{Message, message};
use indexmap::IndexMap;

use super::source::Source;
use super::unify::positions;
use colfold_format::wording::counted;

/// Something that was skipped or decided, with the flag that changes it.
#[derive(Clone, Debug)]
pub struct Note {
    path: PathBuf,
    /// How many later files it is also true of.
    other_files: u64,
    message: Message,
}

impl Note {
    pub(super) fn new(path: &Path, message: impl Into<Message>) -> Self {
        Self { path: path.to_owned(), other_files: 0, message: message.into() }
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
pub(super) fn without_repeats(notes: Vec<Note>) -> Vec<Note> {
    let mut distinct: IndexMap<Message, (Note, PathBuf)> = IndexMap::new();
    for note in notes {
        let path = note.path.clone();
        let (first, latest) = distinct.entry(note.message.clone()).or_insert((note, path.clone()));
        first.other_files += u64::from(*latest != path);
        *latest = path;
    }
    distinct.into_values().map(|(note, _)| note).collect()
}

/// One note, on the first file that lacks columns, for all such files.
pub(super) fn absent_columns(sources: &[Source], schema: &Schema) -> Option<Note> {
    let mut lacking = sources.iter().filter_map(|source| {
        let found = positions(schema.fields(), source.schema().fields());
        let absent = schema.fields().iter().zip(found).filter(|(_, position)| position.is_none());
        let mut names = absent.map(|(field, _)| field.name());
        names
            .find(|&name| source.partitions.iter().all(|partition| partition.key != *name))
            .map(|name| (source, name))
    });
    let (source, name) = lacking.next()?;
    let others = match lacking.count() {
        0 => String::new(),
        count => format!(", as in {}", counted(count as u64, "other file")),
    };
    let message =
        format!("has no column {name:?}; columns that a file lacks are null in its rows{others}");
    Some(Note::new(&source.path, message))
}
