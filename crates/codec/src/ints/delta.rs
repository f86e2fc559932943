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
fn add_up(steps: &mut [i64], offset: u64, min: i64, modulus: u64) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if modulus <= 1 << 31 && is_x86_feature_detected!("avx2") && stays_below(modulus, offset, steps)
    {
        let (rows, rest) = steps.as_chunks_mut();
        // SAFETY: the processor has these instructions.
        let offset = unsafe { add_up_avx2(rows, offset as u32, min, modulus as u32) };
        return add_up_each(rest, offset.into(), min, modulus);
    }
    add_up_each(steps, offset, min, modulus)
}

fn add_up_each(steps: &mut [i64], mut offset: u64, min: i64, modulus: u64) -> u64 {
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

/// Eight steps are added up among themselves, so that each row waits for just one sum of the last.
/// The offset and all steps are below the modulus, and so a sum of two fits 32 bits.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn add_up_avx2(rows: &mut [[i64; 8]], offset: u32, min: i64, modulus: u32) -> u32 {
    use std::arch::x86_64::*;
    let (modulus, min) = (_mm256_set1_epi32(modulus as i32), _mm256_set1_epi64x(min));
    let add = |a, b| {
        let sum = _mm256_add_epi32(a, b);
        _mm256_min_epu32(sum, _mm256_sub_epi32(sum, modulus))
    };
    let mut offsets = _mm256_set1_epi32(offset as i32);
    for row in rows {
        let low = row.as_mut_ptr().cast::<__m256i>();
        let high = low.wrapping_add(1);
        // SAFETY: each half of the row has 256 bits.
        let halves = unsafe { [_mm256_loadu_ps(low.cast()), _mm256_loadu_ps(high.cast())] };
        let steps = _mm256_castps_si256(_mm256_shuffle_ps::<0b10_00_10_00>(halves[0], halves[1]));
        let steps = _mm256_permute4x64_epi64::<0b11_01_10_00>(steps);
        let sums = add(steps, _mm256_slli_si256::<4>(steps));
        let sums = add(sums, _mm256_slli_si256::<8>(sums));
        let lasts = _mm256_shuffle_epi32::<0xff>(sums);
        let sums = add(sums, _mm256_permute2x128_si256::<0x08>(lasts, lasts));
        // Each value is the offset before its own step, and the first lane gets the sum of all.
        let turned = _mm256_permutevar8x32_epi32(sums, _mm256_setr_epi32(7, 0, 1, 2, 3, 4, 5, 6));
        let values = add(offsets, _mm256_blend_epi32::<1>(turned, _mm256_setzero_si256()));
        offsets = add(offsets, _mm256_broadcastd_epi32(_mm256_castsi256_si128(turned)));
        let widen = |four| _mm256_add_epi64(min, _mm256_cvtepu32_epi64(four));
        // SAFETY: as above.
        unsafe {
            _mm256_storeu_si256(low, widen(_mm256_castsi256_si128(values)));
            _mm256_storeu_si256(high, widen(_mm256_extracti128_si256::<1>(values)));
        }
    }
    _mm256_extract_epi32::<0>(offsets) as u32
}

#[cfg(test)]
mod tests {
    use super::add_up;

    #[test]
    fn steps_add_up_modulo_any_range() {
        for modulus in [1, 2, 77, (1 << 31) - 1, 1 << 31, (1 << 31) + 1, 1 << 40] {
            let step = |at: u64| modulus - 1 - at.wrapping_mul(0x9e37_79b9) * (at % 3) % modulus;
            let mut values = Vec::from_iter((0..45).map(|at| step(at) as i64));
            let last = add_up(&mut values, modulus / 2, -5, modulus);
            let offset = |row: u64| (modulus / 2 + (0..row).map(step).sum::<u64>()) % modulus;
            assert_eq!(values, Vec::from_iter((0..45).map(|row| offset(row) as i64 - 5)));
            assert_eq!(last, offset(45));
        }
    }
}
