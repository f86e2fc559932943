//! The footer's metadata: the schema's own, as far as it is still true, and the Arrow schema.

use std::collections::HashMap;

use arrow::datatypes::{DataType, Field, Metadata, Schema};
use base64::prelude::{BASE64_STANDARD, Engine};
use colfold_format::types::logical_type;
use parquet::arrow::{ARROW_SCHEMA_META_KEY, encode_arrow_schema};
use parquet::file::metadata::KeyValue;
use serde_json::{Value, json};

use crate::error::Fault;
use crate::types::marks::{Mark, without_own_marks};
use crate::types::nested::{leaf_fields, map_leaves};
use crate::types::wide_ints;

const GEO: &str = "geo";
const SPARK_SCHEMA: &str = "org.apache.spark.sql.parquet.row.metadata";
/// Schemas in JSON, with a list of named `fields`, that readers trust over Parquet's own.
const OTHER_SCHEMAS: [&str; 3] = ["parquet.avro.schema", "avro.schema", "iceberg.schema"];
static SPARK_TYPES: [(&str, DataType); 9] = [
    ("boolean", DataType::Boolean),
    ("byte", DataType::Int8),
    ("short", DataType::Int16),
    ("integer", DataType::Int32),
    ("long", DataType::Int64),
    ("float", DataType::Float32),
    ("double", DataType::Float64),
    ("string", DataType::Utf8),
    ("date", DataType::Date32),
];
/// The continuation marker and the length, which come before an IPC message.
const MESSAGE_PREFIX: usize = 8;

pub(super) fn of(schema: &Schema) -> Result<Vec<KeyValue>, Fault> {
    let pairs = schema.metadata().iter().filter(|(key, _)| *key != ARROW_SCHEMA_META_KEY);
    let metadata: Metadata = pairs
        .filter_map(|(key, value)| Some((key.clone(), still_true(key, value, schema)?)))
        .collect();
    let hint = arrow_hint(&Schema::new_with_metadata(schema.fields().clone(), metadata.clone()))?;
    let pairs = metadata.into_iter().chain([(ARROW_SCHEMA_META_KEY.to_owned(), hint)]);
    Ok(pairs.map(|(key, value)| KeyValue::new(key, value)).collect())
}

fn arrow_hint(schema: &Schema) -> Result<String, Fault> {
    let leaves = leaf_fields(schema.fields());
    let is_wide = |leaf: usize| wide_ints::is_wide(leaves[leaf]);
    let hint = map_leaves(schema, |field, leaf| {
        let data_type = match Mark::of(&field) {
            Some(Mark::Int128) if is_wide(leaf) => DataType::Int64,
            Some(Mark::UInt128) if is_wide(leaf) => DataType::UInt64,
            _ => field.data_type().clone(),
        };
        without_own_marks(field).with_data_type(data_type)
    });
    let message = BASE64_STANDARD.decode(encode_arrow_schema(&hint));
    let mut message = message.map_err(|cause| Fault::new(cause.to_string()))?;
    wide_ints::widen(&mut message[MESSAGE_PREFIX..], is_wide);
    Ok(BASE64_STANDARD.encode(message))
}

/// Some values list the table's columns, which may since have been chosen, added to or retyped.
fn still_true(key: &str, value: &str, schema: &Schema) -> Option<String> {
    let is_known = key == GEO || key == SPARK_SCHEMA || OTHER_SCHEMAS.contains(&key);
    let parsed = is_known.then(|| serde_json::from_str::<Value>(value).ok()).flatten();
    let Some(given) = parsed.filter(Value::is_object) else { return Some(value.to_owned()) };
    let mut fitted = given.clone();
    match key {
        GEO => fit_geo(&mut fitted, schema)?,
        SPARK_SCHEMA => fit_fields(&mut fitted, schema, spark_entry)?,
        _ => fit_fields(&mut fitted, schema, |_, listed| listed.cloned())?,
    }
    Some(if fitted == given { value.to_owned() } else { fitted.to_string() })
}

fn fit_geo(geo: &mut Value, schema: &Schema) -> Option<()> {
    let fields = schema.flattened_fields();
    let is_present = |name: &str| fields.iter().any(|field| field.name() == name);
    let primary_is_gone = geo["primary_column"].as_str().is_some_and(|name| !is_present(name));
    let Some(columns) = geo.get_mut("columns").and_then(Value::as_object_mut) else {
        return Some(());
    };
    columns.retain(|name, _| is_present(name));
    for column in columns.values_mut().filter_map(Value::as_object_mut) {
        let boxes = column.get("covering").and_then(|it| it["bbox"]["xmin"][0].as_str());
        if boxes.is_some_and(|name| !is_present(name)) {
            column.remove("covering");
        }
    }
    let first = columns.keys().next()?.clone();
    if primary_is_gone {
        geo["primary_column"] = first.into();
    }
    Some(())
}

/// Lists the schema's columns, each as `entry` has it, given what the list said of it before.
fn fit_fields(
    list: &mut Value,
    schema: &Schema,
    entry: fn(&Field, Option<&Value>) -> Option<Value>,
) -> Option<()> {
    let Some(listed) = list.get_mut("fields").and_then(Value::as_array_mut) else {
        return Some(());
    };
    let named: HashMap<_, _> = listed.iter().map(|it| (it["name"].as_str(), it)).collect();
    let fields = schema.fields().iter();
    let entries =
        fields.map(|field| entry(field, named.get(&Some(field.name().as_str())).copied()));
    *listed = entries.collect::<Option<_>>()?;
    Some(())
}

/// A column keeps its entry unless that names another flat type than it has. Spark's other types,
/// such as its intervals, can be known from the entry alone.
fn spark_entry(field: &Field, listed: Option<&Value>) -> Option<Value> {
    let own = spark_type(field);
    let is_contradicted = |listed: &&Value| {
        let name = listed["type"].as_str().unwrap_or_default();
        let is_flat = name.starts_with("decimal")
            || name.starts_with("timestamp")
            || SPARK_TYPES.iter().any(|(it, _)| *it == name);
        is_flat && own.as_deref() != Some(name)
    };
    listed.filter(|listed| !is_contradicted(listed)).cloned().or_else(|| {
        Some(json!({"name": field.name(), "type": own?, "nullable": true, "metadata": {}}))
    })
}

fn spark_type(field: &Field) -> Option<String> {
    use DataType::*;
    let plain = match logical_type(field.data_type()) {
        Decimal128(digits, scale) => return Some(format!("decimal({digits},{scale})")),
        Timestamp(_, None) if Mark::of(field) != Some(Mark::Int96) => {
            return Some("timestamp_ntz".into());
        }
        Timestamp(..) => return Some("timestamp".into()),
        LargeUtf8 | Utf8View => &Utf8,
        other => other,
    };
    SPARK_TYPES.iter().find(|(_, it)| it == plain).map(|(name, _)| (*name).to_owned())
}
