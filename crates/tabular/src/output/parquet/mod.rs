//! Writes Parquet that the table's first writer would read as it read its own.
//!
//! `writer` gathers row groups, in the Arrow types of `stored`. `physical` says how Parquet holds
//! those types, `encodings` and `category_pages` make each column's chunks, and `key_values` are
//! the footer's metadata.

mod categories;
mod category_pages;
mod encodings;
mod key_values;
mod physical;
mod stored;
mod writer;

pub use categories::SeenCategories;
pub use physical::packed_leaves;
pub use stored::stored_batch;
pub(super) use writer::ParquetWriter;
pub use writer::{FileSizes, ParquetSettings, Visit, batch_bytes, write_file, zstd};
