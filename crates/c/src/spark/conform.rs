//! Gives arrays the one layout that `NativeVector` reads for each Spark type.
//!
//! Java reads these buffers unchecked, so the result must have the layout of the wanted type,
//! whatever the file holds. Text and binary are views, and a map is a list of structs.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, ListArray, StructArray, new_null_array};
use arrow::buffer::NullBuffer;
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Field, FieldRef, Fields, IntervalMonthDayNanoType, TimeUnit};
use colfold::{Error, Result};

use super::names::{NameMatching, item_of, values_type};

const KEEP_NANOSECONDS: &str = "; to keep nanoseconds, set \
    spark.sql.legacy.parquet.nanosAsLong or spark.sql.timestampNanosTypes.enabled";

/// The array as the wanted field, or an error if that would change a value. A missing one is null.
pub fn conform(
    array: Option<&ArrayRef>,
    rows: usize,
    wanted: &Field,
    names: NameMatching,
) -> Result<ArrayRef> {
    let mut array = match array {
        Some(array) if *array.data_type() != DataType::Null => array.clone(),
        _ => new_null_array(wanted.data_type(), rows),
    };
    let stored = values_type(array.data_type()).clone();
    let refuse = |cause: &dyn std::fmt::Display| {
        let (name, wanted) = (wanted.name(), wanted.data_type());
        Error::Usage(format!("cannot read column {name:?} of {stored} as {wanted}: {cause}"))
    };
    if stored != *array.data_type() {
        array = strict_cast(&array, &stored).map_err(|cause| refuse(&cause))?;
    }
    match (wanted.data_type(), &stored) {
        (DataType::Struct(fields), DataType::Struct(own)) => {
            let array = array.as_struct();
            let child = |field: &FieldRef| {
                let child = names.find(own, field.name())?.map(|at| array.column(at));
                conform(child, rows, field, names)
            };
            let children = fields.iter().map(child).collect::<Result<_>>()?;
            Ok(Arc::new(struct_of(children, array.nulls().cloned(), rows)?))
        }
        (DataType::Map(entry, _), DataType::Map(..)) => {
            let (map, DataType::Struct(fields)) = (array.as_map(), entry.data_type()) else {
                return Err(refuse(&"a map's entries are structs"));
            };
            let count = map.entries().len();
            let sides = map.entries().columns().iter().zip(fields);
            let sides = sides.map(|(side, field)| conform(Some(side), count, field, names));
            let entries = Arc::new(struct_of(sides.collect::<Result<_>>()?, None, count)?);
            let (offsets, nulls) = (map.offsets().clone(), map.nulls().cloned());
            Ok(Arc::new(ListArray::try_new(field_of(&*entries), offsets, entries, nulls)?))
        }
        (DataType::List(item), _) if let Some(own) = item_of(&stored) => {
            let own = Arc::new(own.as_ref().clone().with_nullable(true));
            let lists =
                strict_cast(&array, &DataType::List(own)).map_err(|cause| refuse(&cause))?;
            let (_, offsets, items, nulls) = lists.as_list::<i32>().clone().into_parts();
            let item = item.as_ref().clone().with_name(wanted.name());
            let items = conform(Some(&items), items.len(), &item, names)?;
            Ok(Arc::new(ListArray::try_new(field_of(&items), offsets, items, nulls)?))
        }
        (other, _) if other.is_nested() || stored.is_nested() => {
            Err(refuse(&"they differ in kind"))
        }
        (flat, _) => conform_flat(array, flat).map_err(|cause| refuse(&cause)),
    }
}

fn conform_flat(array: ArrayRef, wanted: &DataType) -> Result<ArrayRef, String> {
    let stored = array.data_type();
    let layout = match (wanted, stored) {
        (DataType::Utf8, _) => DataType::Utf8View,
        (DataType::Binary, _) => DataType::BinaryView,
        // Spark has no zone for a column, so the numbers stand as they are.
        (DataType::Timestamp(unit, _), DataType::Timestamp(_, zone)) => {
            DataType::Timestamp(*unit, zone.clone())
        }
        _ => wanted.clone(),
    };
    let result = match stored {
        _ if *stored == layout => array.clone(),
        // Arrow makes text views of fewer types than it makes plain text of.
        _ if layout == DataType::Utf8View && !stored.is_string() => {
            strict_cast(&strict_cast(&array, wanted)?, &layout)?
        }
        _ => strict_cast(&array, &layout)?,
    };
    let intervals = result.as_primitive_opt::<IntervalMonthDayNanoType>();
    if intervals.into_iter().flatten().flatten().any(|interval| interval.nanoseconds % 1000 != 0) {
        return Err("Spark's intervals have no nanoseconds".into());
    }
    if may_round(stored, &layout) && *strict_cast(&result, stored)? != *array {
        let is_nanos = matches!(stored, DataType::Timestamp(TimeUnit::Nanosecond, _));
        return Err(format!(
            "a value would change{}",
            if is_nanos { KEEP_NANOSECONDS } else { "" }
        ));
    }
    Ok(result)
}

/// Text is parsed or printed, as a folder's name must be. Only other casts are checked.
fn may_round(from: &DataType, to: &DataType) -> bool {
    use DataType::{BinaryView, Float16, Float32, Float64, Utf8View};
    let widens = matches!((from, to), (Float16 | Float32, Float32 | Float64));
    !(from == to || widens || from.is_string() || matches!(to, Utf8View | BinaryView))
}

/// A cast that fails where a value doesn't fit, rather than make it null.
fn strict_cast(array: &dyn Array, to: &DataType) -> Result<ArrayRef, String> {
    let options = CastOptions { safe: false, ..CastOptions::default() };
    cast_with_options(array, to, &options).map_err(|cause| cause.to_string())
}

/// Java goes by place, so fields need no names.
fn field_of(array: &dyn Array) -> FieldRef {
    Arc::new(Field::new("", array.data_type().clone(), true))
}

pub fn struct_of(
    children: Vec<ArrayRef>,
    nulls: Option<NullBuffer>,
    rows: usize,
) -> Result<StructArray> {
    let fields: Fields = children.iter().map(|child| field_of(child)).collect();
    Ok(StructArray::try_new_with_length(fields, children, nulls, rows)?)
}
