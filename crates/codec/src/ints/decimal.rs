//! Floats that were decimals, as in ALP: the digits as integers, and a correction for each value.
//!
//! The correction is the distance in ordinals from what the digits give to the true value. It is
//! zero for a true decimal, tiny after some arithmetic, and makes any other float exact too.

use crate::draft::Child;
use crate::float::Float;
use crate::{Codec, Cursor, Draft, Error, Result, math};

/// The number of places that promises the smallest stream, unless few values are decimals.
pub fn best_places(ordinals: &[i64], float: Float) -> Option<u8> {
    let probes: Vec<i64> = ordinals.iter().step_by((ordinals.len() / 48) | 1).copied().collect();
    let misses = |places: u8| {
        probes.iter().map(move |&ordinal| match float.digits(ordinal, places) {
            Some(digits) => math::width(ordinal.abs_diff(float.of_digits(digits, places))),
            None => 64,
        })
    };
    // Each place costs every value about 3.3 bits.
    let cost = |places: u8| {
        misses(places)
            .map(|bits| 10 * u32::from(places) + 3 * (bits + 4 * bits.min(1)))
            .sum::<u32>()
    };
    let places = (0..16).min_by_key(|&places| cost(places))?;
    (2 * misses(places).filter(|&bits| bits <= 3).count() > probes.len()).then_some(places)
}

pub fn draft(ordinals: &[i64], float: Float, places: u8, child: Child) -> Draft {
    let mut last = 0;
    let (digits, corrections) = ordinals
        .iter()
        .map(|&ordinal| {
            last = float.digits(ordinal, places).unwrap_or(last);
            (last, ordinal.wrapping_sub(float.of_digits(last, places)))
        })
        .unzip();
    Draft::of(Codec::Decimal, ordinals.len() as f64)
        .bytes(vec![float_id(float), places])
        .then(child(digits))
        .then(child(corrections))
}

pub fn decode(input: &mut Cursor, len: usize) -> Result<Vec<i64>> {
    let float = float_of_id(input.byte()?)?;
    let places = input.count(15)? as u8;
    let mut values = input.lane(len)?.map(|digits| float.of_digits(digits, places)).into_flat();
    for (value, correction) in values.iter_mut().zip(input.ints(len)?) {
        *value = value.wrapping_add(correction);
    }
    Ok(values)
}

fn float_id(float: Float) -> u8 {
    match float {
        Float::Half => 2,
        Float::Single => 4,
        Float::Double => 8,
    }
}

fn float_of_id(id: u8) -> Result<Float> {
    let floats = [Float::Half, Float::Single, Float::Double];
    floats.into_iter().find(|&float| float_id(float) == id).ok_or(Error::Invalid("no such float"))
}
