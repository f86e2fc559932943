//! A file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use colfold_format::{Error, Result};
use tempfile::NamedTempFile;

use crate::replace::{destination, inherit, persist, persist_new, sync_file, sync_folder};

/// Writes to a hidden file beside the target, which [`PendingFile::commit`] syncs and renames.
/// Until then the target is untouched, and dropping it removes what was written.
#[derive(Debug)]
pub struct PendingFile {
    file: BufWriter<NamedTempFile>,
    target: PathBuf,
}

impl PendingFile {
    /// Starts a file for this path. If that is a link, the file it leads to is made or
    /// replaced. A replaced file passes on its permissions, and its owner where that is allowed.
    pub fn create(path: impl AsRef<Path>) -> Result<PendingFile> {
        let failed = Error::io(format!("cannot create {}", path.as_ref().display()));
        destination(path.as_ref()).and_then(Self::beside).map_err(failed)
    }

    fn beside(target: PathBuf) -> io::Result<PendingFile> {
        let existing = fs::metadata(&target).ok();
        let folder =
            target.parent().filter(|_| existing.as_ref().is_none_or(fs::Metadata::is_file));
        let folder = folder.ok_or_else(|| io::Error::other("it is not an ordinary file"))?;
        let mut options = File::options();
        options.write(true).create_new(true);
        // A new file's permissions follow the user's defaults. A replacement starts private, since
        // whoever opened it meanwhile could go on reading.
        #[cfg(unix)]
        if existing.is_some() {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let create = |path: &Path| options.open(path);
        let file =
            tempfile::Builder::new().prefix(".colfold-").suffix(".tmp").make_in(folder, create)?;
        existing.iter().try_for_each(|existing| inherit(file.path(), existing))?;
        Ok(PendingFile { file: BufWriter::with_capacity(1 << 16, file), target })
    }

    /// Where the bytes are until they are committed.
    pub fn temp_path(&self) -> &Path {
        self.file.get_ref().path()
    }

    /// Puts the file in the target's place.
    pub fn commit(self) -> Result<()> {
        self.finish(persist)
    }

    /// As [`commit`](Self::commit), but fails with [`Error::Exists`] rather than replace a file.
    pub fn commit_new(self) -> Result<()> {
        self.finish(persist_new)
    }

    fn finish(self, rename: fn(NamedTempFile, &Path) -> io::Result<()>) -> Result<()> {
        let PendingFile { file, target } = self;
        let commit = || {
            let file = file.into_inner().map_err(io::IntoInnerError::into_error)?;
            sync_file(file.as_file())?;
            rename(file, &target)
        };
        commit().map_err(|cause| match cause.kind() {
            io::ErrorKind::AlreadyExists => {
                Error::Exists { location: target.display().to_string() }
            }
            _ => Error::writing(&target)(cause),
        })?;
        target.parent().into_iter().for_each(sync_folder);
        Ok(())
    }
}

impl Write for PendingFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
