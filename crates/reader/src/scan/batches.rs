//! Walks the pages of a scan, decoding a few at a time in parallel.

use std::collections::VecDeque;
use std::sync::Arc;

use arrow::array::{RecordBatch, RecordBatchReader};
use arrow::compute::interleave_record_batch;
use arrow::datatypes::SchemaRef;
use arrow::error::ArrowError;
use rayon::prelude::*;

use super::request::{PageOutput, Request, Segment};
use super::{Loss, Scan};
use crate::reader::RELISTINGS;
use crate::storage::Place;
use crate::{Error, Explain, Reader, Result};

/// About this many values are decoded at a time, which bounds a scan's memory.
const WINDOW_VALUES: usize = 1 << 23;

/// The record batches of a scan. After an error there are no more.
pub struct Batches {
    reader: Reader,
    request: Request,
    segments: std::vec::IntoIter<Place>,
    current: Option<Arc<Segment>>,
    /// The pages of the current segment that are yet to be decoded.
    pages: VecDeque<usize>,
    /// A scan with a limit starts with few pages at a time, as it may not need more.
    window: usize,
    ready: VecDeque<Result<RecordBatch>>,
    rows_left: usize,
    /// The rows to give, if they were asked for in an order that isn't the stored one.
    order: Option<Vec<u64>>,
    losses: Vec<Loss>,
    /// Kept until the first batch, to start again on a table that has changed.
    unstarted: Option<Scan>,
}

impl Batches {
    pub(super) fn new(scan: Scan) -> Result<Batches> {
        let mut losses = Vec::new();
        let request = scan.request(&mut losses)?;
        let unstarted = scan.reader.can_relist().then(|| scan.clone());
        let Scan { reader, limit, rows, .. } = scan;
        Ok(Batches {
            request,
            segments: reader.segments().collect::<Vec<_>>().into_iter(),
            current: None,
            pages: VecDeque::new(),
            window: if limit == usize::MAX { usize::MAX } else { 1 },
            ready: VecDeque::new(),
            rows_left: limit,
            order: rows.filter(|rows| !rows.is_sorted_by(|a, b| a < b)),
            losses,
            unstarted,
            reader,
        })
    }

    /// What the scan has done so far.
    pub fn explain(&self) -> Explain {
        self.request.counters.explain(&self.reader)
    }

    /// What a salvaging scan has had to leave out so far.
    pub fn losses(&self) -> &[Loss] {
        &self.losses
    }

    /// Decodes the next few pages; `None` at the end.
    fn advance(&mut self) -> Result<Option<Vec<Result<PageOutput>>>> {
        let request = &self.request;
        while self.pages.is_empty() {
            request.cancel.check()?;
            self.current = None;
            let Some(place) = self.segments.next() else { return Ok(None) };
            let rows = place.first_row..place.first_row + place.segment().rows as u64;
            match request.open(place) {
                Ok(opened) => (self.current, self.pages) = opened,
                Err(error) => self.losses.push(request.lose(error, None, rows)?),
            }
        }
        let Some(segment) = &self.current else { return Ok(None) };
        let threads = if request.parallel { rayon::current_num_threads() } else { 1 };
        let page_values = segment.reader.place.segment().page_rows * request.leaves.len().max(1);
        let remote = segment.reader.place.part.file.source.is_remote();
        let most = if threads == 1 && !remote {
            1
        } else {
            (WINDOW_VALUES / page_values).clamp(1, 16 * threads)
        };
        let pages: Vec<usize> =
            self.pages.drain(..self.window.min(most).min(self.pages.len())).collect();
        self.window = self.window.saturating_mul(2);
        let slots = 0..request.leaves.len();
        segment.reader.fetch_ahead(
            pages.iter().flat_map(|&page| slots.clone().map(move |slot| (slot, page))),
        )?;
        // Threads share out columns as well when there are too few pages to keep them busy.
        let by_column = threads > 1 && pages.len() < 4 * threads;
        let decode = |&page: &usize| request.decode(segment, page, by_column);
        Ok(Some(match threads > 1 && pages.len() > 1 {
            true => pages.par_iter().with_max_len(1).map(decode).collect(),
            false => pages.iter().map(decode).collect(),
        }))
    }

    fn fill_or_start_again(&mut self) -> Result<()> {
        let mut filled = self.fill();
        for _ in 0..RELISTINGS {
            let (Some(scan), Err(error)) = (self.unstarted.take(), &filled) else { break };
            let Some(table) = scan.reader.relisted(error) else { break };
            let again = Scan { reader: table?, ..scan }.build()?;
            // The caller may have seen the schema already.
            if again.schema() != self.schema() {
                break;
            }
            *self = again;
            filled = self.fill();
        }
        self.unstarted = None;
        filled
    }

    /// Fills `ready` with at least one batch, unless the scan is over.
    fn fill(&mut self) -> Result<()> {
        let (mut batches, mut rows) = (Vec::new(), Vec::new());
        while self.ready.is_empty()
            && let Some(outputs) = self.advance()?
        {
            for output in outputs {
                let output = output?;
                self.losses.extend(output.losses);
                rows.extend(output.rows.into_iter().filter(|_| self.order.is_some()));
                match self.order {
                    Some(_) => batches.extend(output.batches),
                    None => self.ready.extend(output.batches.into_iter().map(Ok)),
                }
            }
        }
        if let Some(order) = self.order.take() {
            let places = batches
                .iter()
                .enumerate()
                .flat_map(|(index, batch)| (0..batch.num_rows()).map(move |row| (index, row)));
            let places: Vec<(usize, usize)> = places.collect();
            let wanted: Vec<_> = order
                .iter()
                .filter_map(|row| Some(places[rows.binary_search(row).ok()?]))
                .collect();
            for wanted in wanted.chunks(colfold_format::limits::PAGE_ROWS) {
                self.reorder(&batches.iter().collect::<Vec<_>>(), wanted)?;
            }
        }
        Ok(())
    }

    fn reorder(&mut self, batches: &[&RecordBatch], wanted: &[(usize, usize)]) -> Result<()> {
        let batch = match self.request.result_schema().fields().is_empty() {
            true => self.request.batch(Vec::new(), wanted.len()),
            false => interleave_record_batch(batches, wanted).map_err(Error::from),
        };
        match batch {
            // Arrow has no one error for keys, run ends or offsets that overflow.
            Err(Error::Arrow(_)) if wanted.len() > 1 => wanted
                .chunks(wanted.len().div_ceil(2))
                .try_for_each(|half| self.reorder(batches, half)),
            batch => batch.map(|batch| self.ready.push_back(Ok(batch))),
        }
    }
}

impl Iterator for Batches {
    type Item = std::result::Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.rows_left == 0 {
            return None;
        }
        if self.ready.is_empty()
            && let Err(error) = self.fill_or_start_again()
        {
            self.ready.push_back(Err(error));
        }
        Some(match self.ready.pop_front()? {
            Ok(batch) => {
                let rows = batch.num_rows().min(self.rows_left);
                self.rows_left -= rows;
                Ok(if rows < batch.num_rows() { batch.slice(0, rows) } else { batch })
            }
            Err(error) => {
                self.rows_left = 0;
                Err(error.into())
            }
        })
    }
}

impl RecordBatchReader for Batches {
    fn schema(&self) -> SchemaRef {
        self.request.result_schema()
    }
}
