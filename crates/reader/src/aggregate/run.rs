//! Shares out a query's pages among threads, and merges what they find.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::partial::Partial;
use super::query::{Query, Task};
use super::worker::Worker;
use crate::cancel::Cancel;
use crate::filter::{Bound, Verdict};
use crate::part::PartRows;
use crate::storage::{Counters, Place, SegmentReader};
use crate::{Error, Reader, Result};

/// Segments are opened together until they have this many pages, so small files run in parallel.
const ROUND_PAGES: usize = 256;
/// The pages that are fetched at once from a remote source.
const FETCH_PAGES: usize = 64;

pub struct PageRun<'a> {
    pub query: &'a Query,
    pub parts: PartRows,
    pub memory_limit: Option<usize>,
    pub cancel: Cancel,
    pub counters: Arc<Counters>,
}

impl PageRun<'_> {
    pub fn merged(&self, reader: &Reader) -> Result<Partial> {
        let query = self.query;
        let has_rows = |place: &Place| {
            self.parts.overlap(&(place.first_row..place.first_row + place.segment().rows as u64))
        };
        let (mut partials, mut merged_bytes) = (Vec::new(), 0);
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
            let held = AtomicUsize::new(partials.iter().map(Partial::bytes).sum());
            partials.extend(self.run_round(round, &held)?);
            if segments.peek().is_some() && held.into_inner() > 2 * merged_bytes + (1 << 20) {
                let mut merged = Partial::merge(query, std::mem::take(&mut partials))?;
                merged.compact(query)?;
                merged_bytes = merged.bytes();
                partials.push(merged);
            }
        }
        Partial::merge(query, partials)
    }

    fn run_round(&self, round: Vec<Place>, held: &AtomicUsize) -> Result<Vec<Partial>> {
        let PageRun { query, counters, .. } = self;
        let open = |place: &Place| {
            let segment = SegmentReader::new(place.clone(), &query.leaves, counters.clone())?;
            Ok((Bound::new(&query.condition, &segment)?, segment))
        };
        let opened: Vec<(Bound, SegmentReader)> = match round.len() {
            1 => round.iter().map(open).collect::<Result<_>>()?,
            _ => round.par_iter().map(open).collect::<Result<_>>()?,
        };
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
        if tasks.iter().any(|task| task.segment.place.part.file.source.is_remote()) {
            let mut partials = Vec::new();
            for tasks in tasks.chunks(FETCH_PAGES) {
                let by_segment: Vec<_> =
                    tasks.chunk_by(|a, b| std::ptr::eq(a.segment, b.segment)).collect();
                by_segment.par_iter().try_for_each(|tasks| {
                    let slots = |task: &Task| {
                        query.slots_to_decode(task).into_iter().zip(std::iter::repeat(task.page))
                    };
                    tasks[0].segment.fetch_ahead(tasks.iter().flat_map(slots))
                })?;
                partials.extend(self.run_tasks(tasks, held)?);
            }
            return Ok(partials);
        }
        self.run_tasks(&tasks, held)
    }

    /// Gives each thread one stretch of the tasks, with an equal share of those that decode. The
    /// shares don't depend on timing, so float sums come out the same every time.
    fn run_tasks(&self, tasks: &[Task], held: &AtomicUsize) -> Result<Vec<Partial>> {
        let decoding: Vec<usize> = (0..tasks.len())
            .filter(|&task| !self.query.slots_to_decode(&tasks[task]).is_empty())
            .collect();
        if decoding.len() <= 1 {
            return self.run_stretch(tasks, held);
        }
        let threads = rayon::current_num_threads().min(decoding.len());
        let start = |thread: usize| match thread {
            0 => 0,
            _ => decoding.get(thread * decoding.len() / threads).copied().unwrap_or(tasks.len()),
        };
        let stretch = |thread| self.run_stretch(&tasks[start(thread)..start(thread + 1)], held);
        let partials: Vec<Vec<Partial>> =
            (0..threads).into_par_iter().map(stretch).collect::<Result<_>>()?;
        Ok(partials.into_iter().flatten().collect())
    }

    fn run_stretch(&self, tasks: &[Task], held: &AtomicUsize) -> Result<Vec<Partial>> {
        let mut partials = Vec::new();
        for tasks in tasks.chunk_by(|a, b| std::ptr::eq(a.segment, b.segment)) {
            let mut worker = Worker::new(self.query, tasks[0].segment, tasks.len())?;
            let mut counted = 0;
            for step in tasks.chunk_by(|a, b| a.from_statistics && b.from_statistics) {
                self.cancel.check()?;
                match step {
                    [task] if !task.from_statistics => worker.add(task)?,
                    tasks => worker.add_statistics(tasks),
                }
                let more = worker.bytes().saturating_sub(counted);
                counted += more;
                self.check_memory(held.fetch_add(more, Relaxed) + more)?;
            }
            partials.push(worker.finish()?);
        }
        Ok(partials)
    }

    fn check_memory(&self, held: usize) -> Result<()> {
        /// No machine has less, and asking it takes longer than a small query.
        const SURELY_FREE: usize = 1 << 26;
        // Merging and finishing take about twice what is held again.
        let needed = 3 * held;
        let default = || {
            if needed <= SURELY_FREE {
                SURELY_FREE
            } else {
                colfold_format::limits::default_memory()
            }
        };
        match self.memory_limit.unwrap_or_else(default) {
            limit if needed <= limit => Ok(()),
            limit => Err(Error::over_memory(format!(
                "the groups and distinct values of this query need more than {:.1} MiB",
                limit as f64 / f64::from(1 << 20)
            ))),
        }
    }
}
