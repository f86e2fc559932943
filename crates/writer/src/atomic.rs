//! A file that appears whole or not at all.

use std::io::{self, Write};
use std::path::Path;

use colfold_files::PendingFile;

use crate::Result;

/// Writes to a hidden file beside the target, which [`AtomicFile::commit`] syncs and renames.
/// Until then the target is untouched, and dropping it removes what was written.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("t.cfd");
/// let file = colfold_writer::AtomicFile::create(&path)?;
/// assert!(!path.exists());
/// file.commit()?;
/// assert!(path.exists());
/// # Ok::<(), colfold_writer::Error>(())
/// ```
#[derive(Debug)]
pub struct AtomicFile(PendingFile);

impl AtomicFile {
    /// Starts a file for this path. If that is a link, the file it leads to is made or replaced.
    pub fn create(path: impl AsRef<Path>) -> Result<AtomicFile> {
        PendingFile::create(path).map(AtomicFile)
    }

    /// Where the bytes are until they are committed.
    pub fn temp_path(&self) -> &Path {
        self.0.temp_path()
    }

    /// Puts the file in the target's place.
    pub fn commit(self) -> Result<()> {
        self.0.commit()
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
