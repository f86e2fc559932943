//! JSON Lines and JSON arrays of objects.

mod decode;
mod parse;
mod shape;

use std::collections::HashSet;
use std::sync::Arc;

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::{Schema, SchemaRef};

use decode::ValueDecoder;
pub(crate) use parse::is_json;
use parse::{Parser, Value, last_record_end};
use shape::Shape;

use crate::error::{Fault, Result};
use crate::names::Respellings;
use crate::note::Note;
use crate::options::ReadOptions;
use crate::piece::{Piece, Pieces};
use crate::stored::Window;
use crate::text::Sightings;
use crate::text::chunks::{Cutter, TextChunk, decode_in_order};
use crate::text::file::{Holders, Outline, TextFile};

/// About what one value costs while its batch is built.
const SLOT_BYTES: usize = 24;

/// About how many times larger than its text a parsed record is.
const TREE_FACTOR: usize = 4;

/// How much of a file is read for its outline.
const OUTLINE_BYTES: usize = 1 << 20;

/// A file whose types are decided.
pub(crate) struct JsonFile {
    /// Each chunk with its number of records.
    chunks: Vec<(TextChunk, usize)>,
    shared: Arc<RecordDecoder>,
}

/// How the records of all files are read.
struct RecordDecoder {
    schema: SchemaRef,
    decoder: ValueDecoder,
    respellings: Respellings,
    blank_columns: Vec<usize>,
}

/// Reads all of `files` as if they were one, and gives them one schema.
pub(crate) fn open(
    files: &[&TextFile],
    options: &ReadOptions,
    notes: &mut Vec<Note>,
) -> Result<Vec<JsonFile>> {
    let (mut whole, mut all_chunks) = (Shape::default(), Vec::new());
    let (mut seen, mut key_lists) = (HashSet::new(), Vec::new());
    for (part, file) in files.iter().enumerate() {
        let (mut shape, chunks) = survey(file, options, notes).map_err(file.failed())?;
        shape.locate(part);
        whole.merge(&shape);
        whole.check_columns(1).map_err(file.failed())?;
        all_chunks.push(chunks);
        let keys: Arc<[String]> = shape.fields().map(|(key, _)| key.clone()).collect();
        if !options.exact_names && seen.insert(keys.clone()) {
            key_lists.push((file.path.as_path(), keys));
        }
    }
    let respellings =
        Respellings::among(key_lists.iter().map(|(path, keys)| (*path, keys.iter())), notes);
    whole.respell(&respellings);

    let holders = Holders { first: 0, others: files.len().saturating_sub(1) };
    let mut remarks = Vec::new();
    let decoder = ValueDecoder::for_records(&whole, options, &mut remarks)
        .map_err(|finding| holders.error(finding, files))?;
    notes.extend(remarks.into_iter().map(|finding| holders.note(finding, files)));
    let schema = Arc::new(Schema::new(decoder.fields()));
    let blank = whole.fields().enumerate().filter(|(_, (_, shape))| shape.is_blank());
    let blank_columns = blank.map(|(column, _)| column).collect();
    let shared = Arc::new(RecordDecoder { schema, decoder, respellings, blank_columns });
    Ok(all_chunks.into_iter().map(|chunks| JsonFile { chunks, shared: shared.clone() }).collect())
}

fn survey(
    file: &TextFile,
    options: &ReadOptions,
    notes: &mut Vec<Note>,
) -> Result<(Shape, Vec<(TextChunk, usize)>), Fault> {
    let (mut shape, mut chunks) = (Shape::default(), Vec::new());
    let (mut open_arrays, mut comments) = (0, Sightings::default());
    let text = file.stored.open()?;
    let cutter = Cutter {
        file: &text,
        range: file.start..text.len(),
        line: 1,
        chunk_bytes: options.budget().chunk_bytes(),
        last_record_end,
        runaway_hint: "a table needs one object per row, and a brace may be unclosed".into(),
        budget: options.budget(),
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
            "invalid JSON: the brackets around the records do not match; the file may be cut short",
        ));
    }
    if chunks.iter().map(|(_, records)| records).sum::<usize>() == 1 && shape.has_nested_values() {
        notes.push(file.note(
            "the file has one JSON object, so the table has one row; for more, it needs one \
             object to a line, or an array of objects at the top",
        ));
    }
    if comments.any() {
        notes.push(file.note(format!("skipped {}", comments.describe("comment line"))));
    }
    Ok((shape, chunks))
}

/// The keys of the first record of `file`, and whether another follows.
pub(crate) fn outline(file: &TextFile) -> Result<Outline> {
    let read = || -> Result<Outline, Fault> {
        let head = file.stored.open()?.read_range(file.start, OUTLINE_BYTES)?;
        let text = String::from_utf8_lossy(&head);
        let mut parser = Parser::new(&text, 1);
        let Some((Value::Object(members, _), _)) = parser.next_record()? else {
            return Ok(Outline::default());
        };
        let names: Vec<_> = members.iter().map(|(key, _)| key.to_string()).collect();
        let is_table = parser.open_arrays > 0 || !matches!(parser.next_record(), Ok(None));
        Ok(Outline { width: names.len(), names, is_table })
    };
    read().map_err(file.failed())
}

impl JsonFile {
    pub fn schema(&self) -> SchemaRef {
        self.shared.schema.clone()
    }

    pub fn blank_columns(&self) -> &[usize] {
        &self.shared.blank_columns
    }

    pub fn read(&self, file: Window, options: Arc<ReadOptions>) -> Pieces {
        // Sparse records are far larger as columns than as text, so a chunk may need cutting.
        let (shared, budget) = (self.shared.clone(), options.budget().clone());
        let row_bytes = SLOT_BYTES * shared.decoder.width();
        let step = budget.batch_rows(row_bytes);
        let tasks = self.chunks.iter().flat_map(|&(chunk, records)| {
            (0..records).step_by(step).map(move |first| (chunk, first..records.min(first + step)))
        });
        let trees = budget.chunk_bytes() * TREE_FACTOR;
        let arrays = move |rows: &std::ops::Range<usize>| trees + rows.len() * row_bytes;
        decode_in_order(tasks.collect(), budget, arrays, move |chunk, rows| {
            let batch = chunk.with_text(&file, |text| {
                let mut parser = Parser::new(text, chunk.first_line);
                let records = std::iter::from_fn(|| parser.next_record().transpose());
                let records = records.skip(rows.start).take(rows.len());
                shared.decode(records.collect::<Result<_, _>>()?, &options)
            })?;
            Ok(Piece { batch, done: chunk.done(&file) })
        })
    }
}

impl RecordDecoder {
    fn decode(
        &self,
        mut records: Vec<(Value, u64)>,
        options: &ReadOptions,
    ) -> Result<RecordBatch, Fault> {
        for (record, _) in records.iter_mut().filter(|_| !self.respellings.is_empty()) {
            if let Value::Object(members, _) = record {
                members
                    .iter_mut()
                    .for_each(|(key, _)| *key = self.respellings.of(key).to_owned().into());
            }
        }
        let slots: Vec<_> = records.iter().map(|(record, line)| (record, *line)).collect();
        Ok(RecordBatch::from(self.decoder.build(&slots, &options.dates)?.as_struct()))
    }
}
