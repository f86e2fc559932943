//! The file that one of Spark's tasks writes.

use std::collections::BTreeMap;

use arrow::ipc::reader::StreamReader;
use colfold::{Error, Options, Result, TableWriter, WriteOptions};

/// The library's own default is half of the machine, but here each core has a writer.
const MEMORY_PER_TASK: usize = 512 << 20;

/// The writer's options among those of a `DataFrameWriter`, where `keep_order` may be `keepOrder`.
/// Names that colfold doesn't know are left alone, as they may be Spark's or Hadoop's.
pub fn options(given: &BTreeMap<String, String>) -> Result<Options> {
    let plain = |name: &str| name.replace('_', "").to_lowercase();
    let mut options = Options::new().memory(MEMORY_PER_TASK);
    for (key, value) in given {
        match Options::names().find(|name| plain(name) == plain(key)) {
            Some(name) if WriteOptions::NAMES.contains(&name) => {
                options = options.set(name, value)?
            }
            Some(name) => {
                return Err(Error::Usage(format!(
                    "the option {name} doesn't apply in Spark, which chooses the rows and the files"
                )));
            }
            None => {}
        }
    }
    Ok(options)
}

/// Adds the rows of an Arrow IPC stream.
pub fn append(writer: &mut TableWriter, stream: &[u8]) -> Result<()> {
    StreamReader::try_new(stream, None)?.try_for_each(|batch| writer.write(&batch?))
}
