//! Writes a table in each format and reads it back, measuring both.

use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use arrow::array::RecordBatch;
use arrow::compute::cast;
use arrow::datatypes::Schema;
use colfold_reader::Reader;
use serde::Serialize;

use super::Subject;
use super::formats::ComparedFormat;
use crate::verify::Digest;
use crate::{Error, Result};
use colfold_files::Scratch;

/// A table's size and speed in each format. Its fields are the keys of its JSON.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The rows that were measured.
    pub rows: u64,
    /// Whether the input has more rows than those.
    pub truncated: bool,
    /// Each format that can hold the table.
    pub formats: Vec<Measured>,
    /// Other formats that can't hold this table.
    pub skipped_formats: Vec<Skipped>,
    /// Where the bytes go.
    pub columns: Vec<ColumnBytes>,
}

/// The table in one format.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Measured {
    /// Such as `parquet-zstd`.
    pub name: String,
    /// The size of the file.
    pub bytes: u64,
    /// The bytes of the first format, which is CSV unless that was skipped, over these.
    pub ratio: f64,
    /// The time to write it from memory.
    pub write_seconds: f64,
    /// The time to read it all back.
    pub scan_seconds: f64,
    #[serde(skip)]
    pub(super) format: ComparedFormat,
    #[serde(skip)]
    column_bytes: Vec<u64>,
}

/// A format that can't hold the table.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Skipped {
    /// The format.
    pub name: String,
    /// What it lacks.
    pub reason: String,
}

/// The size of one column.
#[derive(Serialize)]
#[non_exhaustive]
pub struct ColumnBytes {
    /// The column.
    pub name: String,
    /// In Parquet with zstd.
    pub parquet_zstd_bytes: Option<u64>,
    /// In colfold's default profile.
    pub colfold_bytes: Option<u64>,
}

impl Comparison {
    /// Measures the formats that one would choose between.
    pub(super) fn of_main_formats(subject: &Subject) -> Result<Comparison> {
        Comparison::new(subject, &ComparedFormat::MAIN)
    }

    /// Measures the paper's codecs too.
    pub(super) fn of_all_formats(subject: &Subject) -> Result<Comparison> {
        let formats: Vec<_> =
            ComparedFormat::MAIN.into_iter().chain(ComparedFormat::with_one_codec()).collect();
        Comparison::new(subject, &formats)
    }

    fn new(subject: &Subject, formats: &[ComparedFormat]) -> Result<Comparison> {
        let table = &subject.table;
        let scratch = Scratch::new(subject.options.temp_folder())?;
        let expected = digest(&table.schema, table.batches())?;
        let mut comparison = Comparison {
            rows: table.rows() as u64,
            truncated: subject.truncated,
            formats: Vec::new(),
            skipped_formats: Vec::new(),
            columns: Vec::new(),
        };
        for (done, &format) in (0..).zip(formats) {
            let name = format.name();
            subject.options.monitor.step("comparing", done, formats.len() as u64)?;
            match measure(format, subject, &expected, &scratch) {
                Ok(measured) => comparison.formats.push(measured),
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                Err(cause) if format.is_colfold() => {
                    return Err(Error::Refused(crate::message![name, ": ", cause.message()]));
                }
                Err(cause) => {
                    comparison.skipped_formats.push(Skipped { name, reason: cause.to_string() });
                }
            }
        }
        let first = comparison.formats.first().map_or(0, |measured| measured.bytes);
        for measured in &mut comparison.formats {
            measured.ratio = first as f64 / measured.bytes.max(1) as f64;
        }
        let bytes = |format, column| comparison.find(format)?.column_bytes.get(column).copied();
        let columns = table.schema.fields().iter().enumerate().map(|(column, field)| ColumnBytes {
            name: field.name().clone(),
            parquet_zstd_bytes: bytes(ComparedFormat::ParquetZstd, column),
            colfold_bytes: bytes(ComparedFormat::Colfold, column),
        });
        comparison.columns = columns.collect();
        Ok(comparison)
    }

    pub(super) fn find(&self, format: ComparedFormat) -> Option<&Measured> {
        self.formats.iter().find(|measured| measured.format == format)
    }
}

fn measure(
    format: ComparedFormat,
    subject: &Subject,
    expected: &Digest,
    scratch: &Scratch,
) -> Result<Measured> {
    let (file, path) = scratch.create("table")?;
    let start = Instant::now();
    let mut sink = BufWriter::new(file);
    let mut column_bytes = format.write(subject, &mut sink)?;
    sink.flush().map_err(Error::writing(&path))?;
    let write_seconds = start.elapsed().as_secs_f64();

    let start = Instant::now();
    let batches = format.read(subject, &path)?;
    let scan_seconds = start.elapsed().as_secs_f64();

    let rows: usize = batches.iter().map(|batch| batch.num_rows()).sum();
    let mut is_equal = rows == subject.table.rows();
    if is_equal && format.is_typed() {
        let found = digest(&subject.table.schema, &batches)?;
        is_equal = match format {
            ComparedFormat::ColfoldKeepOrder => found.sequence == expected.sequence,
            _ => found.multiset == expected.multiset,
        };
    }
    if !is_equal {
        return Err(Error::Refused("the rows read back differ from those written".into()));
    }
    if format == ComparedFormat::Colfold {
        column_bytes = colfold_column_bytes(&path)?;
    }
    let bytes = sink.get_ref().metadata().map_err(Error::writing(&path))?.len();
    let name = format.name();
    Ok(Measured { name, bytes, ratio: 1.0, write_seconds, scan_seconds, format, column_bytes })
}

/// Parquet gives some types back as the nearest that it has, so all are read as `schema`'s.
fn digest(schema: &Schema, batches: &[RecordBatch]) -> Result<Digest> {
    let mut digest = Digest::new(schema);
    for batch in batches.iter().filter(|batch| batch.num_columns() > 0) {
        let columns = batch.columns().iter().zip(schema.fields());
        let columns =
            columns.map(|(column, field)| Ok((field.name(), cast(column, field.data_type())?)));
        digest.add(&RecordBatch::try_from_iter(columns.collect::<Result<Vec<_>>>()?)?)?;
    }
    Ok(digest)
}

fn colfold_column_bytes(path: &Path) -> Result<Vec<u64>> {
    let files = Reader::open(path)?.inspect()?;
    Ok(files.iter().flat_map(|file| &file.columns).map(|column| column.bytes).collect())
}
