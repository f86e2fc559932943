//! Scans and aggregates colfold files.
//!
//! ```no_run
//! use colfold_reader::Reader;
//!
//! let reader = Reader::open("flights.cfd")?;
//! for batch in reader.scan().columns(["origin", "delay"]).filter("delay > 60").build()? {
//!     println!("{} late flights", batch?.num_rows());
//! }
//! let delays = reader.aggregate(["median(delay)"]).group_by(["origin"]).run()?;
//! # Ok::<(), colfold_reader::Error>(())
//! ```
//!
//! Rows come in stored order, which is not the input's unless the file was written to keep it.
//! Every byte is checked against its checksum as it is read. Parallel work runs on the current
//! rayon pool.
#![deny(missing_docs)]

mod aggregate;
mod cancel;
mod explain;
mod filter;
mod inspect;
mod lanes;
mod numbers;
mod reader;
mod scan;
mod selection;
mod sql;
mod storage;
mod targets;
mod verify;

pub use aggregate::Aggregate;
pub use arrow;
pub use bytes::Bytes;
pub use colfold_codec::Codec;
pub use colfold_format::layout::{RowOrder, ValueOrder};
pub use colfold_format::{Error, Result};
pub use explain::Explain;
pub use inspect::{CandidateInfo, ColumnInfo, FileInfo};
pub use reader::{Reader, SortedColumn};
pub use scan::{Batches, Layout, Loss, Scan};
pub use storage::Source;
