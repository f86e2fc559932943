//! Aggregates. Each thread works through a stretch of pages and leaves a [`Partial`] result for
//! each segment; those are merged by the values of their groups, and then finished.
//!
//! A page is answered from the cheapest exact source: its statistics, then runs, then codes.

mod bracket;
mod finish;
mod groups;
mod index;
mod partial;
mod percentile;
mod query;
mod ranks;
mod state;
mod sums;
mod tally;
mod worker;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use arrow::array::RecordBatch;
use partial::Partial;
use query::Query;
use rayon::prelude::*;
use worker::Worker;

use crate::cancel::Cancel;
use crate::explain::Counters;
use crate::filter::{Bound, Verdict};
use crate::storage::{Place, SegmentReader};
use crate::{Error, Explain, Reader, Result};

/// Segments are opened together until they have this many pages, so small files run in parallel.
const ROUND_PAGES: usize = 256;
/// The pages that are fetched at once from a remote source.
const FETCH_PAGES: usize = 64;

/// A query for aggregates that is being set up. [`Reader::aggregate`] starts one.
#[derive(Clone, Debug)]
#[must_use]
pub struct Aggregate {
    reader: Reader,
    aggregates: Vec<String>,
    group_by: Vec<String>,
    filters: Vec<String>,
    memory_limit: Option<usize>,
    cancel: Cancel,
}

/// A page that may have rows which pass the filter.
struct Task<'a> {
    segment: &'a SegmentReader,
    filter: &'a Bound,
    page: usize,
    /// There is one group, all rows pass, and statistics give all that is needed of them.
    from_statistics: bool,
}

impl Aggregate {
    pub(crate) fn new(reader: Reader, aggregates: Vec<String>) -> Aggregate {
        Aggregate {
            reader,
            aggregates,
            group_by: Vec::new(),
            filters: Vec::new(),
            memory_limit: None,
            cancel: Cancel::default(),
        }
    }

    /// Gives a row for each combination of these columns' values, in ascending order, nulls last.
    pub fn group_by(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Aggregate {
        Aggregate { group_by: columns.into_iter().map(Into::into).collect(), ..self }
    }

    /// Counts only the rows where this SQL condition is true, as well as any given before.
    pub fn filter(mut self, condition: impl Into<String>) -> Aggregate {
        self.filters.push(condition.into());
        self
    }

    /// Fails rather than take more than about this many bytes for groups, and for the values that
    /// percentiles, modes and distinct counts keep. The default is half of the machine's memory.
    pub fn memory_limit(self, bytes: usize) -> Aggregate {
        Aggregate { memory_limit: Some(bytes), ..self }
    }

    /// Stops with [`Error::Cancelled`] once this returns true. Any thread may call it, and often.
    pub fn cancel_when(self, cancelled: Arc<dyn Fn() -> bool + Send + Sync>) -> Aggregate {
        Aggregate { cancel: Cancel(Some(cancelled)), ..self }
    }

    /// The group columns, then the aggregates.
    pub fn run(self) -> Result<RecordBatch> {
        self.run_explained().map(|(batch, _)| batch)
    }

    /// The result, and the work that it took.
    pub fn run_explained(self) -> Result<(RecordBatch, Explain)> {
        self.reader.retrying(|reader| {
            Aggregate { reader: reader.opened()?.into_owned(), ..self.clone() }.run_once()
        })
    }

    fn run_once(self) -> Result<(RecordBatch, Explain)> {
        let query = Query::parse(&self.reader, &self.aggregates, &self.group_by, &self.filters)?;
        let counters = Arc::<Counters>::default();
        let (mut partials, mut merged_bytes) = (Vec::new(), 0);
        let mut segments = self.reader.segments().peekable();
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
            partials.extend(self.run_round(&query, round, &counters, &held)?);
            if segments.peek().is_some() && held.into_inner() > 2 * merged_bytes + (1 << 20) {
                let mut merged = Partial::merge(&query, std::mem::take(&mut partials))?;
                merged.compact(&query)?;
                merged_bytes = merged.bytes();
                partials.push(merged);
            }
        }
        let batch = finish::finish(&query, Partial::merge(&query, partials)?)?;
        Ok((batch, counters.explain(&self.reader)))
    }

    fn run_round(
        &self,
        query: &Query,
        round: Vec<Place>,
        counters: &Arc<Counters>,
        held: &AtomicUsize,
    ) -> Result<Vec<Partial>> {
        let open = |place: &Place| {
            let segment = SegmentReader::new(place.clone(), &query.leaves, counters.clone())?;
            Ok((query.condition.bind(&segment)?, segment))
        };
        let opened: Vec<(Bound, SegmentReader)> = match round.len() {
            1 => round.iter().map(open).collect::<Result<_>>()?,
            _ => round.par_iter().map(open).collect::<Result<_>>()?,
        };
        let pages = opened.iter().map(|(_, segment)| segment.place.segment().pages());
        let mut tasks = Vec::with_capacity(pages.sum());
        for (filter, segment) in &opened {
            for page in 0..segment.place.segment().pages() {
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
                partials.extend(self.run_tasks(query, tasks, held)?);
            }
            return Ok(partials);
        }
        self.run_tasks(query, &tasks, held)
    }

    /// Gives each thread one stretch of the tasks, with an equal share of those that decode. The
    /// shares don't depend on timing, so float sums come out the same every time.
    fn run_tasks(&self, query: &Query, tasks: &[Task], held: &AtomicUsize) -> Result<Vec<Partial>> {
        let decoding: Vec<usize> = (0..tasks.len())
            .filter(|&task| !query.slots_to_decode(&tasks[task]).is_empty())
            .collect();
        if decoding.len() <= 1 {
            return self.run_stretch(query, tasks, held);
        }
        let threads = rayon::current_num_threads().min(decoding.len());
        let start = |thread: usize| match thread {
            0 => 0,
            _ => decoding.get(thread * decoding.len() / threads).copied().unwrap_or(tasks.len()),
        };
        let stretch =
            |thread| self.run_stretch(query, &tasks[start(thread)..start(thread + 1)], held);
        let partials: Vec<Vec<Partial>> =
            (0..threads).into_par_iter().map(stretch).collect::<Result<_>>()?;
        Ok(partials.into_iter().flatten().collect())
    }

    fn run_stretch(
        &self,
        query: &Query,
        tasks: &[Task],
        held: &AtomicUsize,
    ) -> Result<Vec<Partial>> {
        let mut partials = Vec::new();
        for tasks in tasks.chunk_by(|a, b| std::ptr::eq(a.segment, b.segment)) {
            let mut worker = Worker::new(query, tasks[0].segment, tasks.len())?;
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
