//! What Spark's driver and its tasks ask of a table.

use std::iter;
use std::ops::Range;

use arrow::array::RecordBatch;
use arrow::datatypes::{Schema, SchemaRef};
use colfold::expr::{Expr, count_all};
use colfold::{Error, Layout, Reader, Result, ScanPart};
use serde::Deserialize;
use serde_json::{Value, json};

use super::conform::{conform, struct_of};
use super::filter::SparkFilter;
use super::names::NameMatching;
use crate::stream::BatchSource;

#[derive(Deserialize)]
pub struct SparkScan {
    #[serde(flatten)]
    names: NameMatching,
    filters: Vec<SparkFilter>,
    /// The parts to read, with every filter applied.
    #[serde(default)]
    parts: Vec<String>,
    /// Or else a range of one file. Spark then filters the rows again, so a filter may be left out.
    bytes: Option<(u64, u64)>,
    limit: Option<usize>,
    /// The columns of the result, if it has a row for each group.
    aggregate: Option<Vec<SparkAggregate>>,
}

/// A column of an aggregate's result. Those that make the groups come first.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum SparkAggregate {
    Group(Vec<String>),
    CountAll,
    Count(Vec<String>),
    Min(Vec<String>),
    Max(Vec<String>),
}

#[derive(Deserialize)]
pub struct SplitRequest {
    scan: SparkScan,
    /// How many tasks the cluster can run at once.
    slots: u64,
    max_rows: u64,
}

impl SplitRequest {
    /// The parts that each task is to read, and the rows in them all.
    pub fn run(&self, table: &Reader) -> Result<Value> {
        let filter = self.scan.filter(table.schema()?.as_ref())?;
        let split = |rows| table.scan().column_indices([]).filter_expr(filter.clone()).split(rows);
        let rows_of = |part: &ScanPart| part.rows().end - part.rows().start;
        let rows: u64 = split(u64::MAX)?.iter().map(rows_of).sum();
        let share = rows.div_ceil(self.slots.max(1)).min(self.max_rows).max(1);
        let (mut tasks, mut filled) = (Vec::<Vec<String>>::new(), 0);
        for part in split(share)? {
            filled += rows_of(&part);
            match tasks.last_mut() {
                // Small files share a task.
                Some(task) if filled <= share => task.push(part.to_string()),
                _ => {
                    tasks.push(vec![part.to_string()]);
                    filled = rows_of(&part);
                }
            }
        }
        Ok(json!({ "tasks": tasks, "rows": rows }))
    }
}

impl SparkScan {
    /// The batches, in the layouts of the `wanted` types. No rows are read until they are asked for.
    pub fn start(&self, table: &Reader, wanted: SchemaRef) -> Result<BatchSource> {
        let schema = table.schema()?;
        let filter = self.filter(&schema)?;
        let parts = self.parts.iter().map(|part| part.parse());
        let parts = parts.collect::<Result<Vec<ScanPart>>>()?;
        if let Some(columns) = &self.aggregate {
            let query = self.aggregate(table, &schema, columns)?.filter_expr(filter);
            let results = Box::new(iter::once_with(move || query.parts(parts).run()));
            let places = (0..columns.len()).map(Some).collect();
            return Ok(self.conformed(results, places, wanted));
        }
        let (mut stored, mut places) = (Vec::new(), Vec::new());
        for field in wanted.fields() {
            let found = self.names.find(schema.fields(), field.name())?;
            places.push(found.map(|_| stored.len()));
            stored.extend(found);
        }
        // Spark runs a task on each core.
        let scan = table.scan().parallel(false).layout(Layout::View).column_indices(stored);
        let scan = scan.filter_expr(filter).limit(self.limit.unwrap_or(usize::MAX));
        let scan = match self.bytes {
            Some((start, end)) => scan.row_range(rows_at(table, start..end)),
            None => scan.parts(parts),
        };
        Ok(self.conformed(Box::new(scan.build()?.map(|batch| Ok(batch?))), places, wanted))
    }

    fn filter(&self, schema: &Schema) -> Result<Expr> {
        let filters = self.filters.iter().map(|filter| filter.to_expr(schema, self.names));
        match self.bytes {
            Some(_) => Ok(Expr::all(filters.flatten())),
            None => filters.collect::<Option<Vec<_>>>().map(Expr::all).ok_or_else(changed),
        }
    }

    fn aggregate(
        &self,
        table: &Reader,
        schema: &Schema,
        columns: &[SparkAggregate],
    ) -> Result<colfold::Aggregate> {
        let find = |path| self.names.column(schema, path).map(|found| found.0).ok_or_else(changed);
        let (mut groups, mut aggregates) = (Vec::new(), Vec::new());
        for (at, column) in columns.iter().enumerate() {
            let (list, expr) = match column {
                SparkAggregate::Group(path) => (&mut groups, find(path)?),
                SparkAggregate::CountAll => (&mut aggregates, count_all()),
                SparkAggregate::Count(path) => (&mut aggregates, find(path)?.count()),
                SparkAggregate::Min(path) => (&mut aggregates, find(path)?.min()),
                SparkAggregate::Max(path) => (&mut aggregates, find(path)?.max()),
            };
            list.push(expr.alias(format!("column {at}")));
        }
        Ok(table.aggregate_exprs(aggregates).group_by_exprs(groups))
    }

    /// `places` says which column of a batch, if any, each wanted one is.
    fn conformed(
        &self,
        batches: BatchSource,
        places: Vec<Option<usize>>,
        wanted: SchemaRef,
    ) -> BatchSource {
        let names = self.names;
        Box::new(batches.map(move |batch| {
            let batch = batch?;
            let rows = batch.num_rows();
            let columns = places.iter().zip(wanted.fields()).map(|(place, field)| {
                conform(place.map(|at| batch.column(at)), rows, field, names)
            });
            Ok(RecordBatch::from(struct_of(columns.collect::<Result<_>>()?, None, rows)?))
        }))
    }
}

fn changed() -> Error {
    Error::Usage("the table's columns have changed since the query was planned".into())
}

/// The pages that start as far into the file's rows as these bytes are into the file. Ranges of
/// bytes that cover the file once so cover its rows once.
fn rows_at(file: &Reader, bytes: Range<u64>) -> Range<u64> {
    let (pages, rows) = (file.page_ranges(), file.rows());
    let boundary = |byte: u64| {
        let row = u128::from(byte) * u128::from(rows) / u128::from(file.file_bytes());
        pages.iter().map(|page| page.start).find(|&start| u128::from(start) >= row).unwrap_or(rows)
    };
    boundary(bytes.start)..boundary(bytes.end)
}
