//! Standard Parquet, in the row order and with the encodings that make it smallest.
//!
//! The whole table is sorted (`orders`) in each of the `candidates`, and stretches of the result
//! are really encoded. A random sample would not do, since runs lengthen with the number of rows
//! that are sorted together. The best order is then written, each column of each row group in its
//! smallest encoding.

mod candidates;
mod orders;
mod sorting_columns;

use std::io::{self, Write};
use std::ops::Range;

use arrow::datatypes::Schema;
pub use colfold_tabular::parquet_output::{FileSizes, Visit, zstd};
use colfold_tabular::parquet_output::{ParquetSettings, stored_batch, write_file};
use colfold_writer::{Plan, RowOrder, WriteOptions};
use parquet::basic::Compression;

pub use candidates::{Candidates, increasing};
use orders::{Ordered, WholeTable};
use sorting_columns::{DisputedFloats, sorted_prefix};

use crate::monitor::Monitor;
use crate::{Options, Result};

/// A sample has about this many values, within the bounds on its rows.
const SAMPLE_VALUES: u64 = 8 << 20;
const SAMPLE_ROWS: Range<u64> = 1 << 16..1 << 20;
const SAMPLE_STRETCHES: u64 = 16;

/// Writes the batches that `read` visits, in the best of the `candidates`, and gives its plan.
pub fn write(
    sink: impl Write + Send,
    schema: &Schema,
    candidates: Candidates,
    options: &Options,
    read: impl FnOnce(Visit<'_>) -> Result<()>,
) -> Result<(FileSizes, Plan)> {
    let mut settings = ParquetSettings::smallest(schema, options.memory_budget())?;
    let schema = settings.stored_schema().clone();
    let unsorted =
        || colfold_writer::plan(&schema, &[], &WriteOptions::new().row_order(RowOrder::Input));
    if candidates.sorts.is_empty() {
        return Ok((write_file(sink, &settings, read)?, unsorted()?));
    }

    let mut disputed = DisputedFloats::new(&schema);
    let table = WholeTable::load(&schema, options, |visit| {
        read(&mut |batch| {
            let batch = stored_batch(batch, &schema)?;
            settings.categories.observe(&batch)?;
            disputed.observe(&batch);
            visit(&batch)
        })
    })?;
    let (plan, ordered) = choose(&table, candidates, &settings, &options.monitor)?;
    let plan = plan.map_or_else(unsorted, Ok)?;
    settings.sorting_columns = sorted_prefix(&plan, &schema, &disputed)?;
    let written = write_file(sink, &settings, |visit| {
        let mut done = 0;
        ordered.read(0..ordered.rows(), &mut |batch| {
            done += batch.num_rows() as u64;
            options.monitor.step("encoding", done, ordered.rows())?;
            visit(batch)
        })
    })?;
    Ok((written, plan))
}

/// Writes Parquet as the `parquet` crate does by default, but on all threads.
pub fn write_usual(
    sink: impl Write + Send,
    schema: &Schema,
    compression: Compression,
    read: impl FnOnce(Visit<'_>) -> Result<()>,
) -> Result<FileSizes> {
    write_file(sink, &ParquetSettings::usual(schema, compression)?, read)
}

fn choose<'a>(
    table: &'a WholeTable,
    candidates: Candidates,
    settings: &ParquetSettings,
    monitor: &Monitor,
) -> Result<(Option<Plan>, Ordered<'a>)> {
    let is_contest = usize::from(candidates.input_order) + candidates.sorts.len() > 1;
    let sample_bytes = |ordered: &Ordered<'_>| -> Result<u64> {
        monitor.step("comparing", 0, 0)?;
        let stretches = sample(ordered.rows(), settings.stored_schema().fields().len());
        let read =
            |visit: Visit<'_>| stretches.into_iter().try_for_each(|rows| ordered.read(rows, visit));
        Ok(if is_contest { write_file(io::sink(), settings, read)?.bytes } else { 0 })
    };
    let mut best = (None, table.in_input_order());
    let mut least = if candidates.input_order { sample_bytes(&best.1)? } else { u64::MAX };
    for (number, options) in candidates.sorts.into_iter().enumerate() {
        monitor.step("sorting", 0, 0)?;
        let (plan, ordered) = table.sort(number, options)?;
        let bytes = sample_bytes(&ordered)?;
        if bytes < least {
            least = bytes;
            best = (Some(plan), ordered);
        }
    }
    Ok(best)
}

/// Evenly spaced stretches of rows, or all rows if there are not many more.
fn sample(rows: u64, columns: usize) -> Vec<Range<u64>> {
    let wanted = (SAMPLE_VALUES / columns as u64).clamp(SAMPLE_ROWS.start, SAMPLE_ROWS.end);
    let stretches = if rows <= 2 * wanted { 1 } else { SAMPLE_STRETCHES };
    let step = rows / stretches;
    let length = if stretches == 1 { rows } else { wanted / stretches };
    let starts = (0..stretches).map(|stretch| stretch * step + (step - length) / 2);
    starts.map(|start| start..start + length).collect()
}
