//! Casts that keep every value, or fail.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, StringArray, StructArray, make_array, new_null_array,
};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Field, FieldRef, Float32Type, Float64Type};
use arrow::util::display::array_value_to_string;

use super::shape::places;
use crate::{Error, Result, widened};

/// `new`, with the type that it has in `old` for each part that only its values can show to fit,
/// as whole numbers may a column of floats.
pub(super) fn fitted(new: &DataType, old: &DataType) -> DataType {
    use DataType::*;
    let child = |new: &FieldRef, old: &FieldRef| {
        Arc::new(Field::clone(new).with_data_type(fitted(new.data_type(), old.data_type())))
    };
    let is_local = |it: &DataType| matches!(it, Date32 | Date64 | Timestamp(_, None));
    let is_zoned = |it: &DataType| matches!(it, Timestamp(_, Some(_)));
    let is_alike = [DataType::is_numeric, is_local, is_zoned].iter().any(|is| is(new) && is(old));
    match (new, old) {
        (Struct(new), Struct(old)) => {
            let field = |(field, place): (&FieldRef, Option<usize>)| {
                place.map_or_else(|| field.clone(), |place| child(field, &old[place]))
            };
            Struct(new.iter().zip(places(new, old)).map(field).collect())
        }
        (List(new), List(old) | LargeList(old)) => List(child(new, old)),
        (LargeList(new), List(old) | LargeList(old)) => LargeList(child(new, old)),
        (List(new) | LargeList(new), FixedSizeList(old, size)) => {
            FixedSizeList(child(new, old), *size)
        }
        _ if is_alike && widened(old, new).is_none() => old.clone(),
        _ => new.clone(),
    }
}

/// The fields of a struct go by their names, and are null where `array` lacks them.
pub(super) fn cast_exactly(array: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    use DataType::*;
    match (array.data_type(), to) {
        (from, _) if from == to => Ok(array.clone()),
        (Null, _) => Ok(new_null_array(to, array.len())),
        (Struct(own), Struct(fields)) => {
            let child = |(field, place): (&FieldRef, Option<usize>)| match place {
                Some(place) => cast_exactly(array.as_struct().column(place), field.data_type()),
                None => Ok(new_null_array(field.data_type(), array.len())),
            };
            let children = fields.iter().zip(places(fields, own)).map(child);
            let (children, nulls) = (children.collect::<Result<_>>()?, array.nulls().cloned());
            Ok(Arc::new(StructArray::try_new_with_length(
                fields.clone(),
                children,
                nulls,
                array.len(),
            )?))
        }
        (List(own), LargeList(_)) => cast_exactly(&cast(array, &LargeList(own.clone()))?, to),
        (List(own) | LargeList(own), FixedSizeList(_, size)) => {
            cast_exactly(&cast(array, &FixedSizeList(own.clone(), *size))?, to)
        }
        (
            Float32 | Float64,
            Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale),
        ) => cast(&shortest_digits(array, *scale)?, to),
        (List(_), List(item))
        | (LargeList(_), LargeList(item))
        | (FixedSizeList(..), FixedSizeList(item, _))
        | (Map(..), Map(item, _)) => {
            let list = array.to_data();
            let items = cast_exactly(&make_array(list.child_data()[0].clone()), item.data_type())?;
            let list = list.into_builder().data_type(to.clone()).child_data(vec![items.to_data()]);
            Ok(make_array(list.build()?))
        }
        (from, _) if from.is_primitive() && widened(to, from).as_ref() != Some(to) => {
            let converted = cast(array, to)?;
            let back = cast(&converted, from)?;
            let differs = |&row: &usize| *back.slice(row, 1) != *array.slice(row, 1);
            match (*back != **array).then(|| (0..array.len()).find(differs)).flatten() {
                Some(row) => {
                    let value = array_value_to_string(array, row)?;
                    Err(Error::Usage(format!("{value} would change")))
                }
                None => Ok(converted),
            }
        }
        _ => cast(array, to),
    }
}

/// The floats as text, if none has more decimal places. Multiplying one by a power of ten would bring
/// out digits that the number which it was read from never had.
fn shortest_digits(floats: &ArrayRef, places: i8) -> Result<ArrayRef> {
    let texts: StringArray = match floats.as_primitive_opt::<Float32Type>() {
        Some(singles) => singles.iter().map(|it| Some(it?.to_string())).collect(),
        None => {
            floats.as_primitive::<Float64Type>().iter().map(|it| Some(it?.to_string())).collect()
        }
    };
    let fraction = |text: &str| text.split_once('.').map_or(0, |(_, digits)| digits.len());
    match texts.iter().flatten().find(|text| fraction(text) as i64 > places.into()) {
        Some(value) => Err(Error::Usage(format!("{value} would change"))),
        None => Ok(Arc::new(texts)),
    }
}

fn cast(array: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    Ok(cast_with_options(array, to, &CastOptions { safe: false, ..CastOptions::default() })?)
}

/// Fails if a time in `array`, at any depth, is beyond the range of its type in `to`.
pub(super) fn check_times(array: &ArrayRef, to: &DataType) -> Result<()> {
    let children: Vec<&DataType> = match to {
        _ if array.data_type().is_null() => return Ok(()),
        DataType::Struct(fields) => fields.iter().map(|field| field.data_type()).collect(),
        DataType::List(item)
        | DataType::LargeList(item)
        | DataType::FixedSizeList(item, _)
        | DataType::Map(item, _) => {
            vec![item.data_type()]
        }
        _ => return cast(array, to).map(drop),
    };
    let data = array.to_data();
    data.child_data()
        .iter()
        .zip(children)
        .try_for_each(|(child, to)| check_times(&make_array(child.clone()), to))
}
