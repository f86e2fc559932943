//! JSON Lines.

use std::collections::HashSet;
use std::io::Write;

use arrow::array::RecordBatch;
use arrow::datatypes::Schema;
use colfold_format::{Setting, message};

use super::Encoder;
use super::cells::{Cells, write_in_slices};
use super::sink::OutputSink;
use crate::error::Fault;

pub(super) struct JsonEncoder<'a>(OutputSink<'a>);

impl<'a> JsonEncoder<'a> {
    pub fn new(sink: OutputSink<'a>, schema: &Schema) -> Result<Self, Fault> {
        let mut seen = HashSet::new();
        match schema.fields().iter().find(|field| !seen.insert(field.name())) {
            Some(field) => Err(Fault::new(message![
                format!("several columns are named {:?}, and readers of JSON ", field.name()),
                "would keep only one; rename an aggregate with AS, or choose another ",
                Setting::new("format")
            ])),
            None => Ok(Self(sink)),
        }
    }
}

impl Encoder for JsonEncoder<'_> {
    fn write(&mut self, batch: &RecordBatch) -> Result<(), Fault> {
        write_in_slices(batch, &mut self.0, |slice, out| {
            let rows = Cells::of_rows(slice)?;
            for row in 0..slice.num_rows() {
                rows.json(row, out)?;
                out.push('\n');
            }
            Ok(())
        })
    }

    fn finish(&mut self) -> Result<(), Fault> {
        Ok(self.0.flush()?)
    }
}
