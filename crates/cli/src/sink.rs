//! Outputs on this machine, which appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use colfold_writer::AtomicFile;

use crate::error::{Error, Result};
use crate::interrupt::{self, Guard};
use crate::terminal::Stdout;

/// An output being written. Dropped without a commit, it leaves nothing behind.
pub trait Sink: Write + Send {
    /// Makes the output appear.
    fn commit(self: Box<Self>) -> Result<()>;
}

/// Starts the local file `path`, or standard output for `-`. Pipes and devices are written
/// directly, as they can't be replaced.
pub fn create(path: &Path, force: bool) -> Result<Box<dyn Sink>> {
    if is_stdout(path) {
        return Ok(Box::new(Stdout));
    }
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => {
            return Err(Error::Failed(format!("{} is a folder; name a file", path.display())));
        }
        Ok(found) if !found.is_file() => {
            return Ok(Box::new(
                File::options().write(true).open(path).map_err(Error::writing(path))?,
            ));
        }
        Ok(_) if !force => return Err(exists(path.display())),
        _ => {}
    }
    let (file, guard) = interrupt::guard(|| -> Result<_> {
        let file = AtomicFile::create(path)?;
        let temporary = file.temp_path().to_owned();
        Ok((file, move || drop(fs::remove_file(temporary))))
    })?;
    Ok(Box::new(NewFile { file, target: path.to_owned(), force, _guard: guard }))
}

pub fn is_stdout(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

/// The refusal to replace an output.
pub fn exists(name: impl std::fmt::Display) -> Error {
    Error::Failed(format!("{name} already exists; pass --force to replace it"))
}

struct NewFile {
    file: AtomicFile,
    target: PathBuf,
    force: bool,
    _guard: Guard,
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Sink for NewFile {
    fn commit(self: Box<Self>) -> Result<()> {
        // Another run may have finished the same file in the meantime.
        if !self.force && self.target.exists() {
            return Err(exists(self.target.display()));
        }
        Ok(self.file.commit()?)
    }
}

impl Sink for Stdout {
    fn commit(mut self: Box<Self>) -> Result<()> {
        self.flush().map_err(Error::io("cannot write to standard output"))
    }
}

impl Sink for File {
    fn commit(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}
