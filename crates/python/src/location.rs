//! Where tables are read from and written to.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::path::Path;

use colfold_reader::{Error, Result};
use colfold_store::Options;
use colfold_store::internal::Output;

/// Settings for an object store, by `object_store`'s names for them.
pub type Storage = BTreeMap<String, String>;

pub fn store_options(storage: &Storage) -> Options {
    storage.iter().fold(Options::new(), |options, (key, value)| options.config(key, value))
}

/// Starts an output. Only `force` replaces an existing one.
pub fn create(location: &Path, storage: &Storage, force: bool) -> Result<Output> {
    let refuse = |kind, cause: &str| {
        Err(Error::io(location.display().to_string())(io::Error::new(kind, cause)))
    };
    let options = store_options(storage);
    if location.is_dir() {
        refuse(ErrorKind::IsADirectory, "it is a folder; name a file in it")
    } else if !force && colfold_store::exists(location, &options)? {
        refuse(ErrorKind::AlreadyExists, "it exists already, and force is False")
    } else {
        Output::create(location, &options)
    }
}
