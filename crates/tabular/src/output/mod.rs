//! Record batches out, as text for programs and people, or as Arrow or Parquet.

mod cells;
mod csv;
mod dictionaries;
mod ipc;
mod json;
pub mod parquet;
mod sink;
mod spelling;
mod table;

use std::io::Write;
use std::path::Path;
use std::str::FromStr;

use arrow::array::{RecordBatch, RecordBatchOptions};
use arrow::datatypes::SchemaRef;
use colfold_format::{Setting, message};

use parquet::{ParquetSettings, ParquetWriter};
use sink::{OutputSink, SinkFailure};

use crate::error::{Error, Fault, Result};
use crate::guard::guarded;

/// What an [`Exporter`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExportFormat {
    /// Commas, with a header. Null is an empty field and the empty string is `""`.
    Csv,
    /// As `Csv`, with tabs.
    Tsv,
    /// One JSON object to a line.
    JsonLines,
    /// An Arrow IPC file.
    Arrow,
    /// An Arrow IPC stream.
    ArrowStream,
    /// Parquet with zstd.
    Parquet,
    /// Aligned columns for a terminal.
    Table,
}

impl ExportFormat {
    /// The format that a file name's extension stands for, in any case.
    pub fn from_path(path: &Path) -> Option<Self> {
        path.extension()?.to_str()?.parse().ok().filter(|format| *format != Self::Table)
    }
}

impl FromStr for ExportFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "csv" => Ok(Self::Csv),
            "tsv" => Ok(Self::Tsv),
            "jsonl" | "ndjson" => Ok(Self::JsonLines),
            "arrow" | "feather" | "ipc" => Ok(Self::Arrow),
            "arrows" => Ok(Self::ArrowStream),
            "parquet" | "parq" | "pq" => Ok(Self::Parquet),
            "table" => Ok(Self::Table),
            _ => Err(Error::Options(message![
                format!("unknown format {name:?}; "),
                Setting::new("format"),
                " takes table, csv, tsv, jsonl, arrow, arrows or parquet"
            ])),
        }
    }
}

/// How an [`Exporter`] writes.
#[derive(Clone, Debug)]
pub struct ExportOptions {
    format: ExportFormat,
    spreadsheet_safe: bool,
    ordered_dictionaries: bool,
}

impl ExportOptions {
    /// The defaults for `format`.
    pub fn new(format: ExportFormat) -> Self {
        Self { format, spreadsheet_safe: false, ordered_dictionaries: false }
    }

    /// In CSV and TSV, puts `'` before text that starts like a formula.
    pub fn with_spreadsheet_safe(mut self, safe: bool) -> Self {
        self.spreadsheet_safe = safe;
        self
    }

    /// In Parquet, repeats all the values of an ordered dictionary in each row group, so that
    /// readers get its order back. The categoricals of pandas are written so in any case.
    pub fn with_ordered_dictionaries(mut self, keep: bool) -> Self {
        self.ordered_dictionaries = keep;
        self
    }
}

/// One output format.
trait Encoder: Send {
    fn write(&mut self, batch: &RecordBatch) -> Result<(), Fault>;

    /// Writes whatever ends the file, and flushes.
    fn finish(&mut self) -> Result<(), Fault>;
}

impl Encoder for ParquetWriter<OutputSink<'_>> {
    fn write(&mut self, batch: &RecordBatch) -> Result<(), Fault> {
        self.push(batch)
    }

    fn finish(&mut self) -> Result<(), Fault> {
        self.close()
    }
}

/// Writes batches of one schema to a sink, which it buffers.
///
/// The output is complete only once [`close`](Self::close) has succeeded.
pub struct Exporter<'a> {
    /// `None` after a failure.
    encoder: Option<Box<dyn Encoder + 'a>>,
    schema: SchemaRef,
    format: ExportFormat,
    failure: SinkFailure,
}

impl<'a> Exporter<'a> {
    /// Starts the output. Fails if the format cannot hold the schema.
    pub fn new(
        sink: impl Write + Send + 'a,
        schema: SchemaRef,
        options: &ExportOptions,
    ) -> Result<Self> {
        let (sink, failure) = OutputSink::new(Box::new(sink));
        let format = options.format;
        let encoder = guarded(|| -> Result<Box<dyn Encoder>, Fault> {
            Ok(match format {
                ExportFormat::Csv => {
                    Box::new(csv::CsvEncoder::new(sink, &schema, ',', options.spreadsheet_safe)?)
                }
                ExportFormat::Tsv => {
                    Box::new(csv::CsvEncoder::new(sink, &schema, '\t', options.spreadsheet_safe)?)
                }
                ExportFormat::JsonLines => Box::new(json::JsonEncoder::new(sink, &schema)?),
                ExportFormat::Arrow => Box::new(ipc::FileEncoder::new(sink, &schema)?),
                ExportFormat::ArrowStream => Box::new(ipc::stream_encoder(sink, &schema)?),
                ExportFormat::Parquet => {
                    let settings = ParquetSettings::quick(&schema, options.ordered_dictionaries)?;
                    Box::new(ParquetWriter::new(sink, settings)?)
                }
                ExportFormat::Table => Box::new(table::TableEncoder::new(sink, &schema)),
            })
        });
        let encoder = Some(encoder.map_err(|fault| explain(fault, format, &failure))?);
        Ok(Self { encoder, schema, format, failure })
    }

    /// Writes the rows of `batch`, whose column types must be the schema's.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        let expected = self.schema.fields().iter().map(|field| field.data_type());
        if !expected.eq(batch.columns().iter().map(|column| column.data_type())) {
            return Err(Error::Refused("a batch's columns differ from the output's schema".into()));
        }
        // Text depends on the marks of the output's own fields, which a batch's may lack.
        let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        let marked = RecordBatch::try_new_with_options(
            self.schema.clone(),
            batch.columns().to_vec(),
            &options,
        );
        self.attempt(|encoder| encoder.write(marked.as_ref().unwrap_or(batch)))
    }

    /// Finishes the output and flushes the sink.
    pub fn close(mut self) -> Result<()> {
        self.attempt(|encoder| encoder.finish())
    }

    fn attempt(&mut self, step: impl FnOnce(&mut dyn Encoder) -> Result<(), Fault>) -> Result<()> {
        let mut encoder = self.encoder.take().ok_or_else(|| {
            Error::Refused("the output is incomplete after an earlier error".into())
        })?;
        guarded(|| step(encoder.as_mut()))
            .map_err(|fault| explain(fault, self.format, &self.failure))?;
        self.encoder = Some(encoder);
        Ok(())
    }
}

fn explain(fault: Fault, format: ExportFormat, failure: &SinkFailure) -> Error {
    let cause = match (failure.take(), fault) {
        (Some(cause), _) => return Error::of_sink(cause),
        (None, Fault::Invalid { message, .. }) => message,
        (None, other) => other.to_string().into(),
    };
    Error::Refused(message![format!("cannot write {format:?} output: "), cause])
}
