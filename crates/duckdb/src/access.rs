//! Where a query may read and write, and with which settings.

use std::path::PathBuf;

use colfold::StoreOptions;
use colfold::store::is_url;

use crate::api::{SqlContext, SqlValue};
use crate::failure::{Result, SqlFailure};

/// The path or URL that a query names, with `~` expanded, if DuckDB's settings let it go there.
///
/// colfold opens files by itself, so it has to ask.
pub fn permitted(context: SqlContext, location: &str) -> Result<PathBuf> {
    if !is_url(location) {
        return context.checked_path(location).map(PathBuf::from);
    }
    // DuckDB's file system would load an extension of its own to answer for a URL.
    match SqlValue::of_setting(context, "enable_external_access")?.text()?.as_str() {
        "true" => Ok(location.into()),
        _ => Err(SqlFailure::forbidden(
            "colfold cannot open a URL while enable_external_access is false".into(),
        )),
    }
}

/// The settings for object stores in a `storage_options` struct or map.
pub fn store_options(given: &SqlValue) -> Result<StoreOptions> {
    if given.is_null()? {
        return Ok(StoreOptions::new());
    }
    let Some(entries) = given.entries()? else {
        return Err(SqlFailure::invalid(
            "storage_options takes a struct or a map, such as {region: 'eu-north-1'}",
        ));
    };
    Ok(entries.into_iter().fold(StoreOptions::new(), |all, (key, value)| all.config(key, value)))
}
