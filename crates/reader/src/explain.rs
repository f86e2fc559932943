//! What a query did.

use std::fmt;
use std::sync::atomic::Ordering::Relaxed;

use colfold_format::wording::escape_controls;

use crate::storage::Counters;

/// The work that a query took. A page here is one stretch of the row grid, in all columns.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explain {
    /// The pages of the table.
    pub pages: u64,
    /// Pages that statistics, a limit or a choice of rows ruled out.
    pub pages_skipped: u64,
    /// Pages whose statistics, or an index, gave all that was needed.
    pub pages_from_statistics: u64,
    /// Pages of which some column was decoded.
    pub pages_decoded: u64,
    /// The single columns of pages that were decoded.
    pub column_pages_decoded: u64,
    /// Those of them that decoded to runs rather than to one value for each row.
    pub column_pages_as_runs: u64,
    /// The columns whose indexes were used.
    pub indexes: Vec<String>,
    /// The pages of those indexes that were read.
    pub index_pages_read: u64,
    /// The bytes of pages, dictionaries, lookup tables and indexes that were read.
    pub bytes_read: u64,
    /// The size of the files.
    pub file_bytes: u64,
}

impl fmt::Display for Explain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let or_indexes = if self.indexes.is_empty() { "" } else { " or indexes" };
        writeln!(
            f,
            "pages: {} in all, {} skipped, {} answered from statistics{or_indexes}, {} decoded",
            self.pages, self.pages_skipped, self.pages_from_statistics, self.pages_decoded
        )?;
        let (decoded, runs) = (self.column_pages_decoded, self.column_pages_as_runs);
        writeln!(f, "column pages: {decoded} decoded, {runs} of them as runs")?;
        if !self.indexes.is_empty() {
            let columns = escape_controls(&self.indexes.join(", "));
            writeln!(f, "index pages: {} read, of {columns}", self.index_pages_read)?;
        }
        write!(f, "bytes read: {} of {}, metadata aside", self.bytes_read, self.file_bytes)
    }
}

impl Counters {
    pub fn explain(&self, reader: &crate::Reader) -> Explain {
        let pages = reader.segments().map(|place| place.segment().pages() as u64).sum();
        let (from_statistics, decoded) =
            (self.pages_from_statistics.load(Relaxed), self.pages_decoded.load(Relaxed));
        Explain {
            pages,
            pages_skipped: pages - from_statistics - decoded,
            pages_from_statistics: from_statistics,
            pages_decoded: decoded,
            column_pages_decoded: self.column_pages_decoded.load(Relaxed),
            column_pages_as_runs: self.column_pages_as_runs.load(Relaxed),
            indexes: self.indexes(),
            index_pages_read: self.index_pages_read.load(Relaxed),
            bytes_read: self.bytes_read.load(Relaxed),
            file_bytes: reader.file_bytes(),
        }
    }
}
