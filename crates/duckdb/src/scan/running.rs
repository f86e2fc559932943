//! A scan under way. Each of DuckDB's threads takes the next page and decodes it.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use arrow::array::{Array, ArrayRef, AsArray, Int8Array, RecordBatch};
use arrow::buffer::Buffer;
use arrow::datatypes::{DataType, Field, FieldRef, Schema};
use colfold::{Layout, Scan, SharedScan};

use super::arrays::{ColumnRoute, check_values, fit_array};
use super::table::BoundTable;
use crate::api::{DataChunk, Importer, SqlContext, VECTOR_ROWS};
use crate::failure::{Result, SqlFailure};

/// How long a thread looks for rows before it lets DuckDB check for an interruption.
const PATIENCE: Duration = Duration::from_millis(200);

pub struct RunningScan {
    /// For each vector that DuckDB wants.
    routes: Vec<ColumnRoute>,
    pages: SharedScan,
    /// The same columns, without the hints.
    unfiltered: Scan,
    next_part: AtomicUsize,
}

#[derive(Default)]
pub struct ScanThread {
    /// The part that it is reading.
    pub part: usize,
    waiting: VecDeque<RecordBatch>,
    importer: Option<Importer>,
    /// The rows of the importer's batch that it has yet to give.
    rows: Range<usize>,
    /// For each column of that batch, if it has one size and no nulls: its values, and their size.
    plain: Vec<Option<(Buffer, usize)>>,
}

impl RunningScan {
    /// `wanted` are places in the table's `columns`.
    pub fn start(table: &BoundTable, wanted: &[usize]) -> Result<RunningScan> {
        let routes: Vec<_> =
            wanted.iter().map(|&index| table.columns[index].route.clone()).collect();
        let (indices, fields): (Vec<_>, Vec<_>) =
            routes.iter().filter_map(|route| route.stored.clone()).unzip();
        let scan = table.reader()?.scan().column_indices(indices);
        let unfiltered = scan.layout(Layout::Cheapest).parallel(false);
        let pages =
            table.hints().into_iter().fold(unfiltered.clone(), Scan::filter_expr).share()?;
        let suits = |(now, planned): (&FieldRef, &FieldRef)| {
            (now.name(), now.data_type()) == (planned.name(), planned.data_type())
                && (planned.is_nullable() || !now.is_nullable())
        };
        if !pages.schema().fields().iter().zip(&fields).all(suits) {
            return Err(SqlFailure::invalid(
                "the table's columns changed after the query was planned",
            ));
        }
        Ok(RunningScan { routes, pages, unfiltered, next_part: AtomicUsize::new(0) })
    }

    pub fn most_threads(&self) -> usize {
        self.pages.parts().len().max(1)
    }

    pub fn share_done(&self) -> f64 {
        self.next_part.load(Relaxed) as f64 / self.most_threads() as f64
    }

    /// The number and the rows of the next part that has any.
    fn read(&self) -> Result<Option<(usize, Vec<RecordBatch>)>> {
        let start = Instant::now();
        loop {
            let number = self.next_part.fetch_add(1, Relaxed);
            let Some(part) = self.pages.parts().get(number) else { return Ok(None) };
            let mut batches = self.pages.read(number)?;
            batches.retain(|batch| batch.num_rows() > 0);
            // To return without rows would end the scan, so this gives one that DuckDB will drop.
            if batches.is_empty() && start.elapsed() > PATIENCE {
                let first = self.unfiltered.clone().part(part.clone()).limit(1).build()?;
                batches = first.collect::<std::result::Result<_, _>>()?;
            }
            if !batches.is_empty() {
                return Ok(Some((number, batches)));
            }
        }
    }

