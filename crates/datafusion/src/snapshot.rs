//! A table's files at one moment, seen through the schema that DataFusion was given.

use std::collections::HashMap;
use std::fmt;
use std::sync::OnceLock;

use colfold::expr::{Expr, col};
use colfold::{Reader, ScanPart};
use datafusion::arrow::array::AsArray;
use datafusion::arrow::compute::{SortOptions, can_cast_types};
use datafusion::arrow::datatypes::{DataType, FieldRef, Int64Type, SchemaRef};
use datafusion::common::stats::Precision;
use datafusion::common::{ColumnStatistics, ScalarValue, Statistics, plan_err};
use datafusion::error::Result;

use crate::external;
use crate::types::{compares_alike, value_type};

/// What a value of no fixed width is taken to weigh, when DataFusion compares a join's sides.
const ASSUMED_BYTES: usize = 32;

pub struct Snapshot {
    pub reader: Reader,
    pub schema: SchemaRef,
    /// For each of the schema's columns.
    pub columns: Vec<StoredColumn>,
    /// The reader's own.
    pub stored_schema: SchemaRef,
    pub pages: Vec<ScanPart>,
    /// The columns that the rows are sorted on, by DataFusion's rules too.
    pub order: Vec<(usize, SortOptions)>,
}

pub struct StoredColumn {
    /// The position in the reader's schema.
    pub index: usize,
    field: FieldRef,
    statistics: OnceLock<ColumnStatistics>,
}

impl Snapshot {
    /// Matches `schema` to the reader's columns by name. This may read.
    pub fn new(reader: Reader, schema: SchemaRef) -> Result<Self> {
        let reader = reader.open_all().map_err(external)?;
        let own = reader.schema().map_err(external)?;
        let positions: HashMap<&str, usize> = own
            .fields()
            .iter()
            .enumerate()
            .map(|(at, field)| (field.name().as_str(), at))
            .collect();
        let mut columns = Vec::new();
        for wanted in schema.fields() {
            let name = wanted.name();
            let Some(&index) = positions.get(name.as_str()) else {
                let known: Vec<_> = own.fields().iter().take(20).map(|own| own.name()).collect();
                return plan_err!("the files have no column {name:?}; theirs include {known:?}");
            };
            let field = own.fields()[index].clone();
            let (from, to) = (field.data_type(), wanted.data_type());
            if !can_cast_types(from, to) {
                return plan_err!("column {name:?} is {from} in the files, and can't become {to}");
            }
            columns.push(StoredColumn { index, field, statistics: OnceLock::new() });
        }
        let key = reader.sorted_by().map_err(external)?;
        let pages = reader.scan().split(1).map_err(external)?;
        let mut snapshot =
            Self { reader, schema, columns, stored_schema: own, pages, order: Vec::new() };
        let sorted = key.iter().map_while(|sorted| {
            let column = snapshot.schema.index_of(&sorted.name).ok()?;
            let options = SortOptions { descending: sorted.descending, nulls_first: false };
            compares_alike(snapshot.stored(column)?).then_some((column, options))
        });
        snapshot.order = sorted.collect();
        Ok(snapshot)
    }

    /// The column as the reader knows it, unless a cast changes its values on the way out.
    pub fn stored(&self, column: usize) -> Option<&FieldRef> {
        let field = &self.columns.get(column)?.field;
        let shown = self.schema.field(column).data_type();
        (value_type(field.data_type()) == value_type(shown)).then_some(field)
    }

    /// Reads the bounds and null counts of `columns`, for [`Self::statistics`].
    pub fn load_statistics(&self, columns: &[usize]) -> Result<()> {
        for &column in columns {
            // The files' statistics hold only a prefix of long text, so its bounds take a scan.
            let wanted = self.stored(column).filter(|field| {
                compares_alike(field)
                    && value_type(field.data_type()) != DataType::Utf8
                    && field.data_type() == self.schema.field(column).data_type()
            });
            let slot = &self.columns[column].statistics;
            let (Some(field), None) = (wanted, slot.get()) else { continue };
            let asked = [Expr::count, Expr::min, Expr::max].map(|call| call(col(field.name())));
            let found = self.reader.aggregate_exprs(asked).run().map_err(external)?;
            let bound = |at| {
                let value = ScalarValue::try_from_array(found.column(at), 0)?;
                let usable = !value.is_null() && value.data_type() == *field.data_type();
                Result::<_>::Ok(if usable { Precision::Exact(value) } else { Precision::Absent })
            };
            let values = found.column(0).as_primitive::<Int64Type>().value(0) as u64;
            let nulls = self.reader.rows().saturating_sub(values) as usize;
            let _ = slot.set(ColumnStatistics {
                null_count: Precision::Exact(nulls),
                min_value: bound(1)?,
                max_value: bound(2)?,
                ..ColumnStatistics::new_unknown()
            });
        }
        Ok(())
    }

    /// What is known of `columns` without reading.
    pub fn statistics(&self, columns: &[usize]) -> Statistics {
        let rows = self.reader.rows() as usize;
        let bytes = |column: usize| {
            let width = self.schema.field(column).data_type().primitive_width();
            rows.saturating_mul(width.unwrap_or(ASSUMED_BYTES))
        };
        let describe = |&column: &usize| ColumnStatistics {
            byte_size: Precision::Inexact(bytes(column)),
            ..self.columns[column].statistics.get().cloned().unwrap_or_default()
        };
        let total = columns.iter().map(|&column| bytes(column)).fold(0, usize::saturating_add);
        Statistics {
            num_rows: Precision::Exact(rows),
            total_byte_size: Precision::Inexact(total),
            column_statistics: columns.iter().map(describe).collect(),
        }
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("rows", &self.reader.rows()).finish_non_exhaustive()
    }
}
