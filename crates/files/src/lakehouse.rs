//! Recognises Delta Lake, Iceberg and Hudi tables. A log says which of their files are current, so
//! reading the folder would give rows that were deleted.

use std::path::Path;

use colfold_format::Error;

/// The folders in which those formats keep their logs.
pub const LOG_FOLDERS: [&str; 3] = ["_delta_log", ".hoodie", ICEBERG_LOG];
const ICEBERG_LOG: &str = "metadata";

/// The format that keeps a file called `file` in a folder called `folder`.
pub fn format_of(folder: &str, file: &str) -> Option<&'static str> {
    let is_iceberg = || file.trim_end_matches(".gz").ends_with(".metadata.json");
    match folder {
        "_delta_log" => Some("Delta Lake"),
        ".hoodie" => Some("Hudi"),
        ICEBERG_LOG if is_iceberg() => Some("Iceberg"),
        _ => None,
    }
}

/// The format of the table that the local folder `table` is, if it has its log in `log`.
pub(crate) fn local_format(table: &Path, log: &str) -> Option<&'static str> {
    let log_folder = table.join(log);
    format_of(log, "").filter(|_| log_folder.exists()).or_else(|| {
        let mut entries = log_folder.read_dir().ok()?.flatten();
        entries.find_map(|entry| format_of(log, &entry.file_name().to_string_lossy()))
    })
}

/// The refusal to read `folder`, which is the `format` table at `table`, or a part of it.
pub fn refusal(folder: &Path, table: &Path, format: &str) -> Error {
    let article = if format == "Iceberg" { "an" } else { "a" };
    let part = match folder == table {
        true => String::new(),
        false => format!("part of {}, ", table.display()),
    };
    let cause = format!(
        "this is {part}{article} {format} table, whose files may hold rows that were deleted or \
         replaced; export it as Parquet, or name the files to read"
    );
    Error::Input { path: folder.into(), line: None, cause: cause.into() }
}
