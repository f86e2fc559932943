//! The options of a `COPY` statement, as the library's.

use colfold::{Options, ReadOptions, StoreOptions};

use crate::access::{permitted, store_options};
use crate::api::{SqlContext, SqlValue};
use crate::failure::{Result, SqlFailure};

pub struct CopyOptions {
    pub library: Options,
    pub store: StoreOptions,
    /// Whether an output that exists is replaced, if the statement says.
    pub force: Option<bool>,
    /// Whether they ask for a folder of files, whatever the output is called.
    pub splits: bool,
}

impl CopyOptions {
    pub fn parse(context: SqlContext, given: Vec<(String, SqlValue)>) -> Result<CopyOptions> {
        let (mut library, mut store) = (Options::new(), StoreOptions::new());
        let (mut force, mut splits) = (None, false);
        for (name, value) in given {
            let name = name.to_lowercase();
            if name == "limit" || ReadOptions::NAMES.contains(&name.as_str()) {
                let name = name.to_uppercase();
                return Err(SqlFailure::invalid(format!(
                    "{name} is not an option of writing colfold"
                )));
            }
            match name.as_str() {
                "storage_options" => store = store_options(&value)?,
                "force" => force = Some(colfold::named::parse_switch("force", &value.text()?)?),
                _ => {
                    splits |= name == "max_file_size";
                    for text in texts(context, &name, value)? {
                        library = library.set(&name, &text)?;
                    }
                }
            }
        }
        Ok(CopyOptions { library: library.store(store.clone()), store, force, splits })
    }
}

/// The texts to set an option to, one after the other.
fn texts(context: SqlContext, name: &str, value: SqlValue) -> Result<Vec<String>> {
    if let Some(entries) = value.entries()? {
        return Ok(entries.iter().map(|(column, value)| format!("{column}={value}")).collect());
    }
    let whole = value.text()?;
    let items = value.items()?.iter().map(SqlValue::text).collect::<Result<Vec<_>>>()?;
    Ok(match name {
        "plan" if whole.trim_start().starts_with('{') => vec![whole],
        "plan" | "save_plan" | "temp_dir" => {
            vec![permitted(context, &whole)?.to_string_lossy().into_owned()]
        }
        "codec" | "without" => items,
        // An item of a list is one name, whatever it holds.
        "columns" | "index" if items != [whole.as_str()] => {
            let quoted = items.iter().map(|name| format!("\"{}\"", name.replace('"', "\"\"")));
            vec![quoted.collect::<Vec<_>>().join(",")]
        }
        _ => vec![items.join(",")],
    })
}
