//! The Arrow schema of a Parquet file: the `parquet` crate's, with what that one leaves out.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field, IntervalUnit, Schema, SchemaRef, TimeUnit};
use colfold_format::metadata::field::TIME_IN_UTC;
use parquet::arrow::{
    ARROW_SCHEMA_META_KEY, ProjectionMask, parquet_to_arrow_field_levels, parquet_to_arrow_schema,
};
use parquet::basic::{ConvertedType, LogicalType, Type as Physical};
use parquet::schema::types::{ColumnDescriptor, Type};

use super::calendar::Calendar;
use super::footer::{DAMAGED, ParquetFooter};
use super::{hint, int96};
use crate::error::Fault;
use crate::types::marks::Mark;
use crate::types::nested::{leaf_fields, map_fields, map_leaves};
use crate::types::nodes::shape_details;
use crate::types::wide_ints;

pub(super) fn schema(footer: &ParquetFooter, notes: &mut Vec<String>) -> Result<SchemaRef, Fault> {
    let columns = footer.leaves().columns();
    let bare = parquet_to_arrow_schema(footer.leaves(), None)
        .map_err(|cause| unknown_type(footer).unwrap_or(Fault::from(cause).within(DAMAGED)))?;
    let hinted = hint::apply(footer).unwrap_or_else(|cause| {
        notes.push(format!("its Arrow schema is ignored, and Parquet's types are used: {cause}"));
        None
    });
    let hints = hinted.as_ref().map(|it| leaf_fields(it.written.fields())).unwrap_or_default();
    let applied = hinted.as_ref().map_or(&bare, |hinted| &hinted.applied);
    let bare_leaves = leaf_fields(bare.fields());
    let schema = map_leaves(applied, |field, leaf| {
        let hint = hints.get(leaf).map(|hint| hint.data_type());
        let field = with_dictionary(field, &columns[leaf], footer);
        let field = with_time_type(field, bare_leaves[leaf].data_type(), hint, &columns[leaf]);
        with_annotation(field, &columns[leaf], hint.is_some())
    });

    let mut variants = Vec::new();
    find_variants(footer.leaves().root_schema(), &mut 0, &mut variants);
    let fields = map_fields(schema.fields(), &mut |field, leaf| {
        let is_variant = variants.contains(&(leaf, field.name()))
            && matches!(field.data_type(), DataType::Struct(it) if it.find("metadata").is_some());
        if is_variant { Mark::Variant.on(field) } else { field }
    });

    let mut metadata = schema.metadata().clone();
    let pairs = footer.metadata.file_metadata().key_value_metadata().into_iter().flatten();
    metadata.extend(pairs.filter_map(|pair| Some((pair.key.clone(), pair.value.clone()?))));
    metadata.remove(ARROW_SCHEMA_META_KEY);
    let mut schema = Schema::new_with_metadata(fields, metadata);
    Calendar::of(footer).settle(footer, &mut schema, notes);
    int96::fit(footer, Arc::new(schema), notes)
}

/// Names the first column whose type has no Arrow type.
fn unknown_type(footer: &ParquetFooter) -> Option<Fault> {
    let leaves = footer.leaves();
    let fails = |&leaf: &usize| {
        parquet_to_arrow_field_levels(leaves, ProjectionMask::leaves(leaves, [leaf]), None).is_err()
    };
    let column = leaves.column((0..leaves.num_columns()).find(fails)?);
    let annotation = match column.logical_type_ref() {
        Some(LogicalType::_Unknown { field_id }) => format!("logical type number {field_id}"),
        Some(logical) => format!("{logical:?}"),
        None => column.converted_type().to_string(),
    };
    Some(Fault::new(format!(
        "column {:?} has a type that colfold can't read: {} annotated as {annotation}",
        column.path().string(),
        column.physical_type()
    )))
}

