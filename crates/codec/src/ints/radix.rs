//! Values that are about equally likely, as the digits of fractions.
//!
//! Bit-packing rounds a value up to whole bits, so one of 9 takes 4 bits where 3.17 would do.
//! Entropy coding saves that too, but is several times slower to decode. Here a few values share a
//! binary fraction, and multiplying it by their radix lifts one value after another out of it.

use multiversion::multiversion;

use super::reader::{IntDecoder, are_sparse};
use crate::bits::{BitReader, BitWriter};
use crate::draft::Shared;
use crate::{Codec, Cursor, Draft, Error, Result, math};

/// The fractions of one block. Neighbouring values lie in different ones, so the loops vectorise.
const LANES: usize = 16;
/// So that a fraction times the radix is a product of two 32-bit numbers.
const MAX_WIDTH: u32 = 32;
const MAX_RADIX: u64 = 1 << 16;

#[derive(Clone, Copy)]
struct Fractions {
    base: i64,
    radix: u32,
    /// The values in each.
    digits: usize,
    /// The bits of each.
    width: u32,
}

impl Fractions {
    fn of(base: i64, radix: u32, digits: usize) -> Option<Fractions> {
        let span = u64::from(radix).checked_pow(digits as u32)?;
        let width = math::width(span.checked_sub(1)?);
        (1..=MAX_WIDTH).contains(&width).then_some(Fractions { base, radix, digits, width })
    }

    fn bytes(&self, len: usize) -> usize {
        len.div_ceil(LANES * self.digits) * LANES * self.width as usize / 8
    }
}

/// `min` and `max` are those of the values. `None` if they lie too far apart.
pub fn draft(values: &Shared, min: i64, max: i64) -> Option<Draft> {
    let radix = Some(max.abs_diff(min).max(1)).filter(|&span| span < MAX_RADIX)? as u32 + 1;
    let shapes = (1..=MAX_WIDTH as usize).map_while(|digits| Fractions::of(min, radix, digits));
    // Of those that are equally small, the one with the most digits is the quickest.
    let shape = shapes.min_by_key(|shape| (shape.bytes(values.len()), !shape.digits))?;
    let values = values.clone();
    let work = values.len() as f64 * (0.15 + 0.6 / shape.digits as f64);
    let header = Draft::of(Codec::Radix, work).int(min).uint(radix.into());
    let (header, bytes) = (header.uint(shape.digits as u64), shape.bytes(values.len()));
    Some(header.defer(bytes, move |out| out.extend(pack(&values, shape))))
}

#[multiversion(targets = "simd")]
fn pack(values: &[i64], shape: Fractions) -> Vec<u8> {
    let Fractions { base, radix, digits, width } = shape;
    let span = u64::from(radix).pow(digits as u32);
    let mut bits = BitWriter::with_capacity(shape.bytes(values.len()));
    let (whole, last) = values.split_at(values.len() - values.len() % (LANES * digits));
    let mut last = last.to_vec();
    last.resize(last.len().next_multiple_of(LANES * digits), base);
    for block in whole.chunks(LANES * digits).chain(last.chunks(LANES * digits)) {
        let mut numbers = [0u32; LANES];
        for row in block.as_chunks::<LANES>().0 {
            for (number, value) in numbers.iter_mut().zip(row) {
                *number = *number * radix + value.wrapping_sub(base) as u32;
            }
        }
        for number in numbers {
            bits.put((u64::from(number) << width).div_ceil(span), width);
        }
    }
    bits.finish()
}

pub struct RadixDecoder<'a> {
    shape: Fractions,
    packed: &'a [u8],
}

pub fn open<'a>(input: &mut Cursor<'a>, len: usize) -> Result<RadixDecoder<'a>> {
    let (base, radix) = (input.int()?, input.count(MAX_RADIX as usize)? as u32);
    let shape = Fractions::of(base, radix, input.count(MAX_WIDTH as usize)?);
    let shape = shape.ok_or(Error::Invalid("a radix doesn't suit its digits"))?;
    Ok(RadixDecoder { shape, packed: input.take(shape.bytes(len))? })
}

impl IntDecoder for RadixDecoder<'_> {
    fn grain(&self) -> usize {
        LANES * self.shape.digits
    }

    fn decode(&mut self, start: usize, out: &mut [i64]) -> Result<()> {
        unpack(&self.packed[self.shape.bytes(start)..], self.shape, out);
        Ok(())
    }

    fn pick(&mut self, places: &[u32]) -> Result<Option<Vec<i64>>> {
        let Fractions { base, radix, digits, width } = self.shape;
        // Lifting some digits out of a fraction is one multiplication by a power of the radix.
        let powers = Vec::from_iter((0..digits as u32).map(|digit| radix.wrapping_pow(digit)));
        let value = |&place: &u32| {
            let (row, lane) = (place / LANES as u32, place as usize % LANES);
            let (block, digit) = ((row / digits as u32) as usize, (row % digits as u32) as usize);
            let mut bits = BitReader::at(self.packed, (block * LANES + lane) * width as usize);
            let rest = ((bits.narrow(width) << (32 - width)) as u32).wrapping_mul(powers[digit]);
            base.wrapping_add(((u64::from(rest) * u64::from(radix)) >> 32) as i64)
        };
        Ok(are_sparse(places).then(|| places.iter().map(value).collect()))
    }
}

#[multiversion(targets = "simd")]
fn unpack(packed: &[u8], shape: Fractions, out: &mut [i64]) {
    let Fractions { base, radix, digits, width } = shape;
    /// The bytes that loading a block's fractions may look at.
    const REACH: usize = LANES * MAX_WIDTH as usize / 8 + 8;
    let (mut places, mut shifts) = ([0u8; LANES], [0u64; LANES]);
    for lane in 0..LANES {
        let start = lane as u32 * width;
        // Aligned to bit 32, a product's high half is the digit and its low half the rest.
        (places[lane], shifts[lane]) = ((start / 8) as u8, u64::from(64 - width - start % 8));
    }
    let (mut padded, kept) = ([0; REACH], u64::from(u32::MAX << (32 - width)));
    for (index, block) in out.chunks_mut(LANES * digits).enumerate() {
        let rest = &packed[index * LANES * width as usize / 8..];
        let bytes = rest.first_chunk::<REACH>().unwrap_or_else(|| {
            padded[..rest.len()].copy_from_slice(rest);
            &padded
        });
        let mut products = [0; LANES];
        for ((product, &place), shift) in products.iter_mut().zip(&places).zip(shifts) {
            let word = bytes[usize::from(place) % 64..].first_chunk().unwrap_or(&[0; 8]);
            *product = u64::from_le_bytes(*word) << shift >> 32 & kept;
        }
        let mut lift = |row: &mut [i64; LANES]| {
            for (value, product) in row.iter_mut().zip(&mut products) {
                *product = (*product & 0xffff_ffff) * u64::from(radix);
                *value = base.wrapping_add((*product >> 32) as i64);
            }
        };
        let (rows, rest) = block.as_chunks_mut::<LANES>();
        for row in rows {
            lift(row);
        }
        if !rest.is_empty() {
            let mut row = [0; LANES];
            lift(&mut row);
            rest.copy_from_slice(&row[..rest.len()]);
        }
    }
}
