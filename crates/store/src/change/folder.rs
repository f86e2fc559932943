//! A table's folder, for those who change it.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use colfold_files::walk::LocalFolder;
use colfold_reader::{Error, Result};

use super::backend::Workspace;
use super::local::LocalWorkspace;
use super::objects::ObjectWorkspace;
use crate::location::Location;
use crate::options::Options;
use crate::remote_folder::RemoteFolder;
use crate::table_file::TableFile;

/// A folder on disk or in an object store. It may be yet to be made.
#[derive(Clone)]
pub struct TableFolder(FolderAt);

#[derive(Clone)]
enum FolderAt {
    Path(LocalFolder),
    Store(RemoteFolder),
}

impl TableFolder {
    /// The folder at a path or a URL.
    pub fn at(location: &Path, options: &Options) -> Result<TableFolder> {
        Ok(TableFolder(match Location::parse(location, options)? {
            Location::Local(path) if path.components().as_path().is_file() => {
                let cause =
                    io::Error::new(ErrorKind::NotADirectory, "it is a file, and not a folder");
                return Err(Error::io(format!("cannot change {}", path.display()))(cause));
            }
            Location::Local(path) => FolderAt::Path(LocalFolder::new(&path)?),
            Location::Remote(remote) if remote.is_web() => {
                let cause = "a web server is only read; use s3://, gs:// or az://";
                return Err(Error::Usage(format!("cannot write {}: {cause}", remote.name())));
            }
            Location::Remote(remote) => FolderAt::Store(RemoteFolder::new(remote)),
        }))
    }

    /// Its path or URL.
    pub fn location(&self) -> PathBuf {
        match &self.0 {
            FolderAt::Path(folder) => folder.given.clone(),
            FolderAt::Store(folder) => folder.given.name().into(),
        }
    }

    /// The table's `.cfd` files at one moment, in order, each with its name within this folder.
    ///
    /// One that is not in the folder itself or in a partition may be another table's, whose readers
    /// would not find this one's markers, and is refused.
    pub fn files(&self) -> Result<Vec<(String, TableFile)>> {
        let mut files = match &self.0 {
            FolderAt::Path(folder) => folder.files(TableFile::local)?,
            FolderAt::Store(folder) => folder.files()?,
        };
        files.retain(|(name, _)| name.ends_with(".cfd"));
        for (name, file) in &mut files {
            name.drain(..self.within().len());
            let is_inside = name.rsplit('/').skip(1).all(colfold_files::hive::is_partition);
            let cause = match is_inside {
                false => "is in a folder that is not a partition, so it may be another table's",
                true if !file.location().ends_with(&name) => "has a name that is not UTF-8",
                true => continue,
            };
            let (file, folder) = (file.location(), self.location());
            let (file, folder) = (file.display(), folder.display());
            return Err(Error::Refused(
                format!("{folder} can't be changed as one table: {file} {cause}").into(),
            ));
        }
        Ok(files)
    }

    /// The way from the table's root to this folder.
    pub fn within(&self) -> &str {
        match &self.0 {
            FolderAt::Path(folder) => &folder.within,
            FolderAt::Store(folder) => &folder.within,
        }
    }

    /// The table's own folder, if this is one of its partitions.
    pub fn root(&self) -> Result<Option<TableFolder>> {
        Ok(Some(TableFolder(match &self.0 {
            _ if self.within().is_empty() => return Ok(None),
            FolderAt::Path(folder) => FolderAt::Path(LocalFolder::new(&folder.root)?),
            FolderAt::Store(folder) => FolderAt::Store(RemoteFolder::new(folder.at("")?)),
        })))
    }

    pub(super) fn is_local(&self) -> bool {
        matches!(self.0, FolderAt::Path(_))
    }

    pub(super) fn workspace(&self, temp_dir: Option<&Path>) -> Result<Box<dyn Workspace>> {
        Ok(match self.0.clone() {
            FolderAt::Path(folder) => Box::new(LocalWorkspace::begin(folder)?),
            FolderAt::Store(folder) => Box::new(ObjectWorkspace::begin(folder, temp_dir)?),
        })
    }
}
