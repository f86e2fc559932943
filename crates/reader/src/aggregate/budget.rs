//! How a query shares out its memory.

use colfold_format::limits::default_memory;

use crate::{Error, Result};

/// No machine has less, and asking it takes longer than a small query.
const SURELY_FREE: usize = 1 << 26;
/// Sorting, merging or finishing some groups takes about this many times their own size.
const WORKING_ROOM: usize = 3;
/// Tables that have room for any group or value may take one in this many bytes.
const TABLES_SHARE: usize = 8;
/// Groups that wait to be merged may take one in this many bytes, and the rest go to disk.
const WAITING_SHARE: usize = 8;
/// A sorted list of groups is cut into pieces of at most one in this many bytes, so that a piece of
/// each of many lists can be merged at once.
const PIECE_SHARE: usize = 512;
/// Nor is a piece larger than this, so that merging stays in the processor's cache.
const PIECE_BYTES: usize = 1 << 20;

/// The limit in bytes; `None` for half of the machine's memory.
#[derive(Clone, Copy, Debug, Default)]
pub struct GroupBudget(pub Option<usize>);

impl GroupBudget {
    fn allows(self, bytes: usize, times: usize) -> bool {
        let needed = bytes.saturating_mul(times);
        let default = || if needed <= SURELY_FREE { SURELY_FREE } else { default_memory() };
        needed <= self.0.unwrap_or_else(default)
    }

    /// Whether there is room to work on groups of this size.
    pub fn has_room_for(self, bytes: usize) -> bool {
        self.allows(bytes, WORKING_ROOM)
    }

    /// Whether each thread may have a table of this size.
    pub fn allows_table(self, bytes: u64) -> bool {
        let times = TABLES_SHARE * rayon::current_num_threads();
        usize::try_from(bytes).is_ok_and(|bytes| self.allows(bytes, times))
    }

    pub fn lets_wait(self, bytes: usize) -> bool {
        self.allows(bytes, WAITING_SHARE)
    }

    pub fn piece_bytes(self) -> usize {
        self.0.map_or(PIECE_BYTES, |limit| (limit / PIECE_SHARE).clamp(1, PIECE_BYTES))
    }

    /// Fails unless there is room to work on `what`, which can't be cut into smaller pieces.
    pub fn require(self, bytes: usize, what: &str) -> Result<()> {
        if self.has_room_for(bytes) {
            return Ok(());
        }
        let mebibytes = self.0.unwrap_or_else(default_memory) as f64 / f64::from(1 << 20);
        Err(Error::over_memory(format!("{what} need more than {mebibytes:.1} MiB")))
    }
}
