//! Writes Arrow record batches as a colfold file.
//!
//! ```
//! use std::sync::Arc;
//!
//! use colfold_writer::arrow::array::{ArrayRef, Int32Array, RecordBatch};
//! use colfold_writer::{WriteOptions, Writer};
//!
//! let days: ArrayRef = Arc::new(Int32Array::from_iter_values((0..10_000).map(|row| row * row % 7)));
//! let batch = RecordBatch::try_from_iter([("day", days)])?;
//! let mut file = Vec::new();
//! let mut writer = Writer::try_new(&mut file, batch.schema(), WriteOptions::new())?;
//! writer.write(&batch)?;
//! let summary = writer.close()?;
//! assert_eq!(summary.plan.sort_key(), ["day"]);
//! assert!(file.len() < 200);
//! # Ok::<(), colfold_writer::Error>(())
//! ```
//!
//! **Rows are reordered**, as that is what makes files small; [`WriteOptions::keep_order`] turns
//! it off. The same input, options and memory budget give the same bytes on any number of threads.
//!
//! A batch passes through these modules in turn: `intake`, past the memory budget `spill`, then
//! `profile`, `planner`, `sort`, `encode` and `output`. The planner and the encoder both choose by
//! the model in `cost`.
#![deny(missing_docs)]

mod atomic;
mod categories;
mod cost;
mod encode;
mod in_memory;
mod intake;
mod options;
mod output;
mod plan;
mod planner;
mod profile;
mod references;
mod sample;
mod sort;
mod spill;
#[cfg(test)]
mod tests;
mod writer;

pub use arrow;
pub use atomic::AtomicFile;
pub use colfold_codec::Codec;
pub use colfold_format::layout::{Period, RowOrder, ValueOrder};
pub use colfold_format::{Error, Result};
#[doc(hidden)]
pub use encode::bitmap_index_bytes;
pub use in_memory::plan;
#[doc(hidden)]
pub use in_memory::{CodeColumn, code_columns, order_rows};
pub use options::{
    ColumnOrder, Profile, Progress, Technique, WriteOptions, parse_bytes, read_plan,
};
pub use plan::{Plan, SortColumn};
pub use writer::{Summary, Writer};
