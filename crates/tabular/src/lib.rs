//! CSV, JSON, workbooks, Parquet and Arrow IPC to record batches and back.
//!
//! This crate is internal to colfold and makes no promise of a stable interface.
//!
//! [`Input`] presents any mix of files, folders and standard input as one table, and
//! [`Exporter`] writes batches out again. Text is read twice: once to find types that
//! hold for every row, and once to convert it. Memory does not grow with the input.
//!
//! ```
//! use colfold_tabular::{Input, ExportFormat, ReadOptions, Exporter, ExportOptions};
//!
//! let text = "zip;price\n00501;1,5\n";
//! let input = Input::from_reader("prices", text.as_bytes(), &ReadOptions::new())?;
//!
//! let mut json = Vec::new();
//! let options = ExportOptions::new(ExportFormat::JsonLines);
//! let mut writer = Exporter::new(&mut json, input.schema(), &options)?;
//! for batch in input.batches() {
//!     writer.write(&batch?)?;
//! }
//! writer.close()?;
//! assert_eq!(json, b"{\"zip\":\"00501\",\"price\":1.5}\n");
//! # Ok::<(), colfold_tabular::Error>(())
//! ```
#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod cfd_file;
mod csv;
mod error;
mod excel;
mod guard;
mod input;
mod json;
mod limits;
mod names;
mod note;
mod options;
mod output;
mod pandas;
mod piece;
mod punctuation;
mod stored;
mod text;
mod type_name;
mod types;

pub use cfd_file::CfdFile;
pub use error::{Error, Result};
pub use input::{BytesRead, Input, InputBatches};
pub use note::Note;
pub use options::ReadOptions;
pub use output::{ExportFormat, ExportOptions, Exporter, parquet as parquet_output};
pub use pandas::RangeIndex;
pub use punctuation::{DecimalMark, Quoting, parse_delimiter};
pub use type_name::parse_column_type;
