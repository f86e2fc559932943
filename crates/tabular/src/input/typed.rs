//! A Parquet, Arrow or Avro file, which states its own types.

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use arrow::compute::kernels::length::length;
use arrow::compute::{cast, sum};
use arrow::datatypes::{DataType, Int64Type, SchemaRef};

use super::{avro, ipc, parquet};
use crate::error::Fault;
use crate::options::ReadOptions;
use crate::pandas::RangeIndex;
use crate::piece::{Piece, Pieces};
use crate::stored::InputBytes;
use crate::types::nested::{convert_batch, leaf_arrays, strict_cast};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum TypedFormat {
    Parquet,
    ArrowFile,
    ArrowStream,
    Avro,
}

pub(super) struct TypedFile {
    pub format: TypedFormat,
    stored: InputBytes,
    /// What the file says of itself.
    stated: SchemaRef,
    /// The same columns, in the types that their values in all files have turned out to need.
    pub settled: SchemaRef,
    /// Set if the labels of its pandas index are to be read as a last column.
    pub index: Option<RangeIndex>,
    /// Known ahead only for Parquet.
    rows: Option<u64>,
}

impl TypedFile {
    pub fn open(
        format: TypedFormat,
        stored: &InputBytes,
        notes: &mut Vec<String>,
    ) -> Result<Self, Fault> {
        let file = stored.open()?;
        let (stated, rows) = match format {
            TypedFormat::Parquet => {
                parquet::describe(&file, notes).map(|(schema, rows)| (schema, Some(rows)))?
            }
            TypedFormat::ArrowFile => (ipc::read_file(file)?.0, None),
            TypedFormat::ArrowStream => (ipc::read_stream(file)?.0, None),
            TypedFormat::Avro => (avro::read(file)?.0, None),
        };
        Ok(Self {
            format,
            stored: stored.clone(),
            settled: stated.clone(),
            stated,
            index: None,
            rows,
        })
    }

    pub fn schema(&self) -> SchemaRef {
        self.index.as_ref().map_or_else(|| self.settled.clone(), RangeIndex::schema)
    }

    pub fn read(&self, options: &ReadOptions) -> Result<Pieces, Fault> {
        let pieces = self.read_unlabelled(options)?;
        let Some(index) = self.index.clone() else { return Ok(pieces) };
        let mut rows = 0;
        Ok(Box::new(pieces.map(move |piece| {
            let piece = piece?;
            let batch = index.label(&piece.batch, rows)?;
            rows += batch.num_rows() as u64;
            Ok(Piece { batch, ..piece })
        })))
    }

    pub fn count_rows(&self, options: &ReadOptions) -> Result<u64, Fault> {
        let add = |rows, piece: Result<Piece, Fault>| Ok(rows + piece?.batch.num_rows() as u64);
        self.rows.map_or_else(|| self.decode(&[], options)?.try_fold(0, add), Ok)
    }

    /// Reads a Parquet file twice, in two independent ways, and names a column that differs.
    pub fn audit(&self, options: &ReadOptions) -> Result<Option<String>, Fault> {
        if self.format != TypedFormat::Parquet {
            return Ok(None);
        }
        let batches = self.read_unlabelled(options)?.map(|piece| Ok(piece?.batch));
        parquet::audit(&self.stored.open()?, &self.settled, batches, options.budget())
    }

    /// These columns, which ascend, in types that hold any value that the file could have.
    pub fn decode(&self, columns: &[usize], options: &ReadOptions) -> Result<Pieces, Fault> {
        let file = self.stored.open()?;
        let pieces = match self.format {
            TypedFormat::Parquet => {
                return parquet::read(&file, &self.stated, columns, options.budget().batch_bytes());
            }
            TypedFormat::ArrowFile => ipc::read_file(file)?.1,
            TypedFormat::ArrowStream => ipc::read_stream(file)?.1,
            TypedFormat::Avro => avro::read(file)?.1,
        };
        let columns = columns.to_vec();
        Ok(Box::new(pieces.map(move |piece| {
            piece.and_then(|it| Ok(Piece { batch: it.batch.project(&columns)?, ..it }))
        })))
    }

    fn read_unlabelled(&self, options: &ReadOptions) -> Result<Pieces, Fault> {
        let mut pieces = self.decode(&Vec::from_iter(0..self.stated.fields().len()), options)?;
        let (schema, limit, mut waiting) =
            (self.settled.clone(), options.budget().batch_bytes(), Vec::new());
        let mut next = move || loop {
            let Some(piece) = waiting.pop().map(Ok).or_else(|| pieces.next()) else {
                return Ok(None);
            };
            let Piece { batch, done } = piece?;
            let (rows, parts) = (batch.num_rows(), shared_text_bytes(&batch)?.div_ceil(limit));
            if parts <= 1 || rows <= 1 {
                let batch =
                    convert_batch(&batch, &schema, &mut |it, to| strict_cast(it, to.data_type()))?;
                return Ok(Some(Piece { batch, done }));
            }
            let step = rows.div_ceil(parts);
            let slices = (0..rows).step_by(step).map(|at| batch.slice(at, step.min(rows - at)));
            waiting.extend(slices.rev().map(|batch| Piece { batch, done }));
        };
        Ok(Box::new(std::iter::from_fn(move || next().transpose())))
    }
}

/// The bytes that the text in a batch's views and dictionaries takes once it is spelled out.
fn shared_text_bytes(batch: &RecordBatch) -> Result<usize, Fault> {
    use DataType::*;
    let is_shared = |leaf: &&ArrayRef| match leaf.data_type() {
        Dictionary(_, values) => values.is_string() || values.is_binary(),
        other => matches!(other, Utf8View | BinaryView),
    };
    let mut bytes = 0;
    for column in batch.columns() {
        for leaf in leaf_arrays(column)?.iter().filter(is_shared) {
            let lengths = cast(&length(leaf)?, &Int64)?;
            bytes += sum(lengths.as_primitive::<Int64Type>()).unwrap_or(0) as usize;
        }
    }
    Ok(bytes)
}
