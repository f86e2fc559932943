//! The metadata of a field that says how its values are to be read.

use arrow::datatypes::{Field, Metadata};
use serde_json::Value;

/// The name of an Arrow extension type.
pub const EXTENSION_NAME: &str = "ARROW:extension:name";
/// Its parameters, such as a tensor's shape or a geometry's coordinate system.
pub const EXTENSION_METADATA: &str = "ARROW:extension:metadata";
/// A type of Parquet that has no Arrow extension.
pub const PARQUET_TYPE: &str = "PARQUET:type";
/// A type of DuckDB that the stored one is cast back to.
pub const DUCKDB_TYPE: &str = "duckdb.type";
/// Present on a time of day in UTC. The `parquet` crate writes such a field with its zone.
pub const TIME_IN_UTC: &str = "adjusted_to_utc";
/// The values of a Polars enum, under their current key and their older one.
const POLARS_ENUM: [&str; 2] = ["_PL_ENUM_VALUES2", "_PL_ENUM_VALUES"];

/// The keys that name a narrower type than the stored one. Values are still right without them,
/// and may be lost under another file's.
const NARROWING: [&str; 6] =
    [EXTENSION_NAME, PARQUET_TYPE, DUCKDB_TYPE, TIME_IN_UTC, POLARS_ENUM[0], POLARS_ENUM[1]];

/// The pairs of a field's own metadata that bear on its values.
pub fn meaning(field: &Field) -> impl Iterator<Item = (&'static str, &String)> {
    let keys = NARROWING.into_iter().chain([EXTENSION_METADATA]);
    keys.filter_map(|key| Some((key, field.metadata().get(key)?)))
}

/// The metadata of `a`, without what would misread the values of `b`. `None` if they are of one
/// extension type with other parameters, so that one stored value has two meanings.
pub fn joined(a: &Field, b: &Field) -> Option<Metadata> {
    if a.data_type().is_null() || b.data_type().is_null() {
        return Some(if a.data_type().is_null() { b } else { a }.metadata().clone());
    }
    let mut metadata = a.metadata().clone();
    if a.extension_type_name() != b.extension_type_name() {
        metadata.remove(EXTENSION_METADATA);
    } else if parameters(a) != parameters(b) {
        return None;
    }
    metadata.retain(|key, value| {
        !NARROWING.contains(&key.as_str()) || b.metadata().get(key) == Some(&*value)
    });
    Some(metadata)
}

/// Writers space JSON and order its keys as they like.
fn parameters(field: &Field) -> Value {
    let text = field.extension_type_metadata().filter(|text| !text.is_empty()).unwrap_or("{}");
    serde_json::from_str(text).unwrap_or_else(|_| text.into())
}

/// A field's type for a message, with the start of an extension's parameters.
pub fn described(field: &Field) -> String {
    const MOST_CHARACTERS: usize = 120;
    let Some(name) = field.extension_type_name() else { return field.data_type().to_string() };
    let mut parameters = parameters(field).to_string();
    if let Some((cut, _)) = parameters.char_indices().nth(MOST_CHARACTERS) {
        parameters.replace_range(cut.., "…");
    }
    if parameters == "{}" { name.into() } else { format!("{name} {parameters}") }
}

#[cfg(test)]
mod tests {
    use arrow::datatypes::DataType;

    use super::*;

    fn field(pairs: &[(&str, &str)]) -> Field {
        Field::new("x", DataType::Binary, true).with_metadata(Metadata::from_iter(pairs.to_vec()))
    }

    #[test]
    fn only_what_holds_for_both_is_kept() {
        let shape = |details| field(&[(EXTENSION_NAME, "shape"), (EXTENSION_METADATA, details)]);
        let spaced = shape(r#"{"a": 1, "b": 2}"#);
        assert_eq!(joined(&spaced, &shape(r#"{"b":2,"a":1}"#)).as_ref(), Some(spaced.metadata()));
        assert_eq!(joined(&spaced, &shape(r#"{"a":1}"#)), None);
        assert!(joined(&shape(""), &shape("{}")).is_some());
        assert_eq!(joined(&spaced, &field(&[])), Some(Metadata::default()));

        let choice = |values| field(&[(POLARS_ENUM[0], values), ("unit", "m")]);
        let plain = field(&[("unit", "m")]);
        assert_eq!(joined(&choice("1;a"), &choice("1;b")).as_ref(), Some(plain.metadata()));
        assert_eq!(joined(&plain, &field(&[])).as_ref(), Some(plain.metadata()));
    }
}
