//! Floats that were decimals, as in ALP: the digits as integers, and a correction for each value.
//!
//! The correction is the distance in ordinals from what the digits give to the true value. It is
//! zero for a true decimal, tiny after some arithmetic, and makes any other float exact too.

use multiversion::multiversion;

use super::reader::{IntDecoder, IntReader, STRETCH};
use crate::draft::Child;
use crate::float::{Float, POWERS_OF_TEN};
use crate::{Codec, Cursor, Draft, Error, Result, math};

/// The number of places that promises the smallest stream, unless few values are decimals.
pub fn best_places(ordinals: &[i64], float: Float) -> Option<u8> {
    let probes: Vec<i64> = ordinals.iter().step_by((ordinals.len() / 48) | 1).copied().collect();
    let misses = |places: u8| {
        // With more digits, any float is near a decimal.
        let most: u64 = if float == Float::Double { u64::MAX } else { 1 << 20 };
        probes.iter().map(move |&ordinal| match float.digits(ordinal, places) {
            Some(digits) if digits.unsigned_abs() < most => {
                math::width(ordinal.abs_diff(float.of_digits(digits, places)))
            }
            _ => 64,
        })
    };
    // Each place costs every value about 3.3 bits.
    let cost = |places: u8| {
        misses(places)
            .map(|bits| 10 * u32::from(places) + 3 * (bits + 4 * bits.min(1)))
            .sum::<u32>()
    };
    let places = (0..16).min_by_key(|&places| cost(places))?;
    let near = if float == Float::Double { 3 } else { 1 };
    (2 * misses(places).filter(|&bits| bits <= near).count() > probes.len()).then_some(places)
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

pub struct DecimalDecoder<'a> {
    float: Float,
    places: u8,
    digits: IntReader<'a>,
    corrections: IntReader<'a>,
    stretch: Vec<i64>,
}

pub fn open<'a>(input: &mut Cursor<'a>, len: usize) -> Result<DecimalDecoder<'a>> {
    Ok(DecimalDecoder {
        float: float_of_id(input.byte()?)?,
        places: input.count(15)? as u8,
        digits: input.int_reader(len)?,
        corrections: input.int_reader(len)?,
        stretch: vec![0; len.min(STRETCH)],
    })
}

impl IntDecoder for DecimalDecoder<'_> {
    fn decode(&mut self, start: usize, out: &mut [i64]) -> Result<()> {
        let corrections = &mut self.stretch[..out.len()];
        self.digits.read(start, out)?;
        self.corrections.read(start, corrections)?;
        restore(out, corrections, self.float, self.places);
        Ok(())
    }
}

/// Turns digits into ordinals.
#[multiversion(targets = "simd")]
fn restore(values: &mut [i64], corrections: &[i64], float: Float, places: u8) {
    let (small, power) = (math::all_small(values), POWERS_OF_TEN[usize::from(places)]);
    let pairs = values.iter_mut().zip(corrections);
    if small && float == Float::Double {
        for (value, &correction) in pairs {
            let double = math::small_to_double(*value) / power;
            *value = Float::Double.nearest(double).wrapping_add(correction);
        }
    } else {
        for (value, &correction) in pairs {
            *value = float.of_digits(*value, places).wrapping_add(correction);
        }
    }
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
