//! Writing a table: as one file, or as a folder of them that can grow.
//!
//! Rows for a folder pass through `cast`, `partition` and `parts`, which `folder` strings together.

mod cast;
mod compact;
mod folder;
mod inherit;
mod partition;
mod parts;
mod rules;
mod shape;
mod split;
mod swap;
mod writer;
mod written;

pub use compact::{Compacted, compact};
#[cfg(feature = "convert")]
pub(crate) use parts::without_extents;
pub use writer::{NewTable, TableWriter, write};
#[cfg(feature = "convert")]
pub(crate) use written::PlanFile;
pub use written::Written;
