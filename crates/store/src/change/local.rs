//! Changes on a disk. A change works in `_colfold/ID.work/`, and holds a lock on a file there,
//! which the system lets go when the process ends. Everything that it puts in the table is renamed
//! out of that folder, so removing the folder stops it for good.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use colfold_files::marker::{ChangeId, MARKERS, MarkerSource};
use colfold_files::replace::{persist_new, sync_file, sync_folder};
use colfold_files::unfinished::{self, Guard};
use colfold_files::walk::{LocalFolder, unless_absent};
use colfold_reader::{Error, Result};

use super::backend::{LONGEST_SLEEP, Liveness, StagedFile, StepHook, Workspace};
use crate::table_file::TableFile;

/// Others remove a folder once it is empty, so one that was just made may be gone again.
const ATTEMPTS: usize = 100;
const LOCK: &str = "lock";

pub(super) struct LocalWorkspace {
    folder: LocalFolder,
    id: ChangeId,
    traces: Traces,
    _lock: File,
    _guard: Guard,
}

/// What a change makes besides the table's files.
#[derive(Clone)]
struct Traces {
    work: PathBuf,
    /// The nearest folder above it that was there before.
    existing: PathBuf,
}

impl Traces {
    fn remove(&self) {
        // A file created between listing and removing the folder fails one attempt.
        let _ = (0..3).any(|_| unless_absent(fs::remove_dir_all(&self.work)).is_ok());
        remove_empty_above(&self.work, &self.existing);
    }
}

impl LocalWorkspace {
    pub fn begin(folder: LocalFolder) -> Result<LocalWorkspace> {
        let existing = folder.root.ancestors().find(|above| above.exists()).unwrap_or(&folder.root);
        let ((id, traces, lock), guard) = unfinished::guard(|| {
            let (id, lock) = while_vanishing(|| claim(&folder.root))?;
            let traces = Traces { work: work_folder(&folder.root, id), existing: existing.into() };
            let copy = traces.clone();
            Ok(((id, traces, lock), move || copy.remove()))
        })
        .map_err(Error::writing(&folder.given))?;
        Ok(LocalWorkspace { folder, id, traces, _lock: lock, _guard: guard })
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.root.join(name)
    }

    /// Fails if a file has gone into a folder whose name differs in case or in the form of its
    /// accents, as it can on macOS and Windows. A filter on the folders' names would miss its rows.
    fn check_spelling(&self, files: &[StagedFile]) -> Result<()> {
        let names = files.iter().map(|(_, name)| name.as_str());
        let misplaced = in_unlisted_folders(names, |folder| self.folder.names_in(folder))?;
        // A rival may have undone this change, and removed its folders.
        match misplaced.into_iter().find(|(name, _)| self.path(name).exists()) {
            None => Ok(()),
            Some((_, folder)) => Err(Error::Refused(
                format!(
                    "the partition {} can't be made, as this file system takes it for another \
                     that is spelled almost alike; partition by something else",
                    self.path(folder).display()
                )
                .into(),
            )),
        }
    }

    /// Makes it last that these files are there, or that they aren't.
    fn sync<'a>(&self, names: impl Iterator<Item = &'a String>) {
        let folders: BTreeSet<_> =
            names.flat_map(|name| Path::new(name).ancestors().skip(1)).collect();
        folders.into_iter().for_each(|folder| sync_folder(&self.folder.root.join(folder)));
    }
}

impl Drop for LocalWorkspace {
    fn drop(&mut self) {
        self.traces.remove();
    }
}

impl Workspace for LocalWorkspace {
    fn id(&self) -> ChangeId {
        self.id
    }

    fn scratch(&self) -> &Path {
        &self.traces.work
    }

    fn markers(&self) -> &dyn MarkerSource {
        &self.folder
    }

    fn find(&self, name: &str) -> Result<Option<TableFile>> {
        Ok(Some(self.path(name)).filter(|path| path.exists()).map(TableFile::local))
    }

    fn create(&self, name: &str, bytes: &[u8]) -> Result<bool> {
        let path = self.path(name);
        // Made like any other file, so that whoever can read the table can read it.
        let create = |path: &Path| File::create_new(path);
        let created =
            tempfile::Builder::new().make_in(self.scratch(), create).and_then(|mut file| {
                file.write_all(bytes)?;
                sync_file(file.as_file())?;
                persist_new(file, &path)
            });
        match created {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => return Ok(false),
            created => created.map_err(Error::writing(&path))?,
        }
        self.sync([name.to_owned()].iter());
        Ok(true)
    }

    fn publish(&self, files: &[StagedFile], _: &[u8], step: StepHook) -> Result<()> {
        for (staged, name) in files {
            step()?;
            let path = self.path(name);
            let publish = || {
                // Only Windows must write a file to sync it. Elsewhere it may have become read-only.
                sync_file(&File::options().read(true).write(cfg!(windows)).open(staged)?)?;
                path.parent().map_or(Ok(()), fs::create_dir_all)?;
                fs::rename(staged, &path)
            };
            while_vanishing(publish).map_err(Error::writing(&path))?;
        }
        self.check_spelling(files)?;
        self.sync(files.iter().map(|(_, name)| name));
        let made = self.folder.root.ancestors().skip(1);
        made.take_while(|above| above.starts_with(&self.traces.existing)).for_each(sync_folder);
        Ok(())
    }

