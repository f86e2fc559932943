//! Arrow IPC, in its file and stream forms.

use std::io::Write;

use arrow::array::{RecordBatch, RecordBatchOptions, make_array};
use arrow::datatypes::Schema;
use arrow::ipc::writer::{DictionaryHandling, FileWriter, IpcWriteOptions, StreamWriter};

use super::Encoder;
use super::dictionaries::Dictionaries;
use super::sink::OutputSink;
use crate::error::Fault;

pub(super) struct FileEncoder<'a> {
    writer: FileWriter<OutputSink<'a>>,
    columns: Vec<Dictionaries>,
}

impl<'a> FileEncoder<'a> {
    pub fn new(sink: OutputSink<'a>, schema: &Schema) -> Result<Self, Fault> {
        let options =
            IpcWriteOptions::default().with_dictionary_handling(DictionaryHandling::Delta);
        let columns = schema.fields().iter().map(|_| Dictionaries::default()).collect();
        Ok(Self { writer: FileWriter::try_new_with_options(sink, schema, options)?, columns })
    }
}

impl Encoder for FileEncoder<'_> {
    fn write(&mut self, batch: &RecordBatch) -> Result<(), Fault> {
        let schema = self.writer.schema().clone();
        let mut columns = batch.columns().to_vec();
        for ((column, dictionaries), field) in
            columns.iter_mut().zip(&mut self.columns).zip(schema.fields())
        {
            let recoded = dictionaries.recode(&column.to_data());
            if let Some(data) =
                recoded.map_err(|fault| fault.within(&format!("column {:?}", field.name())))?
            {
                *column = make_array(data);
            }
        }
        let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        Ok(self.writer.write(&RecordBatch::try_new_with_options(schema, columns, &options)?)?)
    }

    fn finish(&mut self) -> Result<(), Fault> {
        self.writer.finish()?;
        Ok(self.writer.get_mut().flush()?)
    }
}

pub(super) fn stream_encoder<'a>(
    sink: OutputSink<'a>,
    schema: &Schema,
) -> Result<StreamWriter<OutputSink<'a>>, Fault> {
    Ok(StreamWriter::try_new(sink, schema)?)
}

impl Encoder for StreamWriter<OutputSink<'_>> {
    fn write(&mut self, batch: &RecordBatch) -> Result<(), Fault> {
        Ok(StreamWriter::write(self, batch)?)
    }

    fn finish(&mut self) -> Result<(), Fault> {
        StreamWriter::finish(self)?;
        Ok(self.get_mut().flush()?)
    }
}
