//! Turns values into a sorted dictionary and a code for each, unless there are too many.
//!
//! Values come piece by piece, so that a column which gets codes is never copied whole.

use std::borrow::Borrow;

use colfold_codec::{ByteList, Interner};
use colfold_format::layout::Bounds;
use colfold_format::types::Flat;
use hashbrown::HashMap;
use rayon::prelude::*;

/// How much work codes are worth.
#[derive(Clone, Copy, PartialEq)]
pub enum CodingEffort {
    /// Only for a dictionary that stays in cache.
    Quick,
    /// For any that may pay, or help the planner.
    Thorough,
    /// For any that may pay. It suits text and floats in a list, which are in no key.
    Unsorted,
    Always,
}

/// Whether to give up is first decided after this many values.
const TRIAL: usize = 1 << 15;
/// In a thorough profile, columns of up to this many values always get codes.
const SHORT: usize = 1 << 19;
/// Values of this length on average are documents. If nearly all in the first so many bytes differ,
/// they get no codes, which would take long to sort and serve no key.
const DOCUMENT_BYTES: usize = 400;
const DOCUMENT_TRIAL: usize = 1 << 21;
/// The id of a null, until the number of values is known.
const NULL: u32 = u32::MAX;

/// The different values in order, and the code of each value; that of a null is after the last.
pub struct DictionaryCodes {
    pub entries: Flat,
    pub codes: Vec<u32>,
    pub has_nulls: bool,
}

#[derive(Clone, Copy)]
struct CodeLimits {
    /// The most different values among the first [`TRIAL`].
    at_trial: usize,
    most: usize,
    /// The widest range of integers that indexes a table.
    range: u64,
}

impl CodeLimits {
    fn exceeded(&self, distinct: usize, row: usize) -> bool {
        distinct > self.most || row < TRIAL && distinct > self.at_trial
    }
}

/// Codes `len` values. `pieces` gives them anew each time, all in one domain.
pub fn of<P: Borrow<Flat>, I: Iterator<Item = P>>(
    len: usize,
    pieces: impl Fn() -> I,
    effort: CodingEffort,
) -> Option<DictionaryCodes> {
    let insists = effort == CodingEffort::Always;
    let effort = if effort == CodingEffort::Thorough && len <= SHORT {
        CodingEffort::Always
    } else {
        effort
    };
    let (at_trial, most, range) = match effort {
        CodingEffort::Quick => (TRIAL * 3 / 4, (len / 2).clamp(16, 1 << 16), 1 << 17),
        CodingEffort::Thorough => (TRIAL * 31 / 32, len / 4, 1 << 21),
        CodingEffort::Unsorted => (TRIAL * 7 / 8, (len / 2).max(TRIAL), 1 << 21),
        CodingEffort::Always => (usize::MAX, usize::MAX, 1 << 26),
    };
    let limits = CodeLimits { at_trial, most, range: (8 * len as u64 + 256).min(range) };
    let first = pieces().next()?;
    let Flat::Ints { domain, .. } = *first.borrow() else {
        return by_hashing_text(len, pieces(), limits, insists);
    };
    let same_domain =
        || pieces().map(move |piece| Some(piece).filter(|piece| piece.borrow().domain() == domain));
    let (values, codes, has_nulls) =
        by_table(len, same_domain(), limits).or_else(|| match effort {
            CodingEffort::Always => by_hashing(
                len,
                same_domain(),
                CodeLimits { at_trial: TRIAL / 2, most: len / 4, ..limits },
            )
            .or_else(|| by_sorting(len, same_domain())),
            _ => by_hashing(len, same_domain(), limits),
        })?;
    Some(DictionaryCodes { entries: Flat::Ints { values, domain, null: None }, codes, has_nulls })
}

fn ints_of(piece: &Flat) -> Option<(&[i64], Option<i64>)> {
    if let Flat::Ints { values, null, .. } = piece { Some((values, *null)) } else { None }
}

/// Replaces each id with its rank, and a null with the code after the last. Tells if there was one.
fn recode(ids: &mut [u32], ranks: &[u32], count: usize) -> bool {
    let mut has_nulls = false;
    for id in ids {
        has_nulls |= *id == NULL;
        *id = ranks.get(*id as usize).copied().unwrap_or(count as u32);
    }
    has_nulls
}

/// The ids from 0 to `count` in the order of their keys, and each id's place in that order.
fn rank<K: Ord + Send>(count: usize, key: impl Fn(usize) -> K) -> (Vec<usize>, Vec<u32>) {
    let mut sorted: Vec<(K, usize)> = (0..count).map(|id| (key(id), id)).collect();
    sorted.par_sort_unstable();
    let mut ranks = vec![0; count];
    sorted.iter().zip(0..).for_each(|((_, id), rank)| ranks[*id] = rank);
    (sorted.into_iter().map(|(_, id)| id).collect(), ranks)
}

type CodedInts = Option<(Vec<i64>, Vec<u32>, bool)>;

