//! Takes in pages of one segment, on one thread.

use std::cell::RefCell;
use std::sync::atomic::Ordering::Relaxed;

use colfold_codec::Lane;
use rayon::prelude::*;

use super::dealt::DealtPage;
use super::groups::Groups;
use super::partial::Partial;
use super::query::{Argument, Task};
use super::state::Accumulators;
use super::sums::SHORT_RUN;
use super::tactics::{GroupingWay, Tactics};
use crate::Result;
use crate::cancel::Cancel;
use crate::numbers::Picked;
use crate::selection::Selection;
use crate::storage::PageReader;

/// The rows that are picked, computed and added at a time, so that they stay in the nearest caches.
const BLOCK_ROWS: usize = 2048;
/// Blocks pay if at least one in this many rows is selected.
const DENSE: usize = 4;

pub struct PageWorker<'a> {
    pub tactics: &'a Tactics<'a>,
    sums: Accumulators<'a>,
    /// The groups that were met, if they are hashed.
    hashed: Groups<'a>,
    dealt: Vec<DealtPage>,
    dealt_bytes: usize,
}

impl<'a> PageWorker<'a> {
    pub fn new(tactics: &'a Tactics<'a>) -> Result<Self> {
        let is_hashed = matches!(tactics.grouping, GroupingWay::Hashed);
        let keys = if is_hashed { &tactics.query.keys[..] } else { &[] };
        Ok(PageWorker {
            tactics,
            sums: Accumulators::new(tactics, tactics.rows),
            hashed: Groups::new(tactics.segment, keys)?,
            dealt: Vec::new(),
            dealt_bytes: 0,
        })
    }

    pub fn bytes(&self) -> usize {
        self.sums.bytes() + self.hashed.bytes() + self.dealt_bytes
    }

    /// Adds pages that are answered from statistics, without opening them.
    pub fn add_statistics(&mut self, tasks: &[Task]) {
        self.sums.add_statistics(tasks.iter().map(|task| task.page));
        let counters = &self.tactics.segment.counters;
        counters.pages_from_statistics.fetch_add(tasks.len() as u64, Relaxed);
    }

    pub fn add(&mut self, task: &Task) -> Result<()> {
        let page = match &self.tactics.sample {
            Some(sample) if sample.index == task.page => sample,
            _ => &PageReader::new(task.segment, task.page),
        };
        let query = self.tactics.query;
        let rows = task.filter.select_once(page, |slot| query.slots().any(|own| own == slot))?;
        match rows.count() {
            0 => Ok(()),
            _ if self.suits_blocks(page, &rows) => self.add_in_blocks(page, &rows),
            _ => self.add_rows(&Picked::new(page, &rows)),
        }
    }

    fn suits_blocks(&self, page: &PageReader, rows: &Selection) -> bool {
        let Tactics { query, segment, grouping, .. } = self.tactics;
        let is_constant = |&slot: &usize| page.statistics(slot).constant(None).is_some();
        let is_one_group = query.keys.iter().flat_map(|key| &key.slots).all(is_constant);
        // Statistics, or values that were all seen before, may spare decoding such a page.
        let may_be_spared =
            |input: &Argument| input.needs.distinct || input.is_in_statistics(segment, page.index);
        let is_whole = matches!(rows, Selection::All(_));
        matches!(grouping, GroupingWay::Direct(_))
            && DENSE * rows.count() >= page.rows
            && page.rows > BLOCK_ROWS
            && !query.slots().any(|slot| segment.slots[slot].holds_text())
            && !(is_whole && is_one_group && query.inputs.iter().any(may_be_spared))
    }

