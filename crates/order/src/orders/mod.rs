//! The row orders, one to a file.

mod gray;
mod hilbert;
mod lex;
mod modular_gray;
mod multiple_lists;
mod shuffle;
mod vortex;

use crate::codes::{Codes, check_lengths};

/// A way to order rows on a sort key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowOrder {
    /// Dictionary order: the first column in which two rows differ decides.
    Lex,
    /// Reflected Gray code: each column runs up and down by turns.
    Gray,
    /// Modular Gray code: each column runs up, wraps around, and resumes where it left off.
    ModularGray,
    /// Along a Hilbert curve, by compact Hilbert index.
    Hilbert,
    /// Rows that share a frequent value come together, whichever column holds it. Values are
    /// always ranked by frequency.
    Vortex,
    /// A greedy walk from each row to a similar one.
    MultipleLists,
    /// A pseudo-random order, which depends only on the seed and the number of rows.
    Shuffle {
        /// A seed gives the same order in every version and on every platform.
        seed: u64,
    },
    /// The order in which the rows came.
    Input,
}

/// The row numbers in their new order.
///
/// The sort is stable: ties stay in input order. The result is the same whatever the thread
/// count. An empty key gives input order, except under [`RowOrder::Shuffle`].
///
/// # Panics
///
/// If a column of `key` doesn't hold `rows` codes, or `rows` exceeds `u32::MAX`.
pub fn sort_rows(key: &[Codes<'_>], rows: usize, order: RowOrder) -> Vec<u32> {
    let count = u32::try_from(rows).expect("row numbers fit in 32 bits");
    check_lengths(key, rows);
    match order {
        RowOrder::Shuffle { seed } => shuffle::sort(count, seed),
        RowOrder::Input => (0..count).collect(),
        _ if key.is_empty() || rows < 2 => (0..count).collect(),
        RowOrder::Lex => lex::sort(key, rows),
        RowOrder::Gray => gray::sort(key, rows),
        RowOrder::ModularGray => modular_gray::sort(key, rows),
        RowOrder::Hilbert => hilbert::sort(key, rows),
        RowOrder::Vortex => vortex::sort(key, rows),
        RowOrder::MultipleLists => multiple_lists::sort(key, rows),
    }
}