/// For values in a small range, which index a table.
fn by_table<P: Borrow<Flat>>(
    len: usize,
    pieces: impl Iterator<Item = Option<P>>,
    limits: CodeLimits,
) -> CodedInts {
    // Ids count from well below the first piece's values, as the minimum is known only at the end.
    let (mut ids, mut origin, mut min, mut max) =
        (Vec::with_capacity(len), None, i64::MAX, i64::MIN);
    for piece in pieces {
        let piece = piece?;
        let (values, null) = ints_of(piece.borrow())?;
        if let Bounds::Ints(low, high) = Bounds::of_ints(values, null) {
            (min, max) = (min.min(low), max.max(high));
            origin.get_or_insert(low.wrapping_sub(limits.range as i64));
            (max.abs_diff(min) < limits.range).then_some(())?;
        }
        let origin = origin.unwrap_or(0);
        match null {
            None => ids.extend(values.iter().map(|value| value.wrapping_sub(origin) as u32)),
            Some(null) => ids.extend(values.iter().map(|&value| {
                if value == null { NULL } else { value.wrapping_sub(origin) as u32 }
            })),
        }
    }
    let lowest = min.wrapping_sub(origin?) as u32;
    let mut ranks = vec![0u32; (max - min) as usize + 1];
    for id in ids.iter_mut().filter(|id| **id != NULL) {
        *id -= lowest;
        ranks[*id as usize] = 1;
    }
    let mut entries = Vec::new();
    for (offset, rank) in ranks.iter_mut().enumerate().filter(|(_, present)| **present == 1) {
        *rank = entries.len() as u32;
        entries.push(min + offset as i64);
    }
    let has_nulls = recode(&mut ids, &ranks, entries.len());
    Some((entries, ids, has_nulls))
}

fn by_hashing<P: Borrow<Flat>>(
    len: usize,
    pieces: impl Iterator<Item = Option<P>>,
    limits: CodeLimits,
) -> CodedInts {
    let (mut ids, mut known, mut entries) = (Vec::with_capacity(len), HashMap::new(), Vec::new());
    for piece in pieces {
        let piece = piece?;
        let (values, null) = ints_of(piece.borrow())?;
        for run in values.chunk_by(|a, b| a == b) {
            let id = match Some(run[0]) == null {
                true => NULL,
                false => *known.entry(run[0]).or_insert_with(|| {
                    entries.push(run[0]);
                    entries.len() as u32 - 1
                }),
            };
            ids.extend(run.iter().map(|_| id));
            (!limits.exceeded(entries.len(), ids.len())).then_some(())?;
        }
    }
    let (order, ranks) = rank(entries.len(), |id| entries[id]);
    let has_nulls = recode(&mut ids, &ranks, ranks.len());
    Some((order.into_iter().map(|id| entries[id]).collect(), ids, has_nulls))
}

fn by_sorting<P: Borrow<Flat>>(len: usize, pieces: impl Iterator<Item = Option<P>>) -> CodedInts {
    let (mut sorted, mut rows): (Vec<(i64, u32)>, _) = (Vec::with_capacity(len), 0..);
    for piece in pieces {
        let piece = piece?;
        let (values, null) = ints_of(piece.borrow())?;
        sorted.extend(values.iter().copied().zip(&mut rows).filter(|pair| Some(pair.0) != null));
    }
    sorted.par_sort_unstable_by_key(|pair| pair.0);
    let groups = || sorted.chunk_by(|a, b| a.0 == b.0);
    let entries: Vec<i64> = groups().map(|equal| equal[0].0).collect();
    let mut codes = vec![entries.len() as u32; len];
    groups()
        .zip(0..)
        .for_each(|(equal, code)| equal.iter().for_each(|&(_, row)| codes[row as usize] = code));
    Some((entries, codes, sorted.len() < len))
}

fn by_hashing_text<P: Borrow<Flat>>(
    len: usize,
    pieces: impl Iterator<Item = P>,
    limits: CodeLimits,
    insists: bool,
) -> Option<DictionaryCodes> {
    let (mut judged, mut bytes) = (insists, 0);
    let (mut ids, mut known) = (Vec::with_capacity(len), Interner::default());
    for piece in pieces {
        let Flat::Text { values, nulls } = piece.borrow() else { return None };
        for (row, span) in values.offsets().windows(2).enumerate() {
            let is_null = nulls.as_ref().is_some_and(|nulls| nulls.is_null(row));
            ids.push(if is_null {
                NULL
            } else {
                known.id(values.data(), span[0] as usize..span[1] as usize, false)
            });
            (!limits.exceeded(known.values().len(), ids.len())).then_some(())?;
            bytes += (span[1] - span[0]) as usize;
            if !judged && bytes > DOCUMENT_TRIAL {
                judged = true;
                let varied = 16 * known.values().data().len() > 15 * bytes;
                (!varied || bytes < DOCUMENT_BYTES * ids.len()).then_some(())?;
            }
        }
    }
    let values: &ByteList = known.values();
    // Most comparisons end with the first eight bytes, which sort as one integer.
    let start = |value: &[u8]| {
        u64::from_be_bytes(std::array::from_fn(|at| value.get(at).copied().unwrap_or(0)))
    };
    let (order, ranks) = rank(values.len(), |id| (start(values.get(id)), values.get(id)));
    let has_nulls = recode(&mut ids, &ranks, ranks.len());
    Some(DictionaryCodes {
        entries: Flat::Text { values: values.take(order.iter().copied()), nulls: None },
        codes: ids,
        has_nulls,
    })
}
