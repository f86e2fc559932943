//! Writing a table: as one file, or as a folder of them.

mod folder;
mod options;
mod split;
mod writer;
mod written;

pub(crate) use options::TableOptions;
pub use writer::{NewTable, TableWriter, write};
#[cfg(feature = "convert")]
pub(crate) use written::PlanFile;
pub use written::Written;
