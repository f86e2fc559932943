//! Sorts the groups of a result.

use std::cmp::Ordering;

use arrow::array::{RecordBatch, UInt32Array};
use arrow::compute::take_record_batch;
use arrow::datatypes::DataType;
use colfold_expr::{DatePart, Expr, OrderTerm};
use colfold_format::types::{Flat, Kind, LeafArray};

use super::ranks::merged_floats;
use crate::Result;

/// The first groups in this order. Those that tie stay in the order of their keys.
pub fn ordered(groups: RecordBatch, order: &[OrderTerm], limit: usize) -> Result<RecordBatch> {
    let kept = groups.num_rows().min(limit);
    let values = order.iter().map(|term| sortable(&term.expr, &groups));
    let values: Vec<Flat> = values.collect::<Result<_>>()?;
    let compare = |&a: &u32, &b: &u32| {
        let (a, b) = (a as usize, b as usize);
        let mut by_term = values.iter().zip(order).map(|(values, term)| {
            let nulls = values.is_null(b).cmp(&values.is_null(a));
            let nulls = if term.nulls_first { nulls } else { Ordering::Equal };
            nulls.then_with(|| values.compare_in_key(a, b, term.descending))
        });
        by_term.find(|order| order.is_ne()).unwrap_or(a.cmp(&b))
    };
    let mut rows: Vec<u32> = (0..groups.num_rows() as u32).collect();
    if kept < rows.len() {
        rows.select_nth_unstable_by(kept, compare);
        rows.truncate(kept);
    }
    rows.sort_unstable_by(compare);
    Ok(take_record_batch(&groups, &UInt32Array::from(rows))?)
}

/// The expression's values, in a form that compares as SQL does.
fn sortable(expr: &Expr, groups: &RecordBatch) -> Result<Flat> {
    let mut array = expr.evaluate(groups)?;
    if let DataType::Interval(_) = array.data_type() {
        array = expr.clone().date_part(DatePart::Epoch).evaluate(groups)?;
    }
    Ok(merged_floats(Kind::of(array.data_type()), &[LeafArray::of(array)]))
}
