//! Kernels on lanes.

use colfold_codec::{Lane, math};
pub use colfold_expr::checked::{merge_runs, zip};
use multiversion::multiversion;

/// The entry for each code; the default for a code past the table, such as that of a null.
pub fn look_up<T: Copy + Default>(codes: &Lane<i64>, table: &[T]) -> Lane<T> {
    codes.map(|code| table.get(code as usize).copied().unwrap_or_default())
}

/// A bit for each value, set where it lies from `low` to `high`.
pub fn mask_within(values: &[i64], low: i64, high: i64) -> Vec<u64> {
    let range = high.abs_diff(low);
    let inside = move |value: i64| value.wrapping_sub(low) as u64 <= range;
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        let (blocks, rest) = values.as_chunks::<64>();
        // SAFETY: the processor has the instructions.
        let mut words = unsafe { x86::mask_within(blocks, low, range) };
        words.extend(math::mask(rest, inside));
        return words;
    }
    math::mask(values, inside)
}

/// The values whose bit is set, by vector instructions; `None` where those are missing, or for
/// anything but 64-bit integers.
pub fn compress<T: Copy + 'static>(values: &[T], words: &[u64]) -> Option<Vec<T>> {
    #[cfg(target_arch = "x86_64")]
    if std::any::TypeId::of::<T>() == std::any::TypeId::of::<i64>()
        && is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("popcnt")
    {
        // SAFETY: the processor has the instructions, and `T` is `i64`.
        return Some(unsafe { x86::compress(values, words) });
    }
    let _ = (values, words);
    None
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    #[target_feature(enable = "avx2")]
    pub fn mask_within(blocks: &[[i64; 64]], low: i64, range: u64) -> Vec<u64> {
        // Flipping the top bits makes a signed comparison of an unsigned one.
        let (low, range) = (low ^ i64::MIN, range as i64 ^ i64::MIN);
        let (low, range) = (_mm256_set1_epi64x(low), _mm256_set1_epi64x(range));
        let mut words = Vec::with_capacity(blocks.len() + 1);
        for block in blocks {
            let mut outside = [0u8; 8];
            for (byte, eight) in outside.iter_mut().zip(block.as_chunks::<8>().0) {
                let beyond = |at: usize| {
                    // SAFETY: `at` is 0 or 4, so four of the eight values start there.
                    let four = unsafe { _mm256_loadu_si256(eight.as_ptr().add(at).cast()) };
                    _mm256_cmpgt_epi64(_mm256_sub_epi64(four, low), range)
                };
                // Packing works within each half of a vector, so the pairs are put back in order.
                let packed = _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packs_epi32(
                    beyond(0),
                    beyond(4),
                ));
                *byte = _mm256_movemask_ps(_mm256_castsi256_ps(packed)) as u8;
            }
            words.push(!u64::from_le_bytes(outside));
        }
        words
    }

    /// For each set of four bits: the halves of the values whose bit is set, in order.
    static MOVES: [[u32; 8]; 16] = {
        let (mut moves, mut at) = ([[0; 8]; 16], 0);
        while at < 16 * 4 {
            let (bits, bit) = (at / 4, at % 4);
            let to = 2 * (bits as u32 & ((1 << bit) - 1)).count_ones() as usize;
            (moves[bits][to], moves[bits][to + 1]) = (2 * bit as u32, 2 * bit as u32 + 1);
            at += 1;
        }
        moves
    };

    /// # Safety
    ///
    /// `T` is `i64`.
    #[target_feature(enable = "avx2,popcnt")]
    pub unsafe fn compress<T: Copy>(values: &[T], words: &[u64]) -> Vec<T> {
        let mut kept: Vec<T> = Vec::with_capacity(colfold_codec::math::count_ones(words) + 4);
        let (blocks, rest) = values.as_chunks::<64>();
        let mut len = 0;
        for (block, &word) in blocks.iter().zip(words).filter(|(_, word)| **word != 0) {
            for (at, four) in block.as_chunks::<4>().0.iter().enumerate() {
                let bits = (word >> (4 * at)) as usize % 16;
                // SAFETY: four values are 256 bits, as are the moves. `len` counts set bits of
                // `words`, for all of which there is room, and for four more.
                unsafe {
                    let four = _mm256_loadu_si256(four.as_ptr().cast());
                    let moves = _mm256_loadu_si256(MOVES[bits].as_ptr().cast());
                    let packed = _mm256_permutevar8x32_epi32(four, moves);
                    _mm256_storeu_si256(kept.as_mut_ptr().add(len).cast(), packed);
                }
                len += bits.count_ones() as usize;
            }
        }
        // SAFETY: the stores wrote the first `len` values.
        unsafe { kept.set_len(len) };
        let is_set = |&(_, bit): &(&T, usize)| words[blocks.len()] >> bit & 1 == 1;
        kept.extend(rest.iter().zip(0..).filter(is_set).map(|pair| pair.0));
        kept
    }
}

/// The sum, in eight interleaved parts so that it vectorises.
#[multiversion(targets = "simd")]
pub fn float_sum<F: Fn(f64) -> f64>(values: &[f64], term: F) -> f64 {
    let (blocks, rest) = values.as_chunks::<8>();
    let mut parts = [0.0; 8];
    for block in blocks {
        for (part, &value) in parts.iter_mut().zip(block) {
            *part += term(value);
        }
    }
    parts.iter().sum::<f64>() + rest.iter().map(|&value| term(value)).sum::<f64>()
}
