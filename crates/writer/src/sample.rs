//! Picks the rows that estimates are made on. Nothing here is random, so files are reproducible.

use std::ops::Range;

/// `count` evenly spread stretches of `each` places among `len`.
pub fn spans(len: usize, count: usize, each: usize) -> impl Iterator<Item = Range<usize>> + Clone {
    let start = move |at: usize| (len - each) * (2 * at + 1) / (2 * count);
    (0..count).map(move |at| start(at)..start(at) + each)
}

/// About `wanted` of `len` places, in `count` stretches. They may overlap if that is nearly all.
pub fn stretches(len: usize, wanted: usize, count: usize) -> impl Iterator<Item = usize> {
    let (count, each) = if wanted >= len { (1, len) } else { (count, wanted / count) };
    spans(len, count, each).enumerate().flat_map(move |(at, span)| {
        let start = span.start.clamp(at * each, len - (count - at) * each);
        start..start + each
    })
}

/// A test that about `wanted` in `total` values pass, and with a value all its equals.
pub fn by_hash(wanted: usize, total: usize) -> impl Fn(u64) -> bool {
    let share = ((wanted as u64) << 32) / total as u64;
    move |value| value.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32 < share
}
