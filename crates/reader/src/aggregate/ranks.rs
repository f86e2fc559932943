//! Sorts and numbers the values that partial results hold.

use colfold_codec::{ByteList, math};
use colfold_format::types::{Flat, Kind, LeafArray};
use hashbrown::HashMap;
use rayon::prelude::*;

/// From this many values, sorting uses all threads.
const PARALLEL: usize = 1 << 15;

pub fn sort<T: Ord + Send>(values: &mut [T]) {
    if values.len() < PARALLEL { values.sort_unstable() } else { values.par_sort_unstable() }
}

/// For each value, its place among the different values, and for each place one value's index.
pub fn of_ints(values: &[i64]) -> (Vec<u32>, Vec<u32>) {
    let (min, max) = math::min_max(values);
    let mut examples = Vec::new();
    if values.is_sorted() {
        let rank = |(index, value): (usize, &i64)| {
            if index == 0 || *value != values[index - 1] {
                examples.push(index as u32);
            }
            examples.len() as u32 - 1
        };
        return (values.iter().enumerate().map(rank).collect(), examples);
    }
    if max.abs_diff(min) < 8 * values.len() as u64 {
        let mut table = vec![u32::MAX; (max - min) as usize + 1];
        values.iter().zip(0..).for_each(|(value, index)| table[(value - min) as usize] = index);
        for entry in table.iter_mut().filter(|entry| **entry != u32::MAX) {
            examples.push(std::mem::replace(entry, examples.len() as u32));
        }
        return (values.iter().map(|value| table[(value - min) as usize]).collect(), examples);
    }
    let mut sorted: Vec<(i64, u32)> = values.iter().copied().zip(0..).collect();
    sort(&mut sorted);
    let mut ranks = vec![0; values.len()];
    for equal in sorted.chunk_by(|a, b| a.0 == b.0) {
        equal.iter().for_each(|&(_, index)| ranks[index as usize] = examples.len() as u32);
        examples.push(equal[0].1);
    }
    (ranks, examples)
}

/// Like [`of_ints`]. Unless they must be `ordered`, places go by first appearance.
pub fn of_text(values: &ByteList, ordered: bool) -> (Vec<u32>, Vec<u32>) {
    let (mut known, mut examples) = (HashMap::new(), Vec::new());
    let id = |(value, index)| {
        *known.entry(value).or_insert_with(|| {
            examples.push(index);
            examples.len() as u32 - 1
        })
    };
    let ids: Vec<u32> = values.iter().zip(0u32..).map(id).collect();
    if !ordered {
        return (ids, examples);
    }
    let mut sorted: Vec<(&[u8], u32)> = known.into_iter().collect();
    sort(&mut sorted);
    let mut ranks = vec![0; sorted.len()];
    sorted.iter().zip(0..).for_each(|(&(_, id), rank)| ranks[id as usize] = rank);
    (
        ids.iter().map(|&id| ranks[id as usize]).collect(),
        sorted.iter().map(|&(_, id)| examples[id as usize]).collect(),
    )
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
