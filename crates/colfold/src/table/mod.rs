//! Writing a table: as one file, or as a folder of them that can grow.
//!
//! Rows for a folder pass through `cast`, `partition` and `parts`, which `folder` strings together.

mod cast;
mod compact;
mod confine;
mod exact;
mod folder;
mod inherit;
mod partition;
mod parts;
mod rules;
mod settings;
mod shape;
mod split;
mod swap;
mod writer;
mod written;

pub use compact::{Compacted, compact};
#[doc(hidden)]
pub use shape::check_joins_table;
#[cfg(feature = "convert")]
pub(crate) use shape::stored_columns;
pub use writer::{NewTable, TableWriter, write};
#[cfg(feature = "convert")]
pub(crate) use written::PlanFile;
pub use written::Written;
