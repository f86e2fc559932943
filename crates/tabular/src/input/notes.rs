//! The note on columns that only some files have.

use arrow::datatypes::Schema;
use colfold_format::wording::counted;

use super::source::InputSource;
use super::unify::positions;
use crate::note::Note;

/// One note, on the first file that lacks columns, for all such files.
pub(super) fn absent_columns(sources: &[InputSource], schema: &Schema) -> Option<Note> {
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
