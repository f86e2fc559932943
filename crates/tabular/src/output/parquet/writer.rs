//! Batches to a Parquet file, with the columns of each row group encoded in parallel.

use std::io::{self, Write};
use std::sync::Arc;

use arrow::array::{Array, RecordBatch};
use arrow::datatypes::{Schema, SchemaRef};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::metadata::SortingColumn;
use parquet::file::properties::{DEFAULT_MAX_ROW_GROUP_ROW_COUNT, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;
use rayon::prelude::*;

use super::categories::SeenCategories;
use super::encodings::{self, ColumnEncoder, EncodingStyle};
use super::physical::PhysicalColumn;
use super::stored::{self, refused};
use super::{category_pages, key_values};
use crate::error::{Fault, Result};
use crate::guard::guarded;

const GROUP_ROWS: usize = DEFAULT_MAX_ROW_GROUP_ROW_COUNT;
const GROUP_BYTES: usize = 512 << 20;
/// For a writer that is told no memory budget.
const MODEST_GROUP_BYTES: usize = 256 << 20;
const ROOT_NAME: &str = "arrow_schema";

/// How one table is encoded.
#[derive(Clone)]
pub struct ParquetSettings {
    /// The order that the rows are in, as readers may rely on it.
    pub sorting_columns: Vec<SortingColumn>,
    /// The dictionaries that are known before the first batch.
    pub categories: SeenCategories,
    schema: SchemaRef,
    compression: Compression,
    styles: &'static [EncodingStyle],
    /// A row group ends early once its rows take this much memory.
    group_bytes: usize,
}

impl ParquetSettings {
    /// As the `parquet` crate writes unless told otherwise.
    pub fn usual(schema: &Schema, compression: Compression) -> Result<Self> {
        let mut quick = Self::quick(schema, false).map_err(refused)?;
        quick.categories.forget_lists();
        Ok(Self { compression, group_bytes: GROUP_BYTES, ..quick })
    }

    /// With zstd, and the smallest encoding for each column of each row group.
    pub fn smallest(schema: &Schema, memory: usize) -> Result<Self> {
        let (styles, group_bytes) = (EncodingStyle::ALL, (memory / 4).min(GROUP_BYTES));
        Ok(Self { styles, group_bytes, ..Self::quick(schema, true).map_err(refused)? })
    }

    /// With zstd and the usual encodings. `keeps_order` is for ordered dictionaries.
    pub(crate) fn quick(schema: &Schema, keeps_order: bool) -> Result<Self, Fault> {
        Ok(Self {
            sorting_columns: Vec::new(),
            categories: SeenCategories::new(schema, keeps_order)?,
            schema: stored::with_wide_keys(schema)?,
            compression: encodings::zstd()?,
            styles: &[EncodingStyle::Usual],
            group_bytes: MODEST_GROUP_BYTES,
        })
    }

    /// The table's schema in the types that Parquet has, with 32-bit keys for all dictionaries,
    /// since rows from different ones may meet in a batch.
    pub fn stored_schema(&self) -> &SchemaRef {
        &self.schema
    }
}

/// The compression that colfold writes Parquet with.
pub fn zstd() -> Result<Compression> {
    encodings::zstd().map_err(|cause| refused(cause.into()))
}

/// What went into a file.
pub struct FileSizes {
    /// The number of rows.
    pub rows: u64,
    /// The length of the file.
    pub bytes: u64,
    /// The bytes of each top-level column.
    pub column_bytes: Vec<u64>,
}

/// Is handed each batch of a table in turn.
pub type Visit<'a> = &'a mut dyn FnMut(&RecordBatch) -> Result<()>;

/// Writes the batches that `read` visits, which have the table's types or the stored ones.
pub fn write_file(
    sink: impl Write + Send,
    settings: &ParquetSettings,
    read: impl FnOnce(Visit<'_>) -> Result<()>,
) -> Result<FileSizes> {
    let mut writer = guarded(|| ParquetWriter::new(sink, settings.clone())).map_err(refused)?;
    read(&mut |batch| guarded(|| writer.push(batch)).map_err(refused))?;
    guarded(|| writer.close()).map_err(refused)?;
    Ok(writer.written)
}

pub(crate) struct ParquetWriter<W: Write + Send> {
    file: SerializedFileWriter<W>,
    settings: ParquetSettings,
    encoders: Vec<ColumnEncoder>,
    pending: Vec<RecordBatch>,
    pending_rows: usize,
    pending_bytes: usize,
    written: FileSizes,
}

impl<W: Write + Send> ParquetWriter<W> {
    pub fn new(sink: W, settings: ParquetSettings) -> Result<Self, Fault> {
        let (mut encoders, mut nodes) = (Vec::new(), Vec::new());
        for field in settings.schema.fields() {
            let column = PhysicalColumn::new(field)
                .map_err(|fault| fault.within(&format!("column {:?}", field.name())))?;
            nodes.extend_from_slice(column.declared.root_schema().get_fields());
            encoders.push(ColumnEncoder::new(column, settings.compression, settings.styles));
        }
        let root = Type::group_type_builder(ROOT_NAME).with_fields(nodes).build()?;
        let sorting = Some(settings.sorting_columns.clone()).filter(|columns| !columns.is_empty());
        let properties = WriterProperties::builder().set_sorting_columns(sorting).build();
        Ok(Self {
            file: SerializedFileWriter::new(sink, root.into(), Arc::new(properties))
                .map_err(of_sink)?,
            written: FileSizes { rows: 0, bytes: 0, column_bytes: vec![0; encoders.len()] },
            settings,
            encoders,
            pending: Vec::new(),
            pending_rows: 0,
            pending_bytes: 0,
        })
    }

    pub fn push(&mut self, batch: &RecordBatch) -> Result<(), Fault> {
        let batch = stored::convert(batch, &self.settings.schema)?;
        self.settings.categories.add(&batch)?;
        let row_bytes = batch_bytes(&batch).div_ceil(batch.num_rows().max(1));
        let mut start = 0;
        while start < batch.num_rows() {
            let rows = (batch.num_rows() - start).min(GROUP_ROWS - self.pending_rows);
            self.pending.push(batch.slice(start, rows));
            self.pending_rows += rows;
            self.pending_bytes += rows * row_bytes;
            start += rows;
            if self.pending_rows == GROUP_ROWS || self.pending_bytes >= self.settings.group_bytes {
                self.flush()?;
            }
        }
        Ok(())
    }

    /// Writes the footer, and flushes the sink.
    pub fn close(&mut self) -> Result<(), Fault> {
        self.flush()?;
        for pair in key_values::of(&self.settings.categories.declared_schema())? {
            self.file.append_key_value_metadata(pair);
        }
        self.file.finish().map_err(of_sink)?;
        self.written.bytes = self.file.bytes_written() as u64;
        Ok(self.file.inner_mut().flush()?)
    }

    fn flush(&mut self) -> Result<(), Fault> {
        if self.pending.is_empty() {
            return Ok(());
        }
        let batches = std::mem::take(&mut self.pending);
        self.written.rows += std::mem::take(&mut self.pending_rows) as u64;
        self.pending_bytes = 0;
        let ParquetSettings { categories, schema, .. } = &self.settings;
        let columns = self.encoders.par_iter_mut().enumerate().map(|(column, encoder)| {
            let arrays: Vec<_> = batches.iter().map(|batch| batch.column(column)).collect();
            let chunks = guarded(|| match categories.list(column) {
                Some(list) => {
                    let (bytes, close) =
                        category_pages::encode(encoder.first_leaf(), list, &arrays)?;
                    Ok((Some((bytes, close)), Vec::new()))
                }
                None => Ok((None, encoder.encode(&arrays)?)),
            });
            chunks
                .map_err(|fault| fault.within(&format!("column {:?}", schema.field(column).name())))
        });
        let columns = columns.collect::<Result<Vec<_>, _>>()?;
        let mut group = self.file.next_row_group()?;
        for ((listed, chunks), size) in columns.into_iter().zip(&mut self.written.column_bytes) {
            if let Some((bytes, close)) = listed {
                *size += close.bytes_written;
                group.append_column(&bytes, close).map_err(of_sink)?;
            }
            for chunk in chunks {
                *size += chunk.close().bytes_written;
                chunk.append_to_row_group(&mut group).map_err(of_sink)?;
            }
        }
        group.close().map_err(of_sink)?;
        Ok(())
    }
}

fn of_sink(error: ParquetError) -> Fault {
    match error {
        ParquetError::External(inner) => match inner.downcast::<io::Error>() {
            Ok(cause) => Fault::Io(*cause),
            Err(other) => Fault::new(other.to_string()),
        },
        other => other.into(),
    }
}

/// The bytes of a batch's own rows, though its buffers may be shared with other batches.
pub fn batch_bytes(batch: &RecordBatch) -> usize {
    let columns = batch.columns().iter().map(|column| {
        column.to_data().get_slice_memory_size().unwrap_or_else(|_| column.get_array_memory_size())
    });
    columns.sum()
}
