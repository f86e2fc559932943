//! The names of a table's files, which tell their order, their schema and what change made them.

use std::fmt;

use crate::marker::{ChangeId, ChangeKind};

/// A name such as `part-00003-00000-a019b4f2c7d10e5a1c3b2f408-9c41d07be2a35f18.cfd`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PartName {
    /// Greater than that of every file that the table had when these rows came.
    pub sequence: u64,
    /// Its place among the files that came with it.
    pub number: u64,
    /// What the change that made it was for.
    pub kind: ChangeKind,
    /// The change that made it.
    pub change: ChangeId,
    /// A hash of its columns' names and types.
    pub schema: u64,
}

impl PartName {
    /// Reads the last component of `name`, or gives `None` if it was named some other way.
    pub fn parse(name: &str) -> Option<PartName> {
        let fields: Vec<&str> = fields(name)?.collect();
        let [sequence, number, change, schema] = fields[..] else { return None };
        let (letter, change) = change.split_at_checked(1)?;
        Some(PartName {
            sequence: sequence.parse().ok()?,
            number: number.parse().ok()?,
            kind: ChangeKind::ALL.into_iter().find(|kind| kind.letter() == letter)?,
            change: ChangeId::parse(change)?,
            schema: u64::from_str_radix(schema, 16).ok()?,
        })
    }
}

impl fmt::Display for PartName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let PartName { sequence, number, kind, change, schema } = self;
        write!(f, "part-{sequence:05}-{number:05}-{}{change}-{schema:016x}.cfd", kind.letter())
    }
}

/// The number after `part-`, whoever named the file.
pub fn sequence_of(name: &str) -> Option<u64> {
    fields(name)?.next()?.parse().ok()
}

/// Whether the name is a bare `part-00003.cfd`, as in a folder that is replaced in one step.
pub fn is_plain_part(name: &str) -> bool {
    sequence_of(name).is_some() && fields(name).is_some_and(|fields| fields.count() == 1)
}

fn fields(name: &str) -> Option<impl Iterator<Item = &str>> {
    Some(name.rsplit('/').next()?.strip_prefix("part-")?.strip_suffix(".cfd")?.split('-'))
}
