//! The 96-bit timestamps of Spark, Hive and Impala.
//!
//! The `parquet` crate reads them as 64 bits of nanoseconds, which reach from 1677 to 2262. A date
//! outside those years, such as the usual 9999-12-31, would wrap around to another one.

use arrow::datatypes::{DataType, SchemaRef, TimeUnit};
use parquet::basic::Type;
use parquet::data_type::Int96Type;

use super::calendar::is_from_spark;
use super::footer::{DAMAGED, ParquetFooter};
use super::raw::for_each_entry;
use crate::error::Fault;
use crate::guard::guarded;
use crate::types::marks::Mark;
use crate::types::nested::map_leaves;

/// `schema`, with microseconds for the timestamps that nanoseconds can't hold.
pub(super) fn fit(
    footer: &ParquetFooter,
    schema: SchemaRef,
    notes: &mut Vec<String>,
) -> Result<SchemaRef, Fault> {
    let columns = footer.leaves().columns();
    let is_int96 = |leaf: usize| columns[leaf].physical_type() == Type::INT96;
    let mut far_leaves = Vec::new();
    for leaf in (0..columns.len()).filter(|&leaf| is_int96(leaf)) {
        let needs = guarded(|| survey(footer, leaf)).map_err(|fault| fault.within(DAMAGED))?;
        let name = columns[leaf].path().string();
        if needs.range && needs.nanoseconds {
            return Err(Fault::new(format!(
                "column {name:?} has both nanoseconds and dates outside 1677 to 2262, which no \
                 timestamp type holds together; write it again in microseconds"
            )));
        } else if needs.range {
            notes.push(format!(
                "column {name:?} has dates outside 1677 to 2262, so it is read in microseconds"
            ));
            far_leaves.push(leaf);
        }
    }
    let is_marked = !counts_nanoseconds(footer);
    Ok(map_leaves(&schema, |mut field, leaf| {
        if let DataType::Timestamp(_, zone) = field.data_type()
            && far_leaves.contains(&leaf)
        {
            field.set_data_type(DataType::Timestamp(TimeUnit::Microsecond, zone.clone()));
        }
        if is_int96(leaf) && is_marked { Mark::Int96.on(field) } else { field }
    }))
}

/// Whether the writer is Impala or Hive, which read 64 bits of nanoseconds as well. Other files
/// are by Spark or meant for it, and Spark refuses that type, so they are written as INT96 again.
fn counts_nanoseconds(footer: &ParquetFooter) -> bool {
    let is_hive = footer.value("writer.model.name").is_some() && !is_from_spark(footer);
    is_hive || footer.created_by().starts_with("impala")
}

/// What a column's values ask of their type.
#[derive(Default)]
struct TimestampNeeds {
    range: bool,
    nanoseconds: bool,
}

fn survey(footer: &ParquetFooter, leaf: usize) -> Result<TimestampNeeds, Fault> {
    let mut needs = TimestampNeeds::default();
    for_each_entry::<Int96Type>(footer, leaf, |entry| {
        if let Some(value) = entry.value {
            needs.range |= (value.to_nanos() / 1000).abs_diff(value.to_micros()) > 1;
            needs.nanoseconds |= value.to_nanos() != value.to_micros().wrapping_mul(1000);
        }
    })?;
    Ok(needs)
}
