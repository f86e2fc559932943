//! Adds up the inputs of a query within one segment, in terms of what that segment stores.

use arrow::array::ArrayRef;
use colfold_codec::Lane;
use colfold_codec::float::POWERS_OF_TEN;
use colfold_format::layout::Bounds;
use colfold_format::types::{Domain, Flat, Kind};

use super::axis::{Grid, ValueAxis};
use super::occurrences::{Occurrences, TableForm};
use super::partial::{Measures, Partial};
use super::query::Argument;
use super::sums::{Accumulate, Moments, count_rows, scatter};
use super::tactics::Tactics;
use super::tally::TallyPiece;
use crate::numbers::Picked;
use crate::selection::Selection;
use crate::storage::{LeafReader, SegmentReader};
use crate::{Result, lanes};

/// A tally of extremes is compacted when it has grown by this much.
const EXTREMES_BYTES: usize = 1 << 20;
const NO_EXTREMES: (i64, i64) = <(i64, i64) as Accumulate<i64>>::EMPTY;

/// What is known of each group, by its number.
pub struct Accumulators<'a> {
    tactics: &'a Tactics<'a>,
    /// A segment has too few rows to overflow these.
    rows: Vec<u32>,
    states: Vec<InputState>,
    /// It is given no more rows than this.
    most_rows: u64,
}

impl<'a> Accumulators<'a> {
    pub fn new(tactics: &'a Tactics<'a>, most_rows: u64) -> Self {
        let query = tactics.query;
        let states = query.inputs.iter().map(|_| InputState::default()).collect();
        // Without keys there is a group even if there are no rows.
        Accumulators { tactics, rows: vec![0; query.keys.is_empty().into()], states, most_rows }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.rows[..]) + self.states.iter().map(InputState::bytes).sum::<usize>()
    }

    /// Adds whole pages to the only group, from their statistics.
    pub fn add_statistics(&mut self, pages: impl Iterator<Item = usize> + Clone) {
        let Tactics { query, segment, .. } = self.tactics;
        let layout = segment.place.segment();
        self.rows[0] += pages.clone().map(|page| layout.rows_of(page).len() as u32).sum::<u32>();
        for (input, state) in query.inputs.iter().zip(&mut self.states) {
            state.add_statistics(input, &segment.slots[input.slots[0]], pages.clone(), 0);
        }
    }

    /// Adds rows to their groups, of which there are `count`.
    pub fn add(&mut self, picked: &Picked, groups: &Lane<u32>, count: usize) -> Result<()> {
        let Tactics { query, segment, counted, budget, .. } = self.tactics;
        count_rows(&mut self.rows, count, groups);
        for ((input, state), axis) in query.inputs.iter().zip(&mut self.states).zip(counted) {
            if let (Some(page), &[group], Some(slot)) =
                (picked.whole_page(), groups.values(), input.slot)
                && input.is_in_statistics(segment, page.index)
            {
                state.add_statistics(input, &segment.slots[slot], [page.index], group as usize);
                continue;
            }
            let table = axis.as_ref().and_then(|axis| {
                let form =
                    TableForm::choose(axis, input.needs, count as u64, self.most_rows, *budget);
                Some((form?, axis))
            });
            let known = picked.known(&input.slots, input.formula.as_ref())?;
            if let Selection::All(_) = known {
                state.add(input, table, picked, groups, count)?;
                continue;
            }
            let nulls = &mut state.measures.nulls;
            nulls.resize(count, 0);
            let unknown = known.clone().complement(picked.len);
            unknown
                .of_lane(groups)
                .for_each_run(|group, rows| nulls[group as usize] += u64::from(rows));
            if input.needs.values() && known.count() > 0 {
                state.add(input, table, &picked.only(&known), &known.of_lane(groups), count)?;
            }
        }
        Ok(())
    }

    /// `keys` has the values of its groups, which are `complete` if no other rows belong to them.
    pub fn into_partial(self, keys: Vec<ArrayRef>, complete: bool) -> Result<Partial> {
        let Tactics { query, segment, counted, .. } = self.tactics;
        let states = self.states.into_iter().zip(&query.inputs).zip(counted);
        let finish = |((state, input), axis): ((InputState, _), &Option<ValueAxis>)| {
            state.finish(input, axis.as_ref(), segment, complete)
        };
        let measures = states.map(finish).collect::<Result<_>>()?;
        Partial::new(query, keys, self.rows.into_iter().map(u64::from).collect(), measures)
    }

    /// The groups that have rows in any of `all`, whose groups are the cells of `grid`.
    pub fn merge_cells(mut all: Vec<Self>, grid: &Grid, complete: bool) -> Result<Partial> {
        let Tactics { query, segment, counted, .. } = all[0].tactics;
        let (first, others) = all.split_at_mut(1);
        let mut rows = std::mem::take(&mut first[0].rows);
        for other in others {
            rows.resize(rows.len().max(other.rows.len()), 0);
            rows.iter_mut().zip(&other.rows).for_each(|(sum, more)| *sum += more);
            for (state, other) in first[0].states.iter_mut().zip(&mut other.states) {
                state.occurrences.absorb(std::mem::take(&mut other.occurrences));
                state.measures.sums.absorb_recent(&mut other.measures.sums);
            }
        }
        // A cell without rows has nothing to add, so it may go to any group.
        let (mut cells, mut numbers, mut count) = (vec![0; rows.len()], vec![0; rows.len()], 0);
        for (cell, (&rows, number)) in rows.iter().zip(&mut numbers).enumerate() {
            cells[count] = cell as u64;
            count += usize::from(rows > 0 || query.keys.is_empty());
            *number = count.saturating_sub(1) as u32;
        }
        cells.truncate(count);
        let mut merged: Vec<Measures> = query.inputs.iter().map(|_| Measures::default()).collect();
        for sums in all {
            for (index, state) in sums.states.into_iter().enumerate() {
                let (input, axis) = (&query.inputs[index], counted[index].as_ref());
                merged[index].merge(state.finish(input, axis, segment, complete)?, &numbers, count);
            }
        }
        let rows = cells.iter().map(|&cell| rows[cell as usize].into()).collect();
        Partial::new(query, grid.values(segment, cells)?, rows, merged)
    }
}

