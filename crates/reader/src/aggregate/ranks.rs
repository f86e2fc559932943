//! Sorts and numbers the values that partial results hold.

use colfold_codec::{ByteList, math};
use colfold_format::types::{Flat, Kind, LeafArray};
use hashbrown::HashMap;
use multiversion::multiversion;
use rayon::prelude::*;

use super::text_order;

/// From this many values, sorting uses all threads.
const PARALLEL: usize = 1 << 15;
/// A bitmap of their range beats sorting values if it has no more than this many bits for each.
pub const BITS_FOR_EACH_VALUE: u64 = 512;

pub fn sort<T: Ord + Send>(values: &mut [T]) {
    if values.len() < PARALLEL { values.sort_unstable() } else { values.par_sort_unstable() }
}

pub fn sort_by_key<T: Send, K: Ord>(values: &mut [T], key: impl Fn(&T) -> K + Sync) {
    match values.len() < PARALLEL {
        true => values.sort_unstable_by_key(key),
        false => values.par_sort_unstable_by_key(key),
    }
}

/// For each value, its place among the different values, and for each place one value's index.
pub fn of_ints(values: &[i64]) -> (Vec<u32>, Vec<u32>) {
    let (min, max) = math::min_max(values);
    let mut examples = Vec::new();
    if values.is_sorted() {
        examples.resize(values.len(), 0);
        let (mut place, mut before) = (0, min);
        let rank = |(&value, index): (&i64, u32)| {
            place += u32::from(value != std::mem::replace(&mut before, value));
            examples[place as usize] = index;
            place
        };
        let places = values.iter().zip(0..).map(rank).collect();
        examples.truncate(place as usize + 1);
        return (places, examples);
    }
    if max.abs_diff(min) < BITS_FOR_EACH_VALUE * values.len() as u64 {
        return by_bitmap(values, min, max.abs_diff(min) as usize);
    }
    let mut sorted: Vec<(i64, u32)> = values.iter().copied().zip(0..).collect();
    sort_by_key(&mut sorted, |&(value, _)| value);
    let mut ranks = vec![0; values.len()];
    for equal in sorted.chunk_by(|a, b| a.0 == b.0) {
        equal.iter().for_each(|&(_, index)| ranks[index as usize] = examples.len() as u32);
        examples.push(equal[0].1);
    }
    (ranks, examples)
}

/// Like [`of_ints`], for values from `min` to `range` above it. A place is a number of set bits.
#[multiversion(targets = "simd")]
fn by_bitmap(values: &[i64], min: i64, range: usize) -> (Vec<u32>, Vec<u32>) {
    let mut words = vec![0u64; range / 64 + 1];
    for offset in values.iter().map(|value| (value - min) as usize) {
        words[offset / 64] |= 1 << (offset % 64);
    }
    let (mut before, mut count) = (vec![0; words.len()], 0);
    for (before, word) in before.iter_mut().zip(&words) {
        *before = count;
        count += word.count_ones();
    }
    let (mut places, mut examples) = (vec![0; values.len()], vec![0; count as usize]);
    for ((place, value), index) in places.iter_mut().zip(values).zip(0..) {
        let offset = (value - min) as usize;
        let lower = words[offset / 64] & ((1 << (offset % 64)) - 1);
        *place = before[offset / 64] + lower.count_ones();
        examples[*place as usize] = index;
    }
    (places, examples)
}

/// Like [`of_ints`], with nulls last.
pub fn of_values(flat: &Flat) -> (Vec<u32>, Vec<u32>) {
    let (places, examples) = match flat {
        Flat::Ints { values, .. } => of_ints(values),
        Flat::Text { values, .. } => of_text(values, true),
    };
    if matches!(flat, Flat::Ints { null: None, .. } | Flat::Text { nulls: None, .. }) {
        return (places, examples);
    }
    let last = |(index, place): (usize, u32)| {
        if flat.is_null(index) { examples.len() as i64 } else { place.into() }
    };
    of_ints(&places.into_iter().enumerate().map(last).collect::<Vec<_>>())
}

/// Like [`of_ints`]. Unless they must be `ordered`, places go by first appearance.
pub fn of_text(values: &ByteList, ordered: bool) -> (Vec<u32>, Vec<u32>) {
    /// If most of this many values differ, hashing the rest would leave nearly as much to sort.
    const SAMPLE: usize = 1 << 11;
    let (mut known, mut examples) = (HashMap::new(), Vec::new());
    let mut ids = Vec::with_capacity(values.len());
    for (value, index) in values.iter().zip(0u32..) {
        if ordered && ids.len() == SAMPLE && examples.len() > SAMPLE / 2 {
            return in_order(values, (0..values.len() as u32).collect());
        }
        ids.push(*known.entry(value).or_insert_with(|| {
            examples.push(index);
            examples.len() as u32 - 1
        }));
    }
    if !ordered {
        return (ids, examples);
    }
    let (places, sorted) = in_order(values, examples.clone());
    (ids.iter().map(|&id| places[examples[id as usize] as usize]).collect(), sorted)
}

/// Like [`of_text`], but it finds the places of only the values at some indices.
fn in_order(values: &ByteList, indices: Vec<u32>) -> (Vec<u32>, Vec<u32>) {
    let (mut places, mut examples) = (vec![0; values.len()], Vec::new());
    for (index, differs) in text_order::sorted(values, indices) {
        examples.extend(differs.then_some(index));
        places[index as usize] = examples.len() as u32 - 1;
    }
    (places, examples)
}

/// The values, with one zero and one NaN for all, and the null marker above them where it can be.
pub fn merged_floats(kind: Kind, pieces: &[LeafArray]) -> Flat {
    let mut flat = Flat::of(kind, pieces);
    if let Flat::Ints { values, domain, null } = &mut flat
        && let Some(float) = kind.ordinals_in(*domain)
    {
        let marker = float.bounds().1;
        values.iter_mut().for_each(|value| {
            *value = if Some(*value) == *null { marker } else { float.canonical(*value) }
        });
        *null = null.map(|_| marker);
    }
    flat
}
