//! Reads a chunk as one of a wider type.

use arrow::datatypes::{DataType, TimeUnit};
use colfold_codec::float::Float;
use colfold_format::types::{Domain, Kind, Leaf};

use crate::Error;

/// How a chunk's numbers become those of a wider type. Each keeps their order.
#[derive(Clone, Copy, Debug)]
pub enum Widening {
    Times(i64),
    ToUInt64,
    FromInteger(Float),
    FromFloat(Float, Domain, Float),
}

impl Widening {
    /// For flat types that [`widened`](crate::widened) allows, and a chunk in `domain`: its domain as a chunk of the
    /// wider type, and what its numbers need, unless they stay as they are.
    pub fn between(from: &DataType, domain: Domain, to: &DataType) -> (Domain, Option<Widening>) {
        match (Kind::of(from), Kind::of(to)) {
            _ if from == to => (domain, None),
            (Kind::Float(from), Kind::Float(to)) => {
                (Domain::Native, Some(Widening::FromFloat(from, domain, to)))
            }
            (_, Kind::Float(to)) => (Domain::Native, Some(Widening::FromInteger(to))),
            (_, Kind::Unsigned(8)) => (domain, Some(Widening::ToUInt64)),
            (from_kind, to_kind) => {
                let stays_bytes = from_kind.is_text_in(domain);
                let is_narrow = matches!(to_kind, Kind::Wide(_)) && !stays_bytes;
                let more_places = u32::try_from(places(to) - places(from)).unwrap_or(0);
                let factor = Some(10i64.saturating_pow(more_places)).filter(|&factor| factor > 1);
                (if is_narrow { Domain::Narrow } else { domain }, factor.map(Widening::Times))
            }
        }
    }

    /// The error for a value of `file` that the type of `leaf` can't hold.
    pub fn out_of_range(file: &str, leaf: &Leaf) -> Error {
        let Leaf { name, data_type, .. } = leaf;
        Error::Limit(format!("{file} has a value in column {name:?} that {data_type} can't hold"))
    }

    /// For a number of a page whose bounds were found to fit. `null` is the chunk's null marker,
    /// before and after.
    pub fn apply_within_bounds(self, number: i64, null: Option<(i64, i64)>) -> i64 {
        match null {
            Some((before, after)) if number == before => after,
            _ => self.apply(number).unwrap_or_default(),
        }
    }

    /// `None` if the wider type's range is too short.
    pub fn apply(self, number: i64) -> Option<i64> {
        Some(match self {
            Widening::Times(factor) => number.checked_mul(factor)?,
            Widening::ToUInt64 => number ^ i64::MIN,
            Widening::FromInteger(to) => to.nearest(number as f64),
            Widening::FromFloat(from, Domain::Digits(places), to) => {
                to.nearest(from.value(from.of_digits(number, places)))
            }
            // A cast would make one NaN of several, and a dictionary has no value twice.
            Widening::FromFloat(from, _, to) if from.value(number).is_nan() => {
                let (bits, (from_bits, from_fraction), (to_bits, to_fraction)) =
                    (from.bits(number), layout(from), layout(to));
                let sign = (bits >> (from_bits - 1) & 1) << (to_bits - 1);
                let exponent = (1 << (to_bits - 1)) - (1 << to_fraction);
                let payload = (bits & ((1 << from_fraction) - 1)) << (to_fraction - from_fraction);
                to.ordinal(sign | exponent | payload)
            }
            Widening::FromFloat(from, _, to) => to.nearest(from.value(number)),
        })
    }
}

/// The decimal places of a type's integers.
fn places(data_type: &DataType) -> i16 {
    use DataType::*;
    match *data_type {
        Timestamp(unit, _) | Duration(unit) | Time32(unit) | Time64(unit) => match unit {
            TimeUnit::Second => 0,
            TimeUnit::Millisecond => 3,
            TimeUnit::Microsecond => 6,
            TimeUnit::Nanosecond => 9,
        },
        Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale) => {
            scale.into()
        }
        _ => 0,
    }
}

/// The bits of a float, and those of its fraction.
fn layout(float: Float) -> (u32, u32) {
    match float {
        Float::Half => (16, 10),
        Float::Single => (32, 23),
        Float::Double => (64, 52),
    }
}
