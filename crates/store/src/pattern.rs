//! Locations with wildcards, such as `sales/*/2024-*.cfd`.

use std::path::{Component, Path, PathBuf, is_separator};

use colfold_files::marker::MARKERS;
use colfold_files::names::is_hidden;
use colfold_files::walk::LocalFolder;
use colfold_reader::{Error, Result};
use glob::{MatchOptions, Pattern, PatternError};

use crate::location::is_url;
use crate::table_file::TableFile;

const WITHIN_NAMES: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: false,
};

pub(crate) struct FilePattern<'a> {
    /// All that comes before the first name with a wildcard.
    pub folder: &'a str,
    below: &'a str,
}

impl FilePattern<'_> {
    /// The pattern that a path is if it has `*`, `?` or `[` and doesn't exist, or that a URL is if it
    /// has `*` and is not a web server's, which can't be listed.
    pub fn of(location: &Path) -> Option<FilePattern<'_>> {
        let text = location.to_str()?;
        let first = match is_url(location) {
            true => text.find('*').filter(|_| !text.to_ascii_lowercase().starts_with("http"))?,
            false => {
                let (drive, rest) = split_drive(text);
                drive.len() + rest.find(['*', '?', '[']).filter(|_| !location.exists())?
            }
        };
        let (folder, below) =
            text.split_at(text[..first].rfind(is_separator).map_or(0, |at| at + 1));
        let folder = if folder.is_empty() { "./" } else { folder };
        Some(FilePattern { folder, below: below.trim_end_matches(is_separator) })
    }

    /// The files that match, or lie in a folder that does. `list` gives the files at a location.
    pub fn files(&self, list: impl Fn(&Path) -> Result<Vec<TableFile>>) -> Result<Vec<TableFile>> {
        let folder = Path::new(self.folder);
        // Only a listing of the whole folder leaves out the files of an unfinished change.
        let whole = is_url(folder)
            || folder.is_dir() && LocalFolder::new(folder)?.root.join(MARKERS).exists();
        if !whole {
            // This looks only where the pattern leads, as its folder may hold much else.
            let listings = self.paths()?.into_iter().map(|path| list(&path));
            return Ok(listings.collect::<Result<Vec<_>>>()?.concat());
        }
        let pattern = Pattern::new(self.below).map_err(|error| self.invalid(error))?;
        let matches = |file: &TableFile| {
            let location = file.location();
            let below: PathBuf = location.components().skip(folder.components().count()).collect();
            let mut paths = below.ancestors().filter(|path| !path.as_os_str().is_empty());
            paths.any(|path| pattern.matches_path_with(path, WITHIN_NAMES))
        };
        Ok(list(folder)?.into_iter().filter(matches).collect())
    }

    /// The paths on disk that match, in order.
    fn paths(&self) -> Result<Vec<PathBuf>> {
        let (folder, (drive, rest)) = (Path::new(self.folder), split_drive(self.folder));
        let whole = format!("{drive}{}{}", Pattern::escape(rest), self.below);
        let mut paths: Vec<PathBuf> = Vec::new();
        for path in glob::glob_with(&whole, WITHIN_NAMES).map_err(|error| self.invalid(error))? {
            let path =
                path.map_err(|error| Error::io(error.path().display().to_string())(error.into()))?;
            // The glob crate drops a leading `./`, which the depth of the folder counts.
            let path = match folder.starts_with(".") && !path.starts_with(".") {
                true => Path::new(".").join(path),
                false => path,
            };
            let mut names = path.iter().skip(folder.components().count());
            let hidden = names.any(|name| is_hidden(name.as_encoded_bytes()));
            if !hidden && paths.last().is_none_or(|last| !path.starts_with(last)) {
                paths.push(path);
            }
        }
        Ok(paths)
    }

    fn invalid(&self, error: PatternError) -> Error {
        Error::Usage(format!("{}{} is not a pattern: {}", self.folder, self.below, error.msg))
    }
}

/// `locations`, with each pattern that matches paths on disk replaced by those, as a shell does.
pub fn with_matching_paths(locations: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut all = Vec::new();
    for location in locations {
        let pattern = FilePattern::of(location).filter(|_| !is_url(location));
        let paths = match pattern.map(|pattern| pattern.paths()) {
            None | Some(Err(Error::Usage(_))) => Vec::new(),
            Some(paths) => paths?,
        };
        all.extend(if paths.is_empty() { vec![location.clone()] } else { paths });
    }
    Ok(all)
}

/// What starts a path on Windows, such as `\\?\C:`, whose `?` is no wildcard, and the rest.
fn split_drive(path: &str) -> (&str, &str) {
    match Path::new(path).components().next() {
        Some(Component::Prefix(drive)) => path.split_at(drive.as_os_str().len()),
        _ => ("", path),
    }
}
