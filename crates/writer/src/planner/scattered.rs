//! Finds a column that predicts others, but whose equal values lie too far apart for one segment
//! to show it. A product's number in a table of sales is the usual case.

use colfold_codec::math::log2;
use colfold_format::layout::Block;
use colfold_format::types::Flat;
use hashbrown::HashMap;
use rayon::prelude::*;

use crate::cost::tuning::{self, FEWEST_PAIRS, SCATTERED_ROWS};
use crate::profile::{LeafValues, SegmentValues};
use crate::sample::by_hash;

/// The most promising such leaves of a sample that is as large as a segment. The first may merely
/// follow from the second, as an amount does from a product, which only a trial can tell.
pub fn scattered_contexts(sample: &SegmentValues) -> Vec<usize> {
    let leaves: Vec<usize> = sample.shape.sortable().collect();
    let is_sparse = |leaf: &usize| 16 * sample.columns[*leaf].cardinality() > sample.rows;
    let tried = tuning::SCATTERED_VISITS / (leaves.len() * sample.rows.min(SCATTERED_ROWS)).max(1);
    let promise = |context: usize| {
        let pairs = distant_equals(&sample.columns[context]);
        let others = leaves.iter().filter(|&&leaf| leaf != context && pairs.len() >= FEWEST_PAIRS);
        (others.map(|&leaf| shared_bits(&sample.columns[leaf], &pairs)).sum::<f64>(), context)
    };
    let contexts: Vec<usize> = leaves.iter().copied().filter(is_sparse).take(tried).collect();
    let mut promises: Vec<(f64, usize)> = contexts.into_par_iter().map(promise).collect();
    promises.retain(|&(bits, _)| bits >= tuning::SCATTERED_FLOOR_BITS);
    promises.sort_by(|a, b| b.0.total_cmp(&a.0));
    promises.into_iter().take(tuning::SCATTERED_TRIALS).map(|(_, context)| context).collect()
}

/// Equal for equal values, and seldom for others.
pub fn fingerprint(column: &LeafValues, row: usize) -> i64 {
    match column {
        LeafValues::Coded { codes, .. } => codes[row].into(),
        LeafValues::Plain(Flat::Ints { values, .. }) => values[row],
        LeafValues::Plain(Flat::Text { values, .. }) => Block::of(values.get(row)).checksum.into(),
    }
}

/// Pairs of rows that are far apart and have the same value, at most one for each value.
fn distant_equals(column: &LeafValues) -> Vec<(usize, usize)> {
    let len = column.len();
    let is_picked = by_hash(SCATTERED_ROWS, len);
    let (mut firsts, mut pairs) = (HashMap::new(), Vec::new());
    for row in 0..len {
        let value = fingerprint(column, row);
        if is_picked(value as u64) {
            let first = firsts.entry(value).or_insert(Some(row));
            pairs.extend(first.take_if(|first| row - *first > len / 16).map(|first| (first, row)));
        }
    }
    pairs
}

/// What it saves in each row that the rows of a pair agree on this column more often than others do.
fn shared_bits(column: &LeafValues, pairs: &[(usize, usize)]) -> f64 {
    let agreeing = |shift: usize| {
        let seconds = pairs.iter().cycle().skip(shift);
        let agree = |(a, b): &(&(usize, usize), &(usize, usize))| {
            fingerprint(column, a.0) == fingerprint(column, b.1)
        };
        pairs.iter().zip(seconds).filter(agree).count() as f64 + 1.0
    };
    let (paired, by_chance) = (agreeing(0), agreeing(pairs.len() / 2));
    paired / pairs.len() as f64 * log2((paired / by_chance).max(1.0))
}
