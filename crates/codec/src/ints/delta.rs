//! Differences between neighbours.
//!
//! A sort column ascends within each group of the columns before it, then drops. Taken modulo
//! the range of the values, such a drop is just the gap up to the top plus the gap from the
//! bottom, which is about as small as any other difference.

use multiversion::multiversion;

use super::reader::{IntDecoder, IntReader, STRETCH};
use crate::draft::Child;
use crate::{Codec, Cursor, Draft, Result, math};

/// The number of values that are below the one before.
#[multiversion(targets = "simd")]
pub fn count_drops(values: &[i64]) -> usize {
    let mut drops = 0;
    for index in 1..values.len() {
        drops += usize::from(values[index] < values[index - 1]);
    }
    drops
}

/// `wrap` gives the least and the greatest value, which must lie within 2^62 of each other.
pub fn draft(values: &[i64], wrap: Option<(i64, i64)>, child: Child) -> Draft {
    let (min, modulus) = wrap.map_or((0, 0), |(min, max)| (min, max - min + 1));
    let mut differences = vec![0; values.len() - 1];
    subtract(values, modulus, &mut differences);
    let header = Draft::of(Codec::Delta, 0.6 * values.len() as f64).uint(modulus as u64);
    let header = if modulus == 0 { header } else { header.int(min) };
    header.int(values[0] - min).then(child(differences))
}

#[multiversion(targets = "simd")]
fn subtract(values: &[i64], modulus: i64, differences: &mut [i64]) {
    for ((slot, &before), &value) in differences.iter_mut().zip(values).zip(&values[1..]) {
        let difference = value.wrapping_sub(before);
        *slot = difference + (difference >> 63 & modulus);
    }
}

pub struct DeltaDecoder<'a> {
    modulus: u64,
    min: i64,
    steps: IntReader<'a>,
    len: usize,
    /// The next value, and its offset from `min`.
    next: usize,
    offset: u64,
}

pub fn open<'a>(input: &mut Cursor<'a>, len: usize) -> Result<DeltaDecoder<'a>> {
    let modulus = input.uint()?;
    let min = if modulus == 0 { 0 } else { input.int()? };
    let offset = input.int()? as u64;
    Ok(DeltaDecoder { modulus, min, steps: input.int_reader(len - 1)?, len, next: 0, offset })
}

impl DeltaDecoder<'_> {
    fn advance(&mut self, out: &mut [i64]) -> Result<()> {
        // No step follows the last value, so its slot has none to read.
        let steps = out.len().min(self.len - 1 - self.next);
        self.steps.read(self.next, &mut out[..steps])?;
        self.offset = add_up(out, self.offset, self.min, self.modulus);
        self.next += out.len();
        Ok(())
    }
}

impl IntDecoder for DeltaDecoder<'_> {
    fn decode(&mut self, start: usize, out: &mut [i64]) -> Result<()> {
        if self.next < start {
            let mut skipped = [0; STRETCH];
            while self.next < start {
                let steps = &mut skipped[..STRETCH.min(start - self.next)];
                self.steps.read(self.next, steps)?;
                self.offset = pass_over(steps, self.offset, self.modulus);
                self.next += steps.len();
            }
        }
        self.advance(out)
    }
}

/// Whether all offsets stay below the modulus, as they do in whatever this codec writes.
fn stays_below(modulus: u64, offset: u64, steps: &[i64]) -> bool {
    offset < modulus && modulus < 1 << 62 && math::all_below(steps, modulus as usize)
}

/// The offset after these steps, which may be overwritten.
fn pass_over(steps: &mut [i64], offset: u64, modulus: u64) -> u64 {
    match modulus {
        0 => offset.wrapping_add(math::sum(steps) as u64),
        _ if stays_below(modulus, offset, steps) => {
            ((math::sum(steps) as u128 + u128::from(offset)) % u128::from(modulus)) as u64
        }
        _ => add_up(steps, offset, 0, modulus),
    }
}

/// Replaces each step with the value before it, and returns the offset after the last.
#[multiversion(targets = "simd")]
fn add_up(steps: &mut [i64], mut offset: u64, min: i64, modulus: u64) -> u64 {
    if modulus == 0 {
        for slot in steps {
            (*slot, offset) = (offset as i64, offset.wrapping_add(*slot as u64));
        }
    } else {
        for slot in steps {
            let next = offset.wrapping_add(*slot as u64);
            *slot = min.wrapping_add_unsigned(offset);
            let (wrapped, below) = next.overflowing_sub(modulus);
            offset = std::hint::select_unpredictable(below, next, wrapped);
        }
    }
    offset
}
