//! Scans that keep the labels of a pandas range index with their rows.

use arrow::array::{AsArray, RecordBatch, RecordBatchReader};
use arrow::datatypes::{SchemaRef, UInt64Type};
use arrow::error::ArrowError;
use colfold_tabular::RangeIndex;

use crate::{Batches, Reader, Result, Scan};

/// The batches of a scan, with the labels of the table's pandas range index as a last column.
///
/// A range index labels rows by their position, so it holds only while all rows are read in order.
/// Use this for a scan with a filter, a limit or chosen rows whose result pandas will read. A table
/// with any other index, or with the default one, gets no new column.
///
/// ```
/// use colfold::LabelledBatches;
/// use colfold::arrow::array::{Int64Array, RecordBatch};
/// # use colfold::arrow::datatypes::{DataType, Field, Schema};
/// # use std::sync::Arc;
/// # let pandas = r#"{"columns": [], "index_columns":
/// #     [{"kind": "range", "name": "year", "start": 2001, "stop": 2005, "step": 1}]}"#;
/// # let fields = vec![Field::new("rain", DataType::Int64, false)];
/// # let schema = Arc::new(Schema::new_with_metadata(fields, [("pandas", pandas)]));
/// # let rain = Arc::new(Int64Array::from(vec![5, 80, 7, 90]));
/// # let options = colfold::WriteOptions::new().keep_order(true);
/// # let mut writer = colfold::Writer::try_new(Vec::new(), schema.clone(), options)?;
/// # writer.write(&RecordBatch::try_new(schema, vec![rain])?)?;
/// # let table = colfold::Reader::from_bytes(writer.into_inner()?.0)?;
///
/// // The table has the rain of the years 2001 to 2004, which are its index.
/// let wet = LabelledBatches::new(table.scan().filter("rain > 50"), &table)?;
/// let wet = wet.collect::<Result<Vec<RecordBatch>, _>>()?;
/// assert_eq!(wet[0]["year"].as_ref(), &Int64Array::from(vec![2002, 2004]));
/// # Ok::<(), colfold::Error>(())
/// ```
pub struct LabelledBatches {
    /// With an index, their last column is the number of each row.
    batches: Batches,
    index: Option<RangeIndex>,
}

impl LabelledBatches {
    /// Starts `scan`, which must be of `table`.
    pub fn new(scan: Scan, table: &Reader) -> Result<Self> {
        let plain = scan.clone().build()?;
        // An index of another length is left over from a table that this one was cut from.
        let index = RangeIndex::of(&plain.schema()).filter(|index| index.rows() == table.rows());
        let Some(index) = index else { return Ok(plain.into()) };
        Ok(Self { batches: scan.row_numbers(index.column()).build()?, index: Some(index) })
    }

    /// The scan underneath, which can tell what it has done.
    pub fn batches(&self) -> &Batches {
        &self.batches
    }
}

/// The batches as they are, without labels.
impl From<Batches> for LabelledBatches {
    fn from(batches: Batches) -> Self {
        Self { batches, index: None }
    }
}

impl Iterator for LabelledBatches {
    type Item = std::result::Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let batch = self.batches.next()?;
        let Some(index) = &self.index else { return Some(batch) };
        Some(batch.and_then(|mut batch| {
            let numbers = batch.remove_column(batch.num_columns() - 1);
            index.label_rows(&batch, numbers.as_primitive::<UInt64Type>().values().iter().copied())
        }))
    }
}

impl RecordBatchReader for LabelledBatches {
    fn schema(&self) -> SchemaRef {
        self.index.as_ref().map_or_else(|| self.batches.schema(), RangeIndex::schema)
    }
}
