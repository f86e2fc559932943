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

/// Values among which are both neighbours of each percentile in `shares`. `None` if there are too
/// few to gain anything, or if the sample misled.
pub fn trim(pieces: &[&[i64]], shares: &[f64]) -> Option<(Vec<i64>, Trimmed)> {
    let len: usize = pieces.iter().map(|piece| piece.len()).sum();
    let first = shares.iter().copied().reduce(f64::min)?;
    let last = shares.iter().copied().reduce(f64::max)?;
    if len < 16 * SAMPLE || last - first > 0.5 {
        return None;
    }
    let step = (len / SAMPLE) | 1;
    let mut sample: Vec<i64> =
        pieces.iter().flat_map(|piece| piece.iter().step_by(step)).copied().collect();
    sample.sort_unstable();
    let place = |share: f64, len: usize| (share * len as f64) as usize;
    let low = place(first, sample.len()).checked_sub(MARGIN).map_or(i64::MIN, |at| sample[at]);
    let high = sample.get(place(last, sample.len()) + MARGIN).copied().unwrap_or(i64::MAX);

    let sift = |piece: &&[i64]| {
        let (mut kept, mut below) = (Vec::new(), 0);
        for &value in *piece {
            below += usize::from(value < low);
            if value.wrapping_sub(low) as u64 <= high.abs_diff(low) {
                kept.push(value);
            }
        }
        (kept, below)
    };
    let (kept, below): (Vec<Vec<i64>>, Vec<usize>) = pieces.par_iter().map(sift).unzip();
    let (kept, below) = (kept.concat(), below.iter().sum::<usize>());
    let end = below + kept.len();
    let holds =
        below <= place(first, len).saturating_sub(2) && end >= len.min(place(last, len) + 2);
    holds.then(|| (kept, Trimmed { below: below as u64, above: (len - end) as u64 }))
}

#[cfg(test)]
mod tests {
    use super::*;

    const LEN: usize = 32 * SAMPLE;

    #[test]
    fn the_neighbours_of_a_percentile_keep_their_ranks() {
        let values: Vec<i64> = (0..LEN as i64).map(|at| (at * at * 7919) % 1_000_003).collect();
        let mut sorted = values.clone();
        sorted.sort_unstable();
        for share in [0.0, 0.001, 0.5, 0.95, 1.0] {
            let (mut kept, Trimmed { below, above }) =
                trim(&Vec::from_iter(values.chunks(10_000)), &[share]).unwrap();
            assert!(kept.len() < LEN / 10);
            kept.sort_unstable();
            assert_eq!(kept, sorted[below as usize..LEN - above as usize]);
            let rank = share * (LEN - 1) as f64;
            assert!(below as f64 <= rank.floor() && rank.ceil() < (LEN as u64 - above) as f64);
        }
    }

    #[test]
    fn a_misleading_sample_is_noticed() {
        let sampled = |at: usize| at.is_multiple_of((LEN / SAMPLE) | 1);
        let values: Vec<i64> =
            (0..LEN).map(|at| if sampled(at) { -1 } else { at as i64 }).collect();
        assert_eq!(trim(&[&values], &[0.5]), None);
    }
}
