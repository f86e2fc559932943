//! Expands the paths given into the files to read.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::Note;
use crate::error::{Error, Fault, Result};

pub(super) struct Found {
    pub path: PathBuf,
    /// The folders that set this file apart from the other inputs.
    pub partition_folders: PathBuf,
    /// Whether a folder walk found it, as opposed to its being named.
    pub walked: bool,
}

const TABLE_EXTENSIONS: &[&str] = &[
    "parquet", "parq", "pq", "csv", "tsv", "tab", "psv", "tbl", "json", "jsonl", "ndjson", "arrow",
    "arrows", "feather", "ipc", "cfd", "gz", "zst", "zstd",
];

/// What sits beside a data set to describe it.
const COMPANION_EXTENSIONS: &[&str] = &[
    "md", "rst", "crc", "md5", "sha256", "log", "html", "pdf", "png", "jpg", "py", "sh", "yaml",
    "yml", "toml", "tmp",
];

/// Logs that say which of a folder's files are current. Without them, deleted rows would be read.
const TABLE_LOGS: &[(&str, &str)] = &[("_delta_log", "Delta Lake"), (".hoodie", "Hudi")];

pub(super) fn find_files(paths: &[&Path], notes: &mut Vec<Note>) -> Result<Vec<Found>> {
    let shared = shared_depth(paths);
    let mut found = Vec::new();
    for &given in paths {
        let walked = given != Path::new("-") && given.is_dir();
        let mut files = Vec::new();
        if walked {
            files = files_below(given)?;
            files.retain(|file| {
                let keep = !is_companion(file);
                if !keep {
                    notes.push(Note::new(file, "skipped, as its name is not a table's"));
                }
                keep
            });
            if files.is_empty() {
                let message =
                    "the folder has no table files (names that start with . or _ are skipped)";
                return Err(Fault::new(message).in_file(given));
            }
        } else {
            files.push(given.to_owned());
        }
        found.extend(files.into_iter().map(|path| {
            let folders = path.parent().into_iter().flat_map(Path::components);
            Found { partition_folders: folders.skip(shared).collect(), path, walked }
        }));
    }
    Ok(found)
}

/// How many leading components all the paths have in common.
pub fn shared_depth(paths: &[&Path]) -> usize {
    let depth = |path: &&Path| {
        path.components().zip(paths[0].components()).take_while(|(a, b)| a == b).count()
    };
    paths.iter().map(depth).min().unwrap_or(0)
}

/// Whether a file describes the data beside it, as `README.md` does.
pub fn is_companion(path: &Path) -> bool {
    let lowercase =
        |part: Option<&std::ffi::OsStr>| part.unwrap_or_default().to_string_lossy().to_lowercase();
    let (stem, extension) = (lowercase(path.file_stem()), lowercase(path.extension()));
    COMPANION_EXTENSIONS.contains(&extension.as_str())
        || (matches!(stem.as_str(), "readme" | "license" | "licence" | "thumbs" | "desktop")
            && !TABLE_EXTENSIONS.contains(&extension.as_str()))
}

/// Whether a file or folder of this name is left out of a table.
pub fn is_hidden(name: &[u8]) -> bool {
    matches!(name.first(), Some(b'.' | b'_'))
}

/// The files below `folder` that are not hidden, in natural order.
pub fn files_below(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    walk(folder, &mut Vec::new(), &mut files)?;
    Ok(files)
}

fn walk(folder: &Path, ancestors: &mut Vec<PathBuf>, files: &mut Vec<PathBuf>) -> Result<()> {
    let failed = |cause: io::Error| Error::Read { path: folder.to_owned(), cause };
    let real = folder.canonicalize().map_err(failed)?;
    if ancestors.contains(&real) {
        return Err(
            Fault::new("a symbolic link leads back to a folder that contains it").in_file(folder)
        );
    }
    ancestors.push(real);
    let entries = fs::read_dir(folder).and_then(|entries| entries.collect::<io::Result<Vec<_>>>());
    let mut names: Vec<_> =
        entries.map_err(failed)?.iter().map(|entry| entry.file_name()).collect();
    if let Some((_, kind)) = TABLE_LOGS.iter().find(|(log, _)| names.iter().any(|name| name == log))
    {
        let message = format!(
            "this is a {kind} table, whose files may hold rows that were deleted or replaced; \
             export it as Parquet, or name the files to read"
        );
        return Err(Fault::new(message).in_file(folder));
    }
    names.sort_by_cached_key(|name| (natural_key(&name.to_string_lossy()), name.clone()));
    for name in names {
        let path = folder.join(&name);
        if is_hidden(name.as_encoded_bytes()) {
            continue;
        } else if path.is_dir() {
            walk(&path, ancestors, files)?;
        } else {
            files.push(path);
        }
    }
    ancestors.pop();
    Ok(())
}

/// Pads runs of digits, so that `part-2` sorts before `part-10`.
pub fn natural_key(name: &str) -> Vec<u8> {
    let mut key = Vec::new();
    for run in name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        if run[0].is_ascii_digit() {
            key.resize(key.len() + 20usize.saturating_sub(run.len()), b'0');
        }
        key.extend(run);
    }
    key
}
