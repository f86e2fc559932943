//! Batches to a Parquet file, with the columns of each row group encoded in parallel.

use std::io::Write;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::metadata::SortingColumn;
use parquet::file::properties::{DEFAULT_MAX_ROW_GROUP_ROW_COUNT, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use rayon::prelude::*;

use super::encodings::{ColumnEncoder, Style};
use crate::held_table::batch_bytes;
use crate::{Error, Result};

const ZSTD_LEVEL: i32 = 3;
const GROUP_ROWS: usize = DEFAULT_MAX_ROW_GROUP_ROW_COUNT;
const GROUP_BYTES: usize = 512 << 20;

/// How a file is encoded.
#[derive(Clone)]
pub struct Settings {
    compression: Compression,
    styles: &'static [Style],
    /// A row group ends early once its rows take this much memory.
    group_bytes: usize,
    pub(super) sorting_columns: Vec<SortingColumn>,
}

impl Settings {
    /// As the `parquet` crate writes unless told otherwise.
    pub fn usual(compression: Compression) -> Settings {
        let styles = &[Style::Usual];
        Settings { compression, styles, group_bytes: GROUP_BYTES, sorting_columns: Vec::new() }
    }

    /// With zstd, and the smallest encoding for each column of each row group.
    pub(super) fn smallest(memory: usize) -> Result<Settings> {
        let group_bytes = (memory / 4).min(GROUP_BYTES);
        Ok(Settings { styles: Style::ALL, group_bytes, ..Settings::usual(zstd()?) })
    }
}

pub fn zstd() -> Result<Compression> {
    Ok(Compression::ZSTD(ZstdLevel::try_new(ZSTD_LEVEL).map_err(failed)?))
}

/// What went into a file.
pub struct FileSizes {
    pub rows: u64,
    pub bytes: u64,
    /// The bytes of each top-level column.
    pub column_bytes: Vec<u64>,
}

/// Is handed each batch of a table in turn.
pub type Visit<'a> = &'a mut dyn FnMut(&RecordBatch) -> Result<()>;

/// Writes the batches that `read` visits, which must have the types of `schema`.
pub fn write_file(
    sink: impl Write + Send,
    schema: &SchemaRef,
    settings: &Settings,
    read: impl FnOnce(Visit<'_>) -> Result<()>,
) -> Result<FileSizes> {
    let sorting = Some(settings.sorting_columns.clone()).filter(|columns| !columns.is_empty());
    let properties = WriterProperties::builder().set_sorting_columns(sorting).build();
    let (file, _) = ArrowWriter::try_new(sink, schema.clone(), Some(properties))
        .and_then(ArrowWriter::into_serialized_writer)
        .map_err(failed)?;
    let encoders = schema.fields().iter();
    let encoders =
        encoders.map(|field| ColumnEncoder::new(field, settings.compression, settings.styles));
    let mut groups = RowGroups {
        file,
        encoders: encoders.collect::<Result<_, _>>().map_err(failed)?,
        pending: Vec::new(),
        pending_rows: 0,
        pending_bytes: 0,
        written: FileSizes { rows: 0, bytes: 0, column_bytes: vec![0; schema.fields().len()] },
    };
    read(&mut |batch| groups.push(batch, settings.group_bytes))?;
    groups.flush().map_err(failed)?;
    groups.file.finish().map_err(failed)?;
    Ok(FileSizes { bytes: groups.file.bytes_written() as u64, ..groups.written })
}

struct RowGroups<W: Write + Send> {
    file: SerializedFileWriter<W>,
    encoders: Vec<ColumnEncoder>,
    pending: Vec<RecordBatch>,
    pending_rows: usize,
    pending_bytes: usize,
    written: FileSizes,
}

impl<W: Write + Send> RowGroups<W> {
    fn push(&mut self, batch: &RecordBatch, group_bytes: usize) -> Result<()> {
        let row_bytes = batch_bytes(batch).div_ceil(batch.num_rows().max(1));
        let mut start = 0;
        while start < batch.num_rows() {
            let rows = (batch.num_rows() - start).min(GROUP_ROWS - self.pending_rows);
            self.pending.push(batch.slice(start, rows));
            self.pending_rows += rows;
            self.pending_bytes += rows * row_bytes;
            start += rows;
            if self.pending_rows == GROUP_ROWS || self.pending_bytes >= group_bytes {
                self.flush().map_err(failed)?;
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), ParquetError> {
        if self.pending.is_empty() {
            return Ok(());
        }
        let batches = std::mem::take(&mut self.pending);
        self.written.rows += std::mem::take(&mut self.pending_rows) as u64;
        self.pending_bytes = 0;
        let columns = self.encoders.par_iter_mut().enumerate().map(|(column, encoder)| {
            encoder.encode(&batches.iter().map(|batch| batch.column(column)).collect::<Vec<_>>())
        });
        let columns = columns.collect::<Result<Vec<_>, _>>()?;
        let mut group = self.file.next_row_group()?;
        for (chunks, bytes) in columns.into_iter().zip(&mut self.written.column_bytes) {
            for chunk in chunks {
                *bytes += chunk.close().bytes_written;
                chunk.append_to_row_group(&mut group)?;
            }
        }
        group.close()?;
        Ok(())
    }
}

pub(super) fn failed(error: ParquetError) -> Error {
    let cause = match error {
        ParquetError::External(inner) => match inner.downcast::<std::io::Error>() {
            Ok(cause) => return Error::of_sink(*cause),
            Err(other) => other.to_string(),
        },
        other => other.to_string(),
    };
    Error::Refused(format!("cannot write Parquet: {cause}").into())
}
