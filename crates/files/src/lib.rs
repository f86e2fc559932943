//! Local files, and the rules by which a folder is a table. Internal to colfold: this API may
//! change in any release.
#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod atomic;
pub mod hive;
pub mod lakehouse;
pub mod marker;
pub mod names;
pub mod part_name;
pub mod period;
pub mod replace;
mod scratch;
pub mod snapshot;
pub mod unfinished;
pub mod walk;

pub use atomic::PendingFile;
pub use scratch::Scratch;
