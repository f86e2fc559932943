//! Hands out the batches of a scan, in the order and the number that were asked for.

use std::collections::VecDeque;

use arrow::array::{RecordBatch, RecordBatchReader};
use arrow::compute::interleave_record_batch;
use arrow::datatypes::SchemaRef;
use arrow::error::ArrowError;

use super::request::Request;
use super::window::Windows;
use super::{Loss, Scan};
use crate::reader::RELISTINGS;
use crate::{Error, Explain, Reader, Result};

/// The record batches of a scan. After an error there are no more.
pub struct Batches {
    reader: Reader,
    request: Request,
    windows: Windows,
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
            windows: Windows::new(reader.segments(), limit < usize::MAX),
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
            && let Some(outputs) = self.windows.next(&self.request)?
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
