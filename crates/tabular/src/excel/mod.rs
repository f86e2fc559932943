//! Excel and OpenDocument workbooks.
//!
//! One sheet is written out as text, a row to a line, so that its titles, header, footer and types
//! are decided as those of a CSV file are, and a line's number is the row's.

mod cell;
mod workbook;

use std::io::{BufWriter, Write};

use calamine::{Data, Sheet, SheetType, SheetVisible};
use colfold_format::wording::{abridged, counted, excerpt, grouped};
use colfold_format::{Message, Setting, message};

use cell::push_cell;
use workbook::{CellPosition, Workbook};

use crate::error::Fault;
use crate::limits::MAX_SHEET_CELLS;
use crate::names::folded;
use crate::options::ReadOptions;
use crate::punctuation::DecimalMark;
use crate::stored::{InputBytes, Spool, Window};

/// A column of text that is longer than this is a table.
const PROSE_LINES: usize = 40;

/// The rectangle around a sheet's values.
struct Extent {
    left: u32,
    right: u32,
    bottom: u32,
    /// Whether some cell is listed without a value.
    has_empty_cells: bool,
}

/// The table of a workbook as [`Syntax::Sheet`](crate::text::file::Syntax::Sheet), unless no
/// sheet has a value.
pub(crate) fn sheet_as_text(
    file: &Window,
    spool: &mut Spool,
    options: &ReadOptions,
    notes: &mut Vec<Message>,
) -> Result<Option<InputBytes>, Fault> {
    let mut book = Workbook::open(file)?;
    let sheet = match &options.sheet {
        Some(wanted) => Some(named_sheet(&book.sheets(), wanted)?),
        None => only_sheet(&mut book, notes)?,
    };
    let Some(sheet) = sheet else { return Ok(None) };
    let extent = measure(&mut book, &sheet, options)?;
    if extent.has_empty_cells
        && let Some(((row, _), count)) = book.uncomputed_formulas(&sheet)?
    {
        let (formulas, row) = (counted(count, "formula"), row + 1);
        notes.push(message![
            format!(
                "no result was saved for {formulas} (first in row {row}), so the value is null; "
            ),
            "a spreadsheet program computes the results when it saves the workbook",
        ]);
    }
    let mark = options.decimal.unwrap_or(DecimalMark::Point);
    spool.store(|spool| write_rows(&mut book, &sheet, &extent, mark, spool)).map(Some)
}

fn named_sheet(sheets: &[Sheet], wanted: &str) -> Result<String, Fault> {
    let by_name = |same: &dyn Fn(&str) -> bool| sheets.iter().find(|sheet| same(&sheet.name));
    let found = by_name(&|name| name == wanted)
        .or_else(|| by_name(&|name| folded(name) == folded(wanted)))
        .or_else(|| sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?));
    found.map(|sheet| sheet.name.clone()).ok_or_else(|| {
        let (wanted, names) = (excerpt(wanted), list(sheets.iter()));
        Fault::new(format!("the workbook has no sheet {wanted}; its sheets are {names}"))
    })
}

/// The one sheet that holds a table. Hidden sheets and those of prose count only if no other does.
fn only_sheet(book: &mut Workbook, notes: &mut Vec<Message>) -> Result<Option<String>, Fault> {
    let (mut likely, mut aside) = (Vec::new(), Vec::new());
    for sheet in book.sheets().into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        match is_prose(book, &sheet.name)? {
            Some(false) if sheet.visible == SheetVisible::Visible => likely.push(sheet),
            Some(_) => aside.push(sheet),
            None => {}
        }
    }
    if likely.len() == 1 && !aside.is_empty() {
        let (sheets, names) = (counted(aside.len() as u64, "sheet"), list(aside.iter()));
        let remark = format!("skipped {sheets}, hidden or of prose: {names}; choose one with ");
        notes.push(message![remark, Setting::new("sheet")]);
    }
    match if likely.is_empty() { &aside[..] } else { &likely[..] } {
        [] => Ok(None),
        [only] => Ok(Some(only.name.clone())),
        [first, ..] => Err(Fault::new(message![
            format!("several sheets hold data: {}", list(likely.iter().chain(&aside))),
            "; choose one, as with ",
            Setting::new("sheet").to(first.name.as_str()),
        ])),
    }
}

