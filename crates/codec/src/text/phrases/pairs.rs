//! Joins tokens that occur together into phrases.

use std::hint::select_unpredictable;

use super::{MOST_TOKENS, TOKEN_BYTES, TokenizedText};
use crate::math::log2;

/// A pair that occurs less often can't pay for its entry.
const LEAST_COUNT: u8 = 4;
/// The bits that a pair must promise to save. Its entry takes about 26, and some of its
/// occurrences will go to its neighbours.
const LEAST_SAVING: f64 = 36.0;
/// Another round is not worth its time once one removes fewer than one token in this many.
const LEAST_PROGRESS: usize = 16;

#[derive(Clone, Copy, Default)]
struct PairCount {
    parts: [u32; 2],
    count: u32,
}

#[inline(always)]
fn hash(parts: [u32; 2], bits: u32) -> usize {
    let key = u64::from(parts[0]) << 32 | u64::from(parts[1]);
    (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bits)) as usize
}

/// The pairs that may be frequent, and for each place the one that starts there. Pair 0 stands for
/// all others.
///
/// Most pairs are rare. A first pass tells them by a small counter for each hash value, which
/// keeps the table of exact counts small enough to stay in cache.
fn count_pairs(sequence: &[u32], tokens: usize) -> (Vec<PairCount>, Vec<u32>) {
    let pair_at = |at: usize| [sequence[at], sequence[at + 1]];
    let bits = sequence.len().min(32 * tokens).next_power_of_two().ilog2().clamp(8, 24);
    let mut rough = vec![0u8; 1 << bits];
    for at in 0..sequence.len() - 1 {
        let count = &mut rough[hash(pair_at(at), bits)];
        *count = count.saturating_add(1);
    }
    let (mut likely, mut found) = (vec![0u32; sequence.len()], 0);
    for at in 0..sequence.len() - 1 {
        likely[found] = at as u32;
        found += usize::from(rough[hash(pair_at(at), bits)] >= LEAST_COUNT);
    }
    let frequent = rough.iter().filter(|&&count| count >= LEAST_COUNT).count();
    let bits = (8 * frequent + 64).next_power_of_two().ilog2();
    let (mut slots, mut pairs) = (vec![0u32; 1 << bits], vec![PairCount::default()]);
    let mut places = vec![0; sequence.len() + 1];
    for at in likely[..found].iter().map(|&at| at as usize) {
        let parts = pair_at(at);
        let mut slot = hash(parts, bits);
        while slots[slot] != 0 && pairs[slots[slot] as usize].parts != parts {
            slot = (slot + 1) & (slots.len() - 1);
        }
        if slots[slot] == 0 && 2 * pairs.len() < slots.len() {
            slots[slot] = pairs.len() as u32;
            pairs.push(PairCount { parts, count: 0 });
        }
        pairs[slots[slot] as usize].count += 1;
        places[at] = slots[slot];
    }
    (pairs, places)
}

/// The bits that each occurrence of a pair saves as one token; 0 if it doesn't pay or can't be one.
fn saving(pair: &PairCount, text: &TokenizedText, counts: &[u32]) -> f32 {
    let [first, second] = pair.parts.map(|part| text.shapes[part as usize]);
    let fits = !first.1 && usize::from(first.0 + second.0) <= TOKEN_BYTES;
    if !fits || pair.count < LEAST_COUNT.into() {
        return 0.0;
    }
    let (count, all) = (f64::from(pair.count), text.sequence.len() as f64);
    let [first, second] = pair.parts.map(|part| f64::from(counts[part as usize]));
    // The parts become rarer, and so dearer where they remain.
    let rest =
        |part: f64| if part > count { (part - count) * log2(1.0 - count / part) } else { 0.0 };
    let drawn = log2(count * all / (first * second));
    let bits = count * (drawn + std::f64::consts::LOG2_E) + rest(first) + rest(second);
    if bits > LEAST_SAVING { (bits / count) as f32 } else { 0.0 }
}

/// One round, which keeps `counts` true. Tells whether another may be worthwhile.
pub fn join(text: &mut TokenizedText, counts: &mut Vec<u32>) -> bool {
    let before = text.sequence.len();
    let (pairs, places) = count_pairs(&text.sequence, counts.len());
    // What each pair saves and the token that it would be. Those that stay unused are dropped below.
    let (mut offers, mut offered) = (vec![(0.0, 0); pairs.len()], Vec::new());
    for (pair, offer) in pairs.iter().zip(&mut offers).skip(1) {
        let (saving, token) = (saving(pair, text, counts), counts.len() + offered.len());
        if saving > 0.0 && token < MOST_TOKENS {
            *offer = (saving, token as u32);
            offered.push(pair.parts);
        }
    }
    // Where two pairs overlap, the one that saves more is taken.
    let (sequence, mut kept, mut swallowed) = (&mut text.sequence, 0, false);
    let mut next = offers[places[0] as usize];
    for at in 0..before {
        let (saving, token) = std::mem::replace(&mut next, offers[places[at + 1] as usize]);
        let joins = !swallowed & (saving > 0.0) & (saving >= next.0);
        sequence[kept] = select_unpredictable(joins, token, sequence[at]);
        kept += usize::from(!swallowed);
        swallowed = joins;
    }
    sequence.truncate(kept);

    let known = counts.len();
    *counts = vec![0; known + offered.len()];
    sequence.iter().for_each(|&token| counts[token as usize] += 1);
    let mut numbers: Vec<u32> = (0..counts.len() as u32).collect();
    for (parts, at) in offered.into_iter().zip(known..).filter(|(_, at)| counts[*at] > 0) {
        let [first, second] = parts.map(|part| text.shapes[part as usize]);
        numbers[at] = text.shapes.len() as u32;
        text.shapes.push((first.0 + second.0, second.1));
        text.phrases.push(parts);
    }
    let mut tokens = 0..;
    counts.retain(|&count| tokens.next() < Some(known) || count > 0);
    sequence.iter_mut().for_each(|token| *token = numbers[*token as usize]);
    text.rounds.push(text.phrases.len());
    LEAST_PROGRESS * (before - kept) > before
}
