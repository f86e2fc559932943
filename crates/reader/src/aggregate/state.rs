//! Adds up one input of a query within one segment.

use std::borrow::Cow;

use colfold_codec::Lane;
use colfold_codec::float::POWERS_OF_TEN;
use colfold_format::layout::Bounds;
use colfold_format::types::{Domain, Flat, Kind};

use super::groups::stored_range;
use super::partial::Measures;
use super::query::Argument;
use super::sums::{Moments, scatter};
use super::tally::TallyPiece;
use crate::numbers::Picked;
use crate::storage::{Decoded, LeafReader, SegmentReader};
use crate::{Result, lanes};

/// The most counters in a table with one for each group and stored integer.
const DENSE_COUNTS: u64 = 1 << 21;
const NO_EXTREMES: (i64, i64) = (i64::MAX, i64::MIN);

/// What is known of one input.
#[derive(Default)]
pub struct InputState {
    pub measures: Measures,
    /// The least and the greatest stored integer in each group.
    extremes: Vec<(i64, i64)>,
    /// How often each stored integer from `low` occurs: `span` counters for each group.
    dense: Vec<u32>,
    low: i64,
    span: u64,
}

impl InputState {
    pub fn new(input: &Argument, segment: &SegmentReader) -> InputState {
        let Some(slot) = input.slot.filter(|_| input.needs.counts) else {
            return InputState::default();
        };
        let (low, span) = stored_range(segment.slots[slot].chunk());
        InputState { low, span: span.saturating_add(1), ..InputState::default() }
    }

    pub fn bytes(&self) -> usize {
        self.measures.bytes() + size_of_val(&self.extremes[..]) + size_of_val(&self.dense[..])
    }

    /// Turns what is known by stored integers into values, which mean the same in every segment.
    pub fn finish(mut self, input: &Argument, segment: &SegmentReader) -> Result<Measures> {
        let Some(slot) = input.slot else { return Ok(self.measures) };
        self.flush_dense(segment, slot)?;
        let found = (0u32..).zip(&self.extremes).filter(|(_, (min, max))| min <= max);
        let (groups, stored): (Vec<u32>, Vec<i64>) =
            found.flat_map(|(group, &(min, max))| [(group, min), (group, max)]).unzip();
        if !stored.is_empty() {
            let values = segment.flat_of(slot, stored)?;
            self.measures.extremes.push(TallyPiece {
                groups: Lane::Flat(groups),
                values,
                counts: None,
            });
        }
        Ok(self.measures)
    }

    pub fn add_statistics(
        &mut self,
        input: &Argument,
        leaf: &LeafReader,
        pages: impl IntoIterator<Item = usize>,
        group: usize,
    ) {
        let (kind, chunk, measures) = (leaf.leaf().kind, leaf.chunk(), &mut self.measures);
        let (mut nulls, mut extremes) = (0, NO_EXTREMES);
        for page in pages.into_iter().map(|page| &chunk.pages[page]) {
            nulls += page.nulls as u64;
            if let Bounds::Ints(min, max) = page.bounds {
                extremes = (extremes.0.min(min), extremes.1.max(max));
            }
            let Some(sum) = page.sum.filter(|_| input.needs.sum) else { continue };
            match (kind, chunk.domain) {
                (_, Domain::Digits(places)) => {
                    measures.sums.add_float(group, sum as f64 / POWERS_OF_TEN[usize::from(places)])
                }
                (Kind::Float(_), _) => measures.sums.add_float(group, f64::from_bits(sum as u64)),
                (Kind::Unsigned(8), _) => {
                    let offsets = ((page.values - page.nulls) as i128) << 63;
                    measures.sums.add_exact(group, sum + offsets);
                }
                _ => measures.sums.add_exact(group, sum),
            }
        }
        if nulls > 0 {
            measures.nulls.resize(measures.nulls.len().max(group + 1), 0);
            measures.nulls[group] += nulls;
        }
        if input.needs.extremes {
            self.extremes.resize(self.extremes.len().max(group + 1), NO_EXTREMES);
            let known = &mut self.extremes[group];
            *known = (known.0.min(extremes.0), known.1.max(extremes.1));
        }
    }

    pub fn add_numbers(
        &mut self,
        input: &Argument,
        picked: &Picked,
        groups: &Lane<u32>,
        count: usize,
    ) -> Result<()> {
        let Some(formula) =
            input.formula.as_ref().filter(|_| input.needs.sum || input.needs.moments)
        else {
            return Ok(());
        };
        let numbers = formula.evaluate(picked)?;
        if input.needs.sum {
            self.measures.sums.add(count, groups, &numbers);
        }
        if input.needs.moments {
            self.measures.moments.resize(count, Moments::default());
            scatter(&mut self.measures.moments, groups, &numbers.into_floats(formula.scale()));
        }
        Ok(())
    }

