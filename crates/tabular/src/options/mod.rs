//! Overrides for what is otherwise detected from the input.

mod named;

use std::path::PathBuf;
use std::sync::Arc;

use arrow::array::RecordBatchReader;
use arrow::datatypes::{DataType, SchemaRef};
use colfold_format::named::unusable;
use colfold_format::types::logical_type;
use encoding_rs::Encoding;

use crate::cfd_file::CfdFile;
use crate::error::Result;
use crate::limits::ReadBudget;
use crate::names::folded;
use crate::punctuation::{Comments, DecimalMark, Quoting, Separator};
use crate::text::temporal::DateRules;

/// Whatever the opener of `.cfd` files fails with.
pub(crate) type OpenError = Box<dyn std::error::Error + Send + Sync>;

/// A table's rows, and how many there are.
pub(crate) type Opened = (Box<dyn RecordBatchReader + Send>, u64);

pub(crate) type CfdOpener = Arc<dyn Fn(CfdFile) -> Result<Opened, OpenError> + Send + Sync>;

/// How to read an [`Input`](crate::Input). What is not set is detected.
///
/// ```
/// use colfold_tabular::{Input, ReadOptions};
///
/// let options = ReadOptions::new().with_header_row(2).set("comment", "%")?;
/// let text = "Stock\nitem,count\n% checked on Monday\nhinge,40\n";
/// let input = Input::from_reader("stock", text.as_bytes(), &options)?;
/// assert_eq!(input.schema().field(1).name(), "count");
/// # Ok::<(), colfold_tabular::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct ReadOptions {
    pub(crate) separator: Option<Separator>,
    pub(crate) quoting: Option<Quoting>,
    pub(crate) quote: Option<u8>,
    pub(crate) escape: Option<Option<u8>>,
    pub(crate) comments: Comments,
    pub(crate) encoding: Option<&'static Encoding>,
    pub(crate) sheet: Option<String>,
    header: Option<bool>,
    header_row: Option<usize>,
    skip_rows: Option<usize>,
    pub(crate) header_once: bool,
    pub(crate) row_names: Option<bool>,
    pub(crate) skip_after_header: Option<usize>,
    pub(crate) skip_footer: Option<usize>,
    pub(crate) exact_names: bool,
    pub(crate) keep_blank_rows: Option<bool>,
    pub(crate) trim: Option<bool>,
    pub(crate) nulls: Vec<String>,
    pub(crate) types: Vec<(String, DataType)>,
    pub(crate) all_text: bool,
    pub(crate) table: Option<SchemaRef>,
    pub(crate) dates: DateRules,
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) temp_dir: Option<PathBuf>,
    budget: ReadBudget,
    pub(crate) cfd_opener: Option<CfdOpener>,
}

impl ReadOptions {
    /// Options that detect everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// The ASCII character between fields. See
    /// [`parse_delimiter`](crate::parse_delimiter).
    pub fn with_delimiter(mut self, delimiter: u8) -> Self {
        self.separator = Some(Separator::Byte(delimiter));
        self
    }

    /// Whether quotes enclose fields, and how one is written inside them.
    pub fn with_quoting(mut self, quoting: Quoting) -> Self {
        self.quoting = Some(quoting);
        self
    }

    /// The ASCII character that encloses fields.
    pub fn with_quote(mut self, quote: u8) -> Self {
        self.quote = Some(quote);
        self
    }

    /// The ASCII character that makes the next one part of a value, in quotes and outside them.
    pub fn with_escape(mut self, escape: Option<u8>) -> Self {
        self.escape = Some(escape);
        self
    }

    /// Every line that starts with `mark` is a comment. With `none`, no line is.
    pub fn with_comment(mut self, mark: &str) -> Result<Self> {
        self.comments = mark.parse()?;
        Ok(self)
    }

    /// The sheet of a workbook to read: its name, or its position counted from 1.
    pub fn with_sheet(mut self, sheet: impl Into<String>) -> Self {
        self.sheet = Some(sheet.into());
        self
    }

    /// A WHATWG label such as `utf-16le`, `latin1` or `shift_jis`.
    /// A byte-order mark takes precedence.
    pub fn with_encoding(mut self, label: &str) -> Result<Self> {
        let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        let found = find(label)
            .or_else(|| find(&label.replace('-', "")))
            .or_else(|| find(&label.replace("utf", "utf-")));
        let takes = "a name like utf-8, utf-16le, windows-1252, gbk or shift_jis";
        self.encoding = Some(found.ok_or_else(|| unusable("encoding", takes, label))?);
        Ok(self)
    }

    /// Whether the first row names the columns.
    pub fn with_header(mut self, header: bool) -> Self {
        self.header = Some(header);
        self
    }

    /// The header is on this line, counted from 1.
    pub fn with_header_row(mut self, line: usize) -> Self {
        self.header_row = Some(line);
        self
    }

