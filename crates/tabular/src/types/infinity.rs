//! Infinite dates and timestamps, which DuckDB stores as the largest count and its negation,
//! whatever the unit.

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, Int64Array};
use arrow::compute::kernels::zip::zip;
use arrow::compute::{cast, nullif};
use arrow::datatypes::{DataType, Int64Type};

use crate::error::Fault;

/// The count that stands for infinity in this type, if one does.
pub fn of(data_type: &DataType) -> Option<i64> {
    match data_type {
        DataType::Date32 => Some(i32::MAX.into()),
        DataType::Timestamp(..) => Some(i64::MAX),
        _ => None,
    }
}

/// What `convert` makes of the array as the type `to`, but with infinite values left infinite.
pub fn preserved(
    array: &ArrayRef,
    to: &DataType,
    convert: impl FnOnce(&ArrayRef) -> Result<ArrayRef, Fault>,
) -> Result<ArrayRef, Fault> {
    let (Some(before), Some(after)) = (of(array.data_type()), of(to)) else {
        return convert(array);
    };
    let counts = cast(array, &DataType::Int64)?;
    let counts = counts.as_primitive::<Int64Type>();
    let is_infinite = BooleanArray::from_unary(counts, |count| count == before || count == -before);
    if is_infinite.true_count() == 0 {
        return convert(array);
    }
    let infinities: Int64Array = counts.unary(|count| count.signum() * after);
    let finite = convert(&nullif(array, &is_infinite)?)?;
    let counts = zip(&is_infinite, &infinities, &cast(&finite, &DataType::Int64)?)?;
    let width = if *to == DataType::Date32 { DataType::Int32 } else { DataType::Int64 };
    let data = cast(&counts, &width)?.to_data().into_builder().data_type(to.clone());
    Ok(arrow::array::make_array(data.build()?))
}
