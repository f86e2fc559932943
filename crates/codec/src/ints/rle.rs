//! Run-length encoding.

use multiversion::multiversion;

use crate::draft::Child;
use crate::{Codec, Cursor, Draft, Lane, Result, ensure, math};

/// The number of runs of equal values.
#[multiversion(targets = "simd")]
pub fn count_runs(values: &[i64]) -> usize {
    let mut runs = usize::from(!values.is_empty());
    for index in 1..values.len() {
        runs += usize::from(values[index] != values[index - 1]);
    }
    runs
}

pub fn draft(values: &[i64], runs: usize, heads_child: Child, lengths_child: Child) -> Draft {
    let (mut heads, mut lengths) = (vec![0; runs], vec![0; runs]);
    let (mut run, mut previous) = (0, values[0]);
    for (row, &value) in values.iter().enumerate() {
        run += usize::from(value != previous);
        (heads[run], lengths[run], previous) = (value, row as i64 + 1, value);
    }
    for run in (1..runs).rev() {
        lengths[run] -= lengths[run - 1];
    }
    // The last length is implied, which spares its stream an outlier.
    lengths.pop();
    Draft::of(Codec::Rle, 1.5 * runs as f64)
        .uint(runs as u64)
        .then(heads_child(heads))
        .then(lengths_child(lengths))
}

pub fn decode(input: &mut Cursor, len: usize) -> Result<Lane<i64>> {
    let runs = input.count(len)?;
    ensure(runs > 0, "a run-length stream has no runs")?;
    let values = input.ints(runs)?;
    let lengths = input.ints(runs - 1)?;
    let fit = math::min_max(&lengths).0 > 0 && math::sum(&lengths) < len as i128;
    ensure(fit, "run lengths don't add up to the page's rows")?;
    let mut ends = Vec::with_capacity(runs);
    let mut end = 0;
    ends.extend(lengths.iter().map(|&length| {
        end += length as u32;
        end
    }));
    ends.push(len as u32);
    Ok(Lane::Runs { values, ends })
}
