//! The options that new files take over from a table's old ones.

use crate::{FileInfo, Profile, WriteOptions};

/// Whether the caller has said how rows are to be ordered.
pub(super) fn chooses_order(options: &WriteOptions) -> bool {
    let (asked, default) = (options.requested(), WriteOptions::new());
    let default = default.requested();
    asked.sorts_by
        || asked.plan.is_some()
        || (asked.column_order, asked.row_order, asked.value_order)
            != (default.column_order, default.row_order, default.value_order)
}

/// `options`, with every index of these files, which are in the table's order. Unless `options` say
/// otherwise, the key starts as the last file's had to, and the profile is the largest file's.
pub(super) fn following(mut options: WriteOptions, files: &[FileInfo]) -> WriteOptions {
    if options.requested().sort_by.is_none()
        && !chooses_order(&options)
        && let Some(sort_by) = files.last().and_then(|file| file.sort_by.as_ref())
    {
        options = options.sort_by(sort_by);
    }
    let largest = files.iter().max_by_key(|file| file.file_bytes);
    // A later colfold may have more profiles.
    let profile = largest.and_then(|file| file.profile.as_ref()?.parse::<Profile>().ok());
    if let Some(profile) = profile.filter(|_| !options.requested().gives_profile) {
        options = options.profile(profile);
    }
    options.index(files.iter().flat_map(|file| &file.indexes).map(|index| &index.column))
}
