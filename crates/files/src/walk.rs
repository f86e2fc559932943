//! Which files below a local folder belong to its table.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use colfold_format::{Error, Result};

use crate::hive::is_partition;
use crate::lakehouse::{LOG_FOLDERS, local_format, refusal};
use crate::marker::MarkerSource;
pub use crate::names::{is_companion, is_hidden, names_another_format, natural_key};
use crate::replace::destination;
use crate::snapshot::snapshot;

/// How many leading components all the paths have in common.
pub fn shared_depth(paths: &[&Path]) -> usize {
    let depth = |path: &&Path| {
        path.components().zip(paths[0].components()).take_while(|(a, b)| a == b).count()
    };
    paths.iter().map(depth).min().unwrap_or(0)
}

/// The files below `folder` that are not hidden, by their names or by a change, in natural order.
pub fn files_below(folder: &Path) -> Result<Vec<PathBuf>> {
    folder.metadata().map_err(Error::io(folder.display().to_string()))?;
    let files = LocalFolder::new(folder)?.files(|path| path)?;
    Ok(files.into_iter().map(|(_, path)| path).collect())
}

/// A table's folder on this machine, or one of its partitions. It may be yet to be made.
#[derive(Clone, Debug)]
pub struct LocalFolder {
    /// The path as it was given.
    pub given: PathBuf,
    /// The nearest folder at or above it that is not a partition.
    pub root: PathBuf,
    /// The way from the root to it: empty, or such as `year=2024/`.
    pub within: String,
}

impl LocalFolder {
    /// Finds the root of the folder at `path`.
    pub fn new(path: &Path) -> Result<LocalFolder> {
        let mut root = destination(path).map_err(Error::io(path.display().to_string()))?;
        let mut within = String::new();
        while let Some(name) =
            root.file_name().and_then(|name| name.to_str()).filter(|name| is_partition(name))
        {
            within = format!("{name}/{within}");
            root.pop();
        }
        Ok(LocalFolder { given: path.to_owned(), root, within })
    }

    /// The table's files at one moment: each one's name from the root, and what `describe` makes of
    /// its path.
    pub fn files<T>(&self, describe: impl Fn(PathBuf) -> T) -> Result<Vec<(String, T)>> {
        let real = self.root.join(&self.within);
        let files = snapshot(self, &self.within, || {
            let mut files = Vec::new();
            walk(&self.given, &self.within, &mut vec![real.clone()], &mut files)?;
            Ok(files.into_iter().map(|(name, path)| (name, describe(path))).collect())
        })?;
        if files.iter().any(|(name, _)| !name.ends_with(".cfd")) {
            for table in real.ancestors().skip(1) {
                if let Some(format) = LOG_FOLDERS.iter().find_map(|log| local_format(table, log)) {
                    return Err(refusal(&self.given, table, format));
                }
            }
        }
        Ok(files)
    }
}

impl MarkerSource for LocalFolder {
    fn describe(&self, name: &str) -> String {
        self.root.join(name).display().to_string()
    }

    fn names_in(&self, folder: &str) -> Result<Vec<String>> {
        let entries = entries(&self.root.join(folder)).map_err(Error::io(self.describe(folder)))?;
        Ok(entries.iter().filter_map(|entry| entry.file_name().into_string().ok()).collect())
    }

    fn read(&self, name: &str) -> Result<Option<Vec<u8>>> {
        unless_absent(fs::read(self.root.join(name))).map_err(Error::io(self.describe(name)))
    }
}

/// `None` in place of the error that something is not there.
pub fn unless_absent<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}

/// A folder that a change has removed meanwhile has none.
fn entries(folder: &Path) -> io::Result<Vec<fs::DirEntry>> {
    Ok(unless_absent(fs::read_dir(folder).and_then(Iterator::collect))?.unwrap_or_default())
}

/// `ancestors` are the real paths of the folders on the way, and last that of `folder` itself.
fn walk(
    folder: &Path,
    prefix: &str,
    ancestors: &mut Vec<PathBuf>,
    files: &mut Vec<(String, PathBuf)>,
) -> Result<()> {
    let failed = |cause: io::Error| Error::io(folder.display().to_string())(cause);
    // An entry keeps its folder open, which a deep walk can't afford.
    let described = |entry: fs::DirEntry| (entry.file_name(), entry.file_type().ok());
    let mut names: Vec<_> = entries(folder).map_err(failed)?.into_iter().map(described).collect();
    let mut logs = LOG_FOLDERS.iter().filter(|log| names.iter().any(|(name, _)| name == **log));
    if let Some(format) = logs.find_map(|log| local_format(folder, log)) {
        return Err(refusal(folder, folder, format));
    }
    names.retain(|(name, _)| !is_hidden(name.as_encoded_bytes()));
    names.sort_by_cached_key(|(name, _)| (natural_key(&name.to_string_lossy()), name.clone()));
    for (name, kind) in names {
        let (path, from_root) = (folder.join(&name), format!("{prefix}{}", name.display()));
        let real = match kind {
            Some(kind) if kind.is_dir() => ancestors[ancestors.len() - 1].join(name),
            Some(kind) if kind.is_symlink() && path.is_dir() => {
                path.canonicalize().map_err(failed)?
            }
            _ => {
                files.push((from_root, path));
                continue;
            }
        };
        if ancestors.contains(&real) {
            let cause = "a symbolic link leads back to a folder that contains it".into();
            return Err(Error::Input { path, line: None, cause });
        }
        ancestors.push(real);
        walk(&path, &format!("{from_root}/"), ancestors, files)?;
        ancestors.pop();
    }
    Ok(())
}
