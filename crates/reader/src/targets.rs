//! A table's columns, as queries name them.

use arrow::datatypes::{DataType, FieldRef, IntervalUnit};
use colfold_expr::checked::Catalog;
pub use colfold_expr::checked::{LeafId, Target, Targets};

use crate::{Reader, Result};

impl Catalog for Reader {
    fn names(&self) -> Box<dyn Iterator<Item = &str> + '_> {
        Box::new(self.parts[0].names())
    }

    fn column_field(&self, column: usize) -> Option<Result<FieldRef>> {
        (column < self.column_count()).then(|| self.field(column))
    }
}

/// Whether the order in which values of a flat type are stored is that of the values. An interval
/// of 40 days is stored below one of a month.
pub fn has_order(data_type: &DataType) -> bool {
    !matches!(data_type, DataType::Interval(IntervalUnit::DayTime | IntervalUnit::MonthDayNano))
}
