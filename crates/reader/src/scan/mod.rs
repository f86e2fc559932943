//! Scans. `prepare` checks what is asked, `window` walks the pages, `request` selects each page's
//! rows, `output` makes arrays and `batches` hands them out. `split` shares the pages out instead
//! of walking them.

mod batches;
mod output;
mod prepare;
mod request;
mod split;
mod turns;
mod window;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

pub use batches::Batches;
use colfold_expr::Expr;
pub use split::SharedScan;

use crate::cancel::Cancel;
use crate::{Reader, Result, ScanPart};

/// The Arrow types that a scan gives top-level columns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// The types that were written.
    #[default]
    Original,
    /// Text and binary as dictionaries with `Int32` keys, which spares copying the values.
    Dictionary,
    /// Flat columns as run-end arrays with `Int32` ends, which spares expanding the runs.
    RunEnd,
    /// Text and binary as views.
    View,
    /// Flat columns in whichever form each page gives with the least work: text and binary plain,
    /// as views or as dictionaries, and decimals of up to 18 digits in 64 or 128 bits. It is for
    /// engines that look at each array's type, as the schemas of the batches differ.
    Cheapest,
}

/// What a salvaging scan couldn't recover.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// The column that has nulls in these rows, or is left out if there are none. Without a
    /// column, the rows are left out.
    pub column: Option<String>,
    /// The rows, counted from 0 in the whole table.
    pub rows: Option<Range<u64>>,
    /// The damage.
    pub cause: String,
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows =
            self.rows.as_ref().map(|rows| format!("rows {} to {}", rows.start, rows.end - 1));
        match (&self.column, rows) {
            (Some(column), Some(rows)) => write!(f, "column {column:?} is null in {rows}")?,
            (Some(column), None) => write!(f, "column {column:?} is left out")?,
            (None, rows) => write!(f, "{} are left out", rows.unwrap_or_default())?,
        }
        write!(f, ": {}", self.cause)
    }
}

#[derive(Clone, Debug)]
enum Columns {
    All,
    Named(Vec<String>),
    Numbered(Vec<usize>),
}

/// A scan that is being set up. [`Reader::scan`] starts one.
#[derive(Clone, Debug)]
#[must_use]
pub struct Scan {
    reader: Reader,
    columns: Columns,
    filters: Vec<Expr>,
    limit: usize,
    rows: Option<Vec<u64>>,
    row_range: Range<u64>,
    parts: Option<Vec<ScanPart>>,
    row_numbers: Option<String>,
    layout: Layout,
    parallel: bool,
    salvage: bool,
    cancel: Cancel,
}

impl Reader {
    /// Starts a scan, which by default gives all rows and columns.
    pub fn scan(&self) -> Scan {
        Scan::new(self.clone())
    }
}

impl Scan {
    fn new(reader: Reader) -> Scan {
        Scan {
            reader,
            columns: Columns::All,
            filters: Vec::new(),
            limit: usize::MAX,
            rows: None,
            row_range: 0..u64::MAX,
            parts: None,
            row_numbers: None,
            layout: Layout::Original,
            parallel: true,
            salvage: false,
            cancel: Cancel::default(),
        }
    }

    /// Gives these columns, in this order. `a.b` names a field of a struct.
    pub fn columns(self, names: impl IntoIterator<Item = impl Into<String>>) -> Scan {
        Scan { columns: Columns::Named(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Gives the columns at these places in the schema, in this order.
    pub fn column_indices(self, indices: impl IntoIterator<Item = usize>) -> Scan {
        Scan { columns: Columns::Numbered(indices.into_iter().collect()), ..self }
    }

    /// Gives only the rows where this SQL condition is true, as well as any given before.
    pub fn filter(self, condition: impl Into<String>) -> Scan {
        self.filter_expr(Expr::sql(condition.into()))
    }

    /// Gives only the rows where this condition is true, as well as any given before.
    ///
    /// ```
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/v1/rows-lex.cfd");
    /// use colfold_reader::Reader;
    /// use colfold_reader::expr::{col, lit};
    ///
    /// let answered = col("age").gt(lit(0)).and(col("answer").is_not_null());
    /// assert!(Reader::open(path)?.scan().filter_expr(answered).build()?.count() > 0);
    /// # Ok::<(), colfold_reader::Error>(())
    /// ```
    pub fn filter_expr(mut self, condition: Expr) -> Scan {
        self.filters.push(condition);
        self
    }

    /// Stops after this many rows.
    pub fn limit(self, rows: usize) -> Scan {
        Scan { limit: rows, ..self }
    }

    /// Gives the rows with these numbers, counted from 0, in this order and as often as named.
    pub fn rows(self, rows: impl IntoIterator<Item = u64>) -> Scan {
        Scan { rows: Some(rows.into_iter().collect()), ..self }
    }

    /// Looks only at the rows in this range.
    pub fn row_range(self, rows: Range<u64>) -> Scan {
        Scan { row_range: rows, ..self }
    }

    /// Looks only at one of the parts that [`Scan::split`] gave for the same filter.
    pub fn part(self, part: ScanPart) -> Scan {
        self.parts([part])
    }

    /// Like [`Scan::part`], for several. Their rows come in the table's order.
    pub fn parts(self, parts: impl IntoIterator<Item = ScanPart>) -> Scan {
        Scan { parts: Some(parts.into_iter().collect()), ..self }
    }

    /// Adds a last column with this name, which has each row's number as [`Scan::rows`] counts.
    pub fn row_numbers(self, name: impl Into<String>) -> Scan {
        Scan { row_numbers: Some(name.into()), ..self }
    }

    /// Chooses the types of the arrays.
    pub fn layout(self, layout: Layout) -> Scan {
        Scan { layout, ..self }
    }

    /// Whether to decode on all the threads of the current rayon pool, as it does by default.
    pub fn parallel(self, parallel: bool) -> Scan {
        Scan { parallel, ..self }
    }

    /// Whether to go on past damage. Damaged values then come as nulls, so every column is
    /// nullable, and [`Batches::losses`] says exactly which they are.
    pub fn salvage(self, salvage: bool) -> Scan {
        Scan { salvage, ..self }
    }

    /// Ends with [`Error::Cancelled`](crate::Error::Cancelled) once this returns true, even while no
    /// row passes the filter. Any thread may call it, and often.
    pub fn cancel_when(self, cancelled: Arc<dyn Fn() -> bool + Send + Sync>) -> Scan {
        Scan { cancel: Cancel(Some(cancelled)), ..self }
    }

    /// Checks the request and starts the scan.
    pub fn build(self) -> Result<Batches> {
        self.opened(Batches::new)
    }

    /// Runs `start` on the same scan of the table with its files open.
    fn opened<T>(&self, start: impl Fn(Scan) -> Result<T>) -> Result<T> {
        // Rows are numbered in the whole table.
        let numbers_rows =
            self.rows.is_some() || self.row_range != (0..u64::MAX) || self.row_numbers.is_some();
        self.reader.retrying(|reader| {
            let reader = match numbers_rows {
                true => reader.opened()?.into_owned(),
                false => reader.opened_for_query(&self.filters, self.parts.as_deref())?,
            };
            start(Scan { reader, ..self.clone() })
        })
    }
}
