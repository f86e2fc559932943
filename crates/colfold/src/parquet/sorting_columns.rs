//! The part of a sort key that a Parquet reader may rely on.

use arrow::array::{Array, AsArray, RecordBatch};
use arrow::datatypes::{DataType, Float16Type, Float32Type, Float64Type, Schema};
use colfold_tabular::parquet_output::packed_leaves;
use colfold_writer::{Plan, RowOrder, ValueOrder};
use parquet::arrow::ArrowSchemaConverter;
use parquet::basic::SortOrder;
use parquet::file::metadata::SortingColumn;

use crate::{Error, Result};

/// For each top-level column, whether it holds a NaN or a negative zero. Readers disagree on where
/// those sort, so no order is claimed for such a column, nor for any after it.
pub struct DisputedFloats(Vec<bool>);

impl DisputedFloats {
    pub fn new(schema: &Schema) -> DisputedFloats {
        DisputedFloats(vec![false; schema.fields().len()])
    }

    pub fn observe(&mut self, batch: &RecordBatch) {
        for (found, column) in self.0.iter_mut().zip(batch.columns()) {
            *found = *found || holds_disputed(column);
        }
    }
}

fn holds_disputed(array: &dyn Array) -> bool {
    fn any<T: Into<f64>>(values: impl Iterator<Item = Option<T>>) -> bool {
        let mut values = values.flatten().map(Into::<f64>::into);
        values.any(|value| value.is_nan() || (value == 0.0 && value.is_sign_negative()))
    }
    match array.data_type() {
        DataType::Float16 => any(array.as_primitive::<Float16Type>().iter()),
        DataType::Float32 => any(array.as_primitive::<Float32Type>().iter()),
        DataType::Float64 => any(array.as_primitive::<Float64Type>().iter()),
        DataType::Struct(_) => {
            array.as_struct().columns().iter().any(|field| holds_disputed(field))
        }
        _ => false,
    }
}

/// The longest start of the plan's key on which the rows are sorted as Parquet defines it.
pub fn sorted_prefix(
    plan: &Plan,
    schema: &Schema,
    disputed: &DisputedFloats,
) -> Result<Vec<SortingColumn>> {
    let sorted_parts = match (plan.value_order(), plan.row_order()) {
        (ValueOrder::Natural, RowOrder::Lex) => usize::MAX,
        (ValueOrder::Natural, RowOrder::Gray | RowOrder::ModularGray) => 1,
        _ => 0,
    };
    let leaves =
        ArrowSchemaConverter::new().convert(schema).map_err(|cause| Error::Arrow(cause.into()))?;
    let is_packed = packed_leaves(schema);
    let claims = plan.key().into_iter().take(sorted_parts).map_while(|part| {
        let mut named = leaves.columns().iter().enumerate();
        let (index, leaf) = named.find(|(_, leaf)| leaf.path().string() == part.name)?;
        let is_sorted = part.period.is_none()
            && named.all(|(_, other)| other.path().string() != part.name)
            && leaf.max_rep_level() == 0
            && leaf.sort_order() != SortOrder::UNDEFINED
            && !is_packed[index]
            && !disputed.0[leaves.get_column_root_idx(index)];
        is_sorted.then_some(SortingColumn {
            column_idx: index as i32,
            descending: part.descending,
            nulls_first: false,
        })
    });
    Ok(claims.collect())
}