    pub fn add_values(
        &mut self,
        input: &Argument,
        picked: &Picked,
        groups: &Lane<u32>,
        count: usize,
        most_rows: u64,
    ) -> Result<()> {
        /// Tallies are compacted when they have grown by this much.
        const EXTREMES_BYTES: usize = 1 << 20;
        const COUNTS_BYTES: usize = 1 << 26;
        let &Picked { page, rows, .. } = picked;
        let (needs, data_type) = (input.needs, input.data_type());
        if !needs.extremes && !needs.counts {
            return Ok(());
        }
        let values = match (input.slot, &input.formula) {
            (Some(slot), _) => match page.decoded(slot)? {
                Decoded::Text(values, _) => {
                    Some(Flat::Text { values: rows.of_text(values), nulls: None })
                }
                Decoded::Ints(stored) => {
                    let stored = rows.of_lane(stored);
                    if needs.extremes {
                        self.extremes.resize(count, NO_EXTREMES);
                        scatter(&mut self.extremes, groups, &stored);
                    }
                    if needs.counts {
                        self.count_stored(page.segment, slot, groups, stored, count, most_rows)?;
                    }
                    None
                }
            },
            (None, Some(formula)) => Some(formula.evaluate(picked)?.into_flat(data_type)?),
            (None, None) => None,
        };
        let Measures { extremes, counts, .. } = &mut self.measures;
        for (tally, needed) in [(&mut *extremes, needs.extremes), (&mut *counts, needs.counts)] {
            if let Some(values) = values.as_ref().filter(|_| needed) {
                tally.push(TallyPiece {
                    groups: groups.clone(),
                    values: values.clone(),
                    counts: None,
                });
            }
        }
        if extremes.has_grown_by(EXTREMES_BYTES) {
            extremes.keep_extremes(data_type, count)?;
        }
        if counts.has_grown_by(COUNTS_BYTES) {
            counts.merge_equal(data_type, count)?;
        }
        Ok(())
    }

    fn count_stored(
        &mut self,
        segment: &SegmentReader,
        slot: usize,
        groups: &Lane<u32>,
        stored: Cow<Lane<i64>>,
        count: usize,
        most_rows: u64,
    ) -> Result<()> {
        let (low, span) = (self.low, self.span);
        let counters = span.saturating_mul(count as u64);
        if counters <= DENSE_COUNTS.min(most_rows / 2 + 256) {
            self.dense.resize(counters as usize, 0);
            let places = lanes::zip(groups, &stored, |group, value| {
                // Only false statistics can put a value past the table.
                group * span as u32 + (value.wrapping_sub(low) as u64).min(span - 1) as u32
            });
            places.for_each_run(|place, rows| self.dense[place as usize] += rows);
            return Ok(());
        }
        let (groups, stored, counts) = match (groups, stored.into_owned()) {
            (Lane::Runs { values: only, .. }, Lane::Runs { values, ends }) if only.len() == 1 => {
                let starts = std::iter::once(&0).chain(&ends);
                let counts = ends.iter().zip(starts).map(|(end, start)| u64::from(end - start));
                (Lane::constant(only[0], values.len()), values, Some(counts.collect()))
            }
            (Lane::Runs { values: groups, ends }, Lane::Runs { values, ends: value_ends }) => {
                let (mut merged, mut start) = ((Vec::new(), Vec::new(), Vec::new()), 0);
                lanes::merge_runs((groups, ends), (&values, &value_ends), |group, value, end| {
                    merged.extend([(group, value, u64::from(end - start))]);
                    start = end;
                });
                (Lane::Flat(merged.0), merged.1, Some(merged.2))
            }
            (_, stored) => (groups.clone(), stored.into_flat(), None),
        };
        self.measures.counts.push(TallyPiece {
            groups,
            values: segment.flat_of(slot, stored)?,
            counts,
        });
        Ok(())
    }

    fn flush_dense(&mut self, segment: &SegmentReader, slot: usize) -> Result<()> {
        let mut found: (Vec<u32>, Vec<i64>, Vec<u64>) = Default::default();
        for (counters, group) in self.dense.chunks(self.span.max(1) as usize).zip(0..) {
            let used = counters.iter().zip(0..).filter(|(count, _)| **count > 0);
            found.extend(
                used.map(|(&count, offset)| {
                    (group, self.low.wrapping_add(offset), u64::from(count))
                }),
            );
        }
        let (groups, stored, counts) = found;
        if !stored.is_empty() {
            let values = segment.flat_of(slot, stored)?;
            self.measures.counts.push(TallyPiece {
                groups: Lane::Flat(groups),
                values,
                counts: Some(counts),
            });
        }
        Ok(())
    }
}
