//! A new file or object, for callers that take a path or a URL alike.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use colfold_files::PendingFile;
use colfold_files::unfinished::{self, Guard};
use colfold_reader::{Error, Result};

use crate::location::{exists, is_url};
use crate::options::Options;
use crate::upload::Upload;

/// A sink that appears whole when it is committed. Dropped before that, it leaves nothing.
pub struct NewFile {
    sink: NewFileSink,
    /// Whether the commit may replace what is there by then.
    force: bool,
}

enum NewFileSink {
    File { file: PendingFile, _guard: Guard },
    Object(Upload),
    Stream(Box<dyn Write + Send>),
}

impl NewFile {
    /// Starts a file at a path or a URL. Only `force` replaces one that is there. Pipes and devices
    /// are written directly, as they can't be replaced.
    pub fn create(location: impl AsRef<Path>, force: bool, options: &Options) -> Result<NewFile> {
        let location = location.as_ref();
        match fs::metadata(location).ok().filter(|_| !is_url(location)) {
            Some(found) if found.is_dir() => {
                let cause = io::Error::new(ErrorKind::IsADirectory, "it is a folder; name a file");
                return Err(Error::writing(location)(cause));
            }
            Some(found) if !found.is_file() => {
                let device = File::options().write(true).open(location);
                return Ok(NewFile::stream(device.map_err(Error::writing(location))?));
            }
            _ if !force => refuse_existing(location, options)?,
            _ => {}
        }
        let sink = if is_url(location) {
            NewFileSink::Object(Upload::create(location, options)?)
        } else {
            let (file, guard) = unfinished::guard(|| -> Result<_> {
                let file = PendingFile::create(location)?;
                let temporary = file.temp_path().to_owned();
                Ok((file, move || drop(fs::remove_file(temporary))))
            })?;
            NewFileSink::File { file, _guard: guard }
        };
        Ok(NewFile { sink, force })
    }

    /// Writes straight to `stream`, which the commit flushes.
    pub fn stream(stream: impl Write + Send + 'static) -> NewFile {
        NewFile { sink: NewFileSink::Stream(Box::new(stream)), force: true }
    }

    /// Makes it appear.
    pub fn commit(self) -> Result<()> {
        match self.sink {
            NewFileSink::File { file, _guard } if self.force => file.commit(),
            NewFileSink::File { file, _guard } => file.commit_new(),
            NewFileSink::Object(upload) if self.force => upload.commit(),
            NewFileSink::Object(upload) => upload.commit_new(),
            NewFileSink::Stream(mut stream) => stream.flush().map_err(Error::of_sink),
        }
    }

    fn sink(&mut self) -> &mut dyn Write {
        match &mut self.sink {
            NewFileSink::File { file, .. } => file,
            NewFileSink::Object(upload) => upload,
            NewFileSink::Stream(stream) => stream,
        }
    }
}

/// Fails if there is a file or an object at `location`.
pub fn refuse_existing(location: &Path, options: &Options) -> Result<()> {
    match !location.is_dir() && exists(location, options)? {
        true => Err(Error::Exists { location: location.display().to_string() }),
        false => Ok(()),
    }
}

impl From<Upload> for NewFile {
    fn from(upload: Upload) -> NewFile {
        NewFile { sink: NewFileSink::Object(upload), force: true }
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.sink().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink().flush()
    }
}
