//! Expands locations into files, by the rules that `convert` has for its inputs.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf, is_separator};

use colfold_files::hive::{self, Partition};
use colfold_files::walk;
use colfold_reader::{Error, Reader, Result, Source};
use futures::TryStreamExt;
use object_store::ObjectMeta;

use crate::location::{Location, Purpose, is_url};
use crate::object::Object;
use crate::options::Options;
use crate::remote::Remote;
use crate::runtime::wait;

pub(crate) enum File {
    Local(PathBuf),
    Remote(Object),
}

impl File {
    pub fn name(&self) -> PathBuf {
        match self {
            Self::Local(path) => path.clone(),
            Self::Remote(object) => object.remote.name().into(),
        }
    }

    pub fn open(&self) -> Result<Reader> {
        match self {
            Self::Local(path) => Reader::open(path),
            Self::Remote(object) => object.clone().open(),
        }
    }

    /// The partitions that its path names, past the first `depth` components.
    pub fn partitions(&self, depth: usize) -> Vec<Partition> {
        let name = self.name();
        let folders = name.parent().into_iter().flat_map(Path::components);
        hive::parse(&folders.skip(depth).collect::<PathBuf>())
    }
}

/// What one location stands for.
pub(crate) struct Listing {
    /// The location, without any secret in it.
    pub name: PathBuf,
    pub files: Vec<File>,
}

/// The files at `location`, of which there must be some.
pub(crate) fn list(location: &Path, options: &Options) -> Result<Listing> {
    let listing = list_any(location, options)?;
    if !listing.files.is_empty() {
        return Ok(listing);
    }
    let cause = match is_url(&listing.name) || listing.name.exists() {
        true => "the folder has no table files (names that start with . or _ are skipped)",
        false => "there is no such folder",
    };
    Err(Error::io(listing.name.display().to_string())(io::Error::new(ErrorKind::NotFound, cause)))
}

/// The files at `location`. A folder may have none, or be yet to be made if its name ends in `/`.
pub(crate) fn list_any(location: &Path, options: &Options) -> Result<Listing> {
    let (name, files) = match Location::parse(location, options, Purpose::Read)? {
        Location::Local(path) => (path.clone(), list_local(path)?),
        Location::Remote(remote) => {
            let name = remote.name();
            let objects = wait(list_remote(remote)).map_err(Error::io(&name))?;
            (name.into(), objects.into_iter().map(File::Remote).collect())
        }
    };
    Ok(Listing { name, files })
}

/// A text for each file at `location`, which changes when the file does.
pub fn versions(location: &Path, options: &Options) -> Result<Vec<String>> {
    let version = |file: &File| match file {
        File::Local(path) => {
            let found = path.metadata().map_err(Error::io(path.display().to_string()))?;
            let times = (found.created().ok(), found.modified().ok());
            Ok(format!("{path:?} {} {times:?}", found.len()))
        }
        File::Remote(object) => Ok(format!("{:?}", object.meta)),
    };
    list_any(location, options)?.files.iter().map(version).collect()
}

/// An empty file is some tool's marker, unless its name says that it should hold rows.
fn is_table(path: &Path, is_empty: bool) -> bool {
    !walk::is_companion(path) && (!is_empty || path.extension().is_some_and(|end| end == "cfd"))
}

fn list_local(path: PathBuf) -> Result<Vec<File>> {
    if path.to_string_lossy().ends_with(is_separator) && matches!(path.try_exists(), Ok(false)) {
        return Ok(Vec::new());
    }
    if !path.is_dir() {
        return Ok(vec![File::Local(path)]);
    }
    let mut files = walk::files_below(&path)?;
    files.retain(|file| is_table(file, file.metadata().is_ok_and(|file| file.len() == 0)));
    Ok(files.into_iter().map(File::Local).collect())
}

async fn list_remote(remote: Remote) -> io::Result<Vec<Object>> {
    if remote.is_web() && remote.is_folder {
        let cause = "a web server's folders cannot be listed; name each file";
        return Err(io::Error::new(ErrorKind::Unsupported, cause));
    }
    if remote.is_folder {
        return objects_below(&remote).await;
    }
    let found = Object::find(remote.clone()).await;
    // Some stores keep an empty object for each folder.
    let may_be_folder = match &found {
        Ok(object) => object.size() == 0,
        Err(error) => error.kind() == ErrorKind::NotFound,
    };
    if may_be_folder && !remote.is_web() {
        match objects_below(&remote).await {
            Ok(objects) if !objects.is_empty() => return Ok(objects),
            Err(error) if found.is_err() && error.kind() != ErrorKind::NotFound => {
                let cause =
                    format!("there is no such object, and listing it as a folder failed: {error}");
                return Err(io::Error::new(ErrorKind::NotFound, cause));
            }
            _ => {}
        }
    }
    match found {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            Err(io::Error::new(ErrorKind::NotFound, "there is no such object or folder"))
        }
        found => Ok(vec![found?]),
    }
}

async fn objects_below(remote: &Remote) -> io::Result<Vec<Object>> {
    remote.traffic.add_request();
    let listing = remote.store.list(Some(&remote.key)).try_collect();
    let mut objects: Vec<ObjectMeta> = listing.await.map_err(|error| remote.failure(error))?;
    let depth = remote.key.parts().count();
    objects.retain(|object| {
        let mut below = object.location.parts().skip(depth).peekable();
        below.peek().is_some()
            && !below.any(|part| walk::is_hidden(part.as_ref().as_bytes()))
            && is_table(Path::new(object.location.as_ref()), object.size == 0)
    });
    objects.sort_by_cached_key(|object| {
        object.location.parts().map(|part| walk::natural_key(part.as_ref())).collect::<Vec<_>>()
    });
    Ok(objects.into_iter().map(|meta| Object::listed(remote, meta)).collect())
}
