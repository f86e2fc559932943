//! Small vector kernels, and the arithmetic of size estimates.

use multiversion::multiversion;

/// The bits needed to write `value`; none for zero.
#[inline(always)]
pub fn width(value: u64) -> u32 {
    64 - value.leading_zeros()
}

/// The base-2 logarithm of a positive number, within 1e-5.
///
/// It uses basic arithmetic alone, so every platform gets the same estimates and hence
/// writes the same bytes.
#[inline]
pub fn log2(value: f64) -> f64 {
    let bits = value.to_bits();
    let exponent = (bits >> 52) as i64 - 1023;
    let mantissa = f64::from_bits(bits & ((1 << 52) - 1) | 1023 << 52);
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    let square = t * t;
    exponent as f64 + t * (2.885_39 + square * (0.961_8 + square * (0.574 + square * 0.48)))
}

/// The bits that symbols with these counts take under an ideal order-0 coder.
pub fn entropy_bits(counts: impl IntoIterator<Item = u32>) -> f64 {
    let (mut total, mut sum) = (0.0, 0.0);
    for count in counts.into_iter().filter(|&count| count > 0).map(f64::from) {
        total += count;
        sum += count * log2(count);
    }
    if total == 0.0 { 0.0 } else { (total * log2(total) - sum).max(0.0) }
}

/// The least and the greatest value; `(i64::MAX, i64::MIN)` if there are none.
#[multiversion(targets = "simd")]
pub fn min_max(values: &[i64]) -> (i64, i64) {
    let (mut min, mut max) = (i64::MAX, i64::MIN);
    for &value in values {
        min = min.min(value);
        max = max.max(value);
    }
    (min, max)
}

/// How many of the values equal `wanted`.
#[multiversion(targets = "simd")]
pub fn count_equal(values: &[i64], wanted: i64) -> usize {
    let mut count = 0;
    for &value in values {
        count += usize::from(value == wanted);
    }
    count
}

/// Whether every value lies in `0..limit`.
#[multiversion(targets = "simd")]
pub fn all_below(values: &[i64], limit: usize) -> bool {
    // The sign bit shows a value that is negative or past the last, with no unsigned comparison.
    let (mut signs, last) = (0, limit.min(i64::MAX as usize) as i64 - 1);
    for &value in values {
        signs |= value | last.wrapping_sub(value);
    }
    signs >= 0
}

/// Whether [`small_to_double`] suits all the values.
#[multiversion(targets = "simd")]
pub fn all_small(values: &[i64]) -> bool {
    let mut bits = 0;
    for value in values {
        bits |= value.wrapping_add(1 << 51);
    }
    bits >> 52 == 0
}

/// The doubles within 2^51 of this one are exactly the integers.
const ORIGIN: f64 = (3u64 << 51) as f64;

/// An integer from −2^51 to below 2^51 as a double. Unlike a cast, it vectorises without AVX-512.
#[inline(always)]
pub fn small_to_double(value: i64) -> f64 {
    f64::from_bits(ORIGIN.to_bits().wrapping_add_signed(value)) - ORIGIN
}

/// The other way, for a whole number from −2^51 to 2^51.
#[inline(always)]
pub fn small_of_double(value: f64) -> i64 {
    (value + ORIGIN).to_bits().wrapping_sub(ORIGIN.to_bits()) as i64
}

/// The exact sum.
#[multiversion(targets = "simd")]
pub fn sum(values: &[i64]) -> i128 {
    // Halves can't overflow within 2^31 values, and unlike i128 they vectorise.
    let (mut low, mut high) = (0i64, 0i64);
    for &value in values {
        low += value & 0xffff_ffff;
        high += value >> 32;
    }
    (i128::from(high) << 32) + i128::from(low)
}

