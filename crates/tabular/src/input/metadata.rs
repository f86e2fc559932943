//! One set of metadata for many files: what they agree on, and what can be merged.

use std::collections::BTreeSet;
use std::path::Path;

use arrow::datatypes::{FieldRef, Metadata, SchemaRef};
use colfold_format::metadata::field::TIME_IN_UTC;
use colfold_format::metadata::{geo, pandas};

use crate::note::Note;
use crate::types::nested::children;

/// The schema's metadata. Each key that has to be dropped gets a note.
pub(super) fn merge(files: &[(&Path, SchemaRef)], notes: &mut Vec<Note>) -> Metadata {
    let keys: BTreeSet<&String> = files.iter().flat_map(|(_, it)| it.metadata().keys()).collect();
    let mut merged = Metadata::default();
    for key in keys {
        let mut values = files.iter().map(|(path, schema)| (path, schema.metadata().get(key)));
        let first = values.next().and_then(|(_, value)| value.cloned());
        let value = values.try_fold(first, |so_far, (path, value)| {
            let both = so_far.zip(value).and_then(|(a, b)| merge_values(key, a, b));
            both.map(Some).ok_or(path)
        });
        match value {
            Ok(value) => merged.extend(value.map(|value| (key.clone(), value))),
            Err(path) => notes.push(Note::new(
                path,
                format!(
                    "the metadata {key:?} is dropped, as this file and those before disagree on it"
                ),
            )),
        }
    }
    merged
}

/// Notes the metadata of `own` fields, at any depth, that the `merged` ones lack.
pub(super) fn note_field_losses(
    path: &Path,
    own: &[FieldRef],
    merged: &[FieldRef],
    notes: &mut Vec<Note>,
) {
    if own == merged {
        return;
    }
    for (at, field) in own.iter().enumerate() {
        let is_only_child = own.len() == 1 && merged.len() == 1;
        let found = merged
            .get(at)
            .into_iter()
            .chain(merged)
            .find(|it| is_only_child || it.name() == field.name());
        let Some(other) = found else { continue };
        let is_lost = |(key, value): &(&String, &String)| {
            (!value.is_empty() || *key == TIME_IN_UTC) && !other.metadata().contains_key(key)
        };
        for (key, _) in field.metadata().iter().filter(is_lost) {
            let name = field.name();
            let loss =
                format!("the metadata {key:?} of {name:?} is dropped, as the files disagree on it");
            notes.push(Note::new(path, loss));
        }
        if let (Some(own), Some(merged)) =
            (children(field.data_type()), children(other.data_type()))
        {
            note_field_losses(path, own, merged, notes);
        }
    }
}

fn merge_values(key: &str, a: String, b: &str) -> Option<String> {
    let merge = match key {
        _ if a == b => return Some(a),
        geo::KEY => geo::merge,
        pandas::KEY => pandas::merge,
        _ => |a: serde_json::Value, b| (a == b).then_some(a),
    };
    Some(merge(serde_json::from_str(&a).ok()?, serde_json::from_str(b).ok()?)?.to_string())
}
