//! What the `parquet` crate is asked to decode, and how that becomes the values of the schema.
//!
//! Where the crate would drop or refuse something, it is asked for a leaf's bare bytes instead.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, DictionaryArray, FixedSizeBinaryArray, IntervalMonthDayNanoArray,
};
use arrow::compute::filter;
use arrow::datatypes::{
    DataType, Field, FieldRef, Fields, Int32Type, IntervalMonthDayNano, IntervalUnit, Schema,
    SchemaRef,
};
use parquet::arrow::{
    FieldLevels, ProjectionMask, parquet_to_arrow_field_levels, parquet_to_arrow_schema,
};
use parquet::basic::{LogicalType, Type};
use parquet::schema::types::SchemaDescriptor;

use super::calendar::Calendar;
use super::footer::ParquetFooter;
use crate::error::Fault;
use crate::types::nested::{convert_leaves, leaf_fields, map_fields, map_leaves, strict_cast};
use crate::types::nodes::{leaf_like, map_leaf_nodes};
use crate::types::wide_ints;

const INTERVAL: DataType = DataType::Interval(IntervalUnit::MonthDayNano);
const INTERVAL_BYTES: i32 = 12;

pub(super) struct LeafMapping {
    schema: SchemaRef,
    /// The number of each column's first leaf, and then the count of all.
    starts: Vec<usize>,
    /// The file's own, but for the annotations that would mislead the crate.
    nodes: SchemaDescriptor,
    /// What the crate makes of `nodes` without a hint.
    bare: Fields,
    calendar: Calendar,
    /// For each leaf, whether it is in Spark's old calendar.
    is_old: Vec<bool>,
}

impl LeafMapping {
    pub fn new(footer: &ParquetFooter, schema: &SchemaRef) -> Result<Self, Fault> {
        let mut leaves = leaf_fields(schema.fields()).into_iter();
        let root = map_leaf_nodes(&footer.leaves().root_schema_ptr(), &mut |node| {
            let changed = match leaves.next().map(|field| field.data_type()) {
                Some(data_type) if *data_type == INTERVAL => {
                    leaf_like(node, Type::FIXED_LEN_BYTE_ARRAY).with_length(INTERVAL_BYTES)
                }
                // The crate checks that text is UTF-8 only under this annotation.
                Some(text) if text.is_string() => {
                    leaf_like(node, Type::BYTE_ARRAY).with_logical_type(Some(LogicalType::String))
                }
                _ => return Ok(None),
            };
            changed.build().map(Some)
        })?;
        let nodes = SchemaDescriptor::new(root);
        let mut starts = vec![0];
        for field in schema.fields() {
            starts.push(starts[starts.len() - 1] + leaf_fields(std::slice::from_ref(field)).len());
        }
        let calendar = Calendar::of(footer);
        let is_old = footer.leaves().columns().iter().map(|it| calendar.is_old(it)).collect();
        let bare = parquet_to_arrow_schema(&nodes, None)?.fields;
        Ok(Self { schema: schema.clone(), starts, nodes, bare, calendar, is_old })
    }

    pub fn leaves(&self, columns: &[usize]) -> Vec<usize> {
        columns.iter().flat_map(|&column| self.starts[column]..self.starts[column + 1]).collect()
    }

    pub fn has_dictionary(&self) -> bool {
        has_dictionary(self.schema.fields())
    }

    /// The schema with keys that can number any row group's dictionary, and these leaves as views.
    pub fn roomy_schema(&self, viewed: &[usize]) -> SchemaRef {
        use DataType::*;
        map_leaves(&self.schema, |field, leaf| match field.data_type().clone() {
            Dictionary(_, values) => field.with_data_type(Dictionary(Box::new(Int32), values)),
            Utf8 | LargeUtf8 if viewed.contains(&leaf) => field.with_data_type(Utf8View),
            Binary | LargeBinary if viewed.contains(&leaf) => field.with_data_type(BinaryView),
            _ => field,
        })
    }

