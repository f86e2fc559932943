//! A new file or object, for callers that take a path or a URL alike.

use std::io::{self, Write};
use std::path::Path;

use colfold_reader::Result;
use colfold_writer::AtomicFile;

use crate::location::is_url;
use crate::options::Options;
use crate::upload::Upload;

/// A sink that appears when it is committed, and otherwise leaves nothing.
pub enum Output {
    /// At a path.
    File(AtomicFile),
    /// At a URL.
    Object(Upload),
}

impl Output {
    /// Starts an output that will replace whatever is at `location`.
    pub fn create(location: &Path, options: &Options) -> Result<Self> {
        match is_url(location) {
            true => Upload::create(location, options).map(Self::Object),
            false => AtomicFile::create(location).map(Self::File),
        }
    }

    /// Makes it appear.
    pub fn commit(self) -> Result<()> {
        match self {
            Self::File(file) => file.commit(),
            Self::Object(upload) => upload.commit(),
        }
    }

    fn sink(&mut self) -> &mut dyn Write {
        match self {
            Self::File(file) => file,
            Self::Object(upload) => upload,
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink().flush()
    }
}
