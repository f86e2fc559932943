//! Options that are given as text, and the values that they can't have.

use colfold_format::named::{parse_count, parse_switch, unusable};
use colfold_format::{Setting, message};

use super::ReadOptions;
use crate::error::{Error, Result};
use crate::punctuation::{Quoting, Separator, is_delimiter, parse_mark};
use crate::type_name::parse_column_type;

impl ReadOptions {
    /// The names that [`set`](Self::set) takes.
    pub const NAMES: &[&str] = &[
        "delimiter",
        "encoding",
        "quoting",
        "quote",
        "escape",
        "comment",
        "sheet",
        "header",
        "header_row",
        "header_once",
        "row_names",
        "exact_names",
        "skip_rows",
        "skip_after_header",
        "skip_footer",
        "blank_rows",
        "trim",
        "null",
        "types",
        "all_text",
        "date_format",
        "decimal",
    ];

    /// Sets an option from text, by its name. `null`, `types` and `date_format` add to what was
    /// set before.
    pub fn set(self, name: &str, value: &str) -> Result<Self> {
        Ok(match name {
            "delimiter" => Self { separator: Some(value.parse()?), ..self },
            "encoding" => self.with_encoding(value)?,
            "quoting" => self.with_quoting(value.parse()?),
            "header" => self.with_header(parse_switch("header", value)?),
            "quote" => match parse_mark("quote", value)? {
                Some(quote) => self.with_quote(quote),
                None => self.with_quoting(Quoting::None),
            },
            "escape" => self.with_escape(parse_mark("escape", value)?),
            "comment" => self.with_comment(value)?,
            "sheet" => self.with_sheet(value),
            "header_row" => self.with_header_row(parse_count("header_row", value)?),
            "header_once" => self.with_header_once(parse_switch("header_once", value)?),
            "row_names" => self.with_row_names(parse_switch("row_names", value)?),
            "exact_names" => self.with_exact_names(parse_switch("exact_names", value)?),
            "skip_after_header" => {
                self.with_skip_after_header(parse_count("skip_after_header", value)?)
            }
            "skip_rows" => self.with_skip_rows(parse_count("skip_rows", value)?),
            "skip_footer" => self.with_skip_footer(parse_count("skip_footer", value)?),
            "blank_rows" => match value {
                "keep" | "skip" => self.with_keep_blank_rows(value == "keep"),
                _ => return Err(unusable("blank_rows", "keep or skip", value)),
            },
            "trim" => self.with_trim(parse_switch("trim", value)?),
            "null" => self.with_null(value),
            "types" => {
                let (column, data_type) = parse_column_type(value)?;
                self.with_type(column, data_type)
            }
            "all_text" => self.with_all_text(parse_switch("all_text", value)?),
            "date_format" => self.with_date_format(value)?,
            "decimal" => self.with_decimal(value.parse()?),
            _ => return Err(Error::Usage(format!("reading has no option {name:?}"))),
        })
    }

    /// Refuses values that no file could be read with.
    pub(crate) fn check(&self) -> Result<()> {
        let refuse = |name, why: &str| Err(Error::Options(message![Setting::new(name), why]));
        let delimiter = self.separator.map(Separator::byte);
        if !delimiter.is_none_or(is_delimiter) {
            return refuse("delimiter", " must be ASCII, and neither a quote nor a line end");
        }
        for (name, mark) in [("quote", self.quote), ("escape", self.escape.flatten())] {
            if mark.is_some_and(|mark| !mark.is_ascii_punctuation() || Some(mark) == delimiter) {
                return refuse(name, " must be a punctuation mark other than the delimiter");
            }
        }
        let clashes = [
            ("header_row", "skip_rows", self.header_row.and(self.skip_rows).is_some()),
            ("header_row", "header", self.header_row.is_some() && self.header == Some(false)),
            ("header_once", "header", self.header_once && self.header == Some(false)),
            ("quote", "quoting", self.quote.is_some() && self.quoting == Some(Quoting::None)),
        ];
        if let Some((one, other, _)) = clashes.into_iter().find(|&(.., clash)| clash) {
            let message = message![Setting::new(one), " contradicts ", Setting::new(other)];
            return Err(Error::Options(message));
        }
        match self.header_row {
            Some(0) => refuse("header_row", " counts lines from 1"),
            _ => Ok(()),
        }
    }
}
