//! Cuts record batches to the columns and rows that were asked for.

use arrow::array::RecordBatch;
use arrow::compute::filter_record_batch;
use arrow::datatypes::SchemaRef;
use colfold_expr::{BatchColumns, BatchFilter};

use crate::{Options, Result};

pub(crate) struct RowSelector {
    /// Of what it gives.
    pub schema: SchemaRef,
    columns: Option<BatchColumns>,
    filter: Option<BatchFilter>,
}

impl RowSelector {
    pub fn new(whole: SchemaRef, options: &Options) -> Result<RowSelector> {
        let columns = options.columns.as_ref().map(|names| BatchColumns::new(names, &whole));
        let filter = options.filter.as_ref().map(|filter| BatchFilter::new(filter, &whole));
        let (columns, filter) = (columns.transpose()?, filter.transpose()?);
        Ok(RowSelector {
            schema: columns.as_ref().map_or(whole, BatchColumns::schema),
            columns,
            filter,
        })
    }

    /// Whether it gives less than it is given.
    #[cfg(feature = "convert")]
    pub fn is_part(&self) -> bool {
        self.columns.is_some() || self.filter.is_some()
    }

    /// No batch if the filter leaves no row.
    pub fn select(&self, batch: &RecordBatch) -> Result<Vec<RecordBatch>> {
        let taken =
            self.columns.as_ref().map_or_else(|| Ok(batch.clone()), |it| it.apply(batch))?;
        Ok(match self.filter.as_ref().map(|filter| filter.matches(batch)).transpose()? {
            Some(rows) if rows.true_count() == 0 => Vec::new(),
            Some(rows) => vec![filter_record_batch(&taken, &rows)?],
            None => vec![taken],
        })
    }
}
