//! Kernels on lanes.

use std::any::Any;

use colfold_codec::Lane;
pub use colfold_expr::checked::{merge_runs, zip};
use multiversion::multiversion;

/// The entry for each code; the default for a code past the table, such as that of a null.
pub fn look_up<T: Copy + Default>(codes: &Lane<i64>, table: &[T]) -> Lane<T> {
    codes.map(|code| table.get(code as usize).copied().unwrap_or_default())
}

/// The number of rows in one group.
#[multiversion(targets = "simd")]
pub fn count_in(groups: &[u32], wanted: u32) -> u64 {
    let mut count = 0u32;
    for &group in groups {
        count += u32::from(group == wanted);
    }
    count.into()
}

/// The sum of the values in one group, which wraps.
#[multiversion(targets = "simd")]
pub fn sum_in(values: &[i64], groups: &[u32], wanted: u32) -> i64 {
    let mut sum = 0i64;
    for (&value, &group) in values.iter().zip(groups) {
        sum = sum.wrapping_add(value & -i64::from(group == wanted));
    }
    sum
}

/// The values whose bit is set, by AVX-512's compress instruction; `None` where that is missing,
/// or for a lane of anything but single 64-bit integers.
pub fn compress<T: 'static>(lane: &Lane<T>, words: &[u64]) -> Option<Lane<T>> {
    let Some(Lane::<i64>::Flat(values)) = (lane as &dyn Any).downcast_ref() else { return None };
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512f") {
        // SAFETY: the processor has the instructions, as any with AVX-512 has `popcnt` too.
        let kept: Box<dyn Any> = Box::new(Lane::Flat(unsafe { compress_avx512(values, words) }));
        return kept.downcast().ok().map(|kept| *kept);
    }
    let _ = (values, words);
    None
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,popcnt")]
fn compress_avx512(values: &[i64], words: &[u64]) -> Vec<i64> {
    use std::arch::x86_64::{_mm512_loadu_epi64, _mm512_maskz_compress_epi64, _mm512_storeu_epi64};
    let mut kept: Vec<i64> = Vec::with_capacity(colfold_codec::math::count_ones(words) + 8);
    let (blocks, rest) = values.as_chunks::<64>();
    let mut len = 0;
    for (block, word) in blocks.iter().zip(words).filter(|(_, word)| **word != 0) {
        for (eight, byte) in block.as_chunks::<8>().0.iter().zip(word.to_le_bytes()) {
            // SAFETY: `len` counts set bits of `words`, for all of which there is room, and for 8 more.
            unsafe {
                let packed = _mm512_maskz_compress_epi64(byte, _mm512_loadu_epi64(eight.as_ptr()));
                _mm512_storeu_epi64(kept.as_mut_ptr().add(len), packed);
            }
            len += byte.count_ones() as usize;
        }
    }
    // SAFETY: the stores wrote the first `len` values.
    unsafe { kept.set_len(len) };
    kept.extend(
        rest.iter()
            .zip(0..)
            .filter(|&(_, bit)| words[blocks.len()] >> bit & 1 == 1)
            .map(|pair| pair.0),
    );
    kept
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
