//! Shares the parts of one long stream among idle threads.
//!
//! A reader decodes while it holds a lock that other tasks wait for. A thread that waits in one of
//! rayon's own loops takes up other tasks, and could so come to wait for itself. Here the caller
//! works through the parts, idle threads join in, and it waits only for parts that have begun.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use crate::Result;

/// The loop that helpers may join, until the caller takes it away.
type OpenLoop = RwLock<Option<&'static (dyn Fn() + Sync)>>;

struct LoopGuard(Arc<OpenLoop>);

impl Drop for LoopGuard {
    fn drop(&mut self) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = None;
    }
}

/// The result of `work` on each part, in order. Outside a thread pool it uses no other thread.
pub fn share<P: Send, R: Send>(parts: Vec<P>, work: impl Fn(P) -> R + Sync) -> Vec<R> {
    if parts.len() < 2 || rayon::current_thread_index().is_none() {
        return parts.into_iter().map(work).collect();
    }
    let helpers = parts.len().min(rayon::current_num_threads()) - 1;
    let results: Vec<Mutex<Option<R>>> = parts.iter().map(|_| Mutex::new(None)).collect();
    let queue = Mutex::new(parts.into_iter().zip(&results));
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work_through = || {
        while let Some((part, slot)) = next() {
            let result = work(part);
            *slot.lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
        }
    };
    {
        // SAFETY: helpers use the reference only while they hold the lock for reading. The guard
        // takes the lock for writing and removes the reference before this block ends, even in a
        // panic, so no use outlives `work_through`.
        let open = unsafe {
            std::mem::transmute::<&(dyn Fn() + Sync), &'static (dyn Fn() + Sync)>(&work_through)
        };
        let guard = LoopGuard(Arc::new(RwLock::new(Some(open))));
        for _ in 0..helpers {
            let open = guard.0.clone();
            rayon::spawn(move || {
                if let Ok(open) = open.try_read()
                    && let Some(work_through) = *open
                {
                    // A panic leaves a result missing, which the caller raises in its own thread.
                    _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work_through));
                }
            });
        }
        work_through();
    }
    drop(queue);
    let take = |slot: Mutex<Option<R>>| slot.into_inner().ok().flatten();
    results.into_iter().map(|slot| take(slot).expect("a thread panicked in its part")).collect()
}

/// Like [`share`], but no part begins once one has failed. A few damaged bytes can cost a second and
/// gigabytes before they show as such, and a stream can have thousands of parts.
pub fn try_share<P: Send, R: Send>(
    parts: Vec<P>,
    work: impl Fn(P) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let failed = AtomicBool::new(false);
    let attempt = |part| work(part).inspect_err(|_| failed.store(true, Relaxed));
    let results = share(parts, |part| (!failed.load(Relaxed)).then(|| attempt(part)));
    results.into_iter().flatten().collect()
}
