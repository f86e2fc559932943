//! Overrides for what is otherwise detected from the input.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;

use arrow::array::RecordBatchReader;
use arrow::datatypes::DataType;
use colfold_format::named::{parse_count, parse_switch, unusable};
use encoding_rs::Encoding;

use crate::error::{Error, Result};
use crate::input::CfdFile;
use crate::text::temporal::DateRules;
use crate::type_name::parse_column_type;

/// Whatever the opener of `.cfd` files fails with.
pub(crate) type OpenError = Box<dyn std::error::Error + Send + Sync>;

/// A table's rows, and how many there are.
pub(crate) type Opened = (Box<dyn RecordBatchReader + Send>, u64);

pub(crate) type Opener = Arc<dyn Fn(CfdFile) -> Result<Opened, OpenError> + Send + Sync>;

/// The character before a number's fraction. The other one may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl FromStr for DecimalMark {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "." | "point" | "dot" => Ok(Self::Point),
            "," | "comma" => Ok(Self::Comma),
            _ => Err(Error::Usage(format!("--decimal takes point or comma, not {name:?}"))),
        }
    }
}

/// How a CSV file uses double quotes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Quoting {
    /// Quotes enclose a field, and `""` inside it is one quote.
    #[default]
    Double,
    /// Quotes enclose a field, and `\"` and `\\` inside it are a quote and a backslash.
    Backslash,
    /// Quotes are ordinary characters.
    None,
}

impl FromStr for Quoting {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "double" => Ok(Self::Double),
            "backslash" => Ok(Self::Backslash),
            "none" => Ok(Self::None),
            _ => Err(Error::Usage(format!(
                "--quoting takes double, backslash or none, not {name:?}"
            ))),
        }
    }
}

/// Reads the argument of `--delimiter`: one ASCII character, `\t`, or a name such as `tab`.
pub fn parse_delimiter(name: &str) -> Result<u8> {
    match name.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"comma" => Ok(b','),
        b"semicolon" => Ok(b';'),
        b"bar" | b"pipe" => Ok(b'|'),
        b"space" => Ok(b' '),
        &[byte] if is_delimiter(byte) => Ok(byte),
        _ => Err(Error::Usage(format!(
            "--delimiter takes tab, comma, semicolon, bar, space, or one ASCII character \
             other than a quote or a line end, not {name:?}"
        ))),
    }
}

pub(crate) fn is_delimiter(byte: u8) -> bool {
    byte.is_ascii() && !matches!(byte, b'"' | b'\n' | b'\r')
}

/// How to read an [`Input`](crate::Input). Each method names the flag that error messages
/// use for it; what is not set is detected.
#[derive(Clone, Default)]
pub struct ReadOptions {
    pub(crate) delimiter: Option<u8>,
    pub(crate) quoting: Quoting,
    pub(crate) encoding: Option<&'static Encoding>,
    pub(crate) header: Option<bool>,
    pub(crate) skip_rows: Option<usize>,
    pub(crate) skip_footer: usize,
    pub(crate) keep_blank_rows: Option<bool>,
    pub(crate) trim: Option<bool>,
    pub(crate) nulls: Vec<String>,
    pub(crate) types: Vec<(String, DataType)>,
    pub(crate) all_text: bool,
    pub(crate) dates: DateRules,
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) temp_dir: Option<PathBuf>,
    pub(crate) memory: Option<usize>,
    pub(crate) cancelled: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
    pub(crate) cfd_opener: Option<Opener>,
}

impl ReadOptions {
    /// Options that detect everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// `--delimiter`: the ASCII character between fields. See [`parse_delimiter`].
    pub fn with_delimiter(mut self, delimiter: u8) -> Self {
        self.delimiter = Some(delimiter);
        self
    }

    /// `--quoting`.
    pub fn with_quoting(mut self, quoting: Quoting) -> Self {
        self.quoting = quoting;
        self
    }