/// Whether `sheet` has only a few lines of text, with a sentence among them. `None` if it is empty.
fn is_prose(book: &mut Workbook, sheet: &str) -> Result<Option<bool>, Fault> {
    let (mut last_row, mut lines, mut is_lines, mut has_sentence) = (None, 0, true, false);
    book.each_cell(sheet, |(row, _): CellPosition, value: &Data, _: Option<&str>| {
        if has_value(value) {
            let text = if let Data::String(text) = value { Some(text) } else { None };
            lines += 1;
            is_lines = text.is_some() && last_row.replace(row) != Some(row) && lines <= PROSE_LINES;
            has_sentence |= text.is_some_and(|text| text.split(' ').count() > 3);
        }
        Ok(is_lines)
    })?;
    Ok((lines > 0).then_some(is_lines && has_sentence))
}

fn list<'a>(sheets: impl Iterator<Item = &'a Sheet>) -> String {
    abridged(&sheets.map(|sheet| excerpt(&sheet.name)).collect::<Vec<_>>())
}

fn has_value(value: &Data) -> bool {
    match value {
        Data::String(text) => !text.is_empty(),
        other => *other != Data::Empty,
    }
}

fn measure(book: &mut Workbook, sheet: &str, options: &ReadOptions) -> Result<Extent, Fault> {
    let mut extent = Extent { left: u32::MAX, right: 0, bottom: 0, has_empty_cells: false };
    let mut last: Option<CellPosition> = None;
    book.each_cell(sheet, |position: CellPosition, value: &Data, _: Option<&str>| {
        let (row, column) = position;
        extent.has_empty_cells |= *value == Data::Empty;
        if row > extent.bottom {
            options.budget().proceed()?;
        }
        if has_value(value) {
            if last.replace(position) >= Some(position) {
                return Err(Fault::at(u64::from(row) + 1, "the sheet's cells are out of order"));
            }
            (extent.left, extent.right) = (extent.left.min(column), extent.right.max(column));
            extent.bottom = row;
        }
        Ok(true)
    })?;
    if last.is_none() {
        return Err(Fault::new(format!("the sheet {} is empty", excerpt(sheet))));
    }
    let (rows, columns) = (u64::from(extent.bottom) + 1, u64::from(extent.right - extent.left) + 1);
    if rows * columns > MAX_SHEET_CELLS {
        let [rows, columns, limit] = [rows, columns, MAX_SHEET_CELLS].map(grouped);
        return Err(Fault::new(format!(
            "the sheet's values span {rows} rows and {columns} columns, more than the limit of \
             {limit} cells; a stray value may stand far from the table"
        )));
    }
    Ok(extent)
}

fn write_rows(
    book: &mut Workbook,
    sheet: &str,
    extent: &Extent,
    mark: DecimalMark,
    out: &mut Spool,
) -> Result<(), Fault> {
    let mut out = BufWriter::with_capacity(256 << 10, out);
    let mut text = String::new();
    // The cell that the text so far ends in, once there is one.
    let mut cursor: Option<CellPosition> = None;
    let pad = |text: &mut String, from: u32, to: u32| text.extend((from..to).map(|_| '\t'));
    book.each_cell(sheet, |(row, column): CellPosition, value: &Data, format: Option<&str>| {
        if has_value(value) {
            let (last_row, mut from) = cursor.unwrap_or((0, extent.left));
            if row > last_row {
                pad(&mut text, from, if cursor.is_some() { extent.right } else { from });
                text.extend((last_row..row).map(|_| '\n'));
                from = extent.left;
            }
            pad(&mut text, from, column);
            push_cell(&mut text, value, format, mark);
            cursor = Some((row, column));
            out.write_all(text.as_bytes())?;
            text.clear();
        }
        Ok(true)
    })?;
    pad(&mut text, cursor.map_or(extent.right, |(_, column)| column), extent.right);
    writeln!(out, "{text}")?;
    Ok(out.flush()?)
}
