//! One pass over the rows of an input.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use arrow::array::{
    Array, ArrayRef, RecordBatch, RecordBatchIterator, RecordBatchOptions, RecordBatchReader,
    UInt32Array, new_null_array,
};
use arrow::compute::take;
use arrow::datatypes::SchemaRef;
use arrow::error::ArrowError;

use super::Input;
use super::convert::convert;
use super::source::InputSource;
use super::unify::positions;
use crate::error::{Fault, Result};
use crate::guard::guarded;
use crate::limits::MAX_BATCH_ROWS;
use crate::piece::Pieces;

/// How far an [`InputBatches`] has come. Clones watch the same pass from any thread.
#[derive(Clone, Debug, Default)]
pub struct BytesRead(Arc<AtomicU64>);

impl BytesRead {
    /// Bytes consumed, which end at [`Input::total_bytes`].
    pub fn bytes(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

/// The rows of an [`Input`], in order and in its schema. No batch is empty, and none
/// follows an error.
pub struct InputBatches {
    input: Input,
    /// The source being read, or the next to open.
    index: usize,
    open: Option<OpenSource>,
    finished_bytes: u64,
    progress: BytesRead,
}

struct OpenSource {
    pieces: Pieces,
    origins: Vec<Origin>,
    /// Rows decoded and not yet handed out.
    rest: Option<RecordBatch>,
}

/// Where one source's values for a column of the unified schema come from.
enum Origin {
    Column(usize),
    Constant(ArrayRef),
    Absent,
}

impl InputBatches {
    pub(super) fn new(input: Input) -> Self {
        Self { input, index: 0, open: None, finished_bytes: 0, progress: BytesRead::default() }
    }

    /// A handle for a progress bar.
    pub fn progress(&self) -> BytesRead {
        self.progress.clone()
    }

    /// The same rows for code that takes Arrow's trait. An [`Error`](crate::Error) travels
    /// inside `ArrowError::ExternalError`.
    pub fn into_reader(self) -> impl RecordBatchReader + Send {
        let schema = self.input.schema();
        RecordBatchIterator::new(self.map(|batch| batch.map_err(ArrowError::from)), schema)
    }

    fn next_of(&mut self, source: &InputSource) -> Result<Option<RecordBatch>, Fault> {
        let schema = self.input.schema();
        let open = match &mut self.open {
            Some(open) => open,
            slot => slot.insert(OpenSource {
                pieces: source.read(&self.input.options)?,
                origins: origins(source, &schema),
                rest: None,
            }),
        };
        loop {
            if let Some(rest) = open.rest.take().filter(|rest| rest.num_rows() > 0) {
                let rows = rest.num_rows().div_ceil(rest.num_rows().div_ceil(MAX_BATCH_ROWS));
                if rows == rest.num_rows() {
                    return conform(&rest, &open.origins, schema).map(Some);
                }
                open.rest = Some(rest.slice(rows, rest.num_rows() - rows));
                return conform(&rest.slice(0, rows), &open.origins, schema).map(Some);
            }
            self.input.options.budget().proceed()?;
            let Some(piece) = open.pieces.next() else {
                return source.check_unchanged().map(|()| None);
            };
            // A change to the file explains a failure better than its symptom does.
            let piece = piece.map_err(|fault| source.check_unchanged().err().unwrap_or(fault))?;
            let read = (piece.done.min(1.0) * source.bytes as f64) as u64;
            self.progress.0.store(self.finished_bytes + read, Relaxed);
            open.rest = Some(piece.batch);
        }
    }
}

impl Iterator for InputBatches {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        let sources = self.input.sources.clone();
        loop {
            let source = sources.get(self.index)?;
            match guarded(|| self.next_of(source)) {
                Ok(Some(batch)) => return Some(Ok(batch)),
                Ok(None) => {
                    (self.index, self.open) = (self.index + 1, None);
                    self.finished_bytes += source.bytes;
                    self.progress.0.store(self.finished_bytes, Relaxed);
                }
                Err(fault) => {
                    (self.index, self.open) = (sources.len(), None);
                    return Some(Err(fault.in_file(&source.path)));
                }
            }
        }
    }
}

fn origins(source: &InputSource, schema: &SchemaRef) -> Vec<Origin> {
    let own = source.schema();
    let found = positions(schema.fields(), own.fields());
    let origins = schema.fields().iter().zip(found).map(|(field, position)| {
        let partition = source.partitions.iter().find(|partition| partition.key == *field.name());
        match (position, partition) {
            (Some(index), _) if own.field(index).data_type().is_null() => Origin::Absent,
            (Some(index), _) => Origin::Column(index),
            (None, Some(partition)) => Origin::Constant(partition.to_array()),
            (None, None) => Origin::Absent,
        }
    });
    origins.collect()
}

fn conform(
    batch: &RecordBatch,
    origins: &[Origin],
    schema: SchemaRef,
) -> Result<RecordBatch, Fault> {
    let rows = batch.num_rows();
    let columns = schema.fields().iter().zip(origins).map(|(field, origin)| {
        let column = match origin {
            Origin::Column(index) => convert(batch.column(*index), field.data_type()),
            Origin::Constant(value) if value.is_valid(0) => convert(value, field.data_type())
                .and_then(|value| Ok(take(&value, &UInt32Array::from_value(0, rows), None)?)),
            _ => Ok(new_null_array(field.data_type(), rows)),
        };
        column.map_err(|fault| fault.within(&format!("column {:?}", field.name())))
    });
    let columns = columns.collect::<Result<_, _>>()?;
    Ok(RecordBatch::try_new_with_options(
        schema,
        columns,
        &RecordBatchOptions::new().with_row_count(Some(rows)),
    )?)
}
