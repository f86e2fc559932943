//! The `OPTIONS` of `COPY ... TO` and `CREATE EXTERNAL TABLE`.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::str::FromStr;

use colfold_writer::{Codec, WriteOptions, parse_bytes};
use datafusion::common::{config_datafusion_err, config_err};
use datafusion::error::Result;

const KEYS: &str = "profile, sort_by, keep_order, column_order, row_order, value_order, codec, memory and temp_dir";

pub fn parse(settings: &HashMap<String, String>) -> Result<WriteOptions> {
    let mut options = WriteOptions::new();
    for (key, value) in settings.iter().collect::<BTreeMap<_, _>>() {
        let key = key.strip_prefix("format.").unwrap_or(key);
        options = match key {
            "profile" => options.profile(parsed(key, value)?),
            "sort_by" => options.sort_by(value),
            "keep_order" => options.keep_order(parsed(key, &value.to_lowercase())?),
            "column_order" => options.column_order(parsed(key, value)?),
            "row_order" if value == "auto" => options,
            "row_order" => options.row_order(parsed(key, value)?),
            "value_order" => options.value_order(parsed(key, value)?),
            "codec" if value == "auto" => options,
            "codec" => match Codec::from_name(value) {
                Some(codec) => options.codec(codec),
                None => {
                    let names: Vec<_> = Codec::ALL.iter().map(|codec| codec.name()).collect();
                    return config_err!("{value:?} is not a codec; use {}", names.join(", "));
                }
            },
            "memory" => options.memory(parse_bytes(value).map_err(crate::external)?),
            "temp_dir" => options.temp_dir(value),
            "execution.keep_partition_by_columns" => options,
            _ => return config_err!("colfold has no option {key:?}; it has {KEYS}"),
        };
    }
    Ok(options)
}

fn parsed<T: FromStr<Err: Display>>(key: &str, value: &str) -> Result<T> {
    value.parse().map_err(|cause| config_datafusion_err!("{key} cannot be {value:?}: {cause}"))
}
