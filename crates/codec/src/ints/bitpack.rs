//! Bit-packing with a frame of reference for each block.
//!
//! A whole block is dealt out to eight lanes of 64-bit words, so that all lanes shift by the same
//! amount and the loops vectorise for any width. A shorter last block is a plain bit stream.

use multiversion::multiversion;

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

pub fn decode(input: &mut Cursor, len: usize) -> Result<Vec<i64>> {
    // One to spare: the delta codec adds a value to its child's.
    let mut values = Vec::with_capacity(len + 1);
    let mut min = 0i64;
    while values.len() < len {
        let width = u32::from(input.byte()?);
        ensure(width <= 64, "a bit width is over 64")?;
        min = min.wrapping_add(input.int()?);
        let count = BLOCK.min(len - values.len());
        let packed = input.take((count * width as usize).div_ceil(8))?;
        if width == 0 {
            values.resize(values.len() + count, min);
        } else if count == BLOCK {
            unpack(packed, min, width, &mut values);
        } else {
            let mut bits = BitReader::new(packed);
            values.extend((0..count).map(|_| min.wrapping_add_unsigned(bits.get(width))));
        }
    }
    Ok(values)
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
fn unpack(packed: &[u8], min: i64, width: u32, values: &mut Vec<i64>) {
    let words = packed.as_chunks::<8>().0.as_chunks::<LANES>().0;
    let (mask, len) = (mask(width), values.len());
    let rows = values.spare_capacity_mut()[..BLOCK].as_chunks_mut::<LANES>().0;
    for (row, slots) in (0u32..).zip(rows) {
        let (index, shift) = ((row * width / 64) as usize, row * width % 64);
        let (low, high) = (&words[index], &words[(index + 1).min(words.len() - 1)]);
        let mut unpacked = [0; LANES];
        for lane in 0..LANES {
            let bits = u64::from_le_bytes(low[lane]) >> shift
                | u64::from_le_bytes(high[lane]) << 1 << (63 - shift);
            unpacked[lane] = min.wrapping_add_unsigned(bits & mask);
        }
        *slots = unpacked.map(std::mem::MaybeUninit::new);
    }
    // SAFETY: the loop wrote the block of slots that follows the values.
    unsafe { values.set_len(len + BLOCK) };
}
