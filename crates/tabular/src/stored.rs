//! Bytes that can be read many times and from many threads: a file, or a part of the spool.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use colfold_format::{Setting, message};

use crate::error::Fault;
use crate::limits::ReadBudget;

type SharedFile = Arc<Mutex<File>>;

fn lock(file: &SharedFile) -> MutexGuard<'_, File> {
    // Every use seeks first, so a panic elsewhere leaves nothing to repair.
    file.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Where an input's bytes are. It holds no descriptor of its own, as a folder may have
/// more files than a process can open.
#[derive(Clone)]
pub(crate) enum InputBytes {
    File { path: PathBuf, len: u64, modified: Option<SystemTime> },
    Spooled(Window),
}

impl InputBytes {
    pub fn file(path: &Path, metadata: &Metadata) -> Self {
        Self::File {
            path: path.to_owned(),
            len: metadata.len(),
            modified: metadata.modified().ok(),
        }
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::File { len, .. } => *len,
            Self::Spooled(window) => window.len(),
        }
    }

    /// Fails if the file is no longer the one whose schema was read.
    pub fn open(&self) -> io::Result<Window> {
        match self {
            Self::Spooled(window) => Ok(window.clone()),
            Self::File { path, len, modified } => {
                let file = File::open(path)?;
                let now = file.metadata()?;
                if now.len() != *len || now.modified().ok() != *modified {
                    return Err(changed());
                }
                Ok(Window { file: Arc::new(Mutex::new(file)), start: 0, end: *len, position: 0 })
            }
        }
    }
}

pub(crate) fn changed() -> io::Error {
    io::Error::other("the file changed while it was being read")
}

/// A range of an open file, with a position of its own.
#[derive(Clone)]
pub(crate) struct Window {
    file: SharedFile,
    start: u64,
    end: u64,
    position: u64,
}

impl Window {
    pub fn len(&self) -> u64 {
        self.end - self.start
    }

    pub fn at(&self, position: u64) -> Self {
        Self { position, ..self.clone() }
    }

    /// The `len` bytes at `offset`, or as many of them as there are.
    pub fn read_range(&self, offset: u64, len: usize) -> io::Result<Vec<u8>> {
        let len = self.len().saturating_sub(offset).min(len as u64);
        let mut bytes = Vec::with_capacity(len as usize);
        if len > 0 {
            let mut file = lock(&self.file);
            file.seek(SeekFrom::Start(self.start + offset))?;
            if (&mut *file).take(len).read_to_end(&mut bytes)? as u64 != len {
                return Err(changed());
            }
        }
        Ok(bytes)
    }
}

impl Read for Window {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.len().saturating_sub(self.position).min(buffer.len() as u64) as usize;
        if len == 0 {
            return Ok(0);
        }
        let mut file = lock(&self.file);
        file.seek(SeekFrom::Start(self.start + self.position))?;
        match file.read(&mut buffer[..len])? {
            0 => Err(changed()),
            read => {
                self.position += read as u64;
                Ok(read)
            }
        }
    }
}

impl Seek for Window {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(delta) => self.len().checked_add_signed(delta),
            SeekFrom::Current(delta) => self.position.checked_add_signed(delta),
        };
        self.position =
            position.ok_or_else(|| io::Error::other("an offset lies outside the file"))?;
        Ok(self.position)
    }
}

/// One nameless temporary file for all inputs, which vanishes however the process ends.
pub(crate) struct Spool {
    folder: PathBuf,
    file: Option<SharedFile>,
    len: u64,
    budget: ReadBudget,
}

impl Spool {
    pub fn new(folder: Option<&Path>, budget: &ReadBudget) -> Self {
        let folder = folder.map_or_else(std::env::temp_dir, Path::to_owned);
        Self { folder, file: None, len: 0, budget: budget.clone() }
    }

    /// Keeps what `fill` writes. `fill` may read earlier parts of the spool meanwhile.
    pub fn store<E: From<io::Error>>(
        &mut self,
        fill: impl FnOnce(&mut Self) -> Result<(), E>,
    ) -> Result<InputBytes, E> {
        let (file, start) = (self.shared_file()?, self.len);
        fill(self)?;
        Ok(InputBytes::Spooled(Window { file, start, end: self.len, position: 0 }))
    }

    fn shared_file(&mut self) -> io::Result<SharedFile> {
        if let Some(file) = &self.file {
            return Ok(file.clone());
        }
        let file = tempfile::tempfile_in(&self.folder).map_err(|cause| self.explain(cause))?;
        Ok(self.file.insert(Arc::new(Mutex::new(file))).clone())
    }

    fn explain(&self, cause: io::Error) -> io::Error {
        let folder = self.folder.display();
        io::Error::other(Fault::new(message![
            format!(
                "cannot keep a temporary copy in {folder}: {cause}; choose another folder with "
            ),
            Setting::new("temp_dir"),
        ]))
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.budget.proceed()?;
        let file = self.shared_file()?;
        let mut file = lock(&file);
        file.seek(SeekFrom::Start(self.len))?;
        file.write_all(bytes).map_err(|cause| self.explain(cause))?;
        self.len += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
