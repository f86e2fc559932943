//! The types that a column may grow into.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef, Fields};
use colfold_format::metadata::field::joined;
use colfold_format::types::Kind;

/// The digits that a decimal may have and still be stored as an integer.
const NARROW_DIGITS: i16 = 18;

/// The narrowest type that holds every value of both, if one file of a table may have `a` and
/// another `b`. A struct gains the fields that it lacks.
///
/// A finer unit of time has a shorter range, so a value may be too far out for it.
///
/// ```
/// use colfold_reader::arrow::datatypes::DataType::{Float64, Int16, Int64, UInt8};
/// use colfold_reader::widened;
///
/// assert_eq!(widened(&UInt8, &Int16), Some(Int16));
/// assert_eq!(widened(&Int64, &Float64), None);
/// ```
pub fn widened(a: &DataType, b: &DataType) -> Option<DataType> {
    use DataType::*;
    let child = |a: &FieldRef, b: &FieldRef| widened_field(a, b).map(Arc::new);
    Some(match (a, b) {
        _ if a == b => a.clone(),
        (Null, other) | (other, Null) => other.clone(),
        (Dictionary(key_a, a), Dictionary(key_b, b)) => {
            Dictionary(widened(key_a, key_b).unwrap_or(Int64).into(), widened(a, b)?.into())
        }
        (Dictionary(_, values), _) => widened(values, b)?,
        (_, Dictionary(_, values)) => widened(a, values)?,
        (RunEndEncoded(_, values), _) => widened(values.data_type(), b)?,
        (_, RunEndEncoded(_, values)) => widened(a, values.data_type())?,
        (Struct(a), Struct(b)) => Struct(widened_fields(a, b).ok()?),
        (List(a), List(b)) => List(child(a, b)?),
        (List(a) | LargeList(a), List(b) | LargeList(b)) => LargeList(child(a, b)?),
        (FixedSizeList(a, m), FixedSizeList(b, n)) if m == n => FixedSizeList(child(a, b)?, *m),
        (Map(a, sorted_a), Map(b, sorted_b)) => {
            let entries = child(a, b)?;
            let is_pair = matches!(entries.data_type(), Struct(pair) if pair.len() == 2);
            is_pair.then_some(Map(entries, *sorted_a && *sorted_b))?
        }
        (Utf8, Utf8View) | (Utf8View, Utf8) => Utf8View,
        (Binary, BinaryView) | (BinaryView, Binary) => BinaryView,
        _ if a.is_string() && b.is_string() => LargeUtf8,
        (Binary | BinaryView | LargeBinary, Binary | BinaryView | LargeBinary) => LargeBinary,
        (Timestamp(x, zone), Timestamp(y, other)) if zone == other => {
            Timestamp(*x.max(y), zone.clone())
        }
        (Duration(x), Duration(y)) => Duration(*x.max(y)),
        (Time32(x) | Time64(x), Time32(y) | Time64(y)) => if x > y { a } else { b }.clone(),
        _ if a.is_numeric() && b.is_numeric() => widened_number(a, b)?,
        _ => return None,
    })
}

/// The fields of `a`, widened to hold those of `b` with the same names, and then the rest of `b`'s.
/// The error is the two fields that no type holds.
pub fn widened_fields(a: &Fields, b: &Fields) -> Result<Fields, (FieldRef, FieldRef)> {
    let lacking = |field: &FieldRef| Field::clone(field).with_nullable(true);
    let mut fields = Vec::new();
    for (field, other) in a.iter().zip(positions(a, b)) {
        fields.push(match other.map(|position| &b[position]) {
            Some(other) => widened_field(field, other).ok_or((field.clone(), other.clone()))?,
            None => lacking(field),
        });
    }
    let new = b.iter().zip(positions(b, a)).filter(|(_, position)| position.is_none());
    fields.extend(new.map(|(field, _)| lacking(field)));
    Ok(fields.into())
}

/// For each of `wanted`, the place in `among` of the field with its name. Of several with one name,
/// the first goes with the first, and so on.
pub fn positions(wanted: &Fields, among: &Fields) -> Vec<Option<usize>> {
    let mut unmatched = hashbrown::HashMap::<&str, Vec<usize>>::new();
    for (position, field) in among.iter().enumerate().rev() {
        unmatched.entry(field.name()).or_default().push(position);
    }
    wanted.iter().map(|field| unmatched.get_mut(field.name().as_str())?.pop()).collect()
}

fn widened_field(a: &Field, b: &Field) -> Option<Field> {
    let nulls = [a, b].iter().any(|field| field.is_nullable() || field.data_type().is_null());
    let data_type = widened(a.data_type(), b.data_type())?;
    let model = if a.data_type().is_null() { b.clone().with_name(a.name()) } else { a.clone() };
    Some(model.with_data_type(data_type).with_nullable(nulls).with_metadata(joined(a, b)?))
}

fn widened_number(a: &DataType, b: &DataType) -> Option<DataType> {
    use DataType::*;
    let (width_a, width_b) = (a.primitive_width()?, b.primitive_width()?);
    let wider = if width_a >= width_b { a } else { b }.clone();
    if a.is_floating() || b.is_floating() {
        // A float holds the integers of half its width.
        let needs = |it: &DataType, width| match it {
            _ if it.is_floating() => width,
            _ if it.is_integer() => 2 * width,
            _ => usize::MAX,
        };
        let width = needs(a, width_a).max(needs(b, width_b));
        return [Float16, Float32, Float64]
            .into_iter()
            .find(|it| it.primitive_width() >= Some(width));
    }
    if a.is_integer() && b.is_integer() {
        if a.is_signed_integer() == b.is_signed_integer() {
            return Some(wider);
        }
        let needs = |it: &DataType, width| if it.is_signed_integer() { width } else { 2 * width };
        let width = needs(a, width_a).max(needs(b, width_b));
        return [Int16, Int32, Int64].into_iter().find(|it| it.primitive_width() >= Some(width));
    }
    let ((whole_a, scale_a), (whole_b, scale_b)) = (digits(a)?, digits(b)?);
    let scale = scale_a.max(scale_b);
    let (precision, places) = (u8::try_from(whole_a.max(whole_b) + scale).ok()?, scale as i8);
    let result = match (width_a.max(width_b), precision) {
        (..=4, ..=9) => Decimal32(precision, places),
        (..=8, ..=18) => Decimal64(precision, places),
        (..=16, ..=38) => Decimal128(precision, places),
        (_, ..=76) => Decimal256(precision, places),
        _ => return None,
    };
    // A value beyond 64 bits is stored as bytes, which can only be read as they are.
    let is_kept = |it: &DataType, whole: i16, own_scale: i16| {
        let same_bytes = it.primitive_width() <= Some(8) || Kind::of(it) == Kind::of(&result);
        whole + scale <= NARROW_DIGITS || (own_scale == scale && same_bytes)
    };
    (is_kept(a, whole_a, scale_a) && is_kept(b, whole_b, scale_b)).then_some(result)
}

/// The digits before the point, and after it.
fn digits(data_type: &DataType) -> Option<(i16, i16)> {
    use DataType::*;
    Some(match *data_type {
        Int8 | UInt8 => (3, 0),
        Int16 | UInt16 => (5, 0),
        Int32 | UInt32 => (10, 0),
        Int64 => (19, 0),
        Decimal32(p, s) | Decimal64(p, s) | Decimal128(p, s) | Decimal256(p, s) => {
            (i16::from(p) - i16::from(s), s.into())
        }
        _ => return None,
    })
}
