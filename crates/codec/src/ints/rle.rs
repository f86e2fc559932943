//! Run-length encoding.

use multiversion::multiversion;

use super::reader::{IntDecoder, IntReader};
use crate::draft::Child;
use crate::{Codec, Cursor, Draft, Lane, Result, ensure, lane, math};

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

pub struct RleDecoder<'a> {
    heads: IntReader<'a>,
    ends: Vec<u32>,
    /// The values of the runs that were last needed, and the number of the run after them.
    values: Vec<i64>,
    next_run: usize,
}

pub fn open<'a>(input: &mut Cursor<'a>, len: usize) -> Result<RleDecoder<'a>> {
    let runs = input.count(len)?;
    ensure(runs > 0, "a run-length stream has no runs")?;
    let heads = input.int_reader(runs)?;
    let (mut ends, mut end) = (Vec::with_capacity(runs), 0u64);
    input.int_reader(runs - 1)?.for_each_stretch(|_, lengths| {
        let (shortest, longest) = math::min_max(lengths);
        let mut sum = end;
        ends.extend(lengths.iter().map(|&length| {
            sum = sum.wrapping_add(length as u64);
            sum as u32
        }));
        end = sum;
        let fit = shortest > 0 && longest < len as i64 && end < len as u64;
        ensure(fit, "run lengths don't add up to the page's rows")
    })?;
    ends.push(len as u32);
    Ok(RleDecoder { heads, ends, values: Vec::new(), next_run: 0 })
}

impl IntDecoder for RleDecoder<'_> {
    fn decode(&mut self, start: usize, out: &mut [i64]) -> Result<()> {
        let runs = lane::runs_within(&self.ends, start..start + out.len());
        // The first run may be the last of the stretch before.
        let known = self.values.last().copied().filter(|_| runs.start < self.next_run);
        self.values.resize(runs.len(), 0);
        self.values[0] = known.unwrap_or_default();
        let skip = usize::from(known.is_some());
        self.heads.read(runs.start + skip, &mut self.values[skip..])?;
        self.next_run = runs.end;
        lane::expand_into(&self.values, &self.ends[runs], start, out);
        Ok(())
    }

    fn runs(&self) -> Option<usize> {
        Some(self.ends.len())
    }

    fn whole(&mut self) -> Result<Option<Lane<i64>>> {
        let values = self.heads.take_lane()?.into_flat();
        Ok(Some(Lane::Runs { values, ends: std::mem::take(&mut self.ends) }))
    }
}