    /// What makes the crate decode these columns of a [`roomy_schema`](Self::roomy_schema).
    pub fn levels(&self, schema: &Schema, columns: &[usize]) -> Result<FieldLevels, Fault> {
        let asked = map_fields(schema.fields(), &mut |field, _| match field.data_type() {
            it if *it == INTERVAL => {
                field.with_data_type(DataType::FixedSizeBinary(INTERVAL_BYTES))
            }
            _ => field,
        });
        // Old forms of lists and empty groups are read best without a hint.
        let is_bare = |&column: &usize| {
            asked[column].data_type().equals_datatype(self.bare[column].data_type())
        };
        let hint = Some(&asked).filter(|_| !columns.iter().all(is_bare));
        let mask = ProjectionMask::leaves(&self.nodes, self.leaves(columns));
        Ok(parquet_to_arrow_field_levels(&self.nodes, mask, hint)?)
    }

    /// A column as the crate decoded it, in the type that it has in `schema`.
    pub fn restore(
        &self,
        array: &ArrayRef,
        schema: &Schema,
        column: usize,
    ) -> Result<ArrayRef, Fault> {
        let field = schema.field(column);
        let is_old = &self.is_old[self.starts[column]..self.starts[column + 1]];
        let is_right = array.data_type() == field.data_type() && !is_old.contains(&true);
        if is_right && !has_dictionary(&schema.fields()[column..=column]) {
            return Ok(array.clone());
        }
        let mut is_old = is_old.iter();
        let mut restore = |values: &ArrayRef, to: &Field| {
            let values = match (values.as_fixed_size_binary_opt(), is_old.next()) {
                (Some(bytes), _) if *to.data_type() == INTERVAL => intervals(bytes),
                (Some(bytes), _) if wide_ints::is_wide(to) => wide_ints::from_bytes(bytes, to),
                (_, Some(true)) => self.calendar.rebase(values)?,
                _ => without_phantom(values)?,
            };
            strict_cast(&values, to.data_type())
        };
        convert_leaves(array, field, &mut restore)
            .map_err(|fault| fault.within(&format!("column {:?}", field.name())))
    }
}

fn has_dictionary(fields: &[FieldRef]) -> bool {
    leaf_fields(fields).iter().any(|leaf| matches!(leaf.data_type(), DataType::Dictionary(..)))
}

/// Where the crate has to make up a dictionary of text, it enters the empty value for the nulls.
/// That value is then the only one that no row has.
fn without_phantom(array: &ArrayRef) -> Result<ArrayRef, Fault> {
    let dictionary = array.as_dictionary_opt::<Int32Type>().filter(|it| {
        let values = it.values().data_type();
        it.null_count() > 0 && (values.is_string() || values.is_binary())
    });
    let Some(dictionary) = dictionary else { return Ok(array.clone()) };
    let (values, used) = (dictionary.values(), dictionary.occupancy());
    let mut unused = (0..values.len()).filter(|&at| !used.value(at));
    let (Some(only), None) = (unused.next(), unused.next()) else { return Ok(array.clone()) };
    if !strict_cast(&values.slice(only, 1), &DataType::LargeBinary)?
        .as_binary::<i64>()
        .value(0)
        .is_empty()
    {
        return Ok(array.clone());
    }
    let keys = dictionary.keys().unary::<_, Int32Type>(|key| key - i32::from(key as usize > only));
    Ok(Arc::new(DictionaryArray::try_new(keys, filter(values, &used.into())?)?))
}

/// Months, days and milliseconds, in four little-endian bytes each.
fn intervals(bytes: &FixedSizeBinaryArray) -> ArrayRef {
    Arc::new(IntervalMonthDayNanoArray::from_unary(bytes, |bytes| {
        let [months, days, millis] =
            [0, 1, 2].map(|at| u32::from_le_bytes(bytes.as_chunks().0[at]));
        IntervalMonthDayNano::new(months as i32, days as i32, i64::from(millis) * 1_000_000)
    }))
}