    /// Only the first file has a header, and the others continue its table.
    pub fn with_header_once(mut self, once: bool) -> Self {
        self.header_once = once;
        self
    }

    /// Where rows have one more field than the header: whether the column without a name is the
    /// first or the last.
    pub fn with_row_names(mut self, first: bool) -> Self {
        self.row_names = Some(first);
        self
    }

    /// This many rows below the header, such as one of units, are not part of the table.
    pub fn with_skip_after_header(mut self, rows: usize) -> Self {
        self.skip_after_header = Some(rows);
        self
    }

    /// Names that files spell with different capitals are different columns.
    pub fn with_exact_names(mut self, exact: bool) -> Self {
        self.exact_names = exact;
        self
    }

    /// The table starts after exactly this many lines.
    pub fn with_skip_rows(mut self, lines: usize) -> Self {
        self.skip_rows = Some(lines);
        self
    }

    /// This many non-blank lines at the end are not part of the table.
    pub fn with_skip_footer(mut self, lines: usize) -> Self {
        self.skip_footer = Some(lines);
        self
    }

    /// Whether a row whose fields are all
    /// empty is a row of nulls.
    pub fn with_keep_blank_rows(mut self, keep: bool) -> Self {
        self.keep_blank_rows = Some(keep);
        self
    }

    /// Whether spaces around unquoted text are dropped.
    pub fn with_trim(mut self, trim: bool) -> Self {
        self.trim = Some(trim);
        self
    }

    /// Adds a spelling of null that holds in every CSV column, text included.
    pub fn with_null(mut self, spelling: impl Into<String>) -> Self {
        self.nulls.push(spelling.into());
        self
    }

    /// Gives a column its type, in inputs of any format. See
    /// [`parse_column_type`](crate::parse_column_type).
    pub fn with_type(mut self, column: impl Into<String>, data_type: DataType) -> Self {
        self.types.push((column.into(), data_type));
        self
    }

    /// CSV columns that have no given type are text.
    pub fn with_all_text(mut self, all_text: bool) -> Self {
        self.all_text = all_text;
        self
    }

    /// `dmy`, `mdy`, or a `strftime` pattern to try before the built-in
    /// spellings. May be given several times.
    pub fn with_date_format(mut self, format: &str) -> Result<Self> {
        self.dates.add(format)?;
        Ok(self)
    }

    /// The decimal mark of numbers in CSV files.
    pub fn with_decimal(mut self, mark: DecimalMark) -> Self {
        self.decimal = Some(mark);
        self
    }

    /// Where piped, compressed and re-encoded input is kept while it is read.
    pub fn with_temp_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.temp_dir = Some(folder.into());
        self
    }

    /// The budget of the whole conversion, of which reading takes a small share.
    pub fn with_memory(mut self, bytes: usize) -> Self {
        self.budget.memory = Some(bytes);
        self
    }

    /// Stops with [`Error::Cancelled`](crate::Error::Cancelled) once this returns true. Any thread may call it, and often.
    pub fn cancel_when(mut self, cancelled: Arc<dyn Fn() -> bool + Send + Sync>) -> Self {
        self.budget.cancelled = Some(cancelled);
        self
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

    /// The rows are for a table that can grow, and has these columns so far. Names are spelled as
    /// it has them, its columns of text stay text, and a column without values gets no type yet.
    #[doc(hidden)]
    pub fn for_table(mut self, columns: SchemaRef) -> Self {
        self.table = Some(columns);
        self
    }

    /// Whether that table has this column as text, if it has it with a type.
    pub(crate) fn is_text_in_table(&self, column: &str) -> Option<bool> {
        let fields = self.table.as_ref()?.fields();
        let alike =
            || fields.iter().find(|it| !self.exact_names && folded(it.name()) == folded(column));
        let field = fields.find(column).map(|(_, field)| field).or_else(alike)?;
        Some(logical_type(field.data_type())).filter(|it| !it.is_null()).map(DataType::is_string)
    }

    /// Whether the table in the text file at this position starts with a header, if that is given.
    pub(crate) fn header_in(&self, part: usize) -> Option<bool> {
        match self.header_once {
            true => Some(part == 0),
            false => self.header.or(self.header_row.map(|_| true)),
        }
    }

    /// How many lines stand above that table, if that is given.
    pub(crate) fn lines_above(&self, part: usize) -> Option<usize> {
        match self.header_once && part > 0 {
            true => Some(0),
            false => self.skip_rows.or(self.header_row.map(|line| line - 1)),
        }
    }

    pub(crate) fn budget(&self) -> &ReadBudget {
        &self.budget
    }

    pub(crate) fn type_of(&self, column: &str) -> Option<&DataType> {
        let given = self.types.iter().rev().find(|(name, _)| name == column);
        given.map(|(_, data_type)| data_type)
    }
}
