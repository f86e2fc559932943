//! The temporary files and folders that exist now, so that a program can remove them when a signal
//! ends it.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard};

type Cleanups = BTreeMap<usize, Box<dyn FnOnce() + Send>>;

static CLEANUPS: Mutex<Cleanups> = Mutex::new(BTreeMap::new());
static POSTPONED: RwLock<()> = RwLock::new(());
static IS_ENDING: AtomicBool = AtomicBool::new(false);

fn cleanups() -> MutexGuard<'static, Cleanups> {
    CLEANUPS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Cancels its cleanup when dropped.
#[derive(Debug)]
pub struct Guard(usize);

impl Drop for Guard {
    fn drop(&mut self) {
        cleanups().remove(&self.0);
    }
}

/// Runs `create`, which makes something temporary and says how to remove it. No signal ends the
/// process between the two. `create` must not itself call this function.
pub fn guard<T, E, F: FnOnce() + Send + 'static>(
    create: impl FnOnce() -> Result<(T, F), E>,
) -> Result<(T, Guard), E> {
    let mut cleanups = cleanups();
    let (created, cleanup) = create()?;
    let id = cleanups.last_key_value().map_or(0, |(id, _)| id + 1);
    cleanups.insert(id, Box::new(cleanup));
    Ok((created, Guard(id)))
}

/// Makes [`remove_unfinished`] wait until this is dropped, for work that undoes itself once
/// [`is_ending`].
pub fn postpone() -> RwLockReadGuard<'static, ()> {
    POSTPONED.read().unwrap_or_else(PoisonError::into_inner)
}

/// Whether [`remove_unfinished`] has been called.
pub fn is_ending() -> bool {
    IS_ENDING.load(Relaxed)
}

/// Removes every unfinished output and temporary folder of this process, which must be about to
/// end: from then on, any thread that starts or finishes one waits for ever.
///
/// Call it from a thread that waits for a signal, and not from a signal handler.
pub fn remove_unfinished() {
    IS_ENDING.store(true, Relaxed);
    std::mem::forget(POSTPONED.write());
    let mut cleanups = cleanups();
    std::mem::take(&mut *cleanups).into_values().rev().for_each(|cleanup| cleanup());
    std::mem::forget(cleanups);
}
