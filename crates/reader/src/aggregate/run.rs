//! Shares out a query's pages among threads, and collects what they find.

use std::sync::Arc;

use rayon::prelude::*;

use super::axis::StepGuesses;
use super::finish::{GroupColumns, finish};
use super::merge::GroupLists;
use super::partial::Partial;
use super::query::{Query, Task};
use super::tactics::{GroupingWay, Tactics};
use super::worker::PageWorker;
use crate::cancel::Cancel;
use crate::filter::{Bound, Verdict};
use crate::part::PartRows;
use crate::storage::{Counters, Place, SegmentReader};
use crate::{Reader, Result};

/// Segments are opened together until they have this many pages, so small files run in parallel.
const ROUND_PAGES: usize = 256;
/// The pages that are fetched at once from a remote source.
const FETCH_PAGES: usize = 64;
/// About what one value of the result takes.
const RESULT_VALUE_BYTES: usize = 16;

pub struct PageRun<'a> {
    pub query: &'a Query,
    pub parts: PartRows,
    pub cancel: &'a Cancel,
    pub counters: Arc<Counters>,
    pub guesses: StepGuesses,
}

fn same_segment(a: &Task, b: &Task) -> bool {
    std::ptr::eq(a.segment, b.segment)
}

/// Maps in parallel, unless there is too little to wake another thread for.
fn map_all<T: Send, U: Send>(
    items: Vec<T>,
    map: impl Fn(T) -> Result<U> + Sync + Send,
) -> Result<Vec<U>> {
    match items.len() {
        0 | 1 => items.into_iter().map(map).collect(),
        _ => items.into_par_iter().map(map).collect(),
    }
}

