//! A columnar file format that reorders rows to make tables small and queries fast.
//!
//! This converts a CSV file, and prints the units sold in each region:
//!
//! ```
//! use colfold::{ExportFormat, ExportOptions, Exporter, Options};
//!
//! fn main() -> colfold::Result<()> {
//! #   let folder = tempfile::tempdir().unwrap();
//! #   std::fs::copy("../../fixtures/sales.csv", folder.path().join("sales.csv")).unwrap();
//! #   std::env::set_current_dir(&folder).unwrap();
//!     colfold::convert("sales.csv", "sales.cfd", &Options::new())?;
//!     let sales = colfold::open("sales.cfd")?;
//!     let totals = sales.aggregate(["sum(units) AS units"]).group_by(["region"]).run()?;
//! #   assert_eq!(totals.num_rows(), 4);
//!
//!     let table = ExportOptions::new(ExportFormat::Table);
//!     let mut out = Exporter::new(std::io::stdout(), totals.schema(), &table)?;
//!     out.write(&totals)?;
//!     out.close()
//! }
//! ```
//!
//! **Rows are reordered** when they are written, as that is what makes files small.
//! [`Options::keep_order`] keeps yours.
//!
//! | feature | adds |
//! | --- | --- |
//! | none | [`open`], scans and aggregates |
//! | `write` | [`write()`], for Arrow data, and [`compact`] |
//! | `convert` | [`convert`], [`verify`], [`analyze`] and [`compare`]: CSV, Parquet and the like |
//! | `cloud` | URLs of S3, Google Cloud Storage, Azure and web servers |
//!
//! All are on by default. Parallel work runs on the current rayon pool.
#![deny(missing_docs)]
#![forbid(unsafe_code)]

#[cfg(feature = "convert")]
mod convert;
mod describe;
#[cfg(feature = "write")]
mod digest;
#[cfg(feature = "convert")]
mod held_table;
#[cfg(feature = "convert")]
mod input;
#[cfg(feature = "write")]
mod monitor;
mod open;
#[cfg(feature = "write")]
mod options;
#[cfg(feature = "convert")]
mod pandas;
#[cfg(feature = "convert")]
mod parquet;
#[doc(hidden)]
pub mod pool;
#[cfg(feature = "convert")]
pub mod report;
#[cfg(feature = "write")]
mod select;
#[cfg(feature = "write")]
mod table;
#[cfg(feature = "convert")]
mod verify;

pub use arrow;
pub use colfold_expr as expr;
pub use colfold_files::unfinished::remove_unfinished;
pub use colfold_format::{Error, Message, Result, Setting, SettingValue, message};
#[doc(hidden)]
pub use colfold_format::{metadata, named, wording};
pub use colfold_reader::*;
pub use colfold_store::{self as store, NewFile, Options as StoreOptions};
#[cfg(feature = "convert")]
#[doc(hidden)]
pub use colfold_tabular as formats;
pub use describe::Description;
pub use open::{Locations, open, open_with};
#[cfg(feature = "convert")]
pub use {
    colfold_tabular::{ExportFormat, ExportOptions, Exporter, ReadOptions},
    convert::{convert, convert_to_stream},
    pandas::LabelledBatches,
    report::{Analysis, Comparison, analyze, compare},
    verify::{Verified, verify, verify_against},
};
#[cfg(feature = "write")]
pub use {
    colfold_writer::{
        ColumnOrder, Period, Plan, Profile, Progress, SortColumn, Summary, Technique, WriteOptions,
        Writer, parse_bytes, plan, read_plan,
    },
    monitor::Notice,
    options::Options,
    table::*,
};
