//! Grouping equal rows by sorting them.

use crate::codes::{Codes, CodesBuf};
use crate::sort::Sorter;

/// Rows in lexicographic order, with equal rows grouped.
pub(crate) struct RowGroups {
    sorted: Vec<u32>,
    /// The position in `sorted` at which each group starts, and then the number of rows.
    bounds: Vec<u32>,
}

impl RowGroups {
    pub fn new(key: &[Codes<'_>], rows: usize) -> Self {
        let mut sorter = Sorter::new(rows);
        sorter.refine_by_columns(key);
        let mut bounds = Vec::new();
        let mut next = 0;
        for tie in sorter.ties() {
            bounds.extend(next..=tie.start);
            next = tie.end;
        }
        bounds.extend(next..=rows as u32);
        Self { sorted: sorter.finish(), bounds }
    }

    pub fn count(&self) -> usize {
        self.bounds.len() - 1
    }

    /// The earliest row of each group.
    pub fn first_rows(&self) -> Vec<u32> {
        let starts = &self.bounds[..self.count()];
        starts.iter().map(|&start| self.sorted[start as usize]).collect()
    }

    /// The rows of one group, in input order.
    pub fn rows(&self, group: usize) -> &[u32] {
        &self.sorted[self.bounds[group] as usize..self.bounds[group + 1] as usize]
    }
}

/// The column with no more possible codes than rows, in the same order, so that a table indexed
/// by code is never larger than the column itself.
pub(crate) fn compact(column: Codes<'_>) -> CodesBuf {
    let mut codes = column.codes.to_vec();
    if column.cardinality as usize <= codes.len() {
        return CodesBuf { codes, cardinality: column.cardinality };
    }
    let groups = RowGroups::new(&[column], codes.len());
    let cardinality = groups.count() as u32;
    for code in 0..cardinality {
        for &row in groups.rows(code as usize) {
            codes[row as usize] = code;
        }
    }
    CodesBuf { codes, cardinality }
}
