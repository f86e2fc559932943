//! The formats that are compared, and how each is written and read.

use std::io::Write;
use std::path::Path;

use ::parquet::basic::Compression;
use arrow::array::RecordBatch;
use colfold_reader::Reader;
use colfold_tabular::{ExportFormat, ExportOptions, Exporter, Input, ReadOptions};
use colfold_writer::{Codec, ColumnOrder, Profile, RowOrder, WriteOptions, Writer};
use flate2::write::GzEncoder;

use super::Subject;
use crate::held_table::HeldTable;
use crate::parquet::{self, Candidates, Visit, write_usual};
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ComparedFormat {
    Csv,
    GzippedCsv,
    Arrow,
    ParquetSnappy,
    ParquetZstd,
    /// With zstd, after a lexicographic sort by increasing cardinality.
    SortedParquet,
    /// What `convert -o out.parquet` writes.
    ReorderedParquet,
    Colfold,
    ColfoldFast,
    ColfoldArchive,
    ColfoldKeepOrder,
    /// One of the paper's codecs on every column, after a lexicographic sort or else a shuffle.
    OneCodec(Codec, Option<ColumnOrder>),
}

impl ComparedFormat {
    /// All but those with one codec.
    pub const MAIN: [ComparedFormat; 11] = [
        ComparedFormat::Csv,
        ComparedFormat::GzippedCsv,
        ComparedFormat::Arrow,
        ComparedFormat::ParquetSnappy,
        ComparedFormat::ParquetZstd,
        ComparedFormat::SortedParquet,
        ComparedFormat::ReorderedParquet,
        ComparedFormat::Colfold,
        ComparedFormat::ColfoldFast,
        ComparedFormat::ColfoldArchive,
        ComparedFormat::ColfoldKeepOrder,
    ];

    /// The paper's four codecs, each under its three orders.
    pub fn with_one_codec() -> impl Iterator<Item = ComparedFormat> {
        let orders = [None, Some(ColumnOrder::Decreasing), Some(ColumnOrder::Increasing)];
        let codecs = [Codec::Rle, Codec::Sparse, Codec::Indirect, Codec::Prefix].into_iter();
        codecs.flat_map(move |codec| orders.map(|order| ComparedFormat::OneCodec(codec, order)))
    }

    pub fn name(self) -> String {
        match self {
            ComparedFormat::Csv => "csv".into(),
            ComparedFormat::GzippedCsv => "csv-gzip".into(),
            ComparedFormat::Arrow => "arrow-ipc".into(),
            ComparedFormat::ParquetSnappy => "parquet-snappy".into(),
            ComparedFormat::ParquetZstd => "parquet-zstd".into(),
            ComparedFormat::SortedParquet => "sorted-parquet-zstd".into(),
            ComparedFormat::ReorderedParquet => "reordered-parquet".into(),
            ComparedFormat::Colfold => "colfold".into(),
            ComparedFormat::ColfoldFast => "colfold-fast".into(),
            ComparedFormat::ColfoldArchive => "colfold-archive".into(),
            ComparedFormat::ColfoldKeepOrder => "colfold-keep-order".into(),
            ComparedFormat::OneCodec(codec, order) => {
                format!("colfold-{}-{}", codec.name(), order.map_or("shuffled", ColumnOrder::name))
            }
        }
    }

    pub fn is_colfold(self) -> bool {
        use ComparedFormat::*;
        matches!(self, Colfold | ColfoldFast | ColfoldArchive | ColfoldKeepOrder | OneCodec(..))
    }

    /// Whether it stores types, so that the same values must come back.
    pub fn is_typed(self) -> bool {
        !matches!(self, ComparedFormat::Csv | ComparedFormat::GzippedCsv)
    }

    /// Gives the bytes of each column, for the Parquet formats.
    pub fn write(self, subject: &Subject, sink: &mut (impl Write + Send)) -> Result<Vec<u64>> {
        let (table, options) = (&subject.table, subject.write_options());
        let (schema, read) = (&table.schema, |visit: Visit<'_>| table.for_each(visit));
        let zstd = parquet::zstd()?;
        match self {
            ComparedFormat::Csv => write_plain(table, sink, ExportFormat::Csv)?,
            ComparedFormat::GzippedCsv => {
                let mut gzip = GzEncoder::new(sink, flate2::Compression::default());
                write_plain(table, &mut gzip, ExportFormat::Csv)?;
                gzip.finish().map_err(Error::io("cannot write gzipped CSV"))?;
            }
            ComparedFormat::Arrow => write_plain(table, sink, ExportFormat::Arrow)?,
            ComparedFormat::ParquetSnappy => {
                return Ok(write_usual(sink, schema, Compression::SNAPPY, read)?.column_bytes);
            }
            ComparedFormat::ParquetZstd => {
                return Ok(write_usual(sink, schema, zstd, read)?.column_bytes);
            }
            ComparedFormat::SortedParquet => {
                let options = parquet::increasing(options.row_order(RowOrder::Lex));
                let (_, rows) = colfold_writer::order_rows(schema, table.batches(), &options)?;
                return Ok(
                    write_usual(sink, schema, zstd, |visit| table.take(&rows, visit))?.column_bytes
                );
            }
            ComparedFormat::ReorderedParquet => {
                let (candidates, resources) = (Candidates::all(options), &subject.quiet_options());
                let (written, _) = parquet::write(sink, schema, candidates, resources, read)?;
                return Ok(written.column_bytes);
            }
            ComparedFormat::Colfold => write_colfold(table, sink, options)?,
            ComparedFormat::ColfoldFast => {
                write_colfold(table, sink, options.profile(Profile::Fast))?
            }
            ComparedFormat::ColfoldArchive => {
                write_colfold(table, sink, options.profile(Profile::Archive))?
            }
            ComparedFormat::ColfoldKeepOrder => {
                write_colfold(table, sink, options.keep_order(true))?
            }
            ComparedFormat::OneCodec(codec, order) => {
                let options = match order {
                    Some(order) => options.row_order(RowOrder::Lex).column_order(order),
                    None => options.row_order(RowOrder::Shuffle),
                };
                write_colfold(table, sink, options.codec(codec))?;
            }
        }
        Ok(Vec::new())
    }

    /// Decodes every column of the file.
    pub fn read(self, subject: &Subject, path: &Path) -> Result<Vec<RecordBatch>> {
        if self.is_colfold() {
            return Ok(Reader::open(path)?.scan().build()?.collect::<Result<_, _>>()?);
        }
        let mut options = crate::input::read_options(ReadOptions::new(), subject.options);
        if !self.is_typed() {
            options = options.with_delimiter(b',').with_header(true).with_skip_rows(0);
            options = options.with_keep_blank_rows(true).with_encoding("utf-8")?;
        }
        Input::open(&[path], &options)?.batches().collect()
    }
}

fn write_plain(table: &HeldTable, sink: impl Write + Send, format: ExportFormat) -> Result<()> {
    let options = ExportOptions::new(format);
    let mut writer = Exporter::new(sink, table.schema.clone(), &options)?;
    table.batches().iter().try_for_each(|batch| writer.write(batch))?;
    writer.close()
}

fn write_colfold(table: &HeldTable, sink: impl Write + Send, options: WriteOptions) -> Result<()> {
    let mut writer = Writer::try_new(sink, table.schema.clone(), options)?;
    table.batches().iter().try_for_each(|batch| writer.write(batch))?;
    writer.close()?;
    Ok(())
}
