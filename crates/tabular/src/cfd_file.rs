//! A colfold file among the inputs, as it is handed to the caller to decode.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::stored::Window;

/// The bytes of a colfold file, which may have come from a pipe or out of an archive.
pub struct CfdFile {
    pub(crate) path: PathBuf,
    pub(crate) bytes: Window,
}

impl CfdFile {
    /// What messages call it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Its length in bytes.
    pub fn size(&self) -> u64 {
        self.bytes.len()
    }

    /// The bytes in `range`, all of them.
    pub fn read(&self, range: Range<u64>) -> io::Result<Vec<u8>> {
        let len = range.end.checked_sub(range.start).filter(|_| range.end <= self.size());
        let len = len.and_then(|len| usize::try_from(len).ok());
        self.bytes.read_range(range.start, len.ok_or(io::ErrorKind::UnexpectedEof)?)
    }
}
