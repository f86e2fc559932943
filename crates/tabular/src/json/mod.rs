//! JSON Lines and JSON arrays of objects.

mod decode;
mod parse;
mod shape;

use std::path::Path;
use std::sync::Arc;

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::{Fields, Schema, SchemaRef};
use indexmap::IndexMap;

use decode::Decoder;
pub(crate) use parse::is_json;
use parse::{Parser, last_record_end};
use shape::Shape;

use crate::error::{Fault, Result};
use crate::input::source::{Piece, Pieces};
use crate::input::stored::Window;
use crate::limits::BATCH_BYTES;
use crate::options::ReadOptions;
use crate::text::Sightings;
use crate::text::chunks::{CHUNK_BYTES, Chunk, Cutter, decode_in_order};

/// About what one value costs while its batch is built.
const SLOT_BYTES: usize = 24;

pub(crate) struct JsonFile {
    shape: Shape,
    /// Each chunk with its number of records.
    chunks: Vec<(Chunk, usize)>,
    /// Without columns until `choose_types` has run.
    decoder: Arc<Decoder>,
}

impl JsonFile {
    pub fn scan(
        file: &Window,
        start: u64,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self, Fault> {
        let (mut shape, mut chunks) = (Shape::default(), Vec::new());
        let (mut open_arrays, mut comments) = (0, Sightings::default());
        let cutter = Cutter {
            file,
            range: start..file.len(),
            line: 1,
            chunk_bytes: CHUNK_BYTES,
            last_record_end,
            runaway_hint: "a table needs one object per row, and a brace may be unclosed",
        };
        cutter.scan(
            |text, line| {
                let mut parser = Parser::new(text, line);
                let (mut shape, mut records, mut scratch) = (Shape::default(), 0, String::new());
                while let Some((record, line)) = parser.next_record()? {
                    shape.observe_record(&record, line, &options.dates, &mut scratch)?;
                    records += 1;
                }
                Ok((shape, records, parser.open_arrays, parser.comments))
            },
            |chunk, (part, records, opened, skipped)| {
                chunks.push((chunk, records));
                open_arrays += opened;
                comments.merge(&skipped);
                shape.merge(&part);
                shape.check_columns(chunk.first_line)
            },
        )?;
        if open_arrays != 0 {
            return Err(Fault::new(
                "invalid JSON: the brackets around the records do not match; the file may be cut \
                 short",
            ));
        }
        if chunks.iter().map(|(_, records)| records).sum::<usize>() == 1
            && shape.has_nested_values()
        {
            let note = "the file has one JSON object, so the table has one row; for more, it needs \
                        one object to a line, or an array of objects at the top";
            notes.push(note.into());
        }
        if comments.any() {
            notes.push(format!("skipped {}", comments.describe("comment line")));
        }
        Ok(Self {
            shape,
            chunks,
            decoder: Arc::new(Decoder::Struct(Fields::empty(), IndexMap::new())),
        })
    }

    pub fn schema(&self) -> SchemaRef {
        Arc::new(match self.decoder.as_ref() {
            Decoder::Struct(fields, _) => Schema::new(fields.clone()),
            _ => Schema::empty(),
        })
    }

    pub fn read(&self, file: Window, options: Arc<ReadOptions>) -> Pieces {
        // Sparse records are far larger as columns than as text, so a chunk may need cutting.
        let step = (BATCH_BYTES / SLOT_BYTES / self.decoder.width().max(1)).max(1);
        let tasks = self.chunks.iter().flat_map(|&(chunk, records)| {
            (0..records).step_by(step).map(move |first| (chunk, first))
        });
        let decoder = self.decoder.clone();
        decode_in_order(tasks.collect(), move |chunk, first| {
            let batch = chunk.with_text(&file, |text| {
                let mut parser = Parser::new(text, chunk.first_line);
                let records = std::iter::from_fn(|| parser.next_record().transpose());
                let records = records.skip(first).take(step).collect::<Result<Vec<_>, _>>()?;
                let slots: Vec<_> = records.iter().map(|(record, line)| (record, *line)).collect();
                Ok(RecordBatch::from(decoder.build(&slots, &options.dates)?.as_struct()))
            })?;
            Ok(Piece { batch, done: chunk.done(&file) })
        })
    }
}

/// Gives all JSON files one decoder, as if they were one file.
pub(crate) fn choose_types(
    mut files: Vec<(&Path, &mut JsonFile, &mut Vec<String>)>,
    options: &ReadOptions,
) -> Result<()> {
    let mut shape = Shape::default();
    for (path, file, _) in &files {
        shape.merge(&file.shape);
        shape.check_columns(1).map_err(|fault| fault.in_file(path))?;
    }
    let Some((first_path, _, notes)) = files.first_mut() else { return Ok(()) };
    let first_path = *first_path;
    let decoder = Decoder::for_records(&shape, options, notes).map_err(|fault| {
        // Line numbers make sense only for a file that fails on its own.
        let alone = files.iter().find_map(|(path, file, _)| {
            Some(Decoder::for_records(&file.shape, options, &mut Vec::new()).err()?.in_file(path))
        });
        alone.unwrap_or_else(|| {
            Fault::new(format!("among the JSON files from here on, {fault}")).in_file(first_path)
        })
    })?;
    let decoder = Arc::new(decoder);
    for (_, file, _) in files {
        (file.decoder, file.shape) = (decoder.clone(), Shape::default());
    }
    Ok(())
}
