//! A table held in memory, whose rows can be taken in any order.

use arrow::array::{Array, RecordBatch};
use arrow::compute::interleave;
use arrow::datatypes::SchemaRef;
use colfold_tabular::parquet_output::{Visit, batch_bytes};
use rayon::prelude::*;

use crate::{Error, Result};

/// The size at which [`HeldTable::take`] aims its batches.
const BATCH_BYTES: usize = 16 << 20;

pub struct HeldTable {
    pub schema: SchemaRef,
    batches: Vec<RecordBatch>,
    /// The number of each batch's first row.
    starts: Vec<usize>,
    rows: usize,
    bytes: usize,
}

impl HeldTable {
    pub fn new(schema: SchemaRef) -> HeldTable {
        HeldTable { schema, batches: Vec::new(), starts: Vec::new(), rows: 0, bytes: 0 }
    }

    pub fn push(&mut self, batch: RecordBatch) {
        if batch.num_rows() > 0 {
            self.starts.push(self.rows);
            self.rows += batch.num_rows();
            self.bytes += batch_bytes(&batch);
            self.batches.push(batch);
        }
    }

    /// Whether the table can be sorted within `memory`. Its codes, their dictionaries and the
    /// sort's buffers take about twice what the table does, and rows are numbered in 32 bits.
    pub fn fits(&self, memory: usize) -> bool {
        let codes = self.rows.saturating_mul(4 * self.schema.fields().len() + 24);
        self.bytes.saturating_add(self.bytes.max(codes).saturating_mul(2)) <= memory
            && self.rows < i32::MAX as usize
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn batches(&self) -> &[RecordBatch] {
        &self.batches
    }

    /// Hands each batch to `visit`.
    pub fn for_each(&self, visit: impl FnMut(&RecordBatch) -> Result<()>) -> Result<()> {
        self.batches.iter().try_for_each(visit)
    }

    /// Hands the rows with these numbers to `visit`, a batch at a time.
    pub fn take(
        &self,
        rows: &[u32],
        mut visit: impl FnMut(&RecordBatch) -> Result<()>,
    ) -> Result<()> {
        let row_bytes = self.bytes.div_ceil(self.rows.max(1)).max(1);
        let mut parts = rows.chunks((BATCH_BYTES / row_bytes).clamp(1, 1 << 16));
        parts.try_for_each(|rows| self.take_part(rows, &mut visit))
    }

    /// A sort may bring together more long values, or more categories, than one array can hold.
    fn take_part(&self, rows: &[u32], visit: Visit<'_>) -> Result<()> {
        match self.gather(rows) {
            Err(Error::Arrow(_)) if rows.len() > 1 => {
                rows.chunks(rows.len().div_ceil(2)).try_for_each(|half| self.take_part(half, visit))
            }
            batch => visit(&batch?),
        }
    }

    fn gather(&self, rows: &[u32]) -> Result<RecordBatch> {
        let locate = |&row: &u32| {
            let batch = self.starts.partition_point(|&start| start <= row as usize) - 1;
            (batch, row as usize - self.starts[batch])
        };
        let places: Vec<_> = rows.par_iter().map(locate).collect();
        let columns = (0..self.schema.fields().len()).into_par_iter().map(|column| {
            let parts: Vec<&dyn Array> =
                self.batches.iter().map(|batch| batch.column(column).as_ref()).collect();
            interleave(&parts, &places)
        });
        Ok(RecordBatch::try_new(self.schema.clone(), columns.collect::<Result<_, _>>()?)?)
    }
}
