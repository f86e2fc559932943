//! Locations with wildcards, such as `sales/*/2024-*.cfd`.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf, is_separator};

use colfold_files::marker::MARKERS;
use colfold_files::names::is_hidden;
use colfold_files::walk::LocalFolder;
use colfold_reader::{Error, Result};
use glob::{MatchOptions, Pattern};

use crate::location::is_url;
use crate::table_file::TableFile;

const WITHIN_NAMES: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: false,
};

pub(crate) struct FilePattern {
    /// All that comes before the first name with a wildcard.
    pub folder: PathBuf,
    below: Pattern,
}

/// Whether a path has `*`, `?` or `[` and doesn't exist, or a URL has `*` and is not a web server's,
/// which can't be listed.
pub(crate) fn has_wildcards(location: &Path) -> bool {
    first_wildcard(location).is_some()
}

fn first_wildcard(location: &Path) -> Option<usize> {
    let text = location.to_str()?;
    match is_url(location) {
        true => text.find('*').filter(|_| !text.to_ascii_lowercase().starts_with("http")),
        false => text.find(['*', '?', '[']).filter(|_| !location.exists()),
    }
}

impl FilePattern {
    pub fn new(location: &Path) -> Result<FilePattern> {
        let text = location.to_string_lossy();
        let first = first_wildcard(location).unwrap_or(text.len());
        let (folder, below) =
            text.split_at(text[..first].rfind(is_separator).map_or(0, |at| at + 1));
        let below = Pattern::new(below.trim_end_matches(is_separator))
            .map_err(|error| Error::Usage(format!("{text} is not a pattern: {}", error.msg)))?;
        Ok(FilePattern { folder: if folder.is_empty() { "./" } else { folder }.into(), below })
    }

    /// The files that match, or lie in a folder that does, of which there must be some. `list` gives
    /// the files at a location.
    pub fn files(&self, list: impl Fn(&Path) -> Result<Vec<TableFile>>) -> Result<Vec<TableFile>> {
        // Only a listing of the whole folder leaves out the files of an unfinished change.
        let whole = is_url(&self.folder)
            || self.folder.is_dir() && LocalFolder::new(&self.folder)?.root.join(MARKERS).exists();
        let files = match whole {
            true => list(&self.folder)?.into_iter().filter(|file| self.matches(file)).collect(),
            false => self.on_disk(list)?,
        };
        if files.is_empty() {
            let name = format!("{}{}", self.folder.display(), self.below);
            return Err(Error::io(name)(io::Error::new(ErrorKind::NotFound, "no file matches")));
        }
        Ok(files)
    }

    fn matches(&self, file: &TableFile) -> bool {
        let depth = self.folder.components().count();
        let below: PathBuf = file.location().components().skip(depth).collect();
        let mut paths = below.ancestors().filter(|path| !path.as_os_str().is_empty());
        paths.any(|path| self.below.matches_path_with(path, WITHIN_NAMES))
    }

    /// Looks only where the pattern leads, as its folder may hold much else.
    fn on_disk(&self, list: impl Fn(&Path) -> Result<Vec<TableFile>>) -> Result<Vec<TableFile>> {
        let whole = format!("{}{}", Pattern::escape(&self.folder.to_string_lossy()), self.below);
        let found = glob::glob_with(&whole, WITHIN_NAMES);
        let (mut files, mut last) = (Vec::new(), None::<PathBuf>);
        for path in found.map_err(|error| Error::Usage(error.to_string()))? {
            let path =
                path.map_err(|error| Error::io(error.path().display().to_string())(error.into()))?;
            // The glob crate drops a leading `./`, which the depth of the folder counts.
            let path = match self.folder.starts_with(".") && !path.starts_with(".") {
                true => Path::new(".").join(path),
                false => path,
            };
            let hidden = path
                .iter()
                .skip(self.folder.components().count())
                .any(|name| is_hidden(name.as_encoded_bytes()));
            if !hidden && last.as_ref().is_none_or(|last| !path.starts_with(last)) {
                files.extend(list(&path)?);
                last = Some(path);
            }
        }
        Ok(files)
    }
}
