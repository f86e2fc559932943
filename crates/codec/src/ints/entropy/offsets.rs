//! Turns decoded symbols into values, by adding each one's offset to its bin's low end.

use multiversion::multiversion;

use crate::bits::BitReader;

/// A payload's low bits are its offset's width, and the others its low end less the base.
const WIDTH_BITS: u32 = 5;
/// In place of a width: the other bits are the number of a bin that a payload can't describe.
const ESCAPE: u32 = (1 << WIDTH_BITS) - 1;
/// An offset of this width lies within four bytes wherever it starts.
const MAX_WIDTH: u32 = 25;
const MAX_DISTANCE: u64 = u32::MAX as u64 >> WIDTH_BITS;

/// What the symbols of a stream stand for.
pub struct BinValues {
    base: i64,
    /// Each bin's low end and width. Empty if a payload is just a value less the base.
    bins: Vec<(i64, u32)>,
    /// Where many bins lie too far apart for a payload, it has the bin's number in place of its low
    /// end. These make up the difference afterwards.
    shortfalls: Vec<i64>,
}

impl BinValues {
    /// Also gives the payload of each bin. `commonest` is the low end of the one with most values.
    pub fn of(bins: Vec<(i64, u32)>, commonest: i64) -> (BinValues, Vec<u32>) {
        let least = bins.first().map_or(0, |bin| bin.0);
        let plain = |&(low, width): &(i64, u32)| {
            u32::try_from(low.wrapping_sub(least)).ok().filter(|_| width == 0)
        };
        if let Some(payloads) = bins.iter().map(plain).collect() {
            return (BinValues { base: least, bins: Vec::new(), shortfalls: Vec::new() }, payloads);
        }
        let base = least.max(commonest.saturating_sub(MAX_DISTANCE as i64 / 2));
        let distance = |low: i64| low.wrapping_sub(base) as u64;
        let far = 4 * bins.iter().filter(|bin| distance(bin.0) > MAX_DISTANCE).count() > bins.len();
        let payload = |(&(low, width), number): (&(i64, u32), u32)| match width <= MAX_WIDTH {
            true if far => number << WIDTH_BITS | width,
            true if distance(low) <= MAX_DISTANCE => (distance(low) as u32) << WIDTH_BITS | width,
            _ => number << WIDTH_BITS | ESCAPE,
        };
        let shortfall = |(&(low, width), number): (&(i64, u32), i64)| match width <= MAX_WIDTH {
            true => low.wrapping_sub(base).wrapping_sub(number),
            false => 0,
        };
        let payloads = bins.iter().zip(0..).map(payload).collect();
        let shortfalls = bins.iter().zip(0..).filter(|_| far).map(shortfall).collect();
        (BinValues { base, bins, shortfalls }, payloads)
    }

    /// Fills `out` with the values of as many payloads, whose offsets start at this bit of `bytes`.
    /// Returns the bit after them.
    pub fn restore(&self, payloads: &[u32], bytes: &[u8], bit: usize, out: &mut [i64]) -> usize {
        if self.bins.is_empty() {
            widen(payloads, self.base, out);
            return bit;
        }
        let bit = self.add_offsets(payloads, bytes, bit, out);
        if !self.shortfalls.is_empty() {
            for (value, &payload) in out.iter_mut().zip(payloads) {
                *value = value.wrapping_add(self.shortfalls[(payload >> WIDTH_BITS) as usize]);
            }
        }
        bit
    }

