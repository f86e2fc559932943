//! Cuts a sorted file into files of bounded size, each a range of its sort key.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

use arrow::array::RecordBatchReader;
use colfold_reader::Reader;
use colfold_writer::{WriteOptions, Writer};

use crate::monitor::Monitor;
use crate::{Error, Result, Setting, message};

/// The share of the limit that a part aims for, as its size is known only once it is written.
const FILL: f64 = 0.9;

/// Writes the rows of `whole` in order, to files that `path_of` names by number, and returns each file's size.
pub fn split(
    whole: &Reader,
    path_of: impl Fn(usize) -> PathBuf,
    limit: u64,
    options: &WriteOptions,
    monitor: &Monitor,
) -> Result<Vec<u64>> {
    let rows_to_fill = |rows: u64, bytes: u64| {
        ((rows as f64 * FILL * limit as f64 / bytes.max(1) as f64) as u64).max(1)
    };
    let mut rows = rows_to_fill(whole.rows(), whole.file_bytes());
    let (mut start, mut sizes, mut may_grow) = (0, Vec::new(), true);
    while start < whole.rows() || sizes.is_empty() {
        monitor.step("splitting", start, whole.rows())?;
        let end = start.saturating_add(rows).min(whole.rows());
        let path = path_of(sizes.len());
        let bytes = write_part(whole, start..end, &path, options)?;
        rows = rows_to_fill(end - start, bytes);
        if bytes > limit {
            if end - start <= 1 {
                return Err(Error::Refused(message![
                    Setting::new("max_file_size"),
                    format!(" is {limit} bytes, but a file of the fewest rows takes {bytes}")
                ]));
            }
            may_grow = false;
        } else if bytes > limit / 2 || end == whole.rows() || !may_grow {
            sizes.push(bytes);
            (start, may_grow) = (end, true);
        } else {
            rows = rows.max(end - start + 1);
        }
    }
    Ok(sizes)
}

fn write_part(
    whole: &Reader,
    rows: Range<u64>,
    path: &Path,
    options: &WriteOptions,
) -> Result<u64> {
    let failed = || Error::writing(path);
    let mut file = File::create(path).map_err(failed())?;
    let batches = whole.scan().row_range(rows).build()?;
    let mut writer = Writer::try_new(&mut file, batches.schema(), options.clone())?;
    for batch in batches {
        writer.write(&batch?)?;
    }
    let bytes = writer.close()?.bytes;
    colfold_files::replace::sync_file(&file).map_err(failed())?;
    Ok(bytes)
}
