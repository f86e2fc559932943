//! Bounds on what is read, and on the memory that reading it takes.

use std::io;
use std::sync::Arc;

use crate::error::Fault;

/// The most files in one input.
pub(crate) const MAX_FILES: usize = 1_000_000;

/// The longest CSV row or JSON record, in bytes.
pub(crate) const MAX_RECORD_BYTES: usize = 256 << 20;

/// The most columns in an input.
pub(crate) const MAX_COLUMNS: usize = 100_000;

/// The deepest nesting of JSON arrays and objects.
pub(crate) const MAX_JSON_DEPTH: usize = 48;

/// The most cells in the rectangle around a sheet's values.
pub(crate) const MAX_SHEET_CELLS: u64 = 1_000_000_000;

/// The most rows in one batch.
pub(crate) const MAX_BATCH_ROWS: usize = 1 << 16;

/// The decoded size that a batch of wide rows aims for, where memory allows.
const BATCH_BYTES: usize = 32 << 20;

/// Reading gains nothing from more memory than this.
const AMPLE_BYTES: usize = 512 << 20;

/// The memory that reading may take, and whether it may go on.
///
/// Chunks and batches depend on the memory alone, so the number of threads changes no output.
#[derive(Clone, Default)]
pub(crate) struct ReadBudget {
    /// That of the whole conversion.
    pub memory: Option<usize>,
    pub cancelled: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

impl ReadBudget {
    fn share(&self) -> usize {
        self.memory.map_or(AMPLE_BYTES, |memory| (memory / 8).clamp(1 << 20, AMPLE_BYTES))
    }

    /// How much text one thread works on at a time.
    pub fn chunk_bytes(&self) -> usize {
        (self.share() / 128).max(64 << 10)
    }

    /// What the chunks that are worked on together may take. The next wave is read meanwhile.
    pub fn wave_bytes(&self) -> usize {
        self.share() / 2
    }

    /// The decoded size of a batch, which may be held twice while it is converted.
    pub fn batch_bytes(&self) -> usize {
        self.memory.map_or(BATCH_BYTES, |memory| (memory / 16).clamp(1, BATCH_BYTES))
    }

    /// How many rows of `row_bytes` each make a batch, of which several are built at once.
    pub fn batch_rows(&self, row_bytes: usize) -> usize {
        (self.batch_bytes() / 4 / row_bytes.max(1)).clamp(1, MAX_BATCH_ROWS)
    }

    /// Fails once the caller has asked for the work to stop.
    pub fn proceed(&self) -> io::Result<()> {
        match &self.cancelled {
            Some(cancelled) if cancelled() => Err(io::Error::other(Fault::Cancelled)),
            _ => Ok(()),
        }
    }
}
