//! A file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use colfold_format::{Error, Result};
use tempfile::NamedTempFile;

/// Writes to a hidden file beside the target, which [`AtomicFile::commit`] syncs and renames.
/// Until then the target is untouched, and dropping it removes what was written.
#[derive(Debug)]
pub struct AtomicFile {
    file: BufWriter<NamedTempFile>,
    target: PathBuf,
}

impl AtomicFile {
    /// Starts a file for this path. If that is a link, the file it leads to is replaced.
    pub fn create(path: impl AsRef<Path>) -> Result<AtomicFile> {
        let failed = Error::io(format!("cannot create {}", path.as_ref().display()));
        let target = fs::canonicalize(&path).or_else(|_| std::path::absolute(&path));
        target.and_then(Self::beside).map_err(failed)
    }

    fn beside(target: PathBuf) -> io::Result<AtomicFile> {
        let existing = fs::metadata(&target).ok();
        let folder =
            target.parent().filter(|_| existing.as_ref().is_none_or(fs::Metadata::is_file));
        let folder = folder.ok_or_else(|| io::Error::other("it is not an ordinary file"))?;
        // Made like any other file, so that its permissions follow the user's defaults.
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let file =
            tempfile::Builder::new().prefix(".colfold-").suffix(".tmp").make_in(folder, create)?;
        existing
            .iter()
            .try_for_each(|existing| file.as_file().set_permissions(existing.permissions()))?;
        Ok(AtomicFile { file: BufWriter::with_capacity(1 << 16, file), target })
    }

    /// Where the bytes are until they are committed.
    pub fn temp_path(&self) -> &Path {
        self.file.get_ref().path()
    }

    /// Puts the file in the target's place.
    pub fn commit(self) -> Result<()> {
        let AtomicFile { file, target } = self;
        let commit = || {
            let file = file.into_inner().map_err(io::IntoInnerError::into_error)?;
            file.as_file().sync_all()?;
            file.persist(&target)?;
            Ok(())
        };
        commit().map_err(Error::io(format!("cannot write {}", target.display())))?;
        // The file is in place either way, and not every system can sync a folder.
        let _ =
            target.parent().map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
        Ok(())
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
