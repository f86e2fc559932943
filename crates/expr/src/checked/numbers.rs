//! The values of a formula, and arithmetic on them: exact, unless a float takes part.

use std::borrow::Cow;
use std::sync::Arc;

use arrow::array::{ArrayRef, IntervalMonthDayNanoArray};
use arrow::datatypes::{DataType, i256};
use colfold_codec::float::{Float, POWERS_OF_TEN};
use colfold_codec::{ByteList, Lane, math};
use colfold_format::types::{Domain, Flat, Kind, wide_from_bytes, wide_to_bytes};
use colfold_format::{Error, Result};

use super::lanes::zip;
use crate::decimal::{Decimal, digits_to_f64, narrowed};
use crate::expr::ArithmeticOp;
use crate::time::{DAY, Interval};

/// A formula's value in each of some rows. What it is where a column is null means nothing.
pub enum Numbers<'a> {
    /// Digits, all of which have at most this many bits beside the sign.
    Narrow(Cow<'a, Lane<i64>>, u32),
    Wide(Lane<i256>),
    Float(Lane<f64>),
}

pub fn overflow() -> Error {
    Error::Limit("an exact result has too many digits for its type".into())
}

/// The intervals that packed numbers stand for, each divided by its count.
pub fn unpack_intervals(packed: impl Iterator<Item = Option<(i256, u64)>>) -> Result<ArrayRef> {
    let unpack = |(packed, count)| Interval::unpacked(packed, count).ok_or_else(overflow);
    let intervals = packed.map(|value| value.map(unpack).transpose());
    Ok(Arc::new(intervals.collect::<Result<IntervalMonthDayNanoArray>>()?))
}

/// The packed interval that lies this share of the way from one to another.
pub fn between_intervals(low: i256, high: i256, share: f64) -> i256 {
    let [start, end] = [low, high].map(|packed| Interval::length_of_packed(packed).as_i128());
    let nanos = start + ((end - start) as f64 * share).round() as i128;
    let days = i32::try_from(nanos / i128::from(DAY)).unwrap_or(0);
    let between = Interval { months: 0, days, nanos: nanos - i128::from(days) * i128::from(DAY) };
    if low == high { low } else { between.packed() }
}

impl<'a> Numbers<'a> {
    /// The numbers that a column's integers stand for. `bounds` gives some that no other integer
    /// is further from 0 than.
    pub fn of_stored(
        kind: Kind,
        domain: Domain,
        stored: Cow<'a, Lane<i64>>,
        bounds: impl FnOnce(&Lane<i64>) -> Result<Vec<i64>>,
    ) -> Result<Self> {
        Ok(match (kind, domain) {
            (Kind::Float(Float::Double), Domain::Digits(places)) => {
                let power = POWERS_OF_TEN[usize::from(places)];
                Numbers::Float(stored.map(|digits| digits as f64 / power))
            }
            (Kind::Float(float), Domain::Digits(places)) => {
                Numbers::Float(stored.map(|digits| float.value(float.of_digits(digits, places))))
            }
            (Kind::Float(Float::Double), _) => {
                Numbers::Float(stored.map(|ordinal| Float::Double.value(ordinal)))
            }
            (Kind::Float(float), _) => Numbers::Float(stored.map(|ordinal| float.value(ordinal))),
            (Kind::Unsigned(8), _) if stored.values().iter().all(|&value| value < 0) => {
                Numbers::Narrow(Cow::Owned(stored.map(|value| value ^ i64::MIN)), 63)
            }
            (Kind::Unsigned(8), _) => Numbers::Wide(
                stored.map(|value| i256::from_i128(((value ^ i64::MIN) as u64).into())),
            ),
            _ => {
                let bits =
                    bounds(&stored)?.iter().map(|bound| math::width(bound.unsigned_abs())).max();
                Numbers::Narrow(stored, bits.unwrap_or(0))
            }
        })
    }

    /// The numbers that values of this kind stand for; 0 for a null.
    pub fn of_flat(kind: Kind, flat: &Flat) -> Result<Self> {
        match *flat {
            Flat::Text { ref values, .. } => {
                Ok(Numbers::Wide(Lane::Flat(values.iter().map(wide_from_bytes).collect())))
            }
            Flat::Ints { ref values, domain, null } => {
                let values =
                    values.iter().map(|&value| if Some(value) == null { 0 } else { value });
                Self::of_stored(kind, domain, Cow::Owned(Lane::Flat(values.collect())), |lane| {
                    Ok(extremes(lane))
                })
            }
        }
    }

    pub(super) fn of_integers(lane: Lane<i64>) -> Self {
        let bits = extremes(&lane).iter().map(|bound| math::width(bound.unsigned_abs())).max();
        Numbers::Narrow(Cow::Owned(lane), bits.unwrap_or(0))
    }

    pub(super) fn constant(digits: i256, len: usize) -> Self {
        match narrowed(digits) {
            Some(digits) => Numbers::of_integers(Lane::constant(digits, len)),
            None => Numbers::Wide(Lane::constant(digits, len)),
        }
    }

    fn len(&self) -> usize {
        match self {
            Numbers::Narrow(lane, _) => lane.len(),
            Numbers::Wide(lane) => lane.len(),
            Numbers::Float(lane) => lane.len(),
        }
    }

