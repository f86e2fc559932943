//! Expands locations into files, by the rules that `convert` has for its inputs.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf, is_separator};

use colfold_files::names::is_companion;
use colfold_files::walk::LocalFolder;
use colfold_reader::{Error, Result, Source};

use crate::location::{Location, is_url};
use crate::object::Object;
use crate::options::Options;
use crate::pattern::FilePattern;
use crate::remote::Remote;
use crate::remote_folder::RemoteFolder;
use crate::runtime::wait;
use crate::table_file::TableFile;

/// What one location stands for.
pub(crate) struct Expansion {
    /// The location, without any secret in it.
    pub name: PathBuf,
    pub files: Vec<TableFile>,
}

/// The files at `location`, of which there must be some.
pub(crate) fn list(location: &Path, options: &Options) -> Result<Expansion> {
    let pattern = FilePattern::of(location);
    let listing = expand(location, pattern.as_ref(), options)?;
    if !listing.files.is_empty() {
        return Ok(listing);
    }
    let (name, cause) = match pattern {
        Some(_) => (location, "no file matches"),
        None if is_url(&listing.name) || listing.name.exists() => (
            &*listing.name,
            "the folder has no table files (names that start with . or _ are skipped)",
        ),
        None => (&*listing.name, "there is no such folder"),
    };
    Err(Error::io(name.display().to_string())(io::Error::new(ErrorKind::NotFound, cause)))
}

/// As [`list_any`], but by the location's pattern, unless something has that very name.
fn expand(location: &Path, pattern: Option<&FilePattern>, options: &Options) -> Result<Expansion> {
    let Some(pattern) = pattern else { return list_any(location, options) };
    let literal = is_url(location).then(|| list_any(location, options).ok()).flatten();
    if let Some(literal) = literal.filter(|literal| !literal.files.is_empty()) {
        return Ok(literal);
    }
    let files = pattern.files(|location| Ok(list_any(location, options)?.files))?;
    Ok(Expansion { name: pattern.folder.into(), files })
}

/// The files at `location`. A folder may have none, or be yet to be made if its name ends in `/`.
pub(crate) fn list_any(location: &Path, options: &Options) -> Result<Expansion> {
    Ok(match Location::parse(location, options)? {
        Location::Local(path) => Expansion { name: path.clone(), files: list_local(path)? },
        Location::Remote(remote) => {
            Expansion { name: remote.name().into(), files: list_remote(remote)? }
        }
    })
}

/// A text for each file at `location`, which changes when the file does.
pub fn versions(location: &Path, options: &Options) -> Result<Vec<String>> {
    let listing = expand(location, FilePattern::of(location).as_ref(), options)?;
    Ok(listing.files.iter().map(TableFile::version).collect())
}

/// An empty file is some tool's marker, unless its name says that it should hold rows.
fn tables(files: Vec<(String, TableFile)>) -> Vec<TableFile> {
    let is_table = |(name, file): &(String, TableFile)| {
        !is_companion(name.as_ref()) && (file.bytes() > 0 || name.ends_with(".cfd"))
    };
    files.into_iter().filter(is_table).map(|(_, file)| file).collect()
}

fn list_local(path: PathBuf) -> Result<Vec<TableFile>> {
    if path.to_string_lossy().ends_with(is_separator) && matches!(path.try_exists(), Ok(false)) {
        return Ok(Vec::new());
    }
    if !path.is_dir() {
        return Ok(vec![TableFile::local(path)]);
    }
    LocalFolder::new(&path)?.files(TableFile::local).map(tables)
}

fn list_remote(remote: Remote) -> Result<Vec<TableFile>> {
    let fail = |kind, cause: &str| Err(Error::io(remote.name())(io::Error::new(kind, cause)));
    let below = || RemoteFolder::new(remote.clone()).files().map(tables);
    if remote.is_web() && remote.is_folder {
        return fail(
            ErrorKind::Unsupported,
            "a web server's folders cannot be listed; name each file",
        );
    }
    if remote.is_folder {
        return below();
    }
    let found = wait(Object::find(remote.clone()));
    // Some stores keep an empty object for each folder.
    let may_be_folder = match &found {
        Ok(object) => object.size() == 0,
        Err(error) => error.kind() == ErrorKind::NotFound,
    };
    if may_be_folder && !remote.is_web() {
        match below() {
            Ok(files) if files.is_empty() => {}
            Err(Error::Io { source, .. })
                if found.is_err() && source.kind() != ErrorKind::NotFound =>
            {
                let cause =
                    format!("there is no such object, and listing it as a folder failed: {source}");
                return fail(ErrorKind::NotFound, &cause);
            }
            Err(Error::Io { .. }) => {}
            files => return files,
        }
    }
    match found {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            fail(ErrorKind::NotFound, "there is no such object or folder")
        }
        found => Ok(vec![found.map_err(Error::io(remote.name()))?.into()]),
    }
}
