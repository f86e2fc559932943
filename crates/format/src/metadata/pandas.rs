//! The metadata of pandas: which columns are a frame's index, and the type of each in pandas.

use std::collections::HashMap;

use arrow::datatypes::{Field, Schema};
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
pub fn merge(mut a: Value, b: Value) -> Option<Value> {
    let same_index =
        a["index_columns"] == b["index_columns"] || is_unlabelled(&a) && is_unlabelled(&b);
    (same_index && a["attributes"] == b["attributes"]).then_some(())?;
    a.as_object()?;
    drop_stale_labels(&mut a, &b);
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

/// A range holds for one number of rows, and a type of names, such as integers, for one set of columns.
fn drop_stale_labels(a: &mut Value, b: &Value) {
    if is_unlabelled(a) && a["index_columns"] != b["index_columns"] {
        a["index_columns"] = json!([]);
    }
    let is_text = |level: &Value| level["pandas_type"] == "unicode";
    let is_flat_text =
        a["column_indexes"].as_array().is_some_and(|it| it.len() == 1 && is_text(&it[0]));
    let names = |it: &Value| Vec::from_iter(columns(it).map(|column| column["field_name"].clone()));
    let known = names(a);
    if !is_flat_text
        && a["column_indexes"] != b["column_indexes"]
        && names(b).iter().any(|name| !known.contains(name))
    {
        a["column_indexes"] = json!([]);
    }
}

fn columns(pandas: &Value) -> impl Iterator<Item = &Value> {
    pandas["columns"].as_array().into_iter().flatten()
}

fn is_nullable_integer(name: &str) -> bool {
    name.starts_with("Int") || name.starts_with("UInt")
}

/// The metadata of the table `old` once it has the rows of `new`, and so these `fields`. Either may
/// have come from another program.
pub fn appended(old: &Schema, new: &Schema, fields: &[Field]) -> Option<Value> {
    let theirs = of(new).unwrap_or_default();
    let mut ours = of(old).unwrap_or_else(|| json!({"index_columns": [], "columns": []}));
    let [own_entries, other_entries] = [&ours, &theirs].map(|pandas| {
        let named = columns(pandas).filter_map(|it| Some((it["field_name"].as_str()?, it)));
        HashMap::<&str, &Value>::from_iter(named)
    });
    let [old_types, new_types] = [old, new].map(|schema| {
        HashMap::<_, _>::from_iter(schema.fields().iter().map(|it| (it.name(), it.data_type())))
    });
    let described = |field: &Field| {
        let (name, data_type) = (field.name(), field.data_type());
        let [own, other] =
            [&own_entries, &other_entries].map(|it| it.get(&name[..]).copied().cloned());
        let is_nullable = |it: &Value| it["numpy_type"].as_str().is_some_and(is_nullable_integer);
        let numpy_type = if data_type.is_integer() && own.iter().chain(&other).any(is_nullable) {
            data_type.to_string()
        } else if old_types.get(name) == Some(&data_type) {
            return own;
        } else if new_types.get(name) == Some(&data_type) && other.is_some() {
            return other;
        } else {
            "object".into()
        };
        let mut entry = own.or(other)?;
        entry["numpy_type"] = numpy_type.into();
        Some(entry)
    };
    let described = Vec::from_iter(fields.iter().filter_map(described));
    let added = fields.iter().filter(|field| !old_types.contains_key(field.name()));
    let added = Vec::from_iter(added.map(|field| json!({"field_name": field.name()})));
    let labels = ["index_columns", "column_indexes"].map(|key| &theirs[key]);
    let later = json!({"index_columns": labels[0], "column_indexes": labels[1], "columns": added});
    drop_stale_labels(&mut ours, &later);
    ours["columns"] = described.into();
    (of(old).is_some() || columns(&ours).count() > 0).then_some(ours)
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
    match [a, b].into_iter().find(|name| is_nullable_integer(name)) {
        Some(nullable) if a.eq_ignore_ascii_case(b) => nullable,
        Some(_) if is_unsigned(a) && is_unsigned(b) => "UInt64",
        Some(_) if fits_signed(a) && fits_signed(b) => "Int64",
        _ => "object",
    }
}
