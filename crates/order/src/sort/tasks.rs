//! Shares work on rows out among threads.

use rayon::prelude::*;

/// The most rows that one task handles. They and their scratch space fit in a core's cache, and
/// smaller inputs never touch the thread pool.
pub(crate) const TASK_ROWS: usize = 1 << 16;

/// Calls `work` on consecutive chunks of `items`, with the position of each chunk's first item.
pub(crate) fn for_each_chunk<T: Send>(items: &mut [T], work: impl Fn(usize, &mut [T]) + Sync) {
    if items.len() <= TASK_ROWS {
        return work(0, items);
    }
    items
        .par_chunks_mut(TASK_ROWS)
        .enumerate()
        .for_each(|(index, chunk)| work(index * TASK_ROWS, chunk));
}
