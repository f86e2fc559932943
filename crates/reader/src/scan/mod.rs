//! Scans. `batches` walks the pages, `request` selects each page's rows, and `output` makes arrays.

mod batches;
mod output;
mod request;

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

pub use batches::Batches;

use crate::cancel::Cancel;
use crate::{Reader, Result};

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
    filters: Vec<String>,
    limit: usize,
    rows: Option<Vec<u64>>,
    row_range: Range<u64>,
    layout: Layout,
    parallel: bool,
    salvage: bool,
    cancel: Cancel,
}

impl Scan {
    pub(crate) fn new(reader: Reader) -> Scan {
        Scan {
            reader,
            columns: Columns::All,
            filters: Vec::new(),
            limit: usize::MAX,
            rows: None,
            row_range: 0..u64::MAX,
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
    pub fn filter(mut self, condition: impl Into<String>) -> Scan {
        self.filters.push(condition.into());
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
        self.reader.retrying(|reader| {
            Batches::new(Scan { reader: reader.opened()?.into_owned(), ..self.clone() })
        })
    }
}