    /// Decodes, picks, computes and adds a block of rows at a time.
    fn add_in_blocks(&mut self, page: &PageReader, rows: &Selection) -> Result<()> {
        let query = self.tactics.query;
        let cursors = RefCell::new(Vec::from_iter(page.segment.slots.iter().map(|_| None)));
        let inputs = query.inputs.iter().filter(|input| input.needs.values());
        let keys = query.keys.iter().flat_map(|key| &key.slots);
        let mut all_in_runs = true;
        for &slot in keys.chain(inputs.flat_map(|input| &input.slots)) {
            if let none @ None = &mut cursors.borrow_mut()[slot] {
                let cursor = none.insert(page.cursor(slot)?);
                all_in_runs &= matches!(cursor.lane(), Some(Lane::Runs { .. }));
            }
        }
        let block_rows = if all_in_runs { page.rows } else { BLOCK_ROWS };
        for start in (0..page.rows).step_by(block_rows) {
            let block = start..page.rows.min(start + block_rows);
            let rows = rows.block(block.clone());
            let stored = |slot: usize| {
                let mut cursors = cursors.borrow_mut();
                let cursor = match &mut cursors[slot] {
                    Some(cursor) => cursor,
                    none => none.insert(page.cursor(slot)?),
                };
                let keeps_runs = |runs: usize| all_in_runs || SHORT_RUN * runs <= page.rows;
                Ok(match cursor.lane() {
                    Some(Lane::Runs { values, ends }) if keeps_runs(ends.len()) => {
                        rows.of_runs_in(block.clone(), values, ends)
                    }
                    _ => Lane::Flat(rows.of_slice(cursor.stretch(block.clone())?)),
                })
            };
            match rows.count() {
                0 => {}
                len => self.add_rows(&Picked::in_block(page, len, &stored))?,
            }
        }
        Ok(())
    }

    fn add_rows(&mut self, picked: &Picked) -> Result<()> {
        match &self.tactics.grouping {
            GroupingWay::Direct(grid) => {
                self.sums.add(picked, &grid.cells(picked)?, grid.size as usize)
            }
            GroupingWay::Hashed => {
                let groups = self.hashed.assign(picked)?;
                self.sums.add(picked, &groups, self.hashed.count())
            }
            GroupingWay::Dealt(grid, dealing) => {
                let page = dealing.deal(grid, picked)?;
                self.dealt_bytes += page.bytes();
                self.dealt.push(page);
                Ok(())
            }
        }
    }

    /// Ends the work of the threads that shared one segment. It gives lists of partial results,
    /// in each of which the groups ascend, and hands each partial result to `keep` once it is made.
    ///
    /// If the workers were given all the query's rows and don't hash, they are `complete`.
    pub fn settle<T: Send>(
        workers: Vec<PageWorker>,
        complete: bool,
        cancel: &Cancel,
        keep: impl Fn(Partial) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<Vec<T>>> {
        let tactics = workers[0].tactics;
        match &tactics.grouping {
            GroupingWay::Direct(grid) => {
                let sums = workers.into_iter().map(|worker| worker.sums).collect();
                Ok(vec![keep(Accumulators::merge_cells(sums, grid, complete)?)?])
            }
            GroupingWay::Hashed => {
                let sorted = |worker: PageWorker| {
                    let keys = worker.hashed.into_values(&tactics.query.keys)?;
                    let found = worker.sums.into_partial(keys, false)?;
                    keep(Partial::merge(tactics.query, vec![found])?)
                };
                workers.into_par_iter().map(sorted).collect()
            }
            GroupingWay::Dealt(grid, dealing) => {
                let pages: Vec<_> = workers.into_iter().flat_map(|worker| worker.dealt).collect();
                let add_up = |bucket| {
                    cancel.check()?;
                    let found = dealing.add_up(tactics, grid, &pages, bucket, complete)?;
                    found.map_or(Ok(Vec::new()), &keep)
                };
                let buckets = (0..dealing.buckets).into_par_iter().with_max_len(1);
                let kept: Vec<Vec<T>> = buckets.map(add_up).collect::<Result<_>>()?;
                Ok(vec![kept.into_iter().flatten().collect()])
            }
        }
    }
}
