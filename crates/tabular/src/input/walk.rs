//! Expands the paths given into the files to read.

use std::path::{Path, PathBuf};

use colfold_files::walk::{files_below, is_companion, shared_depth};
use colfold_format::wording::grouped;

use crate::error::{Error, Fault, Result};
use crate::limits::MAX_FILES;
use crate::note::Note;

pub(super) struct Found {
    pub path: PathBuf,
    /// The folders that set this file apart from the other inputs.
    pub partition_folders: PathBuf,
    /// Whether a folder walk found it, as opposed to its being named.
    pub walked: bool,
}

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
        if found.len() + files.len() > MAX_FILES {
            let limit = grouped(MAX_FILES as u64);
            return Err(Error::Limit(format!(
                "the input has more files than the limit of {limit}"
            )));
        }
        found.extend(files.into_iter().map(|path| {
            let folders = path.parent().into_iter().flat_map(Path::components);
            Found { partition_folders: folders.skip(shared).collect(), path, walked }
        }));
    }
    Ok(found)
}
