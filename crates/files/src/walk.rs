//! Which files below a folder belong to its table.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use colfold_format::{Error, Result};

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

/// Whether a file of this name would be taken for something other than colfold's.
pub fn names_another_format(path: &Path) -> bool {
    const OTHERS: &[&str] = &[
        "csv", "tsv", "json", "jsonl", "ndjson", "arrow", "arrows", "feather", "ipc", "parquet",
        "parq", "pq", "txt", "xls", "xlsx", "ods", "orc", "avro", "db", "duckdb", "sqlite", "html",
        "xml", "gz", "zst", "bz2", "xz", "zip",
    ];
    path.extension().is_some_and(|end| OTHERS.iter().any(|other| end.eq_ignore_ascii_case(other)))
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
    let failed = |cause: io::Error| Error::io(folder.display().to_string())(cause);
    let refused =
        |cause: &str| Error::Input { path: folder.into(), line: None, cause: cause.into() };
    let real = folder.canonicalize().map_err(failed)?;
    if ancestors.contains(&real) {
        return Err(refused("a symbolic link leads back to a folder that contains it"));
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
        return Err(refused(&message));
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
