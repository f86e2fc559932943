//! Where bytes come from.

use std::fs::{File, Metadata};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{PoisonError, RwLock};

use bytes::Bytes;

/// Something that serves ranges of one file: a disk, memory or an object store.
pub trait Source: Send + Sync {
    /// The length of the file.
    fn size(&self) -> u64;

    /// Exactly the bytes in this range, which lies within the file.
    fn read(&self, range: Range<u64>) -> io::Result<Bytes>;

    /// The bytes of each range, in the order given.
    fn read_many(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>> {
        ranges.iter().map(|range| self.read(range.clone())).collect()
    }

    /// Whether each request takes long. The reader then asks for all that it may soon need through
    /// [`Source::read_many`], rather than for each block just when it does.
    fn is_remote(&self) -> bool {
        false
    }

    /// Says that the file is one of very many, so that a descriptor or a connection should not be
    /// held between reads.
    fn release(&self) {}
}

impl Source for Bytes {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read(&self, range: Range<u64>) -> io::Result<Bytes> {
        match range.start <= range.end && range.end <= self.size() {
            true => Ok(self.slice(range.start as usize..range.end as usize)),
            false => Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }
}

/// Read by position rather than mapped, so that a file cut short gives an error and not a signal.
pub struct LocalFile {
    path: PathBuf,
    held: RwLock<Option<File>>,
    metadata: Metadata,
}

impl LocalFile {
    pub fn open(path: &Path) -> io::Result<LocalFile> {
        let file = File::open(path)?;
        match file.metadata()? {
            metadata if metadata.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            metadata => {
                let path = std::path::absolute(path)?;
                Ok(LocalFile { path, held: RwLock::new(Some(file)), metadata })
            }
        }
    }

    fn reopen(&self) -> io::Result<File> {
        let identity = |metadata: &Metadata| {
            #[cfg(unix)]
            let number = std::os::unix::fs::MetadataExt::ino(metadata);
            #[cfg(not(unix))]
            let number = metadata.created().ok();
            (number, metadata.len(), metadata.modified().ok())
        };
        match File::open(&self.path).and_then(|file| Ok((file.metadata()?, file))) {
            Ok((found, file)) if identity(&found) == identity(&self.metadata) => Ok(file),
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => {
                let cause = "the table changed while it was being read, and this file is gone";
                Err(io::Error::new(io::ErrorKind::NotFound, cause))
            }
        }
    }
}

impl Source for LocalFile {
    fn size(&self) -> u64 {
        self.metadata.len()
    }

    fn read(&self, range: Range<u64>) -> io::Result<Bytes> {
        match &*self.held.read().unwrap_or_else(PoisonError::into_inner) {
            Some(file) => read_at(file, range),
            None => read_at(&self.reopen()?, range),
        }
    }

    fn release(&self) {
        *self.held.write().unwrap_or_else(PoisonError::into_inner) = None;
    }
}

fn read_at(file: &File, range: Range<u64>) -> io::Result<Bytes> {
    let len = (range.end - range.start) as usize;
    let mut bytes = Vec::with_capacity(len);
    while bytes.len() < len {
        let offset = range.start + bytes.len() as u64;
        match append_from(file, offset, &mut bytes) {
            Ok(0) => {
                let cause = "the file was cut short while it was being read";
                return Err(io::Error::new(io::ErrorKind::UnexpectedEof, cause));
            }
            Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(error),
            _ => {}
        }
    }
    bytes.truncate(len);
    Ok(bytes.into())
}

/// Reads into the spare capacity, which so needn't be cleared first.
#[cfg(unix)]
fn append_from(file: &File, offset: u64, bytes: &mut Vec<u8>) -> io::Result<usize> {
    Ok(rustix::io::pread(file, rustix::buffer::spare_capacity(bytes), offset)?)
}

#[cfg(windows)]
fn append_from(file: &File, offset: u64, bytes: &mut Vec<u8>) -> io::Result<usize> {
    let filled = bytes.len();
    bytes.resize(bytes.capacity(), 0);
    let read = std::os::windows::fs::FileExt::seek_read(file, &mut bytes[filled..], offset);
    bytes.truncate(filled + read.as_ref().map_or(0, |&count| count));
    read
}