    fn remove(&self, names: &[String], step: &dyn Fn()) -> Result<()> {
        for name in names {
            step();
            let path = self.path(name);
            let failed = Error::io(format!("cannot remove {}", path.display()));
            // A file in the place of a partition's folder means that this one was never published.
            match unless_absent(fs::remove_file(&path)) {
                Err(error) if error.kind() != ErrorKind::NotADirectory => {
                    return Err(failed(error));
                }
                _ => remove_empty_above(&path, &self.folder.root),
            }
        }
        self.sync(names.iter());
        Ok(())
    }

    fn examine(&self, other: ChangeId, _: Duration) -> Result<Liveness> {
        let work = work_folder(&self.folder.root, other);
        let examine = || {
            let lock = open_lock(&work.join(LOCK))?;
            let is_dead = match lock.try_lock() {
                Ok(()) => true,
                Err(TryLockError::WouldBlock) => false,
                // Without locks, only age can tell.
                Err(TryLockError::Error(_)) => {
                    work.metadata()?.modified()?.elapsed().is_ok_and(|age| age > LONGEST_SLEEP)
                }
            };
            if is_dead {
                fs::remove_dir_all(&work).map(|()| Liveness::Dead)
            } else {
                Ok(Liveness::Working)
            }
        };
        match examine() {
            // Another user's change can't be examined, and one that is just starting adds its lock.
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::PermissionDenied | ErrorKind::DirectoryNotEmpty
                ) =>
            {
                Ok(Liveness::Working)
            }
            found => {
                Ok(unless_absent(found).map_err(Error::writing(&work))?.unwrap_or(Liveness::Gone))
            }
        }
    }
}

/// Each file that has a folder on its way which `list` doesn't give by just that name, with the folder.
fn in_unlisted_folders<'a>(
    files: impl Iterator<Item = &'a str>,
    list: impl Fn(&str) -> Result<Vec<String>>,
) -> Result<Vec<(&'a str, &'a str)>> {
    let (mut listings, mut found) = (HashMap::new(), Vec::new());
    for file in files {
        let mut start = 0;
        for (end, _) in file.match_indices('/') {
            let listing: &BTreeSet<String> = match listings.entry(&file[..start]) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(list(&file[..start])?.into_iter().collect()),
            };
            if !listing.contains(&file[start..end]) {
                found.push((file, &file[..end]));
            }
            start = end + 1;
        }
    }
    Ok(found)
}

fn work_folder(root: &Path, id: ChangeId) -> PathBuf {
    root.join(format!("{MARKERS}{id}.work"))
}

/// Fails with `NotFound` if a compaction took the folder for a dead one's before it was locked.
fn claim(root: &Path) -> io::Result<(ChangeId, File)> {
    let id = ChangeId::fresh();
    let path = work_folder(root, id).join(LOCK);
    fs::create_dir_all(work_folder(root, id))?;
    let lock = open_lock(&path)?;
    // A file system without locks is dealt with in `examine`.
    if matches!(lock.try_lock(), Err(TryLockError::WouldBlock)) || !path.exists() {
        return Err(ErrorKind::NotFound.into());
    }
    Ok((id, lock))
}

/// Windows can't lock a file that is open only for appending.
fn open_lock(path: &Path) -> io::Result<File> {
    File::options().read(true).append(true).create(true).open(path)
}

fn while_vanishing<T>(work: impl Fn() -> io::Result<T>) -> io::Result<T> {
    // `create_dir_all` gives the second if a folder goes between its making and its looking.
    let vanished =
        |error: &io::Error| matches!(error.kind(), ErrorKind::NotFound | ErrorKind::AlreadyExists);
    let settled =
        (1..ATTEMPTS).map(|_| work()).find(|result| !result.as_ref().is_err_and(vanished));
    settled.unwrap_or_else(work)
}

/// Removes the folders between `path` and `top` for as long as they are empty.
fn remove_empty_above(path: &Path, top: &Path) {
    let mut folders = path.ancestors().skip(1).take_while(|folder| *folder != top);
    let _ = folders.try_for_each(|folder| unless_absent(fs::remove_dir(folder)).map(drop));
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_folder_that_is_listed_in_another_case_is_found() {
        let list = |folder: &str| match folder {
            "" => Ok(vec!["year=1".into(), "year=2".into()]),
            _ => Ok(vec!["city=Oslo".into()]),
        };
        let files = ["a.cfd", "year=1/city=Oslo/a.cfd", "year=2/city=oslo/a.cfd"];
        let found = super::in_unlisted_folders(files.into_iter(), list).unwrap();
        assert_eq!(found, [(files[2], "year=2/city=oslo")]);
    }
}
