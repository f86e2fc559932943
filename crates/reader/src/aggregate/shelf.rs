//! Keeps partial results until they are merged: in memory while there is room, and then on disk.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::budget::GroupBudget;
use super::partial::Partial;
use super::query::Query;
use crate::{Error, Result};

pub struct GroupShelf {
    pub budget: GroupBudget,
    folder: Option<PathBuf>,
    held_bytes: AtomicUsize,
    pub spilled_bytes: AtomicU64,
    /// It has no name, so it goes when the process ends in any way.
    file: Mutex<Option<File>>,
}

/// A partial result that has groups, in ascending order.
pub struct Shelved {
    /// What it takes in memory.
    pub bytes: usize,
    place: ShelfPlace,
}

enum ShelfPlace {
    Memory(Partial),
    Disk { offset: u64, len: usize },
}

impl GroupShelf {
    /// Without a `folder`, it spills to the system's temporary one.
    pub fn new(budget: GroupBudget, folder: Option<PathBuf>) -> GroupShelf {
        let (held_bytes, spilled_bytes, file) = Default::default();
        GroupShelf { budget, folder, held_bytes, spilled_bytes, file }
    }

    /// Keeps groups that ascend, in pieces that are small enough to merge.
    pub fn put(&self, query: &Query, mut partial: Partial) -> Result<Vec<Shelved>> {
        let groups = partial.rows.len();
        let pieces = partial.bytes().div_ceil(self.budget.piece_bytes()).min(groups);
        if pieces <= 1 {
            return (groups > 0).then(|| self.put_piece(query, partial)).into_iter().collect();
        }
        partial.prepare_slices(query)?;
        let start = |piece: usize| (piece as u64 * groups as u64 / pieces as u64) as usize;
        let put = |piece| self.put_piece(query, partial.slice(start(piece)..start(piece + 1))?);
        (0..pieces).map(put).collect()
    }

    fn put_piece(&self, query: &Query, partial: Partial) -> Result<Shelved> {
        let bytes = partial.bytes();
        if self.budget.lets_wait(self.held_bytes.fetch_add(bytes, Relaxed) + bytes) {
            return Ok(Shelved { bytes, place: ShelfPlace::Memory(partial) });
        }
        self.held_bytes.fetch_sub(bytes, Relaxed);
        let packed = partial.into_bytes(query);
        let offset = self.spilled_bytes.fetch_add(packed.len() as u64, Relaxed);
        self.at(offset, |file| file.write_all(&packed))?;
        Ok(Shelved { bytes, place: ShelfPlace::Disk { offset, len: packed.len() } })
    }

    pub fn take(&self, query: &Query, shelved: Shelved) -> Result<Partial> {
        match shelved.place {
            ShelfPlace::Memory(partial) => {
                self.held_bytes.fetch_sub(shelved.bytes, Relaxed);
                Ok(partial)
            }
            ShelfPlace::Disk { offset, len } => {
                let mut packed = vec![0; len];
                self.at(offset, |file| file.read_exact(&mut packed))?;
                Partial::of_bytes(query, &packed)
            }
        }
    }

    fn at(&self, offset: u64, work: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
        let folder = self.folder.clone().unwrap_or_else(std::env::temp_dir);
        let failed = || Error::in_temp_dir(format!("cannot spill groups to {}", folder.display()));
        let mut held = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let file = match &mut *held {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(&folder).map_err(failed())?),
        };
        file.seek(SeekFrom::Start(offset)).and_then(|_| work(file)).map_err(failed())
    }
}
