//! Reflected Gray order: `00 01 02 12 11 10 20 21 22`.
//!
//! A column turns around whenever the columns before it change, so its last run can carry on
//! into the next block. Each step of the code changes one digit by one, so a column runs
//! backwards exactly where the codes before it have an odd sum. Mirroring the codes of those rows
//! leaves a lexicographic sort.

use crate::codes::{Codes, CodesBuf, views};
use crate::sort::Sorter;

/// The Gray orders rewrite this many columns at a time, and stop once no rows are tied.
pub(super) const GRAY_BATCH_COLUMNS: usize = 16;

pub(super) fn sort(key: &[Codes<'_>], rows: usize) -> Vec<u32> {
    let mut sorter = Sorter::new(rows);
    let mut backwards = vec![false; rows];
    for batch in key.chunks(GRAY_BATCH_COLUMNS) {
        if sorter.is_settled() {
            break;
        }
        let mirrored: Vec<_> = batch.iter().map(|&column| mirror(column, &mut backwards)).collect();
        sorter.refine_by_columns(&views(&mirrored));
    }
    sorter.finish()
}

/// Mirrors the rows that run `backwards`, and updates those flags for the next column.
fn mirror(column: Codes<'_>, backwards: &mut [bool]) -> CodesBuf {
    let last = column.cardinality - 1;
    let codes = column.codes.iter().zip(backwards).map(|(&code, backwards)| {
        let position = if *backwards { last - code } else { code };
        *backwards ^= code % 2 == 1;
        position
    });
    CodesBuf { codes: codes.collect(), cardinality: column.cardinality }
}
