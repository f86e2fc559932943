//! Shares out tasks of unequal length among threads.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

/// Does the work for each task, on up to `threads` threads that each take the next one in turn.
/// Unlike rayon's halving, that starts the tasks in their order.
pub fn in_turns<T: Sync, R: Send>(
    tasks: &[T],
    threads: usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    longest_first(tasks, threads, |_| 0, work)
}

/// Like [`in_turns`], but starts with the tasks that take longest, so that all threads end at
/// about the same time. The results are in the order of the tasks.
pub fn longest_first<T: Sync, R: Send>(
    tasks: &[T],
    threads: usize,
    length: impl Fn(&T) -> usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    if threads.min(tasks.len()) <= 1 {
        return tasks.iter().map(work).collect();
    }
    let mut order = Vec::from_iter(0..tasks.len());
    order.sort_by_cached_key(|&task| Reverse(length(&tasks[task])));
    let taken = AtomicUsize::new(0);
    let take_turns = |_| {
        let next =
            || order.get(taken.fetch_add(1, Relaxed)).map(|&task| (task, work(&tasks[task])));
        std::iter::from_fn(next)
    };
    let workers = (0..threads.min(tasks.len())).into_par_iter().with_max_len(1);
    let mut done: Vec<(usize, R)> = workers.flat_map_iter(take_turns).collect();
    done.sort_unstable_by_key(|&(task, _)| task);
    done.into_iter().map(|(_, result)| result).collect()
}
