//! A local folder of colfold files that appears, or takes another's place, by one rename.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::{Error, Result};
use colfold_files::replace::{destination, inherit, sync_folder};
use colfold_files::unfinished::{self, Guard};

/// A hidden folder beside the target, which takes the target's name on commit.
pub struct NewFolder {
    temporary: TempDir,
    target: PathBuf,
    /// The files that the commit replaces.
    replaced: Vec<PathBuf>,
    _guard: Guard,
}

impl NewFolder {
    /// Whether `path` has nothing but a table's files, so that nothing is lost in replacing it.
    pub fn can_replace(path: &Path) -> bool {
        table_files(path).is_ok()
    }

    pub fn create(path: &Path, force: bool) -> Result<NewFolder> {
        let failed = || Error::writing(path);
        let target = destination(path).map_err(failed())?;
        let replaced = table_files(&target)?;
        if !replaced.is_empty() && !force {
            return Err(Error::Exists { location: path.display().to_string() });
        }
        let (temporary, guard) = unfinished::guard(|| -> Result<_> {
            let folder = hidden_beside(&target).map_err(failed())?;
            if let Ok(existing) = target.metadata() {
                inherit(folder.path(), &existing).map_err(failed())?;
            }
            let path = folder.path().to_owned();
            // A file created between listing and removing the folder fails one attempt.
            Ok((folder, move || _ = (0..3).any(|_| fs::remove_dir_all(&path).is_ok())))
        })?;
        Ok(NewFolder { temporary, target, replaced, _guard: guard })
    }

    /// Where to write the files meanwhile.
    pub fn path(&self) -> &Path {
        self.temporary.path()
    }

    pub fn commit(self) -> Result<()> {
        let name = self.target.display();
        // A file appended during a compaction is not among its rows, and would be lost.
        if table_files(&self.target)? != self.replaced {
            return Err(Error::Refused(
                format!("{name} changed meanwhile, so it was not replaced").into(),
            ));
        }
        sync_folder(self.path());
        // A rename refuses a folder that has anything in it, such as another run's files.
        let committed = fs::rename(self.path(), &self.target)
            .or_else(|error| match table_files(&self.target) {
                Ok(files) if files == self.replaced && self.target.exists() => {
                    exchange(self.path(), &self.target)
                }
                _ => Err(error),
            })
            .map(|()| self.target.parent().into_iter().for_each(sync_folder));
        committed.map_err(Error::writing(&self.target))
    }
}

fn hidden_beside(target: &Path) -> io::Result<TempDir> {
    let parent = target.parent().ok_or(io::ErrorKind::InvalidInput)?;
    tempfile::Builder::new().prefix(".colfold-").suffix(".tmp").tempdir_in(parent)
}

/// The files below `folder`, which may be absent. Anything but a table is refused, so that a
/// mistyped OUTPUT can't cost a folder of other things.
fn table_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let failed = || Error::io(format!("cannot replace {}", folder.display()));
    let entries = match fs::read_dir(folder) {
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.map_err(failed())?,
    };
    let mut files = Vec::new();
    for entry in entries {
        let entry = entry.map_err(failed())?;
        let path = entry.path();
        if entry.file_type().map_err(failed())?.is_dir() {
            files.extend(table_files(&path)?);
        } else if path.extension().is_some_and(|end| end == "cfd") || path.ends_with("_SUCCESS") {
            files.push(path);
        } else {
            return Err(Error::Refused(
                format!(
                    "{} is not a .cfd file, so its folder is not replaced; choose another output",
                    path.display()
                )
                .into(),
            ));
        }
    }
    files.sort();
    Ok(files)
}

/// Puts `new` in the place of `old`: in one step where the file system can.
fn exchange(new: &Path, old: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        if renameat_with(CWD, new, CWD, old, RenameFlags::EXCHANGE).is_ok() {
            return Ok(());
        }
    }
    let aside = hidden_beside(old)?;
    let moved = aside.path().join("old");
    fs::rename(old, &moved)?;
    fs::rename(new, old).inspect_err(|_| {
        if fs::rename(&moved, old).is_err() {
            let _ = aside.keep();
        }
    })
}
