//! What the name of a file says about it.

use std::path::Path;

const TABLE_EXTENSIONS: &[&str] = &[
    "parquet", "parq", "pq", "csv", "tsv", "tab", "psv", "tbl", "json", "jsonl", "ndjson", "arrow",
    "arrows", "feather", "ipc", "cfd", "gz", "zst", "zstd", "avro", "orc", "xlsx", "xlsm", "xlsb",
    "xls", "ods",
];

/// What sits beside a data set to describe it.
const COMPANION_EXTENSIONS: &[&str] = &[
    "md", "rst", "crc", "md5", "sha256", "log", "html", "pdf", "png", "jpg", "py", "sh", "yaml",
    "yml", "toml", "tmp",
];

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
    const OTHERS: &[&str] = &["txt", "db", "duckdb", "sqlite", "html", "xml", "bz2", "xz", "zip"];
    // The first release wrote files with these names, and programs may count on that.
    const ALLOWED: &[&str] = &["cfd", "tab", "psv", "tbl", "zstd", "xlsm", "xlsb"];
    let mut others = TABLE_EXTENSIONS.iter().chain(OTHERS).filter(|it| !ALLOWED.contains(it));
    path.extension().is_some_and(|end| others.any(|other| end.eq_ignore_ascii_case(other)))
}

/// Whether a file or folder of this name is left out of a table. `_id=7` is a partition.
pub fn is_hidden(name: &[u8]) -> bool {
    name.starts_with(b".") || name.starts_with(b"_") && !name.contains(&b'=')
}

/// Whether a file is named as no format of tables is, as `notes.txt` is.
pub(crate) fn is_stray(path: &Path) -> bool {
    let is_table =
        |end: &std::ffi::OsStr| TABLE_EXTENSIONS.iter().any(|own| end.eq_ignore_ascii_case(own));
    path.extension().is_some_and(|end| !is_table(end))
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
