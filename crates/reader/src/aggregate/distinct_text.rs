//! Finds the different byte strings in each group of a tally. Entries are dealt out by their hashes,
//! so that each share has a table that fits the cache, and a thread of its own.

use std::borrow::Cow;
use std::hash::BuildHasher;

use colfold_codec::{ByteList, Lane};
use colfold_format::types::Flat;
use hashbrown::{DefaultHashBuilder, HashTable};
use rayon::prelude::*;

use super::tally::{Tally, TallyPiece};

/// About how many entries a share has, unless that would make more than the most shares.
const SHARE_ENTRIES: usize = 1 << 14;
const MOST_SHARES: usize = 256;

/// The groups and the values of a piece.
type DistinctPiece<'t> = (Cow<'t, [u32]>, &'t ByteList);

#[derive(Clone, Copy)]
struct HashedEntry {
    hash: u64,
    piece: u32,
    index: u32,
}

fn text_pieces(tally: &Tally) -> Vec<DistinctPiece<'_>> {
    let pieces = tally.pieces().iter().filter_map(|piece| match &piece.values {
        Flat::Text { values, .. } => Some((piece.groups.flat(), values)),
        Flat::Ints { .. } => None,
    });
    pieces.collect()
}

/// For each share, the first entry with each group and value.
fn firsts(pieces: &[DistinctPiece]) -> Vec<Vec<HashedEntry>> {
    let len: usize = pieces.iter().map(|(groups, _)| groups.len()).sum();
    let shares = (len / SHARE_ENTRIES).next_power_of_two().min(MOST_SHARES);
    let (hasher, content) = (DefaultHashBuilder::default(), |piece: u32, index: u32| {
        let (groups, values) = &pieces[piece as usize];
        (groups[index as usize], values.get(index as usize))
    });
    let deal = |piece: u32| {
        let mut dealt = vec![Vec::new(); shares];
        for index in 0..pieces[piece as usize].0.len() as u32 {
            let hash = hasher.hash_one(content(piece, index));
            // A table uses the lowest bits of a hash and the highest.
            dealt[(hash >> 32) as usize & (shares - 1)].push(HashedEntry { hash, piece, index });
        }
        dealt
    };
    let dealt: Vec<_> = (0..pieces.len() as u32).into_par_iter().map(deal).collect();
    let sift = |share: usize| {
        let len = dealt.iter().map(|piece| piece[share].len()).sum::<usize>();
        let mut seen = HashTable::with_capacity(len.min(4 * SHARE_ENTRIES));
        let is_new = |&entry: &HashedEntry| {
            let is_same = |known: &HashedEntry| {
                known.hash == entry.hash
                    && content(known.piece, known.index) == content(entry.piece, entry.index)
            };
            let is_new = seen.find(entry.hash, is_same).is_none();
            if is_new {
                seen.insert_unique(entry.hash, entry, |known| known.hash);
            }
            is_new
        };
        dealt.iter().flat_map(|piece| &piece[share]).copied().filter(is_new).collect()
    };
    (0..shares).into_par_iter().map(sift).collect()
}

/// Adds the number of different values in each group to its counter.
pub fn count(tally: &Tally, counters: &mut [u64]) {
    let pieces = text_pieces(tally);
    for firsts in firsts(&pieces) {
        match counters {
            [only] => *only += firsts.len() as u64,
            _ => firsts.iter().for_each(|first| {
                counters[pieces[first.piece as usize].0[first.index as usize] as usize] += 1
            }),
        }
    }
}

/// A tally with each value once in each of its groups.
pub fn without_repeats(tally: &Tally) -> Tally {
    let pieces = text_pieces(tally);
    let mut kept = vec![Vec::new(); pieces.len()];
    for first in firsts(&pieces).into_iter().flatten() {
        kept[first.piece as usize].push(first.index as usize);
    }
    let mut tally = Tally::default();
    for ((groups, values), mut kept) in pieces.iter().zip(kept).filter(|it| !it.1.is_empty()) {
        kept.sort_unstable();
        tally.push(TallyPiece {
            groups: Lane::Flat(kept.iter().map(|&index| groups[index]).collect()),
            values: Flat::Text { values: values.take(kept.iter().copied()), nulls: None },
            counts: None,
        });
    }
    tally
}