/// Only a dictionary of text or binary is stored as it was, in its own order. Arrow's C++ library
/// reads any other as plain values, and so do pyarrow and pandas.
fn with_dictionary(field: Field, column: &ColumnDescriptor, footer: &ParquetFooter) -> Field {
    let DataType::Dictionary(_, values) = field.data_type().clone() else { return field };
    let is_number = matches!(
        column.physical_type(),
        Physical::INT32 | Physical::INT64 | Physical::FLOAT | Physical::DOUBLE
    );
    let can_pack =
        is_number && !values.is_null() || matches!(*values, DataType::FixedSizeBinary(_));
    if column.physical_type() == Physical::BYTE_ARRAY && !values.is_numeric() {
        field
    } else if can_pack && !footer.created_by().starts_with("parquet-cpp") {
        field.with_dict_is_ordered(false)
    } else {
        field.with_dict_is_ordered(false).with_data_type(*values)
    }
}

/// `bare` is the type that Parquet's own annotation stands for.
fn with_time_type(
    field: Field,
    bare: &DataType,
    hint: Option<&DataType>,
    column: &ColumnDescriptor,
) -> Field {
    use DataType::{Dictionary, Interval, Timestamp};
    let hint = hint.map(|hint| if let Dictionary(_, values) = hint { values } else { hint });
    let is_int96 = column.physical_type() == Physical::INT96;
    let data_type = match (field.data_type(), bare, hint) {
        // A writer may store another unit than it was given, and the zone holds all the same.
        (Timestamp(..), Timestamp(unit, Some(_)), Some(Timestamp(_, zone @ Some(_)))) => {
            Timestamp(*unit, zone.clone())
        }
        (Timestamp(_, zone), Timestamp(unit, _), _) if !is_int96 => Timestamp(*unit, zone.clone()),
        (Timestamp(TimeUnit::Second | TimeUnit::Millisecond, zone), ..) if is_int96 => {
            Timestamp(TimeUnit::Microsecond, zone.clone())
        }
        (_, Interval(_), Some(Interval(unit))) => Interval(*unit),
        (_, Interval(_), _) => Interval(IntervalUnit::MonthDayNano),
        _ => return field,
    };
    field.with_data_type(data_type)
}

fn with_annotation(mut field: Field, column: &ColumnDescriptor, has_hint: bool) -> Field {
    let is_bytes = column.physical_type() == Physical::BYTE_ARRAY;
    match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Uuid), _) => Mark::Uuid.on(field),
        (_, ConvertedType::JSON) => Mark::Json.on(field),
        (_, ConvertedType::BSON) => Mark::Bson.on(field),
        (_, ConvertedType::ENUM) if *field.data_type() == DataType::Binary => {
            Mark::Enum.on(field.with_data_type(DataType::Utf8))
        }
        (_, ConvertedType::ENUM) => Mark::Enum.on(field),
        (Some(LogicalType::Geometry(shape)), _) if is_bytes => {
            Mark::Shape.with_details(field, &shape_details(shape.crs.as_deref(), None))
        }
        (Some(LogicalType::Geography(shape)), _) if is_bytes => {
            Mark::Shape.with_details(field, &shape_details(shape.crs.as_deref(), shape.algorithm()))
        }
        // Arrow's writers have set this flag for times that have no zone.
        (Some(LogicalType::Time(time)), _) if time.is_adjusted_to_u_t_c && !has_hint => {
            field.metadata_mut().insert(TIME_IN_UTC, "");
            field
        }
        _ if Mark::of(&field).is_some_and(Mark::is_wide_int)
            && *field.data_type() == DataType::FixedSizeBinary(wide_ints::BYTES) =>
        {
            field.with_data_type(wide_ints::ANY)
        }
        _ => field,
    }
}

/// Lists the first leaf and the name of each group that is annotated as a variant.
fn find_variants<'a>(node: &'a Type, next_leaf: &mut usize, found: &mut Vec<(usize, &'a str)>) {
    if node.is_primitive() {
        *next_leaf += 1;
        return;
    }
    if matches!(node.get_basic_info().logical_type_ref(), Some(LogicalType::Variant(_))) {
        found.push((*next_leaf, node.name()));
    }
    node.get_fields().iter().for_each(|field| find_variants(field, next_leaf, found));
}
