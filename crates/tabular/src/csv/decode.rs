//! The second pass: builds batches from the rows of one file.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{Field, Fields, Schema, SchemaRef};

use super::heading::Heading;
use super::layout::{CsvLayout, RowKind};
use super::split::Records;
use super::typing::ColumnTypes;
use crate::error::Fault;
use crate::names::Respellings;
use crate::options::ReadOptions;
use crate::piece::{Piece, Pieces};
use crate::stored::Window;
use crate::text::chunks::{TextChunk, decode_in_order};
use crate::text::column::ColumnBuilder;
use crate::text::reading::Reading;
use crate::text::{is_missing_word, trim};

/// About what one value takes in an array, beyond its text.
const VALUE_BYTES: usize = 8;

/// How the columns under one heading are read.
pub(super) struct RowDecoder {
    pub schema: SchemaRef,
    /// With each, whether words like `NULL` are null where they have no quotes.
    readings: Vec<(Reading, bool)>,
    pub keeps_empty_rows: bool,
    blank_columns: Vec<usize>,
}

impl RowDecoder {
    pub fn new(
        heading: &Heading,
        (types, pool): (&ColumnTypes, usize),
        respellings: &Respellings,
        options: &ReadOptions,
    ) -> Self {
        let names: Vec<_> = heading.names.iter().map(|name| respellings.of(name)).collect();
        let is_used = |name: &&str| {
            let survey = &types.all.0[*name].survey;
            survey.filled > 0 || survey.has_empty_string
        };
        // What follows the last column with a name or a value is left by trailing separators.
        let width = names.iter().rposition(is_used).map_or(1, |last| last + 1).max(heading.named);
        let columns = || {
            names[..width]
                .iter()
                .map(|&name| (name, &types.readings(pool)[name], &types.all.0[name]))
        };
        // Where a typed column is filled in every other row, an empty row is only spacing.
        let is_spacing = width > 1
            && columns().any(|(_, reading, column)| {
                column.survey.filled == column.rows && !reading.data_type.is_string()
            });
        let fields =
            columns().map(|(name, reading, _)| Field::new(name, reading.data_type.clone(), true));
        Self {
            schema: Arc::new(Schema::new(fields.collect::<Fields>())),
            readings: columns()
                .map(|(_, reading, column)| {
                    (reading.clone(), column.has_bare_nulls() && !options.all_text)
                })
                .collect(),
            blank_columns: (0..width)
                .filter(|&at| types.all.0[names[at]].survey.evidence.values == 0)
                .collect(),
            keeps_empty_rows: options.keep_blank_rows.unwrap_or(!is_spacing),
        }
    }
}

/// A file whose layout and types are decided.
#[derive(Clone)]
pub(crate) struct CsvFile {
    pub(super) layout: CsvLayout,
    /// Each chunk with the most rows that it can give.
    pub(super) chunks: Vec<(TextChunk, usize)>,
    pub(super) decoder: Arc<RowDecoder>,
    /// Where some values are bare, `"NA"` in quotes is text even if `NA` is given as null.
    pub(super) quotes_protect: bool,
}

impl CsvFile {
    pub fn schema(&self) -> SchemaRef {
        self.decoder.schema.clone()
    }

    pub fn blank_columns(&self) -> &[usize] {
        &self.decoder.blank_columns
    }

    pub fn read(&self, file: Window, options: Arc<ReadOptions>) -> Pieces {
        let (this, row_bytes) = (self.clone(), self.decoder.readings.len() * VALUE_BYTES);
        let (chunks, budget) = (self.chunks.clone(), options.budget().clone());
        decode_in_order(
            chunks,
            budget,
            move |rows| rows * row_bytes,
            move |chunk, rows| {
                let decode = |text: &str| {
                    this.decode(
                        Records::new(text, this.layout.dialect, chunk.first_line),
                        rows,
                        &options,
                    )
                };
                Ok(Piece { batch: chunk.with_text(&file, decode)?, done: chunk.done(&file) })
            },
        )
    }

    fn decode(
        &self,
        mut records: Records,
        rows: usize,
        options: &ReadOptions,
    ) -> Result<RecordBatch, Fault> {
        let (layout, decoder) = (&self.layout, &self.decoder);
        let columns = decoder.schema.fields().iter().zip(&decoder.readings);
        let mut builders: Vec<_> = columns
            .map(|(field, (reading, bare_nulls))| {
                (ColumnBuilder::new(field.name(), reading, &options.dates, rows), *bare_nulls)
            })
            .collect();
        let mut fields = Vec::new();
        while let Some(line) = records.next(&mut fields)? {
            match layout.classify(&fields, &options.dates) {
                RowKind::Data => {}
                RowKind::Empty if decoder.keeps_empty_rows => {}
                _ => continue,
            }
            for ((builder, bare_nulls), field) in builders.iter_mut().zip(&fields) {
                let is_null_word = || options.nulls.iter().any(|null| null == trim(field.raw));
                let mut field = *field;
                let is_null = if field.is_quoted {
                    is_null_word() && !(self.quotes_protect && builder.is_text())
                } else {
                    field.raw = layout.trimming.apply(field.raw);
                    field.raw.is_empty()
                        || is_null_word()
                        || (*bare_nulls && is_missing_word(trim(field.raw)))
                };
                if is_null {
                    builder.push_null();
                } else if field.has_escapes {
                    builder.push(&field.text(&layout.dialect), line)?;
                } else {
                    builder.push(field.raw, line)?;
                }
            }
            builders.iter_mut().skip(fields.len()).for_each(|(builder, _)| builder.push_null());
        }
        let columns = builders.into_iter().map(|(builder, _)| builder.finish());
        Ok(RecordBatch::try_new(decoder.schema.clone(), columns.collect::<Result<_, _>>()?)?)
    }
}
