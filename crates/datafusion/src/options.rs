//! The `OPTIONS` of `COPY ... TO` and `CREATE EXTERNAL TABLE`.

use std::collections::{BTreeMap, HashMap};

use colfold::WriteOptions;
use datafusion::common::{config_datafusion_err, config_err};
use datafusion::error::Result;

pub fn parse(settings: &HashMap<String, String>) -> Result<WriteOptions> {
    let mut options = WriteOptions::new();
    for (key, value) in settings.iter().collect::<BTreeMap<_, _>>() {
        options = match key.strip_prefix("format.").unwrap_or(key) {
            "execution.keep_partition_by_columns" => options,
            key if WriteOptions::NAMES.contains(&key) => options
                .set(key, value)
                .map_err(|cause| config_datafusion_err!("{key} cannot be {value:?}: {cause}"))?,
            key => {
                let known = WriteOptions::NAMES.join(", ");
                return config_err!("colfold has no option {key:?}; it has {known}");
            }
        };
    }
    Ok(options)
}