/// What is known of one input.
#[derive(Default)]
struct InputState {
    measures: Measures,
    /// The least and the greatest stored integer in each group.
    extremes: Vec<(i64, i64)>,
    occurrences: Occurrences,
}

impl InputState {
    fn bytes(&self) -> usize {
        self.measures.bytes() + size_of_val(&self.extremes[..]) + self.occurrences.bytes()
    }

    /// Turns what is known by stored integers into values, which mean the same in every segment.
    fn finish(
        mut self,
        input: &Argument,
        axis: Option<&ValueAxis>,
        segment: &SegmentReader,
        complete: bool,
    ) -> Result<Measures> {
        let Some(slot) = input.slot else { return Ok(self.measures) };
        match axis {
            Some(axis) if complete && !input.needs.counts => {
                self.measures.distinct = self.occurrences.distinct(axis)
            }
            Some(axis) => {
                let pieces = self.occurrences.into_pieces(axis, segment)?;
                pieces.into_iter().for_each(|piece| self.measures.counts.push(piece));
            }
            None => {}
        }
        let found = (0u32..).zip(&self.extremes).filter(|(_, (min, max))| min <= max);
        let (groups, stored): (Vec<u32>, Vec<i64>) =
            found.flat_map(|(group, &(min, max))| [(group, min), (group, max)]).unzip();
        if !stored.is_empty() {
            let (groups, values) = (Lane::Flat(groups), segment.flat_of(slot, stored)?);
            self.measures.extremes.push(TallyPiece { groups, values, counts: None });
        }
        Ok(self.measures)
    }

    fn add_statistics(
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

    /// Adds rows in which the input isn't null.
    fn add(
        &mut self,
        input: &Argument,
        table: Option<(TableForm, &ValueAxis)>,
        picked: &Picked,
        groups: &Lane<u32>,
        count: usize,
    ) -> Result<()> {
        let (needs, data_type, measures) = (input.needs, input.data_type(), &mut self.measures);
        if let Some(formula) = input.formula.as_ref().filter(|_| needs.sum || needs.moments) {
            let numbers = formula.evaluate(picked)?;
            if needs.sum {
                measures.sums.add(count, groups, &numbers);
            }
            if needs.moments {
                measures.moments.resize(count, Moments::default());
                scatter(&mut measures.moments, groups, &numbers.into_floats(formula.scale()));
            }
        }
        let holds_ints = |slot: &usize| !picked.segment.slots[*slot].holds_text();
        let as_it_is = || -> Result<TallyPiece> {
            let values = match (input.slot, &input.formula) {
                (None, Some(formula)) => formula.evaluate(picked)?.into_flat(data_type)?,
                _ => Flat::Text { values: picked.text(input.slots[0])?.into_owned(), nulls: None },
            };
            Ok(TallyPiece { groups: groups.clone(), values, counts: None })
        };
        match input.slot.filter(holds_ints) {
            _ if !needs.extremes => {}
            Some(slot) => {
                self.extremes.resize(count, NO_EXTREMES);
                scatter(&mut self.extremes, groups, picked.stored(slot)?);
            }
            None => measures.extremes.push(as_it_is()?),
        }
        match (table, input.slot.filter(holds_ints)) {
            _ if !needs.tally() => {}
            (Some((form, axis)), _) => self.occurrences.add(form, axis, picked, groups, count)?,
            (None, Some(slot)) => measures.counts.push(stored_piece(picked, slot, groups)?),
            (None, None) => measures.counts.push(as_it_is()?),
        }
        if measures.extremes.has_grown_by(EXTREMES_BYTES) {
            measures.extremes.keep_extremes(data_type, count)?;
        }
        Ok(())
    }
}

/// An entry for each row, or for each run if both the groups and the slot have runs.
fn stored_piece(picked: &Picked, slot: usize, groups: &Lane<u32>) -> Result<TallyPiece> {
    let (groups, stored, counts) = match (groups, picked.stored(slot)?) {
        (Lane::Runs { values: only, .. }, Lane::Runs { values, ends }) if only.len() == 1 => {
            let starts = std::iter::once(&0).chain(ends);
            let counts = ends.iter().zip(starts).map(|(end, start)| u64::from(end - start));
            (Lane::constant(only[0], values.len()), values.clone(), Some(counts.collect()))
        }
        (Lane::Runs { values: groups, ends }, Lane::Runs { values, ends: value_ends }) => {
            let (mut merged, mut start) = ((Vec::new(), Vec::new(), Vec::new()), 0);
            lanes::merge_runs((groups, ends), (values, value_ends), |group, value, end| {
                merged.extend([(group, value, u64::from(end - start))]);
                start = end;
            });
            (Lane::Flat(merged.0), merged.1, Some(merged.2))
        }
        (_, stored) => (groups.clone(), stored.flat().into_owned(), None),
    };
    Ok(TallyPiece { groups, values: picked.segment.flat_of(slot, stored)?, counts })
}
