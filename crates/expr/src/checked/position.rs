//! Where a constant falls among the values of a type. A position is two *cuts*: the first value
//! that is not below the constant, and the first that is above it.

use arrow::compute::kernels::cast_utils::string_to_time_nanoseconds;
use arrow::datatypes::{DataType, Field, i256};
use colfold_codec::float::Float;
use colfold_format::types::{Kind, logical_type};

use super::formula::Family;
use crate::decimal::{Decimal, divided, scale_of};
use crate::literal::Literal;
use crate::sql::{parse_blob, parse_uuid};
use crate::time::{Clock, Interval, Timepoint, WallTime, nanos_of};

pub fn is_uuid(field: &Field) -> bool {
    field.extension_type_name() == Some("arrow.uuid")
}

/// Among the byte strings of a column; `None` if it can't be read as one of them.
pub fn among_bytes(constant: &Literal, field: &Field) -> Option<(Vec<u8>, Vec<u8>)> {
    let bytes = match (constant, logical_type(field.data_type())) {
        (Literal::Bytes(bytes), _) => bytes.clone(),
        (Literal::Text(text), _) if is_uuid(field) => parse_uuid(text)?,
        (Literal::Text(text), text_type) if text_type.is_string() => text.clone().into(),
        (Literal::Text(text), DataType::FixedSizeBinary(16)) => {
            parse_uuid(text).unwrap_or_else(|| parse_blob(text))
        }
        (Literal::Text(text), _) => parse_blob(text),
        // Dates that are kept as text sort as dates do.
        (Literal::Date(days), text_type) if text_type.is_string() => {
            Timepoint::of_date(*days).to_string().into()
        }
        (Literal::Timestamp(time), text_type) if text_type.is_string() => {
            time.with_time_of_day().into()
        }
        _ => return None,
    };
    let above = [&bytes[..], &[0]].concat();
    Some((bytes, above))
}

/// Among the integers that stand for values of this type, which for intervals are packed ones.
/// `None` if it can't be read as such a value.
pub fn among_integers(constant: &Literal, data_type: &DataType) -> Option<(i256, i256)> {
    let text = if let Literal::Text(text) = constant { Some(text.trim()) } else { None };
    let interval = || match constant {
        Literal::Interval(interval) => Some(*interval),
        _ => Interval::parse(text?),
    };
    match (Family::of(data_type)?, data_type) {
        (Family::Number, _) => among_numbers(constant, data_type),
        (Family::Date | Family::Timestamp, _) => among_moments(constant, &Clock::of(data_type)?),
        (Family::Time, _) => {
            let nanos = match constant {
                Literal::Time(nanos) => *nanos,
                _ => string_to_time_nanoseconds(text?).ok()?,
            };
            Some(in_ticks(nanos.into(), Clock::of(data_type)?.tick))
        }
        // A bare number counts the column's units.
        (_, DataType::Duration(unit)) => match exact(constant) {
            Some(ticks) => Some(ticks.cuts(0)),
            None => Some(in_ticks(interval()?.total_nanos(), nanos_of(*unit))),
        },
        _ => {
            let nanos = interval()?.total_nanos();
            Some((Interval::first_packed(nanos), Interval::first_packed(nanos + 1)))
        }
    }
}

fn in_ticks(nanos: i128, tick: i64) -> (i256, i256) {
    divided(i256::from_i128(nanos), i256::from_i128(tick.into()))
}

fn exact(constant: &Literal) -> Option<Decimal> {
    match constant {
        Literal::Number(number) => Some(*number),
        Literal::Text(text) => Decimal::parse(text),
        Literal::Bool(value) => Some(Decimal::whole(*value)),
        _ => None,
    }
}

/// Whether it is a double that the values of this type must be made doubles to be compared with.
/// Small integers needn't be, as they lose nothing by it.
pub fn needs_doubles(constant: &Literal, data_type: &DataType) -> bool {
    const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;
    let Literal::Float(value) = constant else { return false };
    data_type.is_decimal()
        || data_type.is_integer() && (value.is_nan() || value.abs() >= EXACT_INTEGERS)
}

fn among_numbers(constant: &Literal, data_type: &DataType) -> Option<(i256, i256)> {
    let cuts = match (constant, Kind::of(data_type)) {
        (Literal::Float(value), Kind::Float(float)) => {
            return Some(among_floats(float, *value, false));
        }
        (Literal::Text(text), Kind::Float(float)) if exact(constant).is_none() => {
            return Some(among_floats(float, text.trim().parse().ok()?, true));
        }
        (_, Kind::Float(float)) => {
            return Some(among_floats(float, exact(constant)?.to_f64(), true));
        }
        (Literal::Float(value), _) => {
            let integer = |value: f64| i256::from_i128(value as i128);
            (integer(value.ceil()), integer(value.floor() + 1.0))
        }
        (Literal::Text(text), Kind::Bool)
            if let Ok(value) = text.trim().to_lowercase().parse::<bool>() =>
        {
            Decimal::whole(value).cuts(0)
        }
        _ => exact(constant)?.cuts(scale_of(data_type)),
    };
    let flip = |cut: i256| cut.checked_add(i256::from_i128(i64::MIN.into())).unwrap_or(cut);
    Some(if Kind::of(data_type) == Kind::Unsigned(8) { (flip(cuts.0), flip(cuts.1)) } else { cuts })
}

/// If `rounds`, the constant is first rounded to the column's width, so that `x = 0.1` finds a
/// stored 0.1.
fn among_floats(float: Float, value: f64, rounds: bool) -> (i256, i256) {
    let ordinal = |value: f64| i128::from(float.nearest(value));
    let rounded = float.value(float.nearest(value));
    let (first, above) = if value.is_nan() {
        (ordinal(f64::INFINITY) + 1, i128::MAX)
    } else if rounded == 0.0 {
        (ordinal(-0.0), ordinal(0.0) + 1)
    } else {
        (ordinal(value), ordinal(value) + 1)
    };
    let is_found = value.is_nan() || rounded == value || rounds && rounded.is_finite();
    let (first, above) = match is_found {
        true => (first, above),
        false if value < rounded => (first, first),
        false => (above, above),
    };
    (i256::from_i128(first), i256::from_i128(above))
}

fn among_moments(constant: &Literal, clock: &Clock) -> Option<(i256, i256)> {
    let moment = match constant {
        Literal::Date(days) => Timepoint::of_date(*days),
        Literal::Timestamp(moment) => *moment,
        Literal::Text(text) => Timepoint::parse(text)?,
        _ => return None,
    };
    let infinity = i256::from_i128(clock.infinity?.into());
    let least_finite = i256::ONE - infinity;
    let nanos = match moment.infinity() {
        Some(1) => return Some((infinity, i256::MAX)),
        Some(_) => return Some((-infinity, least_finite)),
        None if moment.zoned => moment.nanos,
        None => clock.instant(WallTime::of_nanos(moment.nanos)),
    };
    let (first, above) = in_ticks(nanos, clock.tick);
    // The one integer below minus infinity is found as itself.
    if first < -infinity && above == -infinity {
        return Some((first, above));
    }
    // Any other time past the type's range still lies within the infinities.
    Some((first.clamp(least_finite, infinity), above.clamp(least_finite, infinity)))
}
