//! Parquet with zstd.

use std::io::Write;

use arrow::array::RecordBatch;
use arrow::datatypes::{Schema, SchemaRef};
use parquet::arrow::{ArrowSchemaConverter, ArrowWriter};
use parquet::basic::{Compression, ZstdLevel};
use parquet::file::properties::WriterProperties;

use super::Encoder;
use super::sink::Sink;
use crate::error::Fault;
use crate::guard::guarded;

/// A row group ends early when the writer holds this much, however wide the rows.
const ROW_GROUP_BYTES: usize = 128 << 20;

pub(super) fn encoder<'a>(
    sink: Sink<'a>,
    schema: &SchemaRef,
) -> Result<ArrowWriter<Sink<'a>>, Fault> {
    if schema.fields().is_empty() {
        return Err(Fault::new("Parquet cannot hold rows without columns; write .arrow instead"));
    }
    for field in schema.fields() {
        if guarded(|| Ok(ArrowSchemaConverter::new().convert(&Schema::new(vec![field.clone()]))?))
            .is_err()
        {
            let (name, data_type) = (field.name(), field.data_type());
            return Err(Fault::new(format!(
                "column {name:?} is {data_type}, which Parquet has no type for; write .arrow \
                 instead"
            )));
        }
    }
    let properties =
        WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::try_new(3)?));
    Ok(ArrowWriter::try_new(sink, schema.clone(), Some(properties.build()))?)
}

impl Encoder for ArrowWriter<Sink<'_>> {
    fn write(&mut self, batch: &RecordBatch) -> Result<(), Fault> {
        ArrowWriter::write(self, batch)?;
        if self.in_progress_size() > ROW_GROUP_BYTES {
            ArrowWriter::flush(self)?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Fault> {
        ArrowWriter::finish(self)?;
        Ok(self.inner_mut().flush()?)
    }
}
