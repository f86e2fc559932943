//! CSV, quoted so that detection reads it back as it was.

use std::io::Write;

use arrow::array::RecordBatch;
use arrow::datatypes::Schema;

use super::Encoder;
use super::cells::{Cells, Class, write_in_slices};
use super::sink::OutputSink;
use crate::error::Fault;
use crate::text::look::Look;
use crate::text::temporal::DateRules;

pub(super) struct CsvEncoder<'a> {
    sink: OutputSink<'a>,
    style: CsvStyle,
    classes: Vec<Class>,
    /// Which columns have had a value so far.
    used: Vec<bool>,
    first_name: String,
}

#[derive(Clone, Copy)]
struct CsvStyle {
    delimiter: char,
    spreadsheet_safe: bool,
}

impl CsvStyle {
    /// Makes a field of the text from `start` on.
    fn finish_text(self, out: &mut String, start: usize, always_quote: bool) {
        if self.spreadsheet_safe && starts_like_formula(&out[start..]) {
            out.insert(start, '\'');
        }
        let text = &out[start..];
        let quote = always_quote
            || text.bytes().any(|byte| {
                matches!(byte, b'"' | b',' | b';' | b'|' | b'\t' | b'\n' | b'\r' | b'\\' | 0x1a)
            })
            || text.starts_with(['#', '/', '`', '{', '[', '<', '\u{feff}'])
            || (text.starts_with('\'') && text.ends_with('\''))
            || text.trim().len() < text.len()
            || Look::of(text, &DateRules::default()) != Look::Word;
        if quote {
            if text.contains('"') {
                let doubled = text.replace('"', "\"\"");
                out.replace_range(start.., &doubled);
            }
            out.insert(start, '"');
            out.push('"');
        }
    }
}

fn starts_like_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r', '\n'])
        || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

impl<'a> CsvEncoder<'a> {
    pub fn new(
        mut sink: OutputSink<'a>,
        schema: &Schema,
        delimiter: char,
        spreadsheet_safe: bool,
    ) -> Result<Self, Fault> {
        let style = CsvStyle { delimiter, spreadsheet_safe };
        let mut header = String::new();
        for (index, field) in schema.fields().iter().enumerate() {
            let start = header.len();
            header.push_str(field.name());
            style.finish_text(&mut header, start, false);
            header.push(if index + 1 < schema.fields().len() { delimiter } else { '\n' });
        }
        sink.write_all(header.as_bytes())?;
        let classes: Vec<_> =
            schema.fields().iter().map(|field| Class::of(field.data_type())).collect();
        let first_name =
            schema.fields().first().map(|field| field.name().clone()).unwrap_or_default();
        Ok(Self { sink, style, used: vec![false; classes.len()], classes, first_name })
    }
}

impl Encoder for CsvEncoder<'_> {
    fn write(&mut self, batch: &RecordBatch) -> Result<(), Fault> {
        for (used, column) in self.used.iter_mut().zip(batch.columns()) {
            *used |= column.logical_null_count() < column.len();
        }
        // A row of bare separators could pass for spacing. `""` in a column that is not text
        // also reads as null, and shows that the row is meant.
        let mut typed = self.classes.iter().zip(&self.used);
        let marker = typed.position(|(class, used)| *class != Class::Text && *used);
        let Self { sink, style, classes, first_name, .. } = self;

        write_in_slices(batch, sink, |slice, out| {
            let columns = Cells::of_columns(slice)?;
            for row in 0..slice.num_rows() {
                let all_null = columns.iter().all(|cells| cells.is_null(row));
                for (index, (cells, class)) in columns.iter().zip(classes.iter()).enumerate() {
                    let start = out.len();
                    if !cells.is_null(row) {
                        cells.text(row, out)?;
                        if *class == Class::Text {
                            let like_header = index == 0 && out[start..] == **first_name;
                            style.finish_text(out, start, like_header);
                        }
                    } else if all_null && marker == Some(index) {
                        out.push_str("\"\"");
                    }
                    out.push(if index + 1 < columns.len() { style.delimiter } else { '\n' });
                }
            }
            Ok(())
        })
    }

    fn finish(&mut self) -> Result<(), Fault> {
        Ok(self.sink.flush()?)
    }
}
