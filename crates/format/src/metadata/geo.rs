//! GeoParquet's metadata, which a schema has for all its columns of shapes.

use std::collections::BTreeSet;

use arrow::datatypes::{Schema, SchemaRef};
use serde_json::{Map, Value};

/// Its key in a schema's metadata.
pub const KEY: &str = "geo";

fn of(schema: &Schema) -> Option<Value> {
    serde_json::from_str(schema.metadata().get(KEY)?).ok()
}

/// A column of both whose coordinates mean one thing in `a` and another in `b`.
pub fn clash(a: &Schema, b: &Schema) -> Option<String> {
    // A system may be written out in several ways, but has one id. Without any, it is longitude and
    // latitude, as it is for EPSG:4326.
    let system = |column: &Value| match column.get("crs").map(|crs| crs.get("id").unwrap_or(crs)) {
        Some(id) if id["code"] != "CRS84" && id["code"] != 4326 => Some(id.clone()),
        _ => None,
    };
    let meaning = |column: &Value| {
        let edges = column["edges"].as_str().unwrap_or("planar").to_owned();
        (system(column), edges, column["epoch"].clone())
    };
    let (a, b) = (of(a)?, of(b)?);
    let differs = |(name, column): &(&String, &Value)| {
        b["columns"].get(name).is_some_and(|other| meaning(other) != meaning(column))
    };
    a["columns"].as_object()?.iter().find(differs).map(|(name, _)| name.clone())
}

/// A table's metadata is read from one of its files, so it must not describe that file's rows alone,
/// as GeoParquet's bounding boxes and lists of geometry types do.
pub fn without_extents(schema: SchemaRef) -> SchemaRef {
    let Some(mut geo) = of(&schema) else { return schema };
    let Some(columns) = geo.get_mut("columns").and_then(Value::as_object_mut) else {
        return schema;
    };
    for column in columns.values_mut().filter_map(Value::as_object_mut) {
        column.remove("bbox");
        column.insert("geometry_types".into(), Value::Array(Vec::new()));
    }
    let mut schema = Schema::clone(&schema);
    schema.metadata.insert(KEY, geo.to_string());
    schema.into()
}

/// GeoParquet files may differ in their bounding boxes and their kinds of shape, and in no more.
pub fn merge(mut a: Value, mut b: Value) -> Option<Value> {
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
