//! Where tables are read from, and where outputs go: paths, and URLs of object stores.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use colfold_reader::Reader;
use colfold_store::internal::download;
use colfold_store::{Options, Upload, is_url};

use crate::error::Result;
use crate::scratch::Scratch;
use crate::sink::{self, Sink};

/// Opens `.cfd` files, folders of them and URLs as one table.
pub fn open(locations: &[PathBuf]) -> Result<Reader> {
    Ok(colfold_store::open(locations, &Options::new())?)
}

/// Starts an output, which appears when it is committed. Only `force` replaces an existing one.
pub fn create(location: &Path, force: bool) -> Result<Box<dyn Sink>> {
    if !is_url(location) {
        return sink::create(location, force);
    }
    let upload = Upload::create(location, &Options::new())?;
    let object = NewObject { upload, url: location.to_owned(), force };
    object.check()?;
    Ok(Box::new(object))
}

/// Fails if there is a file or an object at `location`.
pub fn refuse_existing(location: &Path) -> Result<()> {
    match !location.is_dir() && colfold_store::exists(location, &Options::new())? {
        true => Err(sink::exists(location.display())),
        false => Ok(()),
    }
}

struct NewObject {
    upload: Upload,
    url: PathBuf,
    force: bool,
}

impl NewObject {
    fn check(&self) -> Result<()> {
        if self.force { Ok(()) } else { refuse_existing(&self.url) }
    }
}

impl Write for NewObject {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.upload.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.upload.flush()
    }
}

impl Sink for NewObject {
    fn commit(self: Box<Self>) -> Result<()> {
        // Another run may have finished the same object in the meantime.
        self.check()?;
        Ok(self.upload.commit()?)
    }
}

/// Inputs of any format as local paths, with the folder that holds those that were URLs. They are
/// downloaded, since text is read twice.
pub fn fetch(
    inputs: &[PathBuf],
    temp_dir: Option<&Path>,
) -> Result<(Vec<PathBuf>, Option<Scratch>)> {
    if !inputs.iter().any(is_url) {
        return Ok((inputs.to_vec(), None));
    }
    let folder = Scratch::new(temp_dir)?;
    let copy = |input: &PathBuf| match is_url(input) {
        true => Ok(download(input, folder.path(), &Options::new())?),
        false => Ok(input.clone()),
    };
    Ok((inputs.iter().map(copy).collect::<Result<_>>()?, Some(folder)))
}