    /// Whether some may be as far from 0 as this.
    pub(super) fn may_reach(&self, size: i64) -> bool {
        !matches!(self, Numbers::Narrow(_, bits) if *bits < math::width(size.unsigned_abs()))
    }

    pub(super) fn rescaled(self, from: Option<i32>, to: Option<i32>) -> Result<Self> {
        let Some(more @ 1..) = from.zip(to).map(|(from, to)| to - from) else { return Ok(self) };
        let power = Numbers::constant(Decimal::power(more).ok_or_else(overflow)?, self.len());
        self.apply(ArithmeticOp::Multiply, power)
    }

    /// Adds, subtracts or multiplies exact numbers.
    pub(super) fn apply(self, op: ArithmeticOp, other: Self) -> Result<Self> {
        if let (Numbers::Narrow(a, a_bits), Numbers::Narrow(b, b_bits)) = (&self, &other) {
            let bits =
                if op == ArithmeticOp::Multiply { a_bits + b_bits } else { a_bits.max(b_bits) + 1 };
            if bits < 64 {
                let lane = match op {
                    ArithmeticOp::Add => zip(a, b, i64::wrapping_add),
                    ArithmeticOp::Subtract => zip(a, b, i64::wrapping_sub),
                    _ => zip(a, b, i64::wrapping_mul),
                };
                return Ok(Numbers::Narrow(Cow::Owned(lane), bits));
            }
        }
        let checked = zip(&self.into_wide(), &other.into_wide(), |a, b| match op {
            ArithmeticOp::Add => a.checked_add(b),
            ArithmeticOp::Subtract => a.checked_sub(b),
            _ => a.checked_mul(b),
        });
        every(&checked).map(Numbers::Wide).ok_or_else(overflow)
    }

    /// The digits of exact numbers.
    pub fn into_wide(self) -> Lane<i256> {
        match self {
            Numbers::Narrow(lane, _) => lane.map(|digits| i256::from_i128(digits.into())),
            Numbers::Wide(lane) => lane,
            Numbers::Float(_) => unreachable!("a formula with a scale has no floats"),
        }
    }

    /// Exact numbers' digits, which must fit, or the ordinals of doubles.
    pub fn into_integers(self) -> Result<Cow<'a, Lane<i64>>> {
        match self {
            Numbers::Narrow(lane, _) => Ok(lane),
            Numbers::Wide(lane) => every(&lane.map(narrowed)).map(Cow::Owned).ok_or_else(overflow),
            Numbers::Float(lane) => Ok(Cow::Owned(lane.map(|value| Float::Double.nearest(value)))),
        }
    }

    /// The nearest doubles, where exact numbers have this scale.
    pub fn into_floats(self, scale: Option<i32>) -> Lane<f64> {
        let (scale, power) = (scale.unwrap_or(0), 10f64.powi(scale.unwrap_or(0)));
        match self {
            Numbers::Narrow(lane, _) => lane.map(|digits| digits as f64 / power),
            Numbers::Wide(lane) => lane.map(|digits| digits_to_f64(digits, scale)),
            Numbers::Float(lane) => lane,
        }
    }

    /// The same with 0 in the rows that aren't known, so that no result there is out of range.
    pub fn zeroed_unless(self, known: &Lane<bool>) -> Self {
        fn zeroed<T: Copy + Default>(lane: &Lane<T>, known: &Lane<bool>) -> Lane<T> {
            zip(lane, known, |value, known| if known { value } else { T::default() })
        }
        match self {
            Numbers::Narrow(lane, bits) => Numbers::Narrow(Cow::Owned(zeroed(&lane, known)), bits),
            Numbers::Wide(lane) => Numbers::Wide(zeroed(&lane, known)),
            Numbers::Float(lane) => Numbers::Float(zeroed(&lane, known)),
        }
    }

    /// The values of a formula of this type, as a column would store them.
    pub fn into_flat(self, data_type: &DataType) -> Result<Flat> {
        let kind = Kind::of(data_type);
        if let (Numbers::Wide(lane), Kind::Wide(width)) = (&self, kind) {
            let bytes = |&value: &i256| {
                (width == 32 || value.to_i128().is_some()).then(|| wide_to_bytes(value, width))
            };
            let values: Option<ByteList> = lane.flat().iter().map(bytes).collect();
            return Ok(Flat::Text { values: values.ok_or_else(overflow)?, nulls: None });
        }
        let domain = if matches!(kind, Kind::Wide(_)) { Domain::Narrow } else { Domain::Native };
        Ok(Flat::Ints {
            values: self.into_integers()?.into_owned().into_flat(),
            domain,
            null: None,
        })
    }
}

fn extremes(lane: &Lane<i64>) -> Vec<i64> {
    if lane.is_empty() { Vec::new() } else { <[i64; 2]>::from(math::min_max(lane.values())).into() }
}

/// The lane, if none of its values is missing.
pub(super) fn every<T: Copy + Default>(lane: &Lane<Option<T>>) -> Option<Lane<T>> {
    Some(lane.with_values(lane.values().iter().copied().collect::<Option<_>>()?))
}
