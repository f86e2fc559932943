//! The cells of a workbook of any kind, in the order of their rows.

use std::io::BufReader;

use calamine::{Data, DataRef, Ods, Reader, Sheet, Sheets, Xls, XlsError, Xlsb, Xlsx, XlsxError};

use super::cell::is_code_format;
use crate::error::Fault;
use crate::stored::Window;

const OLE_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";

/// A row and a column, counted from 0.
pub(super) type CellPosition = (u32, u32);

/// Takes a cell, and the number format that makes it a code. Gives whether to go on.
pub(super) trait CellVisitor:
    FnMut(CellPosition, &Data, Option<&str>) -> Result<bool, Fault>
{
}

impl<F: FnMut(CellPosition, &Data, Option<&str>) -> Result<bool, Fault>> CellVisitor for F {}

pub(super) struct Workbook(Sheets<BufReader<Window>>);

impl Workbook {
    /// Opens a zip archive or an old Office document, which may turn out to be something else.
    pub fn open(file: &Window) -> Result<Self, Fault> {
        let reader = || BufReader::new(file.at(0));
        let head = file.read_range(0, 4096)?;
        let contains = |part: &str| memchr::memmem::find(&head, part.as_bytes()).is_some();
        let locked = || Fault::new("the workbook has a password; save a copy without one");
        let sheets = if head.starts_with(OLE_SIGNATURE) {
            match Xls::new(reader()) {
                Ok(book) => Sheets::Xls(book),
                Err(XlsError::Password) => return Err(locked()),
                Err(_) if matches!(Xlsx::new(reader()), Err(XlsxError::Password)) => {
                    return Err(locked());
                }
                Err(cause) => {
                    let what = "an Office document that can't be read as an Excel workbook (.xls)";
                    return Err(Fault::new(format!("this is {what}: {cause}")));
                }
            }
        } else if contains("opendocument.spreadsheet") {
            Sheets::Ods(Ods::new(reader()).map_err(damaged)?)
        } else {
            let xlsb =
                || Xlsb::new(reader()).ok().filter(|book| !book.sheets_metadata().is_empty());
            match Xlsx::new(reader()) {
                Ok(book) if !book.sheets_metadata().is_empty() => Sheets::Xlsx(book),
                _ if let Some(book) = xlsb() => Sheets::Xlsb(book),
                _ if let Ok(book) = Ods::new(reader()) => Sheets::Ods(book),
                Err(cause) if contains("xl/") => {
                    return Err(Fault::new(format!("this .xlsx workbook is damaged: {cause}")));
                }
                _ => {
                    return Err(Fault::new(
                        "this is a zip archive but no whole workbook (.xlsx, .xlsb or .ods); \
                         unpack it first, or pipe the table into standard input",
                    ));
                }
            }
        };
        Ok(Self(sheets))
    }

    pub fn sheets(&self) -> Vec<Sheet> {
        self.0.sheets_metadata().to_vec()
    }

    /// Visits the cells of `sheet`. Those of `.xlsx` and `.xlsb` are never all in memory.
    pub fn each_cell(&mut self, sheet: &str, mut visit: impl CellVisitor) -> Result<(), Fault> {
        match &mut self.0 {
            Sheets::Xlsx(book) => {
                let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
                let formats = cells.styles().iter().map(|style| {
                    let code = &style.number_format.as_ref()?.format_code;
                    is_code_format(code).then(|| code.clone())
                });
                let formats: Vec<_> = formats.collect();
                while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)?
                    && let format = formats.get(style).and_then(Option::as_deref)
                    && visit(cell.get_position(), &owned(cell.get_value()), format)?
                {
                }
            }
            Sheets::Xlsb(book) => {
                let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
                while let Some(cell) = cells.next_cell().map_err(damaged)?
                    && visit(cell.get_position(), &owned(cell.get_value()), None)?
                {}
            }
            book => {
                let range = book.worksheet_range(sheet).map_err(damaged)?;
                let (top, left) = range.start().unwrap_or_default();
                for (row, column, value) in range.used_cells() {
                    if !visit((top + row as u32, left + column as u32), value, None)? {
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// The first formula of `sheet` that was saved without its result, and how many there are.
    pub fn uncomputed_formulas(
        &mut self,
        sheet: &str,
    ) -> Result<Option<(CellPosition, u64)>, Fault> {
        let Sheets::Xlsx(book) = &mut self.0 else { return Ok(None) };
        let (mut cells, mut found) = (book.worksheet_cells_reader(sheet).map_err(damaged)?, None);
        while let Some(cell) = cells.next_cell_with_formula().map_err(damaged)? {
            if cell.value == DataRef::Empty && cell.formula.is_some() {
                found.get_or_insert((cell.pos, 0)).1 += 1;
            }
        }
        Ok(found)
    }
}

fn owned(value: &DataRef) -> Data {
    value.clone().into()
}

fn damaged(cause: impl std::fmt::Display) -> Fault {
    Fault::new(format!("cannot read the workbook: {cause}"))
}
