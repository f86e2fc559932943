//! One file of a table, on disk or in a store, as a listing found it.

use std::fs::Metadata;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use colfold_files::part_name::PartName;
use colfold_reader::{Error, Reader, Result};

use crate::object::Object;

/// A file that may be opened long after it was listed.
#[derive(Clone)]
pub struct TableFile(pub(crate) FileAt);

#[derive(Clone)]
pub(crate) enum FileAt {
    /// With its version, if a listing found one.
    Path(PathBuf, Option<FileVersion>),
    Store(Object),
}

/// Tells a file from a later one of the same name.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FileVersion {
    bytes: u64,
    modified: Option<SystemTime>,
    created: Option<SystemTime>,
}

impl FileVersion {
    fn of(file: Metadata) -> FileVersion {
        FileVersion {
            bytes: file.len(),
            modified: file.modified().ok(),
            created: file.created().ok(),
        }
    }
}

impl TableFile {
    /// The file that is at `path` now.
    pub(crate) fn local(path: PathBuf) -> TableFile {
        let version = path.metadata().ok().map(FileVersion::of);
        TableFile(FileAt::Path(path, version))
    }

    /// Its path or URL.
    pub fn location(&self) -> PathBuf {
        match &self.0 {
            FileAt::Path(path, _) => path.clone(),
            FileAt::Store(object) => object.remote.name().into(),
        }
    }

    /// Its size, or 0 if that is unknown.
    pub fn bytes(&self) -> u64 {
        match &self.0 {
            FileAt::Path(_, version) => version.as_ref().map_or(0, |version| version.bytes),
            FileAt::Store(object) => object.meta.size,
        }
    }

    /// What its name says, if colfold chose it.
    pub fn part_name(&self) -> Option<PartName> {
        PartName::parse(self.location().file_name()?.to_str()?)
    }

    /// Opens it. If it is gone, the error is of the kind `NotFound`.
    pub fn open(&self) -> Result<Reader> {
        let (path, listed) = match &self.0 {
            FileAt::Path(path, listed) => (path, listed),
            FileAt::Store(object) => return object.clone().open(),
        };
        let reader = Reader::open(path)?;
        if listed.is_some() && path.metadata().ok().map(FileVersion::of) != *listed {
            let cause = io::Error::new(ErrorKind::NotFound, "it was deleted or replaced");
            return Err(Error::io(format!("cannot open {}", path.display()))(cause));
        }
        Ok(reader)
    }

    /// A text that changes when the file does.
    pub(crate) fn version(&self) -> String {
        match &self.0 {
            FileAt::Path(path, version) => format!("{path:?} {version:?}"),
            FileAt::Store(object) => format!("{:?}", object.meta),
        }
    }

    /// The folders of its path, past the first `depth`.
    pub(crate) fn folders(&self, depth: usize) -> PathBuf {
        self.location().parent().into_iter().flat_map(Path::components).skip(depth).collect()
    }
}

impl From<Object> for TableFile {
    fn from(object: Object) -> TableFile {
        TableFile(FileAt::Store(object))
    }
}
