//! Scans and aggregates colfold files.
//!
//! ```
//! # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/v1/rows-lex.cfd");
//! use colfold_reader::Reader;
//!
//! let reader = Reader::open(path)?;
//! for batch in reader.scan().columns(["region", "age"]).filter("answer = 'yes'").build()? {
//!     println!("{} said yes", batch?.num_rows());
//! }
//! let ages = reader.aggregate(["median(age)"]).group_by(["region"]).run()?;
//! assert_eq!(ages.num_rows(), 5);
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
mod folder;
mod inspect;
mod lanes;
mod nulls;
mod numbers;
mod part;
mod plain_words;
mod reader;
mod scan;
mod selection;
mod sorted;
mod storage;
mod stored_plan;
mod targets;
mod verify;

pub use aggregate::{Aggregate, AggregateBatches};
pub use arrow;
pub use bytes::Bytes;
pub use colfold_codec::Codec;
pub use colfold_expr as expr;
pub use colfold_format::layout::{RowOrder, ValueOrder};
pub use colfold_format::{Error, Result};
pub use explain::Explain;
pub use folder::{LazyFile, widened};
pub use inspect::{CandidateInfo, ColumnInfo, FileInfo, IndexInfo};
pub use part::ScanPart;
pub use reader::Reader;
pub use scan::{Batches, Layout, Loss, Scan, SharedScan};
pub use sorted::SortedColumn;
pub use storage::Source;
