//! What CSV and JSON have in common: encodings, chunks, and values written as text.
//!
//! The first pass shows every value to an [`evidence::Evidence`], from which `choose` picks the
//! column's type. The second pass gives the same values to a [`column::ColumnBuilder`].

pub(crate) mod choose;
pub(crate) mod chunks;
mod code_page;
mod codes;
pub(crate) mod column;
pub(crate) mod encoding;
pub(crate) mod evidence;
pub(crate) mod file;
pub(crate) mod look;
pub(crate) mod number;
mod numbers;
pub(crate) mod numeric;
pub(crate) mod reading;
pub(crate) mod temporal;

use colfold_format::wording::counted;

/// Whether `text` means "no value" in a column that is not text.
pub(crate) fn is_missing_word(text: &str) -> bool {
    let words = ["NA", "N/A", "NULL", "None", "<NA>", "\\N"];
    (text.len() <= 4 && words.iter().any(|word| text.eq_ignore_ascii_case(word)))
        || is_spreadsheet_error(text)
}

/// Whether `text` is what a spreadsheet shows for a formula without a result.
pub(crate) fn is_spreadsheet_error(text: &str) -> bool {
    let errors =
        ["N/A", "DIV/0!", "VALUE!", "REF!", "NAME?", "NUM!", "NULL!", "SPILL!", "CALC!", "ERROR!"];
    text.strip_prefix('#').is_some_and(|rest| errors.iter().any(|it| rest.eq_ignore_ascii_case(it)))
}

pub(crate) fn parse_bool(text: &str) -> Option<bool> {
    if text.eq_ignore_ascii_case("true") {
        Some(true)
    } else {
        text.eq_ignore_ascii_case("false").then_some(false)
    }
}

/// `str::trim`, with a quick way out for the usual value that has nothing to trim.
#[inline]
pub(crate) fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => text,
        [only] if only.is_ascii_graphic() => text,
        _ => text.trim(),
    }
}

/// How often something was seen, and where first.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sightings {
    pub count: u64,
    /// The position of the file among those that are read together.
    pub part: usize,
    pub line: u64,
    pub example: String,
}

impl Sightings {
    #[inline]
    pub fn see(&mut self, line: u64, text: &str) {
        if self.count == 0 {
            (self.line, self.example) = (line, text.chars().take(64).collect());
        }
        self.count += 1;
    }

    pub fn merge(&mut self, later: &Self) {
        if self.count == 0 {
            self.clone_from(later);
        } else {
            self.count += later.count;
        }
    }

    pub fn any(&self) -> bool {
        self.count > 0
    }

    /// "1 blank line (line 4)", "3 blank lines (first on line 4)".
    pub fn describe(&self, noun: &str) -> String {
        let first = if self.count == 1 { "" } else { "first on " };
        format!("{} ({first}line {})", counted(self.count, noun), self.line)
    }
}
