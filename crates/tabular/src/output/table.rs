//! Aligned columns for a terminal.

use std::io::Write;

use arrow::array::RecordBatch;
use arrow::datatypes::Schema;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::Encoder;
use super::cells::{Cells, Class};
use super::sink::OutputSink;
use crate::error::Fault;
use colfold_format::wording::escape_controls;

/// Rows are held back until there are this many, to measure the columns. Later pages widen
/// a column only if they must.
const PAGE_ROWS: usize = 1000;

/// The width past which text is cut short with `…`.
const MAX_CELL_WIDTH: usize = 80;

pub(super) struct TableEncoder<'a> {
    sink: OutputSink<'a>,
    is_number: Vec<bool>,
    widths: Vec<usize>,
    /// Rows not yet printed. The first page starts with the header.
    page: Vec<Vec<String>>,
    started: bool,
}

impl<'a> TableEncoder<'a> {
    pub fn new(sink: OutputSink<'a>, schema: &Schema) -> Self {
        let fields = schema.fields();
        Self {
            sink,
            is_number: fields
                .iter()
                .map(|field| Class::of(field.data_type()) == Class::Number)
                .collect(),
            widths: vec![1; fields.len()],
            page: vec![fields.iter().map(|field| shorten(escape_controls(field.name()))).collect()],
            started: false,
        }
    }

    fn print_page(&mut self) -> Result<(), Fault> {
        for row in &self.page {
            for (width, cell) in self.widths.iter_mut().zip(row) {
                *width = cell.width().max(*width);
            }
        }
        if !std::mem::replace(&mut self.started, true) {
            self.page.insert(1, self.widths.iter().map(|&width| "-".repeat(width)).collect());
        }
        for row in self.page.drain(..) {
            let cells = row.iter().zip(&self.widths).zip(&self.is_number).map(
                |((cell, width), &is_number)| {
                    let padding = " ".repeat(width - cell.width());
                    if is_number { padding + cell } else { format!("{cell}{padding}") }
                },
            );
            writeln!(self.sink, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(self.sink.flush()?)
    }
}

fn shorten(mut text: String) -> String {
    if text.width() > MAX_CELL_WIDTH {
        let mut width = 0;
        let cut = text.char_indices().find(|(_, c)| {
            width += c.width().unwrap_or(0);
            width >= MAX_CELL_WIDTH
        });
        text.truncate(cut.map_or(text.len(), |(at, _)| at));
        text.push('…');
    }
    text
}

impl Encoder for TableEncoder<'_> {
    fn write(&mut self, batch: &RecordBatch) -> Result<(), Fault> {
        let columns = Cells::of_columns(batch)?;
        for row in 0..batch.num_rows() {
            let cells = columns.iter().zip(&self.is_number).map(|(cells, &is_number)| {
                if cells.is_null(row) {
                    return Ok("NULL".to_owned());
                }
                let mut text = String::new();
                cells.text(row, &mut text)?;
                Ok(if is_number { text } else { shorten(escape_controls(&text)) })
            });
            self.page.push(cells.collect::<Result<_, Fault>>()?);
            if self.page.len() > PAGE_ROWS {
                self.print_page()?;
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Fault> {
        self.print_page()
    }
}
