//! Sorts byte strings by a few bytes at a time, which are kept beside their indices. Comparing the
//! strings themselves would miss the cache twice for each comparison.

use colfold_codec::ByteList;

use super::ranks;

/// The bytes of a value that a key holds. Its last byte tells how many of them the value has.
const KEY_BYTES: usize = 15;
/// Values that come in no more ascending stretches than this are merged instead.
const FEW_STRETCHES: usize = 40;

/// A value's bytes from `depth` on, as two integers that sort as they do.
fn key(value: &[u8], depth: usize) -> (u64, u64) {
    let (rest, mut bytes) = (&value[depth..], [0; KEY_BYTES + 1]);
    match rest.first_chunk() {
        Some(first) => bytes = *first,
        None => bytes[..rest.len()].copy_from_slice(rest),
    }
    bytes[KEY_BYTES] = rest.len().min(KEY_BYTES + 1) as u8;
    let key = u128::from_be_bytes(bytes);
    ((key >> 64) as u64, key as u64)
}

/// Sorts indices by their values, and gives each with whether its value differs from the one before.
pub fn sorted(values: &ByteList, mut indices: Vec<u32>) -> Vec<(u32, bool)> {
    let value = |&index: &u32| values.get(index as usize);
    let mut falls = indices.windows(2).filter(|pair| value(&pair[0]) > value(&pair[1]));
    if falls.nth(FEW_STRETCHES).is_none() {
        indices.sort_by_key(value);
        let differs = |at: usize| at == 0 || value(&indices[at - 1]) != value(&indices[at]);
        return (0..indices.len()).map(|at| (indices[at], differs(at))).collect();
    }
    let mut entries =
        Vec::from_iter(indices.into_iter().map(|index| KeyedIndex { key: (0, 0), index }));
    let mut differs = vec![false; entries.len()];
    let mut pending = vec![(0..entries.len(), 0)];
    while let Some((range, depth)) = pending.pop() {
        let (mut start, entries) = (range.start, &mut entries[range]);
        entries.iter_mut().for_each(|entry| entry.key = key(value(&entry.index), depth));
        ranks::sort_by_key(entries, |entry| {
            u128::from(entry.key.0) << 64 | u128::from(entry.key.1)
        });
        for alike in entries.chunk_by(|a, b| a.key == b.key) {
            differs[start] = true;
            if alike.len() > 1 && usize::from(alike[0].key.1 as u8) > KEY_BYTES {
                pending.push((start..start + alike.len(), depth + KEY_BYTES));
            }
            start += alike.len();
        }
    }
    entries.iter().map(|entry| entry.index).zip(differs).collect()
}

struct KeyedIndex {
    key: (u64, u64),
    index: u32,
}
