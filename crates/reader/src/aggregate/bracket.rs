//! Narrows millions of values to the few around a percentile, in one parallel pass.
//!
//! A sample gives two values that almost surely lie on either side of the percentile, as in Floyd
//! and Rivest's selection. Counting what lies outside them shows whether they do.

use rayon::prelude::*;

const SAMPLE: usize = 1 << 13;
/// The sampled values that are kept on either side: about four standard deviations of a rank.
const MARGIN: usize = 180;

/// How many values were left out below those that were kept, and above them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Trimmed {
    pub below: u64,
    pub above: u64,
}

/// Values and how often each occurs, which is once if there are no counts.
#[derive(Clone, Copy)]
pub struct Counted<'a> {
    pub values: &'a [i64],
    pub counts: Option<&'a [u64]>,
}

/// The values that are left, their counts if any piece had some, and what was left out.
pub type Kept = (Vec<i64>, Option<Vec<u64>>, Trimmed);

/// The entries of a piece that lie in a range.
struct Sifted {
    kept: Vec<(i64, u64)>,
    /// How many of the piece's values lie below the range.
    below: u64,
    /// How many values the piece has.
    total: u64,
}

impl Counted<'_> {
    fn entry(&self, at: usize) -> (i64, u64) {
        (self.values[at], self.counts.map_or(1, |counts| counts[at]))
    }

    /// Keeps the entries from `low` to `high`.
    fn sift(&self, low: i64, high: i64) -> Sifted {
        let (mut kept, mut below, mut total) = (Vec::new(), 0, 0);
        for (value, count) in (0..self.values.len()).map(|at| self.entry(at)) {
            total += count;
            below += u64::from(value < low) * count;
            if value.wrapping_sub(low) as u64 <= high.abs_diff(low) {
                kept.push((value, count));
            }
        }
        Sifted { kept, below, total }
    }
}

/// Values among which are both neighbours of each percentile in `shares`. `None` if there are too
/// few to gain anything, or if the sample misled.
pub fn trim(pieces: &[Counted], shares: &[f64]) -> Option<Kept> {
    let len: usize = pieces.iter().map(|piece| piece.values.len()).sum();
    let first = shares.iter().copied().reduce(f64::min)?;
    let last = shares.iter().copied().reduce(f64::max)?;
    if len < 16 * SAMPLE || last - first > 0.5 {
        return None;
    }
    let step = (len / SAMPLE) | 1;
    let mut sample: Vec<(i64, u64)> = pieces
        .iter()
        .flat_map(|piece| (0..piece.values.len()).step_by(step).map(|at| piece.entry(at)))
        .collect();
    sample.sort_unstable_by_key(|entry| entry.0);
    let mut sampled = 0;
    for (_, count) in &mut sample {
        sampled += *count;
        *count = sampled;
    }
    let rank = |share: f64, total: u64| (share * total as f64) as u64;
    let place = |share| sample.partition_point(|&(_, seen)| seen <= rank(share, sampled));
    let low = place(first).checked_sub(MARGIN).map_or(i64::MIN, |at| sample[at].0);
    let high = sample.get(place(last) + MARGIN).map_or(i64::MAX, |entry| entry.0);

    let sifted: Vec<_> = pieces.par_iter().map(|piece| piece.sift(low, high)).collect();
    let kept = || sifted.iter().flat_map(|piece| &piece.kept);
    let below: u64 = sifted.iter().map(|piece| piece.below).sum();
    let total: u64 = sifted.iter().map(|piece| piece.total).sum();
    let end = below + kept().map(|entry| entry.1).sum::<u64>();
    let holds =
        below <= rank(first, total).saturating_sub(2) && end >= total.min(rank(last, total) + 2);
    holds.then(|| {
        let counted = pieces.iter().any(|piece| piece.counts.is_some());
        let counts = counted.then(|| kept().map(|entry| entry.1).collect());
        (kept().map(|entry| entry.0).collect(), counts, Trimmed { below, above: total - end })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const LEN: usize = 32 * SAMPLE;

    fn spelled_out(pieces: &[Counted]) -> Vec<i64> {
        let entries = pieces.iter().flat_map(|p| (0..p.values.len()).map(|at| p.entry(at)));
        let mut all: Vec<i64> =
            entries.flat_map(|(value, count)| std::iter::repeat_n(value, count as usize)).collect();
        all.sort_unstable();
        all
    }

    #[test]
    fn the_neighbours_of_a_percentile_keep_their_ranks() {
        let values: Vec<i64> = (0..LEN as i64).map(|at| (at * at * 7919) % 1_000_003).collect();
        let counts: Vec<u64> = values.iter().map(|&value| 1 + value as u64 / 400_000).collect();
        for counted in [0, 13] {
            let pieces = values.chunks(10_000).zip(counts.chunks(10_000)).zip(0..);
            let pieces: Vec<Counted> = pieces
                .map(|((values, counts), at)| Counted {
                    values,
                    counts: (at < counted).then_some(counts),
                })
                .collect();
            let sorted = spelled_out(&pieces);
            for share in [0.0, 0.001, 0.5, 0.95, 1.0] {
                let (values, counts, Trimmed { below, above }) = trim(&pieces, &[share]).unwrap();
                assert!(values.len() < LEN / 10);
                let end = sorted.len() - above as usize;
                let kept = spelled_out(&[Counted { values: &values, counts: counts.as_deref() }]);
                assert_eq!(kept, sorted[below as usize..end]);
                let rank = share * (sorted.len() - 1) as f64;
                assert!(below as f64 <= rank.floor() && rank.ceil() < end as f64);
            }
        }
    }

    #[test]
    fn a_misleading_sample_is_noticed() {
        let sampled = |at: usize| at.is_multiple_of((LEN / SAMPLE) | 1);
        let values: Vec<i64> =
            (0..LEN).map(|at| if sampled(at) { -1 } else { at as i64 }).collect();
        assert_eq!(trim(&[Counted { values: &values, counts: None }], &[0.5]), None);

        let values: Vec<i64> = (0..LEN as i64).collect();
        let counts: Vec<u64> = (0..LEN).map(|at| if at == 1 { 1 << 40 } else { 1 }).collect();
        assert_eq!(trim(&[Counted { values: &values, counts: Some(&counts) }], &[0.5]), None);
    }
}
