//! How to read inputs of any format.

use std::path::PathBuf;

use colfold::Options;

use crate::error::Result;
use crate::spelling::valid;

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Reading the input (detected unless given)")]
pub struct InputFlags {
    /// The character between fields, or tab, comma, semicolon, bar or space; spaces for
    /// any run of them, and aligned for runs of two or more
    #[arg(long, value_name = "CHAR", value_parser = valid("delimiter"))]
    delimiter: Option<String>,

    /// The text's encoding, such as utf-8, utf-16le, windows-1252 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,

    /// How quotes work: double, backslash or none
    #[arg(long, value_name = "STYLE", value_parser = valid("quoting"))]
    quoting: Option<String>,

    /// The character that encloses fields, or single, double or none
    #[arg(long, value_name = "CHAR", value_parser = valid("quote"))]
    quote: Option<String>,

    /// The character that makes the next one part of a value, or backslash or none
    #[arg(long, value_name = "CHAR", value_parser = valid("escape"))]
    escape: Option<String>,

    /// Lines that start with this are comments; none for no comments
    #[arg(long, value_name = "MARK", allow_hyphen_values = true, value_parser = valid("comment"))]
    comment: Option<String>,

    /// The sheet of a workbook to read: its name, or its position counted from 1
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,

    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header")]
    header: bool,

    /// The first row is data; columns are named column1, column2, ...
    #[arg(long)]
    no_header: bool,

    /// The header is on this line, counted from 1
    #[arg(long, value_name = "N")]
    header_row: Option<usize>,

    /// Only the first file has a header, and the others continue its table
    #[arg(long)]
    header_once: bool,

    /// The header lacks a name for the first column
    #[arg(long, conflicts_with = "no_row_names")]
    row_names: bool,

    /// If the header lacks a name, it is the last column's
    #[arg(long)]
    no_row_names: bool,

    /// Names that files spell with different capitals are different columns
    #[arg(long)]
    exact_names: bool,

    /// The table starts after this many lines
    #[arg(long, value_name = "N")]
    skip_rows: Option<usize>,

    /// This many rows below the header, such as one of units, are not part of the table
    #[arg(long, value_name = "N")]
    skip_after_header: Option<usize>,

    /// This many lines at the end are not part of the table
    #[arg(long, value_name = "N")]
    skip_footer: Option<usize>,

    /// Whether a row of empty fields is kept as nulls
    #[arg(long, value_name = "WHAT", value_parser = ["keep", "skip"])]
    blank_rows: Option<String>,

    /// Drop spaces around unquoted text
    #[arg(long, conflicts_with = "no_trim")]
    trim: bool,

    /// Keep spaces around unquoted text
    #[arg(long)]
    no_trim: bool,

    /// A spelling of null in CSV, in text columns too; may be repeated
    #[arg(long, value_name = "WORD", allow_negative_numbers = true)]
    null: Vec<String>,

    /// A column's type, such as zip=text: text, bool, int8 to int64, uint8 to uint64, float32,
    /// float64, decimal(P,S), date, time, timestamp or timestamptz. May be repeated
    #[arg(long = "type", value_name = "COLUMN=TYPE", value_parser = valid("types"))]
    types: Vec<String>,

    /// Read every CSV column that has no --type as text
    #[arg(long)]
    all_text: bool,

    /// dmy, mdy, or a strftime pattern such as %d/%m/%y; may be repeated
    #[arg(long, value_name = "FORMAT")]
    date_format: Vec<String>,

    /// The decimal mark: point or comma
    #[arg(long, value_name = "MARK", value_parser = valid("decimal"))]
    decimal: Option<String>,

    /// Where to keep piped or compressed input, and rows that exceed --memory [default: the
    /// system's temporary folder]
    #[arg(long, value_name = "FOLDER", help_heading = "General")]
    pub temp_dir: Option<PathBuf>,
}

impl InputFlags {
    pub fn options(&self) -> Result<Options> {
        let switch = |on: bool, off: bool| Vec::from_iter((on || off).then(|| on.to_string()));
        let count = |count: Option<usize>| Vec::from_iter(count.map(|count| count.to_string()));
        let given: [(&str, &[String]); _] = [
            ("delimiter", self.delimiter.as_slice()),
            ("encoding", self.encoding.as_slice()),
            ("quoting", self.quoting.as_slice()),
            ("header", &switch(self.header, self.no_header)),
            ("quote", self.quote.as_slice()),
            ("escape", self.escape.as_slice()),
            ("comment", self.comment.as_slice()),
            ("sheet", self.sheet.as_slice()),
            ("header_row", &count(self.header_row)),
            ("header_once", &switch(self.header_once, false)),
            ("row_names", &switch(self.row_names, self.no_row_names)),
            ("exact_names", &switch(self.exact_names, false)),
            ("skip_after_header", &count(self.skip_after_header)),
            ("skip_rows", &count(self.skip_rows)),
            ("skip_footer", &count(self.skip_footer)),
            ("blank_rows", self.blank_rows.as_slice()),
            ("trim", &switch(self.trim, self.no_trim)),
            ("null", &self.null),
            ("types", &self.types),
            ("all_text", &switch(self.all_text, false)),
            ("date_format", &self.date_format),
            ("decimal", self.decimal.as_slice()),
        ];
        let mut options = self.temp_dir.iter().fold(Options::new(), Options::temp_dir);
        for (name, values) in given {
            options = values.iter().try_fold(options, |all, value| all.set(name, value))?;
        }
        Ok(options)
    }
}