impl PageRun<'_> {
    /// Reads all the pages. Groups that need no merge are finished at once, and the others go to
    /// `lists`.
    pub fn read(&self, reader: &Reader, lists: &mut GroupLists) -> Result<Vec<GroupColumns>> {
        let has_rows = |place: &Place| {
            self.parts.overlap(&(place.first_row..place.first_row + place.segment().rows as u64))
        };
        let mut finished = Vec::new();
        let mut segments = reader.segments().filter(has_rows).peekable();
        while segments.peek().is_some() {
            let mut pages = 0;
            let mut has_room = |place: &Place| {
                let before = pages;
                pages += place.segment().pages();
                before < ROUND_PAGES
            };
            let round: Vec<Place> =
                std::iter::from_fn(|| segments.next_if(&mut has_room)).collect();
            finished = self.run_round(round, segments.peek().is_none(), lists)?;
        }
        Ok(finished)
    }

    fn run_round(
        &self,
        round: Vec<Place>,
        is_last: bool,
        lists: &mut GroupLists,
    ) -> Result<Vec<GroupColumns>> {
        let PageRun { query, counters, .. } = self;
        let opened: Vec<(Bound, SegmentReader)> = map_all(round, |place| {
            let segment = SegmentReader::new(place, &query.leaves, counters.clone())?;
            Ok((Bound::new(&query.condition, &segment)?, segment))
        })?;
        let pages = opened.iter().map(|(_, segment)| segment.place.segment().pages());
        let mut tasks = Vec::with_capacity(pages.sum());
        for (filter, segment) in &opened {
            let wanted = |&page: &usize| self.parts.overlap(&segment.place.rows_of(page));
            for page in (0..segment.place.segment().pages()).filter(wanted) {
                let from_statistics = match filter.judge(segment, page) {
                    Verdict::None => continue,
                    Verdict::Some => false,
                    Verdict::All => query.is_in_statistics(segment, page),
                };
                tasks.push(Task { segment, filter, page, from_statistics });
            }
        }
        if !tasks.iter().any(|task| task.segment.place.part.file.source.is_remote()) {
            return self.run_tasks(&tasks, is_last, lists);
        }
        let (mut finished, is_last) = (Vec::new(), is_last && tasks.len() <= FETCH_PAGES);
        for tasks in tasks.chunks(FETCH_PAGES) {
            map_all(tasks.chunk_by(same_segment).collect(), |tasks| {
                let slots = |task: &Task| {
                    query.slots_to_decode(task).into_iter().zip(std::iter::repeat(task.page))
                };
                tasks[0].segment.fetch_ahead(tasks.iter().flat_map(slots))
            })?;
            finished = self.run_tasks(tasks, is_last, lists)?;
        }
        Ok(finished)
    }

    /// Works in *waves*, each of which ends when the threads have filled their memory.
    fn run_tasks(
        &self,
        tasks: &[Task],
        is_last: bool,
        lists: &mut GroupLists,
    ) -> Result<Vec<GroupColumns>> {
        let (query, budget) = (self.query, lists.shelf.budget);
        let plan = |tasks| Tactics::new(query, tasks, budget, &self.guesses);
        let tactics = map_all(tasks.chunk_by(same_segment).collect(), plan)?;
        let mut stretches = self.stretches(tasks);
        while !stretches.is_empty() {
            let threads = stretches.len();
            let work = |tasks| self.run_stretch(tasks, &tactics, threads);
            let (workers, rests): (Vec<_>, Vec<_>) = map_all(stretches, work)?.into_iter().unzip();
            stretches = rests.into_iter().filter(|rest| !rest.is_empty()).collect();

            let mut teams: Vec<Vec<PageWorker>> = Vec::new();
            for worker in workers.into_iter().flatten() {
                match teams.last_mut() {
                    Some(team) if std::ptr::eq(team[0].tactics, worker.tactics) => {
                        team.push(worker)
                    }
                    _ => teams.push(vec![worker]),
                }
            }
            if let ([only], true) =
                (&tactics[..], is_last && stretches.is_empty() && lists.is_empty())
                && !matches!(only.grouping, GroupingWay::Hashed)
                && let values = only.most_groups() as usize * (query.keys.len() + query.calls.len())
                && budget.has_room_for(values.saturating_mul(RESULT_VALUE_BYTES))
            {
                let finish = |partial| Ok(vec![finish(query, partial)?]);
                return Ok(
                    PageWorker::settle(teams.remove(0), true, self.cancel, finish)?.remove(0)
                );
            }
            let shelve = |mut partial: Partial| {
                if !budget.lets_wait(threads * partial.bytes()) {
                    partial.compact(query)?;
                }
                lists.shelf.put(query, partial)
            };
            let sorted =
                map_all(teams, |team| PageWorker::settle(team, false, self.cancel, shelve))?;
            lists.extend(query, sorted.into_iter().flatten(), self.cancel)?;
        }
        Ok(Vec::new())
    }

    /// One stretch of the tasks for each thread, with an equal share of those that decode. The
    /// shares don't depend on timing, so float sums come out the same every time.
    fn stretches<'t, 'a>(&self, tasks: &'t [Task<'a>]) -> Vec<&'t [Task<'a>]> {
        let decoding: Vec<usize> = (0..tasks.len())
            .filter(|&task| !self.query.slots_to_decode(&tasks[task]).is_empty())
            .collect();
        let threads = match decoding.len() {
            0 | 1 => usize::from(!tasks.is_empty()),
            pages => rayon::current_num_threads().min(pages),
        };
        let start = |thread: usize| match thread {
            0 => 0,
            _ => decoding.get(thread * decoding.len() / threads).copied().unwrap_or(tasks.len()),
        };
        (0..threads).map(|thread| &tasks[start(thread)..start(thread + 1)]).collect()
    }

    /// A worker for each segment that it got to with its share of the memory, and the tasks left.
    fn run_stretch<'t, 'a, 'w>(
        &self,
        mut tasks: &'t [Task<'a>],
        mut all_tactics: &'w [Tactics<'w>],
        threads: usize,
    ) -> Result<(Vec<PageWorker<'w>>, &'t [Task<'a>])> {
        let (mut workers, mut held) = (Vec::new(), 0);
        for own in tasks.chunk_by(same_segment) {
            while !std::ptr::eq(all_tactics[0].segment, own[0].segment) {
                all_tactics = &all_tactics[1..];
            }
            let (mut worker, budget) = (PageWorker::new(&all_tactics[0])?, all_tactics[0].budget);
            let steps = own.chunk_by(|a, b| a.from_statistics && b.from_statistics);
            for (index, step) in steps.enumerate() {
                self.cancel.check()?;
                match step {
                    [task] if !task.from_statistics => worker.add(task)?,
                    tasks => worker.add_statistics(tasks),
                }
                tasks = &tasks[step.len()..];
                if index == 0 {
                    budget.require(worker.bytes(), "the groups and distinct values of one page")?;
                }
                if !budget.has_room_for(threads * (held + worker.bytes())) {
                    workers.push(worker);
                    return Ok((workers, tasks));
                }
            }
            held += worker.bytes();
            workers.push(worker);
        }
        Ok((workers, tasks))
    }
}
