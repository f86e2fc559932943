//! The metadata of pandas: which columns are a frame's index, and the type of each in pandas.

use arrow::datatypes::Schema;
use serde_json::{Value, json};

/// Its key in a schema's metadata.
pub const KEY: &str = "pandas";
/// The column that holds the labels of an index without a name.
pub const UNNAMED_INDEX: &str = "__index_level_0__";

/// That of a schema, if it has any.
pub fn of(schema: &Schema) -> Option<Value> {
    serde_json::from_str(schema.metadata().get(KEY)?).ok().filter(Value::is_object)
}

/// The columns that hold a frame's index.
pub fn index_columns(pandas: &Value) -> Vec<&str> {
    pandas["index_columns"].as_array().into_iter().flatten().filter_map(Value::as_str).collect()
}

fn is_unlabelled(pandas: &Value) -> bool {
    let index = &pandas["index_columns"][0];
    index.is_null() || index["kind"] == "range" && index["name"].is_null()
}

/// The metadata of two frames, one after the other, unless their indexes or attributes differ.
pub fn merge(a: Value, b: Value) -> Option<Value> {
    let same_index =
        a["index_columns"] == b["index_columns"] || is_unlabelled(&a) && is_unlabelled(&b);
    (same_index && a["attributes"] == b["attributes"]).then(|| extended(a, &b))?
}

/// The metadata of a frame `a`, once it has the rows of `b` too.
pub fn extended(mut a: Value, b: &Value) -> Option<Value> {
    a.as_object()?;
    if is_unlabelled(&a) && a["index_columns"] != b["index_columns"] {
        a["index_columns"] = json!([]);
    }
    let columns = a["columns"].as_array_mut()?;
    for other in b["columns"].as_array()? {
        match columns.iter_mut().find(|own| own["field_name"] == other["field_name"]) {
            Some(own) if own["numpy_type"] != other["numpy_type"] => {
                let [ours, theirs] = [&*own, other].map(|it| it["numpy_type"].as_str());
                let both = holding(ours?, theirs?).to_owned();
                own.as_object_mut()?.insert("numpy_type".into(), both.into());
            }
            Some(_) => {}
            None => columns.push(other.clone()),
        }
    }
    Some(a)
}

/// A type of pandas for the values of two. With `object`, pandas goes by the column's Arrow type,
/// but makes floats of integers that have nulls, which only the types with capitals keep exact.
fn holding<'a>(a: &'a str, b: &'a str) -> &'a str {
    let is_unsigned = |name: &str| name.to_lowercase().starts_with("uint");
    let fits_signed = |name: &str| {
        let name = name.to_lowercase();
        ["8", "16", "32", "64"].contains(&name.trim_start_matches("uint").trim_start_matches("int"))
            && name != "uint64"
    };
    match [a, b].into_iter().find(|name| name.starts_with("Int") || name.starts_with("UInt")) {
        Some(nullable) if a.eq_ignore_ascii_case(b) => nullable,
        Some(_) if is_unsigned(a) && is_unsigned(b) => "UInt64",
        Some(_) if fits_signed(a) && fits_signed(b) => "Int64",
        _ => "object",
    }
}
