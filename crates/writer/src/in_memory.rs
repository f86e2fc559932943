//! The first steps of the write path alone, for batches that are in memory.

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;

use crate::intake::LeafSchema;
use crate::planner::choose;
use crate::profile::{LeafValues, RowSet, SegmentValues};
use crate::{Error, Plan, Result, WriteOptions, sort};

fn profile<'a>(
    shape: &'a LeafSchema,
    batches: &[RecordBatch],
    options: &WriteOptions,
) -> Result<SegmentValues<'a>> {
    let mut pieces = Vec::new();
    batches.iter().try_for_each(|batch| shape.shred(batch, usize::MAX, &mut pieces))?;
    if pieces.iter().map(|piece| piece.rows).sum::<usize>() > i32::MAX as usize {
        return Err(Error::Limit(
            "there are too many rows to work on in memory; take a sample".into(),
        ));
    }
    SegmentValues::new(shape, pieces, options)
}

/// The plan that a writer would make for these batches, which may be a sample of a larger table.
///
/// ```
/// # use std::sync::Arc;
/// # use colfold_writer::arrow::array::{ArrayRef, Int64Array, RecordBatch};
/// # let days: ArrayRef = Arc::new(Int64Array::from_iter_values((0..5000).map(|row| row * row % 97)));
/// # let batch = RecordBatch::try_from_iter([("day", days)])?;
/// use colfold_writer::{Plan, WriteOptions};
///
/// let plan = colfold_writer::plan(&batch.schema(), &[batch], &WriteOptions::new().sort_by("day"))?;
/// let saved: String = plan.to_json();
/// assert_eq!(Plan::from_json(&saved)?.sort_key(), ["day"]);
/// let for_other_parts = WriteOptions::new().plan(plan);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn plan(schema: &SchemaRef, batches: &[RecordBatch], options: &WriteOptions) -> Result<Plan> {
    let shape = LeafSchema::new(schema.clone(), options)?;
    match &options.plan {
        Some(plan) => plan.applied_to(&shape, options.keep_order),
        None => Ok(choose(&mut profile(&shape, batches, options)?, options)?.0),
    }
}

/// The plan, and the numbers of the rows in its order.
pub fn order_rows(
    schema: &SchemaRef,
    batches: &[RecordBatch],
    options: &WriteOptions,
) -> Result<(Plan, Vec<u32>)> {
    let shape = LeafSchema::new(schema.clone(), options)?;
    let mut table = profile(&shape, batches, options)?;
    let (plan, sorted) = choose(&mut table, options)?;
    let rows = match sorted {
        Some(rows) => rows,
        None if options.keep_order => (0..table.rows as u32).collect(),
        None => {
            sort::prepare(&mut table, &plan.order);
            sort::sort(&table, &plan.order, &RowSet::Span(0..table.rows), options.seed)
        }
    };
    Ok((plan, rows))
}

/// A column that rows can be sorted on, as codes in the order of its values, null last.
pub struct CodeColumn {
    /// Its name; dotted, for a struct's field.
    pub name: String,
    /// The code of each row.
    pub codes: Vec<u32>,
    /// The number of different codes.
    pub cardinality: u32,
}

/// The codes of each column that rows can be sorted on.
pub fn code_columns(schema: &SchemaRef, batches: &[RecordBatch]) -> Result<Vec<CodeColumn>> {
    let options = WriteOptions::new();
    let shape = LeafSchema::new(schema.clone(), &options)?;
    let mut table = profile(&shape, batches, &options)?;
    table.code(shape.sortable());
    let column = |(column, leaf): (LeafValues, &colfold_format::types::Leaf)| match (
        column.cardinality() as u32,
        column,
    ) {
        (cardinality, LeafValues::Coded { codes, .. })
            if !leaf.is_shape && leaf.parent.is_none() =>
        {
            Some(CodeColumn { name: leaf.name.clone(), codes, cardinality })
        }
        _ => None,
    };
    Ok(table.columns.into_iter().zip(&shape.leaves).filter_map(column).collect())
}