    /// `--encoding`: a WHATWG label such as `utf-16le`, `latin1` or `shift_jis`.
    /// A byte-order mark takes precedence.
    pub fn with_encoding(mut self, label: &str) -> Result<Self> {
        let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        let found = find(label)
            .or_else(|| find(&label.replace('-', "")))
            .or_else(|| find(&label.replace("utf", "utf-")));
        self.encoding = Some(found.ok_or_else(|| {
            Error::Usage(format!(
                "unknown encoding {label:?}; --encoding takes names like utf-8, utf-16le, \
                 windows-1252, gbk or shift_jis"
            ))
        })?);
        Ok(self)
    }

    /// `--header` and `--no-header`: whether the first row names the columns.
    pub fn with_header(mut self, header: bool) -> Self {
        self.header = Some(header);
        self
    }

    /// `--skip-rows`: the table starts after exactly this many lines.
    pub fn with_skip_rows(mut self, lines: usize) -> Self {
        self.skip_rows = Some(lines);
        self
    }

    /// `--skip-footer`: this many non-blank lines at the end are not part of the table.
    pub fn with_skip_footer(mut self, lines: usize) -> Self {
        self.skip_footer = lines;
        self
    }

    /// `--blank-rows keep` and `--blank-rows skip`: whether a row whose fields are all
    /// empty is a row of nulls.
    pub fn with_keep_blank_rows(mut self, keep: bool) -> Self {
        self.keep_blank_rows = Some(keep);
        self
    }

    /// `--trim` and `--no-trim`: whether spaces around unquoted text are dropped.
    pub fn with_trim(mut self, trim: bool) -> Self {
        self.trim = Some(trim);
        self
    }

    /// `--null`: adds a spelling of null that holds in every CSV column, text included.
    pub fn with_null(mut self, spelling: impl Into<String>) -> Self {
        self.nulls.push(spelling.into());
        self
    }

    /// `--type COLUMN=TYPE`, for inputs of any format. See
    /// [`parse_column_type`](crate::parse_column_type).
    pub fn with_type(mut self, column: impl Into<String>, data_type: DataType) -> Self {
        self.types.push((column.into(), data_type));
        self
    }

    /// `--all-text`: CSV columns that have no `--type` are text.
    pub fn with_all_text(mut self, all_text: bool) -> Self {
        self.all_text = all_text;
        self
    }

    /// `--date-format`: `dmy`, `mdy`, or a `strftime` pattern to try before the built-in
    /// spellings. May be given several times.
    pub fn with_date_format(mut self, format: &str) -> Result<Self> {
        self.dates.add(format).map_err(Error::Usage)?;
        Ok(self)
    }

    /// `--decimal`.
    pub fn with_decimal(mut self, mark: DecimalMark) -> Self {
        self.decimal = Some(mark);
        self
    }

    /// `--temp-dir`: where piped, compressed and re-encoded input is kept while it is read.
    pub fn with_temp_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.temp_dir = Some(folder.into());
        self
    }

    /// The budget of the whole conversion, of which reading takes a small share.
    pub fn with_memory(mut self, bytes: usize) -> Self {
        self.memory = Some(bytes);
        self
    }

    /// Stops with [`Error::Cancelled`] once this returns true. Any thread may call it, and often.
    pub fn cancel_when(mut self, cancelled: Arc<dyn Fn() -> bool + Send + Sync>) -> Self {
        self.cancelled = Some(cancelled);
        self
    }

    /// The names that [`set`](Self::set) takes.
    pub const NAMES: &[&str] = &[
        "delimiter",
        "encoding",
        "quoting",
        "header",
        "skip_rows",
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
            "delimiter" => self.with_delimiter(parse_delimiter(value)?),
            "encoding" => self.with_encoding(value)?,
            "quoting" => self.with_quoting(value.parse()?),
            "header" => self.with_header(parse_switch("header", value)?),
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

    /// How to read files that start with `CFLD`. `opener` gives the rows and their number. It
    /// is called once for the schema, and once for each pass over the rows.
    pub fn with_cfd_opener(
        mut self,
        opener: impl Fn(CfdFile) -> Result<Opened, OpenError> + Send + Sync + 'static,
    ) -> Self {
        self.cfd_opener = Some(Arc::new(opener));
        self
    }

    pub(crate) fn type_of(&self, column: &str) -> Option<&DataType> {
        let given = self.types.iter().rev().find(|(name, _)| name == column);
        given.map(|(_, data_type)| data_type)
    }
}
