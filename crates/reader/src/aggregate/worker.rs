//! Adds up pages of one segment, in terms of what that segment stores.

use std::borrow::Cow;
use std::sync::atomic::Ordering::Relaxed;

use colfold_codec::Lane;

use super::groups::Groups;
use super::partial::Partial;
use super::query::{Argument, Query, Task};
use super::state::InputState;
use super::sums::FEW_GROUPS;
use crate::filter::{Bound, Condition, valid_rows};
use crate::numbers::Picked;
use crate::selection::Selection;
use crate::storage::{PageReader, SegmentReader};
use crate::{Result, lanes};

pub struct Worker<'a> {
    query: &'a Query,
    segment: &'a SegmentReader,
    groups: Groups<'a>,
    rows: Vec<u64>,
    states: Vec<InputState>,
    /// For each input: the rows where no infinite time makes it null.
    finite: Vec<Bound>,
    /// The rows of all the pages that it will be given.
    most_rows: u64,
}

fn count_rows(counts: &mut Vec<u64>, count: usize, groups: &Lane<u32>) {
    counts.resize(count, 0);
    match groups {
        Lane::Flat(groups) if count <= FEW_GROUPS => {
            counts
                .iter_mut()
                .zip(0..)
                .for_each(|(count, group)| *count += lanes::count_in(groups, group));
        }
        _ => groups.for_each_run(|group, rows| counts[group as usize] += u64::from(rows)),
    }
}

impl<'a> Worker<'a> {
    pub fn new(query: &'a Query, segment: &'a SegmentReader, pages: usize) -> Result<Self> {
        let most_rows = pages * segment.place.segment().page_rows;
        let state = |input| InputState::new(input, segment);
        let groups = Groups::new(segment, &query.keys, most_rows)?;
        let (rows, states) = (vec![0; groups.count()], query.inputs.iter().map(state).collect());
        let finite = |input: &Argument| {
            Bound::new(&input.formula.as_ref().map_or(Condition::TRUE, Condition::finite), segment)
        };
        let finite = query.inputs.iter().map(finite).collect::<Result<_>>()?;
        Ok(Worker { query, segment, groups, rows, states, finite, most_rows: most_rows as u64 })
    }

    pub fn bytes(&self) -> usize {
        self.groups.bytes()
            + size_of_val(&self.rows[..])
            + self.states.iter().map(InputState::bytes).sum::<usize>()
    }

    /// Adds pages that are answered from statistics, without opening them.
    pub fn add_statistics(&mut self, tasks: &[Task]) {
        let (segment, pages) = (self.segment, tasks.iter().map(|task| task.page));
        let layout = segment.place.segment();
        self.rows[0] += pages.clone().map(|page| layout.rows_of(page).len() as u64).sum::<u64>();
        for (input, state) in self.query.inputs.iter().zip(&mut self.states) {
            let leaf = &segment.slots[input.slots[0]];
            state.add_statistics(input, leaf, pages.clone(), 0);
        }
        segment.counters.pages_from_statistics.fetch_add(tasks.len() as u64, Relaxed);
    }

    pub fn add(&mut self, task: &Task) -> Result<()> {
        let page = PageReader::new(self.segment, task.page);
        let rows = task.filter.select(&page)?;
        if rows.count() == 0 {
            return Ok(());
        }
        let picked = Picked::new(&page, &rows);
        let groups = self.groups.assign(&picked)?;
        let count = self.groups.count();
        count_rows(&mut self.rows, count, &groups);
        for ((input, state), finite) in
            self.query.inputs.iter().zip(&mut self.states).zip(&self.finite)
        {
            if let (Selection::All(_), &[group], Some(slot)) = (&rows, groups.values(), input.slot)
                && input.is_in_statistics(self.segment, page.index)
            {
                state.add_statistics(
                    input,
                    &self.segment.slots[slot],
                    [page.index],
                    group as usize,
                );
                continue;
            }
            let (rows, groups) =
                match valid_rows(&page, &input.slots)?.and(finite.select(&page)?, page.rows) {
                    Selection::All(_) => (Cow::Borrowed(&rows), Cow::Borrowed(&groups)),
                    valid => {
                        let kept = match &rows {
                            Selection::All(_) => valid.clone(),
                            _ => Selection::passing(&picked.flags(valid.clone()), |valid| valid),
                        };
                        let kept_groups = kept.of_lane(&groups).into_owned();
                        count_rows(&mut state.measures.nulls, count, &groups);
                        kept_groups.for_each_run(|group, rows| {
                            state.measures.nulls[group as usize] -= u64::from(rows)
                        });
                        (Cow::Owned(rows.clone().and(valid, page.rows)), Cow::Owned(kept_groups))
                    }
                };
            if !groups.is_empty() {
                let mut add = |picked: &Picked| {
                    state.add_numbers(input, picked, &groups, count)?;
                    state.add_values(input, picked, &groups, count, self.most_rows)
                };
                match &rows {
                    Cow::Borrowed(_) => add(&picked)?,
                    Cow::Owned(rows) => add(&Picked::new(&page, rows))?,
                }
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Partial> {
        let states = self.states.into_iter().zip(&self.query.inputs);
        let measures = states
            .map(|(state, input)| state.finish(input, self.segment))
            .collect::<Result<_>>()?;
        Ok(Partial { keys: self.groups.values, rows: self.rows, measures })
    }
}
