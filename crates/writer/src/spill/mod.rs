//! Tables beyond the memory budget. Pieces are spooled to a temporary file as they come; once the
//! plan is known they are dealt out by key range, and each range becomes a segment.

mod partition;
mod plan;
mod spool;

pub use partition::Partitioner;
pub use plan::plan;
pub use spool::{SpillFile, SpilledBatch};
