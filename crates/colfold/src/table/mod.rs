//! Writing a table: as one file, or as a folder of them that can grow.
//!
//! Rows for a folder pass through `cast`, `partition` and `parts`, which `folder` strings together.

mod cast;
#[cfg(feature = "convert")]
mod columns;
mod compact;
mod confine;
mod exact;
mod existing;
mod folder;
mod foreign;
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

#[cfg(feature = "convert")]
pub(crate) use columns::table_columns;
pub use compact::{Compacted, compact};
#[doc(hidden)]
pub use foreign::check_joins_table;
pub use writer::{NewTable, TableWriter, write};
#[cfg(feature = "convert")]
pub(crate) use written::PlanFile;
pub use written::Written;