    fn add_offsets(&self, payloads: &[u32], bytes: &[u8], bit: usize, out: &mut [i64]) -> usize {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2") {
            // SAFETY: the processor has these instructions.
            return unsafe { self.restore_avx2(payloads, bytes, bit, out) };
        }
        self.restore_each(payloads, bytes, bit, out)
    }

    #[inline(always)]
    fn restore_each(&self, payloads: &[u32], bytes: &[u8], bit: usize, out: &mut [i64]) -> usize {
        let mut offsets = BitReader::at(bytes, bit);
        for (value, &payload) in out.iter_mut().zip(payloads) {
            let (low, width) = match (payload >> WIDTH_BITS, payload & ESCAPE) {
                (bin, ESCAPE) => self.bins[bin as usize],
                (distance, width) => (self.base.wrapping_add(distance.into()), width),
            };
            *value = low.wrapping_add_unsigned(offsets.get(width));
        }
        offsets.position()
    }

    /// Takes eight values at a time. Each half of a vector loads the 16 bytes that hold its four
    /// offsets, and the running sum of their widths says which of those each lane needs.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,bmi2")]
    fn restore_avx2(
        &self,
        payloads: &[u32],
        bytes: &[u8],
        mut bit: usize,
        out: &mut [i64],
    ) -> usize {
        use std::arch::x86_64::*;
        let (rows, rest) = out.as_chunks_mut::<8>();
        let (all, base) = (_mm256_set1_epi32, _mm256_set1_epi64x(self.base));
        for (row, payloads) in rows.iter_mut().zip(payloads.as_chunks::<8>().0) {
            // SAFETY: there are eight payloads.
            let loaded = unsafe { _mm256_loadu_si256(payloads.as_ptr().cast()) };
            let widths = _mm256_and_si256(loaded, all(ESCAPE as i32));
            let escapes = _mm256_movemask_epi8(_mm256_cmpeq_epi32(widths, all(ESCAPE as i32)));
            if escapes != 0 || bit / 8 + 32 > bytes.len() {
                bit = self.restore_each(payloads, bytes, bit, row);
                continue;
            }
            let ends = _mm256_add_epi32(widths, _mm256_slli_si256::<4>(widths));
            let ends = _mm256_add_epi32(ends, _mm256_slli_si256::<8>(ends));
            let middle = bit + _mm256_extract_epi32::<3>(ends) as u32 as usize;
            // SAFETY: four widths add up to at most 15 bytes, and 32 follow the first bit's.
            let halves = unsafe {
                let at = |bit: usize| bytes.as_ptr().add(bit / 8).cast();
                _mm256_loadu2_m128i(at(middle), at(bit))
            };
            let firsts = _mm256_blend_epi32::<0xf0>(all(bit as i32), all(middle as i32));
            bit = middle + _mm256_extract_epi32::<7>(ends) as u32 as usize;

            let starts =
                _mm256_add_epi32(_mm256_sub_epi32(ends, widths), _mm256_and_si256(firsts, all(7)));
            let places = _mm256_mullo_epi32(_mm256_srli_epi32::<3>(starts), all(0x0101_0101));
            let words = _mm256_shuffle_epi8(halves, _mm256_add_epi32(places, all(0x0302_0100)));
            let words = _mm256_srlv_epi32(words, _mm256_and_si256(starts, all(7)));
            let offsets = _mm256_andnot_si256(_mm256_sllv_epi32(all(-1), widths), words);
            let sums =
                _mm256_add_epi32(offsets, _mm256_srli_epi32::<{ WIDTH_BITS as i32 }>(loaded));
            let sums = [_mm256_castsi256_si128(sums), _mm256_extracti128_si256::<1>(sums)];
            for (four, sums) in row.as_chunks_mut::<4>().0.iter_mut().zip(sums) {
                let values = _mm256_add_epi64(base, _mm256_cvtepu32_epi64(sums));
                // SAFETY: there is room for four values.
                unsafe { _mm256_storeu_si256(four.as_mut_ptr().cast(), values) };
            }
        }
        self.restore_each(&payloads[8 * rows.len()..], bytes, bit, rest)
    }
}

#[multiversion(targets = "simd")]
fn widen(payloads: &[u32], base: i64, out: &mut [i64]) {
    for (value, &payload) in out.iter_mut().zip(payloads) {
        *value = base.wrapping_add(payload.into());
    }
}
