//! Delimited text.
//!
//! `layout` looks at the start of the file, `survey` reads all of it, `typing` chooses the
//! types, and [`CsvFile::read`] reads it again to build batches.

mod header;
mod layout;
mod sample;
mod split;
mod survey;
mod typing;

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{Field, Fields, Schema, SchemaRef};

use layout::Layout;
use split::Records;
use survey::{RowKind, Survey};
pub(crate) use typing::choose_types;

use crate::error::Fault;
use crate::input::source::{Piece, Pieces};
use crate::input::stored::Window;
use crate::options::ReadOptions;
use crate::text::choose::Reading;
use crate::text::chunks::{CHUNK_BYTES, Chunk, Cutter, decode_in_order};
use crate::text::column::ColumnBuilder;
use crate::text::trim;
use colfold_format::wording::counted;

pub(crate) struct CsvFile {
    layout: Layout,
    survey: Survey,
    /// The number of columns, without those that only trailing separators make.
    width: usize,
    /// Each chunk with the most rows that it can give.
    chunks: Vec<(Chunk, usize)>,
    /// Without columns until `choose_types` has run.
    decoder: Decoder,
}

#[derive(Clone)]
struct Decoder {
    schema: SchemaRef,
    readings: Vec<Reading>,
    keep_empty_rows: bool,
    /// Where some values are bare, `"NA"` in quotes is text even under `--null NA`.
    quotes_protect: bool,
}

impl CsvFile {
    pub fn scan(
        file: &Window,
        start: u64,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self, Fault> {
        let layout = Layout::detect(file, start, options, notes)?;
        let (mut survey, mut chunks) = (Survey::new(&layout), Vec::new());
        let cutter = Cutter {
            file,
            range: layout.data.clone(),
            line: layout.first_line,
            // Wide tables get larger chunks, or their batches would have a handful of rows.
            chunk_bytes: (layout.names.len() << 10).clamp(CHUNK_BYTES, 4 * CHUNK_BYTES),
            last_record_end: |bytes: &[u8]| layout.dialect.last_record_end(bytes),
            runaway_hint: "a quote may be unclosed, or an ordinary character that needs --quoting none",
        };
        cutter.scan(
            |text, line| Survey::of_chunk(text, line, &layout, options),
            |chunk, part| {
                chunks.push((chunk, (part.rows + part.empty_rows.count) as usize));
                survey.merge(part);
                Ok(())
            },
        )?;
        survey.report(notes);

        let used =
            survey.columns.iter().rposition(|column| column.filled > 0 || column.has_empty_string);
        let width = used.map_or(0, |last| last + 1).max(layout.named);
        let dropped = layout.names.len() + layout.spare - width;
        if dropped > 0 {
            notes.push(format!(
                "skipped {} without a name or values, left by trailing separators",
                counted(dropped as u64, "column")
            ));
        }
        let decoder = Decoder {
            schema: Arc::new(Schema::empty()),
            readings: Vec::new(),
            keep_empty_rows: false,
            quotes_protect: survey.has_bare_values,
        };
        Ok(Self { layout, survey, width, chunks, decoder })
    }

    fn settle(&mut self, readings: Vec<Reading>, options: &ReadOptions, notes: &mut Vec<String>) {
        // Where a typed column is filled in every other row, an empty row is only spacing.
        let mut columns = self.survey.columns.iter().zip(&readings);
        let spacing = self.width > 1
            && columns.any(|(column, reading)| {
                column.filled == self.survey.rows && !reading.data_type.is_string()
            });
        self.decoder.keep_empty_rows = options.keep_blank_rows.unwrap_or(!spacing);
        if self.survey.empty_rows.any() {
            let rows = self.survey.empty_rows.describe("blank row");
            notes.push(match self.decoder.keep_empty_rows {
                true => format!("read {rows} as nulls; override with --blank-rows skip"),
                false => format!("skipped {rows}; override with --blank-rows keep"),
            });
        }
        let fields = self
            .layout
            .names
            .iter()
            .zip(&readings)
            .map(|(name, reading)| Field::new(name, reading.data_type.clone(), true));
        self.decoder.schema = Arc::new(Schema::new(fields.collect::<Fields>()));
        self.decoder.readings = readings;
        self.survey = Survey::default();
    }

    pub fn schema(&self) -> SchemaRef {
        self.decoder.schema.clone()
    }

    pub fn read(&self, file: Window, options: Arc<ReadOptions>) -> Pieces {
        let (layout, decoder) = (self.layout.clone(), self.decoder.clone());
        decode_in_order(self.chunks.clone(), move |chunk, rows| {
            let decode = |text: &str| {
                decoder.decode(
                    Records::new(text, layout.dialect, chunk.first_line),
                    rows,
                    &layout,
                    &options,
                )
            };
            Ok(Piece { batch: chunk.with_text(&file, decode)?, done: chunk.done(&file) })
        })
    }
}

impl Decoder {
    fn decode(
        &self,
        mut records: Records,
        rows: usize,
        layout: &Layout,
        options: &ReadOptions,
    ) -> Result<RecordBatch, Fault> {
        let columns = layout.names.iter().zip(&self.readings);
        let mut builders: Vec<_> = columns
            .map(|(name, reading)| ColumnBuilder::new(name, reading, &options.dates, rows))
            .collect();
        let mut fields = Vec::new();
        while let Some(line) = records.next(&mut fields)? {
            match layout.classify(&fields) {
                RowKind::Data => {}
                RowKind::Empty if self.keep_empty_rows => {}
                _ => continue,
            }
            for (builder, field) in builders.iter_mut().zip(&fields) {
                let is_null_word = || options.nulls.iter().any(|null| null == trim(field.raw));
                if field.is_quoted() {
                    if is_null_word() && !(self.quotes_protect && builder.is_text()) {
                        builder.push_null();
                    } else {
                        builder.push(&field.text(), line)?;
                    }
                    continue;
                }
                let text = if layout.trim_start { field.raw.trim_start() } else { field.raw };
                let text = if layout.trim_end { text.trim_end() } else { text };
                if text.is_empty() || is_null_word() {
                    builder.push_null();
                } else {
                    builder.push(text, line)?;
                }
            }
            builders.iter_mut().skip(fields.len()).for_each(ColumnBuilder::push_null);
        }
        let columns = builders.into_iter().map(ColumnBuilder::finish).collect::<Result<_, _>>()?;
        Ok(RecordBatch::try_new(self.schema.clone(), columns)?)
    }
}
