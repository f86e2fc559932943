//! Parquet, decoded by several readers in step, each with its share of the columns.

mod footer;
mod int96;
mod thrift;

use std::io::{BufReader, Read};

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow::datatypes::SchemaRef;
use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader,
    ParquetRecordBatchReaderBuilder,
};
use parquet::errors::ParquetError;
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::reader::{ChunkReader, Length};
use rayon::prelude::*;

use super::source::{Piece, Pieces};
use super::stored::Window;
use crate::error::Fault;
use crate::guard::guarded;
use crate::limits::batch_rows;

const DAMAGED: &str = "cannot read this Parquet file, which may be damaged or cut short";

impl Length for Window {
    fn len(&self) -> u64 {
        Window::len(self)
    }
}

impl ChunkReader for Window {
    type T = Box<dyn Read + Send>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(Box::new(BufReader::new(self.at(start))))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        if length as u64 > Window::len(self).saturating_sub(start) {
            return Err(ParquetError::EOF(format!("{length} bytes at {start} lie past the end")));
        }
        Ok(self.read_range(start, length)?.into())
    }
}

pub(super) fn schema(file: &Window, notes: &mut Vec<String>) -> Result<SchemaRef, Fault> {
    int96::fitting_schema(file, &footer::load(file)?, notes)
}

/// `schema` is what [`schema`] gave.
pub(super) fn read(file: Window, schema: &SchemaRef) -> Result<Pieces, Fault> {
    let mut metadata = footer::load(&file)?;
    if metadata.schema() != schema {
        let options = ArrowReaderOptions::new().with_schema(schema.clone());
        metadata = ArrowReaderMetadata::try_new(metadata.metadata().clone(), options)?;
    }
    let mut decoder =
        guarded(|| Decoder::new(&file, &metadata)).map_err(|fault| fault.within(DAMAGED))?;
    Ok(Box::new(std::iter::from_fn(move || {
        decoder.next().map_err(|fault| fault.within(DAMAGED)).transpose()
    })))
}

struct Decoder {
    schema: SchemaRef,
    /// Each reader with the columns it yields, in ascending order.
    readers: Vec<(ParquetRecordBatchReader, Vec<usize>)>,
    rows_read: u64,
    rows: u64,
}

impl Decoder {
    fn new(file: &Window, metadata: &ArrowReaderMetadata) -> Result<Self, Fault> {
        let groups = metadata.metadata().row_groups();
        let batch_size = batch_rows(groups.iter().map(row_bytes).max().unwrap_or(0));
        let shares = share_columns(metadata);
        let whole = shares.len() == 1;
        let mut readers = Vec::new();
        for columns in shares {
            let mask = match whole {
                true => ProjectionMask::all(),
                false => ProjectionMask::roots(metadata.parquet_schema(), columns.iter().copied()),
            };
            let builder =
                ParquetRecordBatchReaderBuilder::new_with_metadata(file.clone(), metadata.clone());
            readers.push((
                builder.with_projection(mask).with_batch_size(batch_size).build()?,
                columns,
            ));
        }
        let rows = groups.iter().map(|group| group.num_rows() as u64).fold(0, u64::saturating_add);
        Ok(Self { schema: metadata.schema().clone(), readers, rows_read: 0, rows })
    }

    fn next(&mut self) -> Result<Option<Piece>, Fault> {
        let parts = self
            .readers
            .par_iter_mut()
            .map(|(reader, _)| guarded(|| Ok(reader.next().transpose()?)));
        let parts = parts.collect::<Result<Vec<_>, Fault>>()?;
        let Some(rows) = parts.iter().flatten().map(RecordBatch::num_rows).next() else {
            if self.rows_read < self.rows {
                return Err(Fault::new(format!(
                    "it has {} of its {} rows",
                    self.rows_read, self.rows
                )));
            }
            return Ok(None);
        };
        let mut columns: Vec<Option<ArrayRef>> = vec![None; self.schema.fields().len()];
        for (part, (_, indices)) in parts.iter().zip(&self.readers) {
            for (column, &index) in part.iter().flat_map(RecordBatch::columns).zip(indices) {
                columns[index] = Some(column.clone());
            }
        }
        let columns = columns
            .into_iter()
            .collect::<Option<_>>()
            .ok_or_else(|| Fault::new("its columns differ in length"))?;
        let options = RecordBatchOptions::new().with_row_count(Some(rows));
        let batch = RecordBatch::try_new_with_options(self.schema.clone(), columns, &options)?;
        self.rows_read += rows as u64;
        Ok(Some(Piece { batch, done: self.rows_read as f64 / self.rows.max(1) as f64 }))
    }
}

/// An estimate of one decoded row's size.
fn row_bytes(group: &RowGroupMetaData) -> usize {
    let bytes = group.columns().iter().map(|column| {
        let text = column.unencoded_byte_array_data_bytes().unwrap_or(0);
        column.uncompressed_size().max(text).max(column.num_values().saturating_mul(8))
    });
    (bytes.fold(0, i64::saturating_add) / group.num_rows().max(1)).max(0) as usize
}

/// Deals the columns out, largest first, to whichever reader has the least so far.
fn share_columns(metadata: &ArrowReaderMetadata) -> Vec<Vec<usize>> {
    let (leaves, count) = (metadata.parquet_schema(), metadata.schema().fields().len());
    if count < 2 || leaves.root_schema().get_fields().len() != count {
        return vec![(0..count).collect()];
    }
    let mut sizes = vec![1u64; count];
    for group in metadata.metadata().row_groups() {
        for (leaf, column) in group.columns().iter().enumerate() {
            let size = &mut sizes[leaves.get_column_root_idx(leaf)];
            *size = size.saturating_add(column.uncompressed_size() as u64);
        }
    }
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by_key(|&column| std::cmp::Reverse(sizes[column]));
    let mut shares = vec![(0u64, Vec::new()); count.min(4 * rayon::current_num_threads())];
    for column in order {
        if let Some((load, columns)) = shares.iter_mut().min_by_key(|(load, _)| *load) {
            *load = load.saturating_add(sizes[column]);
            columns.push(column);
        }
    }
    shares.iter_mut().for_each(|(_, columns)| columns.sort_unstable());
    shares.into_iter().map(|(_, columns)| columns).collect()
}
