//! Parquet, read as its writer would read it.
//!
//! `footer` loads the metadata and `types` turns it into a schema. `sizing` plans the batches,
//! which `decoder` reads with the `parquet` crate and `mapping` corrects. `audit` checks the result
//! against the file's `raw` values.

mod audit;
mod calendar;
mod decoder;
mod footer;
mod hint;
mod int96;
mod mapping;
mod raw;
mod sizing;
mod thrift;
mod types;
mod wide_deltas;

use std::io::{BufReader, Read};

use arrow::datatypes::SchemaRef;
use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, Length};

pub(super) use audit::audit;
use decoder::ParquetDecoder;

use crate::error::Fault;
use crate::guard::guarded;
use crate::piece::Pieces;
use crate::stored::Window;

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

/// The file's schema and its number of rows.
pub(super) fn describe(file: &Window, notes: &mut Vec<String>) -> Result<(SchemaRef, u64), Fault> {
    let footer = footer::load(file, notes)?;
    Ok((guarded(|| types::schema(&footer, notes))?, footer.rows()))
}

/// Reads these columns of `schema`, which [`describe`] gave, in batches of about `batch_bytes`.
///
/// Dictionaries come with 32-bit keys, and text that could swell past that size comes as views.
pub(super) fn read(
    file: &Window,
    schema: &SchemaRef,
    columns: &[usize],
    batch_bytes: usize,
) -> Result<Pieces, Fault> {
    let footer = footer::load(file, &mut Vec::new())?;
    guarded(|| ParquetDecoder::new(footer, schema, columns, batch_bytes))
        .map(ParquetDecoder::into_pieces)
}
