//! The files of the table that new rows are to join.

use std::io::ErrorKind;

use colfold_files::hive;
use colfold_store::internal::{TableFile, TableFolder};

use crate::{Error, Result};

/// The files in `folder`, and if that is a partition, in the table's others. Each has its name from
/// the table's root.
pub(super) fn files_of_whole(folder: &TableFolder) -> Result<Vec<(String, TableFile)>> {
    let keys = |folders: &str| Vec::from_iter(hive::levels(folders.as_ref()).map(|(key, _)| key));
    let own_keys = keys(folder.within());
    let alone = || {
        let from_root = |(name, file)| (format!("{}{name}", folder.within()), file);
        Ok(folder.files()?.into_iter().map(from_root).collect())
    };
    // A folder may be named like a partition, and yet lie among things that are no table.
    match folder.root()?.map(|root| root.files()) {
        None | Some(Err(Error::Refused(_))) => alone(),
        Some(Err(Error::Io { source, .. })) if source.kind() == ErrorKind::PermissionDenied => {
            alone()
        }
        Some(files) => {
            let mut files = files?;
            files.retain(|(name, _)| keys(name).starts_with(&own_keys));
            Ok(files)
        }
    }
}
