//! The work of a query, as threads add to it.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

#[derive(Default)]
pub struct Counters {
    pub pages_from_statistics: AtomicU64,
    pub pages_decoded: AtomicU64,
    pub column_pages_decoded: AtomicU64,
    pub column_pages_as_runs: AtomicU64,
    pub bytes_read: AtomicU64,
    pub index_pages_read: AtomicU64,
    indexes: Mutex<BTreeSet<String>>,
}

impl Counters {
    /// Counts a lookup that read this many pages of a column's index.
    pub fn note_index(&self, column: &str, pages: usize) {
        self.index_pages_read.fetch_add(pages as u64, Relaxed);
        self.indexes.lock().unwrap_or_else(PoisonError::into_inner).insert(column.to_owned());
    }

    /// The columns whose indexes were used.
    pub fn indexes(&self) -> Vec<String> {
        self.indexes.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }
}
