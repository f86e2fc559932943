//! Copies of the nodes of a Parquet schema, with other annotations.

use std::sync::Arc;

use parquet::basic::{ConvertedType, EdgeInterpolationAlgorithm, LogicalType, Type as Physical};
use parquet::errors::Result;
use parquet::schema::types::{PrimitiveTypeBuilder, Type, TypePtr};
use serde_json::{Map, Value};

/// A leaf with the name, repetition and id of `node`.
pub fn leaf_like(node: &Type, physical: Physical) -> PrimitiveTypeBuilder<'_> {
    let info = node.get_basic_info();
    Type::primitive_type_builder(info.name(), physical)
        .with_repetition(info.repetition())
        .with_id(info.has_id().then(|| info.id()))
}

/// The group `node` with other fields, and with `logical` in place of its own annotation.
pub fn group_like(
    node: &Type,
    fields: Vec<TypePtr>,
    logical: Option<LogicalType>,
) -> Result<TypePtr> {
    let info = node.get_basic_info();
    let converted = if logical.is_some() { ConvertedType::NONE } else { info.converted_type() };
    let mut group = Type::group_type_builder(info.name())
        .with_fields(fields)
        .with_converted_type(converted)
        .with_logical_type(logical.or_else(|| info.logical_type_ref().cloned()))
        .with_id(info.has_id().then(|| info.id()));
    if info.has_repetition() {
        group = group.with_repetition(info.repetition());
    }
    Ok(Arc::new(group.build()?))
}

/// `node` with each leaf, in order, replaced by what `change` gives for it, if anything.
pub fn map_leaf_nodes(
    node: &TypePtr,
    change: &mut dyn FnMut(&Type) -> Result<Option<Type>>,
) -> Result<TypePtr> {
    if node.is_primitive() {
        return Ok(change(node)?.map_or_else(|| node.clone(), Arc::new));
    }
    let fields = node.get_fields().iter().map(|field| map_leaf_nodes(field, change));
    group_like(node, fields.collect::<Result<_>>()?, None)
}

/// Parquet's coordinate system when none is named, and its name for an unknown one. GeoArrow
/// has it the other way round: there, no name means unknown.
const DEFAULT_CRS: &str = "OGC:CRS84";
const UNKNOWN_CRS: &str = "srid:0";
const EDGES: [(EdgeInterpolationAlgorithm, &str); 5] = [
    (EdgeInterpolationAlgorithm::SPHERICAL, "spherical"),
    (EdgeInterpolationAlgorithm::VINCENTY, "vincenty"),
    (EdgeInterpolationAlgorithm::THOMAS, "thomas"),
    (EdgeInterpolationAlgorithm::ANDOYER, "andoyer"),
    (EdgeInterpolationAlgorithm::KARNEY, "karney"),
];

/// GeoArrow's metadata for a geometry, or for a geography with these edges.
pub fn shape_details(crs: Option<&str>, edges: Option<EdgeInterpolationAlgorithm>) -> String {
    let mut details = Map::new();
    if let Some(crs) = Some(crs.unwrap_or(DEFAULT_CRS)).filter(|&crs| crs != UNKNOWN_CRS) {
        let definition = serde_json::from_str(crs).ok().filter(Value::is_object);
        details.insert("crs".into(), definition.unwrap_or_else(|| crs.into()));
    }
    if let Some((_, name)) = EDGES.iter().find(|(known, _)| Some(*known) == edges) {
        details.insert("edges".into(), (*name).into());
    }
    Value::Object(details).to_string()
}

/// The reverse of [`shape_details`].
pub fn shape_annotation(details: &str) -> LogicalType {
    let details: Value = serde_json::from_str(details).unwrap_or_default();
    let crs = match &details["crs"] {
        Value::Null => Some(UNKNOWN_CRS.to_owned()),
        Value::String(name) => Some(name.clone()).filter(|name| name != DEFAULT_CRS),
        definition => Some(definition.to_string()),
    };
    match EDGES.iter().find(|(_, name)| details["edges"] == *name) {
        Some((edges, _)) => LogicalType::geography(crs, Some(*edges)),
        None => LogicalType::geometry(crs),
    }
}
