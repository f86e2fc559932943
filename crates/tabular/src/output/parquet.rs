//! Parquet with zstd.

use std::io::Write;

use arrow::array::RecordBatch;
use arrow::datatypes::{Schema, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, ZstdLevel};
use parquet::file::properties::WriterProperties;

use super::Encoder;
use super::sink::Sink;
use crate::error::{Error, Fault};
use crate::parquet_types;

/// A row group ends early when the writer holds this much, however wide the rows.
const ROW_GROUP_BYTES: usize = 128 << 20;

pub(super) struct ParquetEncoder<'a> {
    writer: ArrowWriter<Sink<'a>>,
    stored: SchemaRef,
}

impl<'a> ParquetEncoder<'a> {
    pub fn new(sink: Sink<'a>, schema: &Schema) -> Result<Self, Fault> {
        let stored = parquet_types::schema_for_scans(schema).map_err(unfit)?;
        let zstd = Compression::ZSTD(ZstdLevel::try_new(3)?);
        let properties = WriterProperties::builder().set_compression(zstd).build();
        Ok(Self { writer: ArrowWriter::try_new(sink, stored.clone(), Some(properties))?, stored })
    }
}

fn unfit(error: Error) -> Fault {
    Fault::new(format!("{error}; an .arrow file holds every table"))
}

impl Encoder for ParquetEncoder<'_> {
    fn write(&mut self, batch: &RecordBatch) -> Result<(), Fault> {
        self.writer.write(&parquet_types::batch(batch, &self.stored).map_err(unfit)?)?;
        if self.writer.in_progress_size() > ROW_GROUP_BYTES {
            self.writer.flush()?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Fault> {
        self.writer.finish()?;
        Ok(self.writer.inner_mut().flush()?)
    }
}
