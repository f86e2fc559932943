//! The `RangeIndex` of pandas, which lives only in metadata and labels rows by position.

use std::sync::Arc;

use arrow::array::{
    Int64Array, RecordBatch, RecordBatchIterator, RecordBatchOptions, RecordBatchReader,
};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use arrow::error::ArrowError;
use colfold_format::metadata::pandas::{self, of as metadata};
use serde_json::{Value, json};

/// Whether the schema has an index that says more than where each row is.
pub(crate) fn has_labels(schema: &Schema) -> bool {
    let is_stored = |pandas: Value| pandas["index_columns"][0].is_string();
    RangeIndex::of(schema).is_some() || metadata(schema).is_some_and(is_stored)
}

/// Row labels that would land on other rows if the rows were reordered or filtered.
///
/// The default index (unnamed, 0, 1, 2, ...) is not one: it carries nothing but position, so its
/// metadata stays as it is and pandas numbers the rows anew.
#[derive(Clone, Debug)]
pub struct RangeIndex {
    start: i64,
    step: i64,
    rows: u64,
    name: Value,
    /// The table's schema with the labels as a last column.
    schema: SchemaRef,
}

impl RangeIndex {
    /// The range index that `schema` declares, unless there is none or it is the default one.
    pub fn of(schema: &Schema) -> Option<Self> {
        Self::even_default(schema)
            .filter(|it| (it.start, it.step, &it.name) != (0, 1, &Value::Null))
    }

    pub(crate) fn even_default(schema: &Schema) -> Option<Self> {
        let mut pandas = metadata(schema)?;
        let [index] = pandas["index_columns"].as_array()?.as_slice() else { return None };
        let [start, stop, step] = ["start", "stop", "step"].map(|key| index[key].as_i64());
        let (start, stop, step, name) = (start?, stop?, step?, index["name"].clone());
        if index["kind"] != "range" || step == 0 {
            return None;
        }
        let ascends = stop > start;
        let rows = if ascends == (step > 0) {
            stop.abs_diff(start).div_ceil(step.unsigned_abs())
        } else {
            0
        };

        let generated = (0..).map(|level| format!("__index_level_{level}__"));
        let mut names = name.as_str().map(str::to_owned).into_iter().chain(generated);
        let column = names.find(|name| schema.column_with_name(name).is_none())?;
        pandas["index_columns"] = json!([column]);
        pandas.get_mut("columns")?.as_array_mut()?.push(json!({
            "name": name,
            "field_name": column,
            "pandas_type": "int64",
            "numpy_type": "int64",
            "metadata": null,
        }));
        let mut metadata = schema.metadata().clone();
        metadata.insert(pandas::KEY.to_owned(), pandas.to_string());
        let mut fields = schema.fields().to_vec();
        fields.push(Arc::new(Field::new(column, DataType::Int64, true)));
        let schema = Arc::new(Schema::new_with_metadata(fields, metadata));
        Some(Self { start, step, rows, name, schema })
    }

    /// The one range that these make, if each starts where the one before it ends.
    pub(crate) fn joined(ranges: Vec<&Self>) -> Option<Self> {
        let mut ranges = ranges.into_iter().filter(|range| range.rows > 0);
        let first = ranges.next()?.clone();
        ranges.try_fold(first, |whole, next| {
            let follows = (whole.label_of(whole.rows), whole.step, &whole.name)
                == (next.start, next.step, &next.name);
            follows.then(|| Self { rows: whole.rows + next.rows, ..whole })
        })
    }

    /// `schema`, with this range in place of its own.
    pub(crate) fn declared_in(&self, schema: &SchemaRef) -> SchemaRef {
        let Some(mut pandas) = metadata(schema) else { return schema.clone() };
        let Self { start, step, name, .. } = self;
        let stop = self.label_of(self.rows);
        pandas["index_columns"] =
            json!([{"kind": "range", "name": name, "start": start, "stop": stop, "step": step}]);
        let metadata = schema.metadata().clone().with(pandas::KEY, pandas.to_string());
        Arc::new(Schema::new_with_metadata(schema.fields().clone(), metadata))
    }

    /// The table's schema, with the labels as a last column that pandas reads as the index.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// The number of labels. If the table has another number of rows, the metadata is left over
    /// from a table that it was cut from, and pandas ignores it.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// The name of the column that [`store`](Self::store) adds.
    pub fn column(&self) -> &str {
        self.schema.fields().last().map_or("", |field| field.name())
    }

    /// The table of `reader`, with the labels as a last column that pandas reads as the index.
    /// It ends in an error unless `reader` has exactly [`rows`](Self::rows) rows.
    pub fn store<R: RecordBatchReader + Send>(
        self,
        mut reader: R,
    ) -> impl RecordBatchReader + Send + use<R> {
        let schema = self.schema.clone();
        let mut next_row = Some(0);
        let batches = std::iter::from_fn(move || {
            let first_row = next_row.take()?;
            let Some(batch) = reader.next() else {
                return (first_row != self.rows).then(|| Err(self.mismatch()));
            };
            let batch = batch.and_then(|batch| self.label(&batch, first_row));
            next_row = batch.as_ref().ok().map(|batch| first_row + batch.num_rows() as u64);
            Some(batch)
        });
        RecordBatchIterator::new(batches, schema)
    }

    /// `batch`, whose rows have these numbers in the table, with their labels as a last column.
    pub fn label_rows(
        &self,
        batch: &RecordBatch,
        rows: impl IntoIterator<Item = u64>,
    ) -> Result<RecordBatch, ArrowError> {
        let labels = Int64Array::from_iter_values(rows.into_iter().map(|row| self.label_of(row)));
        let mut columns = batch.columns().to_vec();
        columns.push(Arc::new(labels));
        let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        RecordBatch::try_new_with_options(self.schema.clone(), columns, &options)
    }

    pub(crate) fn label(
        &self,
        batch: &RecordBatch,
        first_row: u64,
    ) -> Result<RecordBatch, ArrowError> {
        let rows = first_row..first_row + batch.num_rows() as u64;
        if rows.end > self.rows { Err(self.mismatch()) } else { self.label_rows(batch, rows) }
    }

    fn label_of(&self, row: u64) -> i64 {
        // Every label lies between start and stop, though the product alone may not fit.
        self.start.wrapping_add(self.step.wrapping_mul(row as i64))
    }

    fn mismatch(&self) -> ArrowError {
        ArrowError::SchemaError(format!(
            "the pandas metadata has an index of {} rows, which is not the table's length",
            self.rows
        ))
    }
}
