//! Neighbouring small values as one integer.
//!
//! The entropy coder takes as long for a symbol of one bit as for one of ten, so it decodes tuples
//! several times faster than their values. It also learns which values tend to follow each other.

use multiversion::multiversion;

use super::reader::{IntDecoder, IntReader, STRETCH};
use crate::draft::Child;
use crate::{Codec, Cursor, Draft, Result, ensure};

/// The values of a tuple take at most this many bits together.
const MAX_BITS: usize = 32;
/// The nanoseconds that it takes to get a value out of its tuple.
pub const WORK: f64 = 0.15;

/// Each value is `width` bits from `min`. `size` is 2, 4 or 8, and the tuples must fit.
pub fn draft(values: &[i64], min: i64, width: u32, size: usize, child: Child) -> Draft {
    let tuples = match size {
        2 => join::<2>(values, min, width),
        4 => join::<4>(values, min, width),
        _ => join::<8>(values, min, width),
    };
    let header = Draft::of(Codec::Tuple, WORK * values.len() as f64).int(min);
    header.bytes(vec![width as u8, size as u8]).then(child(tuples))
}

/// Whether tuples can have this size and width.
pub fn fits(width: u32, size: usize) -> bool {
    matches!(size, 2 | 4 | 8) && width as usize * size <= MAX_BITS
}

#[multiversion(targets = "simd")]
fn join<const SIZE: usize>(values: &[i64], min: i64, width: u32) -> Vec<i64> {
    let tuple = |values: &[i64]| {
        values.iter().rev().fold(0, |tuple, value| tuple << width | value.wrapping_sub(min))
    };
    let (whole, rest) = values.as_chunks::<SIZE>();
    let mut tuples = vec![tuple(rest); values.len().div_ceil(SIZE)];
    for (slot, values) in tuples.iter_mut().zip(whole) {
        *slot = tuple(values);
    }
    tuples
}

pub struct TupleDecoder<'a> {
    base: i64,
    width: u32,
    size: usize,
    tuples: IntReader<'a>,
    stretch: Vec<i64>,
}

pub fn open<'a>(input: &mut Cursor<'a>, len: usize) -> Result<TupleDecoder<'a>> {
    let (base, width, size) = (input.int()?, input.byte()?.into(), input.byte()?.into());
    ensure(fits(width, size), "a tuple has an impossible size")?;
    let tuples = input.int_reader(len.div_ceil(size))?;
    Ok(TupleDecoder {
        base,
        width,
        size,
        tuples,
        stretch: vec![0; len.min(STRETCH).div_ceil(size)],
    })
}

impl IntDecoder for TupleDecoder<'_> {
    fn grain(&self) -> usize {
        self.size
    }

    fn decode(&mut self, start: usize, out: &mut [i64]) -> Result<()> {
        let tuples = &mut self.stretch[..out.len().div_ceil(self.size)];
        self.tuples.read(start / self.size, tuples)?;
        match self.size {
            2 => split::<2>(tuples, self.base, self.width, out),
            4 => split::<4>(tuples, self.base, self.width, out),
            _ => split::<8>(tuples, self.base, self.width, out),
        }
        Ok(())
    }
}

#[multiversion(targets = "simd")]
fn split<const SIZE: usize>(tuples: &[i64], base: i64, width: u32, out: &mut [i64]) {
    let member = |tuple: i64, place: usize| {
        base.wrapping_add((tuple as u64 >> (width * place as u32) & ((1 << width) - 1)) as i64)
    };
    let (whole, rest) = out.as_chunks_mut::<SIZE>();
    for (values, &tuple) in whole.iter_mut().zip(tuples) {
        for (place, value) in values.iter_mut().enumerate() {
            *value = member(tuple, place);
        }
    }
    for (place, value) in rest.iter_mut().enumerate() {
        *value = member(tuples[whole.len()], place);
    }
}
