//! Keeps the dictionaries and lookup tables of open files from one query to the next.
//!
//! All files of the process share one budget, so that it holds however many are open. What was
//! used longest ago goes first, and what a file has here goes when the file is closed.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError, TryLockError};

const BUDGET: usize = 64 << 20;
/// What an item costs beside its own bytes.
const ITEM_BYTES: usize = 256;

/// The number of a file's shelf, and the offset in the file that an item was decoded from.
type ShelfKey = (u64, u64);

struct ShelfItem {
    value: Arc<dyn Any + Send + Sync>,
    bytes: usize,
    last_use: u64,
}

struct Shelves {
    budget: usize,
    bytes: usize,
    items: BTreeMap<ShelfKey, ShelfItem>,
    by_last_use: BTreeMap<u64, ShelfKey>,
    uses: u64,
}

impl Shelves {
    const fn new(budget: usize) -> Shelves {
        Shelves { budget, bytes: 0, items: BTreeMap::new(), by_last_use: BTreeMap::new(), uses: 0 }
    }

    fn get(&mut self, key: ShelfKey) -> Option<Arc<dyn Any + Send + Sync>> {
        let ShelfItem { value, bytes, .. } = self.remove(key)?;
        self.put(key, value.clone(), bytes);
        Some(value)
    }

    fn put(&mut self, key: ShelfKey, value: Arc<dyn Any + Send + Sync>, bytes: usize) {
        self.remove(key);
        if bytes > self.budget {
            return;
        }
        while self.bytes + bytes > self.budget
            && let Some((_, &oldest)) = self.by_last_use.first_key_value()
        {
            self.remove(oldest);
        }
        (self.uses, self.bytes) = (self.uses + 1, self.bytes + bytes);
        self.by_last_use.insert(self.uses, key);
        self.items.insert(key, ShelfItem { value, bytes, last_use: self.uses });
    }

    fn remove(&mut self, key: ShelfKey) -> Option<ShelfItem> {
        let item = self.items.remove(&key)?;
        self.by_last_use.remove(&item.last_use);
        self.bytes -= item.bytes;
        Some(item)
    }

    fn clear(&mut self, shelf: u64) -> Vec<ShelfItem> {
        let keys = self.items.range((shelf, 0)..=(shelf, u64::MAX)).map(|(&key, _)| key);
        Vec::from_iter(keys).into_iter().filter_map(|key| self.remove(key)).collect()
    }
}

fn shelves() -> Option<MutexGuard<'static, Shelves>> {
    static SHELVES: Mutex<Shelves> = Mutex::new(Shelves::new(BUDGET));
    static FIRST_PROCESS: LazyLock<u32> = LazyLock::new(std::process::id);
    lock(&SHELVES, *FIRST_PROCESS)
}

/// `None` if they are in use and this process is a fork of their `owner`, as the thread that was
/// using them may not have come along. Nothing is then kept or found.
fn lock(shelves: &Mutex<Shelves>, owner: u32) -> Option<MutexGuard<'_, Shelves>> {
    match shelves.try_lock() {
        Ok(shelves) => Some(shelves),
        Err(TryLockError::WouldBlock) if owner != std::process::id() => None,
        Err(TryLockError::WouldBlock) => {
            Some(shelves.lock().unwrap_or_else(PoisonError::into_inner))
        }
        Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
    }
}

/// What is kept of one open file.
pub struct Shelf(u64);

impl Shelf {
    pub fn new() -> Shelf {
        static OPENED: AtomicU64 = AtomicU64::new(0);
        Shelf(OPENED.fetch_add(1, Relaxed))
    }

    /// What was decoded from the block at `offset`, if it is still here.
    pub fn get<T: Any + Send + Sync>(&self, offset: u64) -> Option<Arc<T>> {
        shelves()?.get((self.0, offset))?.downcast().ok()
    }

    /// Notes that the block at `offset` was used, and tells whether nothing of it was here before.
    pub fn mark(&self, offset: u64) -> bool {
        let Some(mut shelves) = shelves() else { return false };
        let is_new = shelves.get((self.0, offset)).is_none();
        if is_new {
            shelves.put((self.0, offset), Arc::new(()), ITEM_BYTES);
        }
        is_new
    }

    pub fn put<T: Any + Send + Sync>(&self, offset: u64, value: Arc<T>, bytes: usize) {
        if let Some(mut shelves) = shelves() {
            shelves.put((self.0, offset), value, bytes + ITEM_BYTES);
        }
    }
}

impl Drop for Shelf {
    fn drop(&mut self) {
        // They are freed after the lock is.
        let _items = shelves().map(|mut shelves| shelves.clear(self.0));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_was_used_longest_ago_makes_room() {
        let mut shelves = Shelves::new(100);
        (0..3).for_each(|offset| shelves.put((offset % 2, offset), Arc::new(()), 30));
        assert!(shelves.get((0, 0)).is_some());
        shelves.put((1, 3), Arc::new(()), 30);
        shelves.put((1, 4), Arc::new(()), 101);
        assert_eq!(Vec::from_iter(shelves.items.keys().copied()), [(0, 0), (0, 2), (1, 3)]);
        assert_eq!((shelves.clear(0).len(), shelves.bytes), (2, 30));
    }

    #[test]
    fn a_fork_does_not_wait_for_its_parents_lock() {
        let (shelves, parent) = (Mutex::new(Shelves::new(100)), std::process::id() + 1);
        let held = lock(&shelves, parent);
        assert!(held.is_some() && lock(&shelves, parent).is_none());
    }
}
