//! Notices when a plan gives up an order that users may filter on.

use colfold_format::layout::Order;

use super::survey::SampleSurvey;
use crate::RowOrder;
use crate::profile::{RowSet, StoredAs};

/// A time or id column that the input ascends by, but this order doesn't lead with.
pub fn lost_order(survey: &SampleSurvey, order: &Order) -> Option<String> {
    let table = survey.table;
    let ascends = |&leaf: &usize| {
        let (column, data_type) = (&table.columns[leaf], &table.shape.leaves[leaf].data_type);
        let id_like = data_type.is_integer() && 16 * column.cardinality() > table.rows;
        if !(data_type.is_temporal() || id_like) || column.is_text() || column.cardinality() < 8 {
            return false;
        }
        // Far-apart rows, so that a little disorder between neighbours doesn't count.
        let rows: Vec<u32> = (0..32).map(|at| (at * (table.rows - 1) / 31) as u32).collect();
        let numbers = column.stored(StoredAs::Numbers, &RowSet::Picked(&rows));
        numbers.windows(2).filter(|pair| pair[0] > pair[1]).count() <= 2 && numbers[0] < numbers[31]
    };
    let kept = order.keeps_input || order.key.is_empty() && order.rows != RowOrder::Shuffle;
    let ordered: Vec<usize> = table.shape.sortable().filter(|_| !kept).filter(ascends).collect();
    let leads = order.sorted_key().first().is_some_and(|part| ordered.contains(&part.leaf));
    ordered.first().filter(|_| !leads).map(|&leaf| table.shape.leaves[leaf].name.clone())
}
