//! Converts a column to the unified or requested type, or fails where a value would change.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, MapArray, StructArray, make_array, new_null_array};
use arrow::datatypes::{DataType, Fields, Float64Type, TimeUnit};
use arrow::util::display::array_value_to_string;
use colfold_format::{Setting, message};

use super::unify::positions;
use crate::error::Fault;
use crate::types::infinity;
use crate::types::nested::{list_item, strict_cast};

pub(super) fn convert(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, Fault> {
    use DataType::*;
    match (array.data_type(), to) {
        (from, _) if from == to => Ok(array.clone()),
        (Null, _) => Ok(new_null_array(to, array.len())),
        (Dictionary(_, values), _) if !matches!(to, Dictionary(..)) => {
            convert(&cast(array, values)?, to)
        }
        (RunEndEncoded(_, values), _) => convert(&cast(array, values.data_type())?, to),
        (Struct(from), Struct(fields)) => {
            Ok(Arc::new(convert_struct(array.as_struct(), fields, positions(fields, from))?))
        }
        (Map(..), Map(field, sorted)) => {
            let Struct(pair) = field.data_type() else { return cast(array, to) };
            let map = array.as_map();
            let entries = convert_struct(map.entries(), pair, vec![Some(0), Some(1)])?;
            Ok(Arc::new(MapArray::try_new(
                field.clone(),
                map.offsets().clone(),
                entries,
                map.nulls().cloned(),
                *sorted,
            )?))
        }
        (from, List(item) | LargeList(item) | FixedSizeList(item, _))
            if let Some(own) = list_item(from) =>
        {
            let same_layout = match to {
                List(_) => List(own.clone()),
                FixedSizeList(_, size) => FixedSizeList(own.clone(), *size),
                _ => LargeList(own.clone()),
            };
            let list = cast(array, &same_layout)?.to_data();
            let items = convert(&make_array(list.child_data()[0].clone()), item.data_type())?;
            Ok(make_array(
                list.into_builder()
                    .data_type(to.clone())
                    .child_data(vec![items.to_data()])
                    .build()?,
            ))
        }
        (from, _)
            if from.is_string()
                && let Some(exact) = parse_exactly(array, to) =>
        {
            convert(&exact, to)
        }
        _ => infinity::preserved(array, to, |finite| cast_exactly(finite, to)),
    }
}

fn cast_exactly(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, Fault> {
    let (from, converted) = (array.data_type(), cast(array, to)?);
    if from.is_floating() && to.is_floating() {
        // Narrowing a float happens only on request, and rounding is then the point.
        check_in_range(array, &converted)?;
    } else if from.is_primitive() && (to.is_primitive() || *to == DataType::Boolean) {
        check_unchanged(array, &converted)?;
    }
    Ok(converted)
}

/// Text in a finer type than `to`, since Arrow drops the digits that a type has no room for.
fn parse_exactly(text: &ArrayRef, to: &DataType) -> Option<ArrayRef> {
    use DataType::*;
    use TimeUnit::{Microsecond, Nanosecond};
    let finer = match to {
        Decimal32(..) | Decimal64(..) | Decimal128(..) => vec![Decimal256(76, 38)],
        Float16 | Float32 => vec![Float64],
        Date32 => vec![Timestamp(Microsecond, None)],
        Timestamp(_, zone) => {
            [Nanosecond, Microsecond].map(|it| Timestamp(it, zone.clone())).into()
        }
        Time32(_) | Time64(_) => vec![Time64(Nanosecond)],
        _ => Vec::new(),
    };
    finer.iter().find_map(|finer| cast(text, finer).ok())
}

fn cast(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, Fault> {
    strict_cast(array, to).map_err(|cause| {
        Fault::new(message![
            format!("{cause}; choose another type than {to} with "),
            Setting::new("types")
        ])
    })
}

fn convert_struct(
    array: &StructArray,
    fields: &Fields,
    positions: Vec<Option<usize>>,
) -> Result<StructArray, Fault> {
    let children = fields.iter().zip(positions).map(|(field, position)| match position {
        Some(index) => convert(array.column(index), field.data_type()),
        None => Ok(new_null_array(field.data_type(), array.len())),
    });
    let children = children.collect::<Result<_, _>>()?;
    Ok(StructArray::try_new_with_length(
        fields.clone(),
        children,
        array.nulls().cloned(),
        array.len(),
    )?)
}

fn check_unchanged(original: &ArrayRef, converted: &ArrayRef) -> Result<(), Fault> {
    let back = arrow::compute::cast(converted, original.data_type())?;
    if back.as_ref() == original.as_ref() {
        return Ok(());
    }
    let differs = |&row: &usize| back.slice(row, 1).as_ref() != original.slice(row, 1).as_ref();
    Err(cannot_hold(original, (0..original.len()).find(differs).unwrap_or(0), converted))
}

fn check_in_range(original: &ArrayRef, converted: &ArrayRef) -> Result<(), Fault> {
    let (before, after) =
        (cast(original, &DataType::Float64)?, cast(converted, &DataType::Float64)?);
    let [before, after] = [&before, &after].map(|it| it.as_primitive::<Float64Type>().iter());
    let is_finite = |value: Option<f64>| value.is_some_and(f64::is_finite);
    match before.zip(after).position(|(before, after)| is_finite(before) && !is_finite(after)) {
        Some(row) => Err(cannot_hold(original, row, converted)),
        None => Ok(()),
    }
}

fn cannot_hold(original: &ArrayRef, row: usize, converted: &ArrayRef) -> Fault {
    let mut value = array_value_to_string(original, row).unwrap_or_else(|_| "a value".into());
    if matches!(original.data_type(), DataType::Decimal256(_, 1..)) {
        value.truncate(value.trim_end_matches('0').trim_end_matches('.').len());
    }
    let data_type = converted.data_type();
    let cause = format!("{data_type} cannot hold {value} exactly; choose another type with ");
    Fault::new(message![cause, Setting::new("types")])
}
