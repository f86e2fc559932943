//! Opens colfold files, folders and object-store URLs as tables, and uploads files.
//!
//! A location is a path, or a URL that starts with `s3://`, `gs://`, `az://` or `https://`.
//! [`open`] gives an ordinary [`Reader`], whose calls block; [`AsyncReader`] is the same for
//! async code. [`Upload`] is a sink for the writer.
//!
//! A folder is one table of all the files below it, in which a folder named `year=2024` adds
//! a column `year`.
//!
//! ```
//! use std::sync::Arc;
//!
//! use colfold_store::arrow::array::record_batch;
//! use colfold_store::object_store::memory::InMemory;
//! use colfold_store::{Options, Upload};
//! use colfold_writer::{WriteOptions, Writer};
//!
//! // Without a client of its own, a URL goes to the store that the environment describes.
//! let options = Options::new().store("s3://bucket", Arc::new(InMemory::new()));
//! let batch = record_batch!(("units", Int32, [3, 1, 4]))?;
//! let mut upload = Upload::create("s3://bucket/sales/year=2024/part-0.cfd", &options)?;
//! let mut writer = Writer::try_new(&mut upload, batch.schema(), WriteOptions::new())?;
//! writer.write(&batch)?;
//! writer.close()?;
//! upload.commit()?;
//!
//! let table = colfold_store::open(["s3://bucket/sales/"], &options)?;
//! assert_eq!(table.schema()?.field(1).name(), "year");
//! # Ok::<(), colfold_store::Error>(())
//! ```
//!
//! The feature `cloud`, on by default, has the clients for URLs.
#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod async_reader;
mod change;
#[cfg(feature = "cloud")]
mod cloud;
mod download;
mod join;
mod list;
mod location;
mod new_file;
mod object;
mod options;
mod overlap;
mod pattern;
mod remote;
mod remote_folder;
mod runtime;
mod table;
mod table_file;
mod upload;

pub use async_reader::{AsyncReader, BatchStream};
pub use colfold_reader::{Aggregate, Error, Reader, Result, Scan, arrow};
pub use location::{exists, is_url};
pub use new_file::NewFile;
pub use object_store;
pub use options::{Options, Traffic};
pub use table::open;
pub use upload::Upload;

/// For colfold's own crates, with no promise of a stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::change::{ABANDON_AFTER, ChangeRules, TableChange, TableFolder};
    pub use crate::download::download;
    pub use crate::join::{open_partition, open_stored, schema_models};
    pub use crate::list::versions;
    pub use crate::location::client;
    pub use crate::new_file::refuse_existing;
    pub use crate::pattern::with_matching_paths;
    pub use crate::runtime::Awaited;
    pub use crate::table::{Folder, again_if_gone, is_gone, open_each, open_lazily, open_object};
    pub use crate::table_file::TableFile;
    pub use crate::upload::upload;
}

#[cfg(doctest)]
#[doc = include_str!("../../../docs/object-stores.md")]
struct Manual;