/// The top bit of each byte.
#[inline(always)]
fn top_bits(flags: &[u8; 64]) -> u64 {
    #[cfg(target_arch = "x86_64")]
    let parts = flags.as_chunks::<16>().0.iter().map(|sixteen| {
        use std::arch::x86_64::{_mm_loadu_si128, _mm_movemask_epi8};
        // SAFETY: every x86-64 processor has SSE2, and the load is of the array's 16 bytes.
        (unsafe { _mm_movemask_epi8(_mm_loadu_si128(sixteen.as_ptr().cast())) } as u64, 16)
    });
    #[cfg(not(target_arch = "x86_64"))]
    let parts = flags.as_chunks::<8>().0.iter().map(|&eight| {
        let bits = u64::from_le_bytes(eight) >> 7 & 0x0101_0101_0101_0101;
        (bits.wrapping_mul(0x0102_0408_1020_4080) >> 56, 8)
    });
    parts.rev().fold(0, |word, (bits, width)| word << width | bits)
}

/// One bit for each value, set where it passes the test.
#[multiversion(targets = "simd")]
pub fn mask<T: Copy, F: Fn(T) -> bool>(values: &[T], test: F) -> Vec<u64> {
    let mut words = vec![0; values.len().div_ceil(64)];
    let (blocks, rest) = values.as_chunks::<64>();
    for (word, block) in words.iter_mut().zip(blocks) {
        // Bytes first, which vectorises, and then their top bits.
        let mut flags = [0u8; 64];
        for (flag, &value) in flags.iter_mut().zip(block) {
            *flag = if test(value) { u8::MAX } else { 0 };
        }
        *word = top_bits(&flags);
    }
    for (bit, &value) in rest.iter().enumerate() {
        words[blocks.len()] |= u64::from(test(value)) << bit;
    }
    words
}

/// The number of set bits.
#[multiversion(targets = "simd")]
pub fn count_ones(words: &[u64]) -> usize {
    let mut count = 0;
    for word in words {
        count += word.count_ones() as usize;
    }
    count
}

/// For each byte, the places of its set bits.
static SET_BITS: [[u8; 8]; 256] = {
    let (mut table, mut byte) = ([[0; 8]; 256], 0);
    while byte < 256 {
        let (mut bits, mut found) = (byte as u8, 0);
        while bits != 0 {
            table[byte][found] = bits.trailing_zeros() as u8;
            (bits, found) = (bits & (bits - 1), found + 1);
        }
        byte += 1;
    }
    table
};

/// Appends the place of each set bit, counted from `origin`.
///
/// It writes eight places for each byte, of which the next byte overwrites the unused.
#[multiversion(targets = "simd")]
pub fn append_set_bits(words: &[u64], origin: u32, rows: &mut Vec<u32>) {
    let mut found = rows.len();
    rows.resize(found + count_ones(words) + 8, 0);
    for (index, word) in words.iter().enumerate().filter(|(_, word)| **word != 0) {
        for (at, byte) in word.to_le_bytes().into_iter().enumerate() {
            let first = origin + (64 * index + 8 * at) as u32;
            for (row, &bit) in rows[found..found + 8].iter_mut().zip(&SET_BITS[usize::from(byte)]) {
                *row = first + u32::from(bit);
            }
            found += byte.count_ones() as usize;
        }
    }
    rows.truncate(found);
}

/// The greatest common divisor.
pub fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// What divides multiples of `divisor`, which is not 0, without a division: the number of its
/// trailing zeros, and the inverse of its odd part modulo 2^64.
#[inline]
pub fn reciprocal(divisor: u64) -> (u32, u64) {
    let shift = divisor.trailing_zeros();
    let odd = divisor >> shift;
    // Each of Newton's steps doubles the correct low bits, of which there are 3 to begin with.
    let improve =
        |inverse: u64, _| inverse.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(inverse)));
    (shift, (0..5).fold(odd, improve))
}

#[cfg(test)]
mod tests {
    #[test]
    fn log2_is_close_to_the_standard_one() {
        for i in 1..5000 {
            let value = f64::from(i) * 0.37;
            assert!((super::log2(value) - value.log2()).abs() < 1e-5, "{value}");
        }
    }
}
