//! Fits a query's columns to the files that they go into.

use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::plan_err;
use datafusion::datasource::physical_plan::FileSinkConfig;
use datafusion::error::Result;

use crate::types::{conform, value_type, without_views};

/// The columns that new files store.
#[derive(Clone)]
pub struct FileColumns {
    pub schema: SchemaRef,
    /// For each, its position among the columns that the query gives.
    sources: Vec<usize>,
}

impl FileColumns {
    pub fn all(given: &Schema) -> Self {
        Self { schema: without_views(given), sources: (0..given.fields().len()).collect() }
    }

    /// The columns of a folder's other files, since a file with any others would spoil the table.
    pub fn like(stored: &Schema, given: &Schema, config: &FileSinkConfig) -> Result<Self> {
        let has_place = |name: &str| {
            stored.column_with_name(name).is_some()
                || config.table_partition_cols.iter().any(|(key, _)| key == name)
        };
        if let Some(extra) = given.fields().iter().find(|field| !has_place(field.name())) {
            return plan_err!("cannot insert, as the files have no column {:?}", extra.name());
        }
        let (mut fields, mut sources) = (Vec::new(), Vec::new());
        for field in stored.fields() {
            let name = field.name();
            let Some((source, own)) = given.column_with_name(name) else {
                return plan_err!("cannot insert, as the table leaves out the files' {name:?}");
            };
            let (from, to) = (own.data_type(), field.data_type());
            if value_type(from) != value_type(to) {
                return plan_err!(
                    "cannot insert, as {name:?} is {from} here and {to} in the files"
                );
            }
            if field.dict_is_ordered() == Some(true) {
                return plan_err!(
                    "cannot insert, as DataFusion loses the order of {name:?}'s values"
                );
            }
            fields.push(field.as_ref().clone().with_nullable(own.is_nullable()));
            sources.push(source);
        }
        let schema = Arc::new(Schema::new_with_metadata(fields, stored.metadata().clone()));
        Ok(Self { schema, sources })
    }

    pub fn of(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        conform(batch.project(&self.sources)?.columns(), batch.num_rows(), &self.schema)
    }
}
