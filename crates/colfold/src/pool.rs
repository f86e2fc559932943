//! Keeps parallel work possible after a fork, as Python's `multiprocessing` and R's `mclapply` make.
//!
//! A forked child inherits rayon's global pool but none of its threads, and would wait for them
//! forever. So a child runs its work on a pool of its own.

use std::io;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, Result};

static FIRST_PROCESS: AtomicU32 = AtomicU32::new(0);

/// Runs `work` on a pool that this process has the threads of. The first process to call it is
/// taken to own the global pool.
pub fn run<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let process = std::process::id();
    match FIRST_PROCESS.compare_exchange(0, process, Relaxed, Relaxed) {
        Err(first) if first != process => child_pool(process)?.install(work),
        _ => work(),
    }
}

fn child_pool(process: u32) -> Result<&'static ThreadPool> {
    static CURRENT: Mutex<Option<(u32, &'static ThreadPool)>> = Mutex::new(None);
    let mut current = CURRENT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, pool)) = current.filter(|&(owner, _)| owner == process) {
        return Ok(pool);
    }
    let pool = ThreadPoolBuilder::new().build().map_err(io::Error::other);
    let pool = &*Box::leak(Box::new(pool.map_err(Error::io("cannot start threads"))?));
    *current = Some((process, pool));
    Ok(pool)
}
