//! Where tables are read from and written to.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use colfold_reader::{Error, Result};
use colfold_store::{Options, Upload};
use colfold_writer::AtomicFile;

/// Settings for an object store, by `object_store`'s names for them.
pub type Storage = BTreeMap<String, String>;

pub fn store_options(storage: &Storage) -> Options {
    storage.iter().fold(Options::new(), |options, (key, value)| options.config(key, value))
}

/// An output that appears when it is committed, and otherwise leaves nothing.
pub trait Sink: Write + Send {
    fn commit(self: Box<Self>) -> Result<()>;
}

impl Sink for AtomicFile {
    fn commit(self: Box<Self>) -> Result<()> {
        AtomicFile::commit(*self)
    }
}

impl Sink for Upload {
    fn commit(self: Box<Self>) -> Result<()> {
        Upload::commit(*self)
    }
}

/// Starts an output. Only `force` replaces an existing one.
pub fn create(location: &Path, storage: &Storage, force: bool) -> Result<Box<dyn Sink>> {
    let refuse = |kind, cause: &str| {
        Err(Error::io(location.display().to_string())(io::Error::new(kind, cause)))
    };
    let options = store_options(storage);
    if location.is_dir() {
        refuse(ErrorKind::IsADirectory, "it is a folder; name a file in it")
    } else if !force && colfold_store::exists(location, &options)? {
        refuse(ErrorKind::AlreadyExists, "it exists already, and force is False")
    } else if colfold_store::is_url(location) {
        Ok(Box::new(Upload::create(location, &options)?))
    } else {
        Ok(Box::new(AtomicFile::create(location)?))
    }
}
