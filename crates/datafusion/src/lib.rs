//! Reads and writes colfold files from Apache DataFusion.
//!
//! [`register`] adds `STORED AS COLFOLD` to a session's SQL. [`ColfoldTable`] is the same table
//! for `register_table`, and [`ColfoldFormat`] serves DataFusion's `ListingTable`.
//!
//! ```
//! use colfold_datafusion::datafusion::prelude::SessionContext;
//!
//! # #[tokio::main]
//! # async fn main() -> colfold_datafusion::datafusion::error::Result<()> {
//! # let folder = tempfile::tempdir()?;
//! # std::env::set_current_dir(&folder)?;
//! let context = SessionContext::new();
//! colfold_datafusion::register(&context)?;
//! context.sql("COPY (VALUES (3), (1), (4)) TO 'digits.cfd'").await?.collect().await?;
//! context.sql("CREATE EXTERNAL TABLE digits STORED AS COLFOLD LOCATION 'digits.cfd'").await?;
//! assert_eq!(context.sql("SELECT * FROM digits WHERE column1 > 1").await?.count().await?, 2);
//! # Ok(())
//! # }
//! ```
//!
//! The reader takes over projections, limits, and those filters and aggregates for which it gives
//! DataFusion's own answer. Rows are reordered as they are written.
#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod aggregate;
mod create;
mod declaration;
mod file_columns;
mod file_source;
mod files;
mod filter;
mod format;
mod measure;
mod options;
mod origin;
mod output;
mod scan;
mod sink;
mod snapshot;
mod table;
mod types;

use std::sync::Arc;

pub use colfold::Reader;
pub use colfold::WriteOptions;
pub use colfold::store::Options as StoreOptions;
pub use datafusion;
pub use datafusion::arrow;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::SessionStateBuilder;
use datafusion::prelude::SessionContext;
pub use format::ColfoldFormat;
pub use table::ColfoldTable;

/// Teaches a session `STORED AS COLFOLD`, the extension `.cfd`, and to hand aggregates to
/// colfold's reader.
pub fn register(context: &SessionContext) -> Result<()> {
    let shared = context.state_ref();
    let mut state = shared.write();
    let mut rules = state.physical_optimizers().to_vec();
    aggregate::insert_rule(&mut rules);
    *state = SessionStateBuilder::new_from_existing(state.clone())
        .with_session_id(state.session_id().to_owned())
        .with_physical_optimizer_rules(rules)
        .with_table_factory("COLFOLD", Arc::new(create::TableFactory))
        .with_table_factory("CFD", Arc::new(create::TableFactory))
        .build();
    // DataFusion looks a format up by one word, both for STORED AS and for an extension.
    for name in ["colfold", format::EXTENSION] {
        state.register_file_format(Arc::new(format::FormatFactory { name }), true)?;
    }
    Ok(())
}

fn external(error: impl Into<colfold::Error>) -> DataFusionError {
    DataFusionError::External(Box::new(error.into()))
}

/// Runs `work`, which reads, decodes or encodes, where it doesn't hold up other tasks.
async fn unblock<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let task = datafusion::common::runtime::SpawnedTask::spawn_blocking(work);
    task.join_unwind().await.map_err(|error| DataFusionError::ExecutionJoin(Box::new(error)))?
}

#[cfg(doctest)]
#[doc = include_str!("../../../docs/datafusion.md")]
struct Manual;
