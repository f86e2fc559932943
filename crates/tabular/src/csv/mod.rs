//! Delimited text, of which all files of an input are decided together.
//!
//! From the start of each file come its separator (`separator`), its quotes and escapes
//! (`dialects`, by `flaws`), the lines above its table (`preamble`) and its names (`header`,
//! `heading`); from its end, the `footer`. Together they are its `layout`. The `survey` then reads
//! every row. If one reads badly, it joins the evidence on the dialect, and a changed decision
//! starts the work over. The surveys meet in a `pool`, from which `typing` chooses the types, and
//! `decode` reads each file again to build batches.

mod decode;
mod dialect;
mod dialects;
mod field;
mod flaws;
mod footer;
mod header;
mod heading;
mod layout;
mod pool;
mod preamble;
mod profile;
mod region;
mod rivals;
mod sample;
mod scan;
mod separator;
mod split;
mod survey;
mod totals;
mod typing;
mod units;

use std::collections::HashMap;
use std::sync::Arc;

use colfold_format::wording::counted;
use colfold_format::{Message, Setting, message};

pub(crate) use decode::CsvFile;
use decode::RowDecoder;
use dialects::Dialects;
use header::{FirstRow, first_row};
use profile::RowProfile;
use region::Region;
use scan::{InputScan, ScannedFile, with_sample};
use typing::ColumnTypes;

use crate::error::Result;
use crate::note::Note;
use crate::options::ReadOptions;
use crate::text::file::{Outline, TextFile};

/// Decides how each of `files` is read.
pub(crate) fn open(
    files: &[&TextFile],
    options: &ReadOptions,
    notes: &mut Vec<Note>,
) -> Result<Vec<CsvFile>> {
    let regions = files
        .iter()
        .enumerate()
        .map(|(part, file)| Region::of(file, part, options, notes).map_err(file.failed()));
    let regions = regions.collect::<Result<Vec<_>>>()?;
    let mut dialects = Dialects::decide(&regions, options)?;
    let scan = loop {
        if let Some(scan) = InputScan::attempt(&regions, &mut dialects, options)? {
            break scan;
        }
    };
    notes.extend(dialects.notes().chain(scan.notes));
    let types = ColumnTypes::choose(&scan.pools, files, options, notes)?;

    let mut decoders = HashMap::new();
    let opened = files.iter().zip(scan.files).map(|(file, scanned)| {
        let decoder = decoders.entry((scanned.heading, scanned.pool)).or_insert_with(|| {
            let heading = &scanned.layout.heading;
            Arc::new(RowDecoder::new(heading, (&types, scanned.pool), &scan.respellings, options))
        });
        notes.extend(notes_on_empty(&scanned, decoder).map(|message| file.note(message)));
        let ScannedFile { layout, chunks, quotes_protect, .. } = scanned;
        CsvFile { layout, chunks, decoder: decoder.clone(), quotes_protect }
    });
    Ok(opened.collect())
}

/// What becomes of the columns and rows that have nothing in them.
fn notes_on_empty(file: &ScannedFile, decoder: &RowDecoder) -> impl Iterator<Item = Message> {
    let dropped =
        file.layout.heading.names.len() + file.layout.spare - decoder.schema.fields().len();
    let columns = (dropped > 0).then(|| {
        let columns = counted(dropped as u64, "column");
        format!("skipped {columns} without a name or values, left by trailing separators").into()
    });
    let rows = file.empty_rows.any().then(|| {
        let (rows, setting) = (file.empty_rows.describe("blank row"), Setting::new("blank_rows"));
        match decoder.keeps_empty_rows {
            true => message![format!("read {rows} as nulls; override with "), setting.to("skip")],
            false => message![format!("skipped {rows}; override with "), setting.to("keep")],
        }
    });
    columns.into_iter().chain(rows)
}

/// What the start of `file` shows when it is taken alone.
pub(crate) fn outline(file: &TextFile, options: &ReadOptions) -> Result<Outline> {
    let regions = [Region::of(file, 0, options, &mut Vec::new()).map_err(file.failed())?];
    let (dialects, dates) = (Dialects::decide(&regions, options)?, &options.dates);
    let outline = with_sample(&regions[0], &dialects, options, |sample, dialect| {
        let (start, width) = (preamble::table_start(sample, dialect.comments, dates), sample.width);
        let rows = &sample.rows[start..];
        let has_header = first_row(rows, dates) > FirstRow::Data;
        let names = rows[0].fields.iter().filter(|_| has_header).map(|field| field.raw.to_owned());
        let profile = RowProfile::of(&rows[usize::from(has_header)..], width, dates);
        let is_regular = rows.iter().all(|row| row.len() == width || !row.is_plain());
        let has_types = (0..width).any(|column| profile.is_typed(column));
        let is_table = is_regular && (has_types || width > 1) && (rows.len() > 2 || !has_header);
        Outline { names: names.collect(), width, is_table }
    });
    outline.map_err(file.failed())
}
