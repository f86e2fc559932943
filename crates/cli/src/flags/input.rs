//! How to read inputs of any format.

use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use arrow::datatypes::DataType;
use bytes::Bytes;
use colfold_reader::{Reader, Source};
use colfold_tabular::{
    CfdFile, DecimalMark, Quoting, ReadOptions, parse_column_type, parse_delimiter,
};

use crate::error::Result;

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Reading the input (detected unless given)")]
pub struct InputFlags {
    /// The character between fields, or tab, comma, semicolon, bar or space
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter)]
    delimiter: Option<u8>,

    /// The text's encoding, such as utf-8, utf-16le, windows-1252 or shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,

    /// How quotes work: double, backslash or none
    #[arg(long, value_name = "STYLE")]
    quoting: Option<Quoting>,

    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header")]
    header: bool,

    /// The first row is data; columns are named column1, column2, ...
    #[arg(long)]
    no_header: bool,

    /// The table starts after this many lines
    #[arg(long, value_name = "N")]
    skip_rows: Option<usize>,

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
    #[arg(long = "type", value_name = "COLUMN=TYPE", value_parser = parse_column_type)]
    types: Vec<(String, DataType)>,

    /// Read every CSV column that has no --type as text
    #[arg(long)]
    all_text: bool,

    /// dmy, mdy, or a strftime pattern such as %d/%m/%y; may be repeated
    #[arg(long, value_name = "FORMAT")]
    date_format: Vec<String>,

    /// The decimal mark: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,

    /// Where to keep piped or compressed input, and rows that exceed --memory [default: the
    /// system's temporary folder]
    #[arg(long, value_name = "FOLDER", help_heading = "General")]
    pub temp_dir: Option<PathBuf>,
}

impl InputFlags {
    pub fn options(&self) -> Result<ReadOptions> {
        let mut options = ReadOptions::new()
            .with_quoting(self.quoting.unwrap_or_default())
            .with_skip_footer(self.skip_footer.unwrap_or(0))
            .with_all_text(self.all_text)
            .with_cfd_opener(|file| {
                let name = file.path().display().to_string();
                let reader = Reader::from_source(name, Arc::new(InputFile(file)))?;
                Ok((Box::new(reader.scan().build()?), reader.rows()))
            });
        if let Some(delimiter) = self.delimiter {
            options = options.with_delimiter(delimiter);
        }
        if let Some(label) = &self.encoding {
            options = options.with_encoding(label)?;
        }
        if self.header || self.no_header {
            options = options.with_header(self.header);
        }
        if let Some(lines) = self.skip_rows {
            options = options.with_skip_rows(lines);
        }
        if let Some(what) = &self.blank_rows {
            options = options.with_keep_blank_rows(what == "keep");
        }
        if self.trim || self.no_trim {
            options = options.with_trim(self.trim);
        }
        if let Some(mark) = self.decimal {
            options = options.with_decimal(mark);
        }
        if let Some(folder) = &self.temp_dir {
            options = options.with_temp_dir(folder);
        }
        for spelling in &self.null {
            options = options.with_null(spelling);
        }
        for (column, data_type) in &self.types {
            options = options.with_type(column, data_type.clone());
        }
        for format in &self.date_format {
            options = options.with_date_format(format)?;
        }
        Ok(options)
    }
}

struct InputFile(CfdFile);

impl Source for InputFile {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read(&self, range: Range<u64>) -> io::Result<Bytes> {
        self.0.read(range).map(Bytes::from)
    }
}
