//! Keeps the rows of other partitions out of one that is written to directly.
//!
//! Queries pass over a folder by its name, and would miss such rows.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, StringArray};
use arrow::compute::{cast, partition};
use arrow::datatypes::Schema;
use colfold_files::hive::{self, PartitionKey};

use super::partition::{column_of, folder, key_values};
use crate::{Error, Result};

/// The levels of a partition's folder whose columns the rows have: each one's key, the number of its
/// column, and its value.
pub(super) struct Confinement(Vec<(PartitionKey, usize, Option<String>)>);

impl Confinement {
    /// `within` is the way from the table's root to the folder.
    pub fn new(within: &str, schema: &Schema) -> Confinement {
        let stored = |(key, value)| column_of(&key, schema).ok().map(|column| (key, column, value));
        Confinement(hive::levels(within.as_ref()).filter_map(stored).collect())
    }

    pub fn check(&self, batch: &RecordBatch) -> Result<()> {
        for (key, column, value) in &self.0 {
            let values = key_values(key, batch.column(*column))?;
            let named = key.folder(value.as_deref()) + "/";
            // `month=01` has the rows of `month=1`.
            let text: ArrayRef = Arc::new(StringArray::from(vec![value.as_deref()]));
            let typed = cast(&text, values.data_type()).ok();
            let typed =
                typed.filter(|typed| key.period.is_none() && typed.logical_null_count() == 0);
            let respelled = typed.map(|typed| folder(key, &typed, 0)).transpose()?;
            for run in partition(std::slice::from_ref(&values))?.ranges() {
                let own = folder(key, &values, run.start)?;
                if own != named && Some(&own) != respelled.as_ref() {
                    return Err(Error::Refused(
                        format!(
                            "a row belongs in {own} and not in {named}; write to the table's folder"
                        )
                        .into(),
                    ));
                }
            }
        }
        Ok(())
    }
}
