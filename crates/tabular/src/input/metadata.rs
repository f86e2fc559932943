//! One set of metadata for many files: what they agree on, and what can be merged.

use std::collections::BTreeSet;
use std::path::Path;

use arrow::datatypes::{FieldRef, Metadata, SchemaRef};
use serde_json::{Map, Value};

use crate::note::Note;
use crate::pandas;
use crate::types::marks::TIME_IN_UTC;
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
        "geo" => merge_geo,
        pandas::METADATA_KEY => pandas::merge_metadata,
        _ => |a, b| (a == b).then_some(a),
    };
    Some(merge(serde_json::from_str(&a).ok()?, serde_json::from_str(b).ok()?)?.to_string())
}

/// GeoParquet files may differ in their bounding boxes and their kinds of shape, and in no more.
fn merge_geo(mut a: Value, mut b: Value) -> Option<Value> {
    let mut contents = Vec::new();
    for (name, column) in a.get_mut("columns")?.as_object_mut()? {
        let other = b.get_mut("columns")?.get_mut(name)?.as_object_mut()?;
        contents.push(merge_contents(column.as_object_mut()?, other));
    }
    let version = [&a, &b].map(|it| it["version"].as_str().map(str::to_owned)).into_iter().max()?;
    (a["version"], b["version"]) = (version.clone().into(), version.into());
    (a == b).then_some(())?;
    for (column, contents) in a["columns"].as_object_mut()?.values_mut().zip(contents) {
        column.as_object_mut()?.extend(contents);
    }
    Some(a)
}

/// Takes from both columns what describes their rows, and gives what describes them together.
fn merge_contents(a: &mut Map<String, Value>, b: &mut Map<String, Value>) -> Map<String, Value> {
    let mut take = |key: &str| {
        [a.remove(key), b.remove(key)].map(|list| {
            list.and_then(|it| serde_json::from_value::<Vec<Value>>(it).ok()).unwrap_or_default()
        })
    };
    let (kinds, boxes) = (take("geometry_types"), take("bbox"));
    // An empty list stands for any kind.
    let any_kind = kinds.iter().any(Vec::is_empty);
    let kinds: BTreeSet<_> =
        kinds.iter().flatten().filter_map(Value::as_str).filter(|_| !any_kind).collect();
    let mut merged = Map::from_iter([("geometry_types".to_owned(), Value::from_iter(kinds))]);
    merged.extend(enclosing_box(&boxes[0], &boxes[1]).map(|both| ("bbox".to_owned(), both)));
    merged
}

/// A box lists its lower bounds and then its upper ones. One that crosses the antimeridian has
/// them the other way round, and is left out, as a box may be.
fn enclosing_box(a: &[Value], b: &[Value]) -> Option<Value> {
    let numbers = |list: &[Value]| {
        let numbers = list.iter().map(Value::as_f64).collect::<Option<Vec<_>>>()?;
        (numbers.first()? <= numbers.get(list.len() / 2)?).then_some(numbers)
    };
    let (a, b) = numbers(a).zip(numbers(b)).filter(|(a, b)| a.len() == b.len())?;
    let bound = |at: usize| if at < a.len() / 2 { a[at].min(b[at]) } else { a[at].max(b[at]) };
    Some((0..a.len()).map(bound).collect())
}