    /// The batch as DuckDB is to import it.
    fn fit(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let (mut fields, mut arrays) = (Vec::new(), Vec::new());
        let mut stored = batch.columns().iter();
        for route in &self.routes {
            let array = match route.stored.as_ref().and_then(|_| stored.next()) {
                Some(array) => fit_column(array, &route.fitted)
                    .map_err(|failure| failure.in_column(route.fitted.name()))?,
                None => Arc::new(Int8Array::from(vec![0; batch.num_rows()])),
            };
            fields.push(Field::clone(&route.fitted).with_data_type(array.data_type().clone()));
            arrays.push(array);
        }
        Ok(RecordBatch::try_new(Arc::new(Schema::new(fields)), arrays)?)
    }
}

/// Leaves alone the forms of `Layout::Cheapest` that DuckDB imports as the field's type.
fn fit_column(array: &ArrayRef, field: &Field) -> Result<ArrayRef> {
    match array.data_type() {
        DataType::Dictionary(_, values)
            if **values == *field.data_type()
                && !values.is_nested()
                && field.metadata().is_empty() =>
        {
            Ok(array.clone())
        }
        DataType::Utf8View | DataType::BinaryView => Ok(array.clone()),
        &DataType::Decimal64(precision, scale)
            if *field.data_type() == DataType::Decimal128(precision, scale) =>
        {
            check_values(array).map(|()| array.clone())
        }
        _ => fit_array(array, field.data_type()),
    }
}

impl ScanThread {
    /// Puts the next rows into the chunk, which is left empty at the end of the scan.
    pub fn fill(
        &mut self,
        context: SqlContext,
        scan: &RunningScan,
        output: &DataChunk,
    ) -> Result<()> {
        let imported = loop {
            if let Some(importer) = &mut self.importer
                && let Some(chunk) = importer.next_chunk()?
            {
                break chunk;
            }
            if let Some(batch) = self.waiting.pop_front() {
                self.start(context, scan.fit(&batch)?)?;
            } else if let Some((part, batches)) = scan.read()? {
                (self.part, self.waiting) = (part, batches.into());
            } else {
                return Ok(());
            }
        };
        let rows = self.rows.start..self.rows.end.min(self.rows.start + VECTOR_ROWS);
        self.rows.start = rows.end;
        for (index, (route, plain)) in scan.routes.iter().zip(&self.plain).enumerate() {
            let (from, to) = (imported.vector(index)?, output.vector(index)?);
            if plain.as_ref().is_some_and(|(values, width)| is_constant(values, *width, &rows)) {
                from.repeat_first(rows.len())?;
            }
            match route.is_cast {
                true => {
                    to.cast_from(context, &from).map_err(|failure| restoring(failure, route))?
                }
                false => to.share(&from)?,
            }
        }
        Ok(())
    }

    fn start(&mut self, context: SqlContext, batch: RecordBatch) -> Result<()> {
        self.rows = 0..batch.num_rows();
        self.plain = batch.columns().iter().map(|array| plain_values(array)).collect();
        let fields = batch.schema_ref().fields();
        let importer = match self.importer.take() {
            Some(importer) if importer.takes(fields) => importer,
            _ => Importer::new(context, fields.clone())?,
        };
        self.importer.insert(importer).start(batch)
    }
}

fn restoring(failure: SqlFailure, route: &ColumnRoute) -> SqlFailure {
    let text =
        format!("{}; read_colfold(…, restore_types := false) gives it as stored", failure.text);
    SqlFailure { text, ..failure }.in_column(route.fitted.name())
}

/// The bytes of an array's values, or of a dictionary's codes, and the size of one.
fn plain_values(array: &dyn Array) -> Option<(Buffer, usize)> {
    let array = array.as_any_dictionary_opt().map_or(array, |dictionary| dictionary.keys());
    let width = array.data_type().primitive_width().filter(|_| array.null_count() == 0)?;
    let data = array.to_data();
    Some((data.buffers()[0].slice(data.offset() * width), width))
}

/// Sorted rows have long runs, and DuckDB does the work for a constant vector once.
fn is_constant(values: &[u8], width: usize, rows: &Range<usize>) -> bool {
    let values = &values[rows.start * width..rows.end * width];
    rows.len() > 1 && values[width..] == values[..values.len() - width]
}
