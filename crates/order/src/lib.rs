//! Row orders, run counts and their bounds, as pure functions on columns of integer codes.
//!
//! This crate is internal to colfold, and its API may change in any release.
//!
//! A column compresses well when equal values sit together in long *runs*. The order of the
//! rows decides how many runs there are, and [`sort_rows`] offers the orders that Lemire and
//! Kaser study in "Reordering Columns for Smaller Indexes" (2011) and, with Gutarra, in
//! "Reordering Rows for Better Compression" (2012).
//!
//! ```
//! use colfold_order::{Codes, RowOrder, sort_rows};
//!
//! let key = [
//!     Codes { codes: &[1, 0, 1, 0], cardinality: 2 },
//!     Codes { codes: &[0, 1, 1, 0], cardinality: 2 },
//! ];
//! assert_eq!(sort_rows(&key, 4, RowOrder::Lex), [3, 1, 0, 2]); // 00 01 10 11
//! assert_eq!(sort_rows(&key, 4, RowOrder::Gray), [3, 1, 2, 0]); // 00 01 11 10
//! ```
//!
//! The rest of the crate says how good an order is. [`run_count`] measures it, [`lower_bound`] and
//! [`mu`] bound it, [`expected_runs`] predicts it, and [`all_column_orders`] compares it with every
//! other order of the key's columns.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod codes;
mod groups;
mod orders;
mod sort;
mod theory;

pub use codes::{Codes, frequency_ranks};
pub use orders::{RowOrder, sort_rows};
pub use theory::RecursiveOrder;
pub use theory::bounds::{lower_bound, mu};
pub use theory::column_orders::{CountedColumnOrder, MAX_EXHAUSTIVE_COLUMNS, all_column_orders};
pub use theory::counts::{column_runs, distinct_prefixes, distinct_rows, run_count};
pub use theory::uniform::{ExpectedRuns, expected_runs};
