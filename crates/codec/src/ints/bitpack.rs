//! Bit-packing with a frame of reference for each block.
//!
//! A whole block is dealt out to eight lanes of 64-bit words, so that all lanes shift by the same
//! amount and the loops vectorise for any width. A shorter last block is a plain bit stream.

use multiversion::multiversion;

use super::reader::{IntDecoder, are_sparse};
use crate::bits::{BitReader, BitWriter, mask};
use crate::draft::Shared;
use crate::wire::{Put, uint_len, zigzag};
use crate::{Codec, Cursor, Draft, Result, ensure, math};

const LANES: usize = 8;
pub const BLOCK: usize = LANES * 64;

pub fn draft(values: &Shared) -> Draft {
    let mut frames = Vec::with_capacity(values.len().div_ceil(BLOCK));
    let (mut size, mut previous) = (0, 0i64);
    for block in values.chunks(BLOCK) {
        let (min, max) = math::min_max(block);
        let (step, width) = (min.wrapping_sub(previous), math::width(max.abs_diff(min)));
        size += 1 + uint_len(zigzag(step)) + (block.len() * width as usize).div_ceil(8);
        frames.push((min, step, width));
        previous = min;
    }
    let values = values.clone();
    Draft::of(Codec::Bitpack, 0.15 * values.len() as f64).defer(size, move |out| {
        for (block, (min, step, width)) in values.chunks(BLOCK).zip(frames) {
            out.push(width as u8);
            out.put_int(step);
            if let Ok(block) = block.try_into() {
                pack(block, min, width, out);
            } else {
                let mut bits = BitWriter::default();
                block.iter().for_each(|value| bits.put(value.abs_diff(min), width));
                out.extend(bits.finish());
            }
        }
    })
}

pub struct BitpackDecoder<'a> {
    /// Each block's base, width and bytes.
    blocks: Vec<(i64, u32, &'a [u8])>,
    len: usize,
}

pub fn open<'a>(input: &mut Cursor<'a>, len: usize) -> Result<BitpackDecoder<'a>> {
    let mut blocks = Vec::with_capacity(len.div_ceil(BLOCK).min(input.remaining()));
    let mut min = 0i64;
    for start in (0..len).step_by(BLOCK) {
        let width = u32::from(input.byte()?);
        ensure(width <= 64, "a bit width is over 64")?;
        min = min.wrapping_add(input.int()?);
        let bytes = (BLOCK.min(len - start) * width as usize).div_ceil(8);
        blocks.push((min, width, input.take(bytes)?));
    }
    Ok(BitpackDecoder { blocks, len })
}

impl IntDecoder for BitpackDecoder<'_> {
    fn grain(&self) -> usize {
        BLOCK
    }

    fn decode(&mut self, start: usize, out: &mut [i64]) -> Result<()> {
        for (out, &(min, width, packed)) in out.chunks_mut(BLOCK).zip(&self.blocks[start / BLOCK..])
        {
            if width == 0 {
                out.fill(min);
            } else if let Ok(block) = out.try_into() {
                unpack(packed, min, width, block);
            } else {
                let mut bits = BitReader::new(packed);
                out.fill_with(|| min.wrapping_add_unsigned(bits.get(width)));
            }
        }
        Ok(())
    }

    fn pick(&mut self, places: &[u32]) -> Result<Option<Vec<i64>>> {
        let value = |&place: &u32| {
            let (block, at) = (place as usize / BLOCK, place as usize % BLOCK);
            let (min, width, packed) = self.blocks[block];
            if block == self.len / BLOCK {
                return min
                    .wrapping_add_unsigned(BitReader::at(packed, at * width as usize).get(width));
            }
            let (words, bit) = (packed.as_chunks::<8>().0, at / LANES * width as usize);
            let word = |row: usize| {
                u128::from(
                    words.get(row * LANES + at % LANES).map_or(0, |&it| u64::from_le_bytes(it)),
                )
            };
            let both = word(bit / 64) | word(bit / 64 + 1) << 64;
            min.wrapping_add_unsigned((both >> (bit % 64)) as u64 & mask(width))
        };
        Ok(are_sparse(places).then(|| places.iter().map(value).collect()))
    }
}

#[multiversion(targets = "simd")]
fn pack(block: &[i64; BLOCK], min: i64, width: u32, out: &mut Vec<u8>) {
    let mut words = [0u64; LANES];
    let mut filled = 0;
    for row in block.as_chunks::<LANES>().0 {
        for lane in 0..LANES {
            words[lane] |= (row[lane].wrapping_sub(min) as u64) << filled;
        }
        if filled + width >= 64 {
            out.extend_from_slice(words.map(u64::to_le_bytes).as_flattened());
            for lane in 0..LANES {
                words[lane] = row[lane].wrapping_sub(min) as u64 >> 1 >> (63 - filled);
            }
        }
        filled = (filled + width) % 64;
    }
}

#[multiversion(targets = "simd")]
fn unpack(packed: &[u8], min: i64, width: u32, block: &mut [i64; BLOCK]) {
    let words = packed.as_chunks::<8>().0.as_chunks::<LANES>().0;
    let mask = mask(width);
    for (row, slots) in (0u32..).zip(block.as_chunks_mut::<LANES>().0) {
        let (index, shift) = ((row * width / 64) as usize, row * width % 64);
        let mut bits = [0; LANES];
        for (bits, &word) in bits.iter_mut().zip(&words[index]) {
            *bits = u64::from_le_bytes(word) >> shift;
        }
        if shift + width > 64 {
            for (bits, &word) in bits.iter_mut().zip(&words[index + 1]) {
                *bits |= u64::from_le_bytes(word) << (64 - shift);
            }
        }
        for (slot, bits) in slots.iter_mut().zip(bits) {
            *slot = min.wrapping_add_unsigned(bits & mask);
        }
    }
}
