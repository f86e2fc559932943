//! Walks the leaves of a column: the values inside its structs, lists and maps.
//!
//! Leaves come depth first, as Parquet numbers its columns. A dictionary, run-end or union array
//! counts as a leaf.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, FixedSizeListArray, GenericListArray, MapArray, OffsetSizeTrait,
    RecordBatch, RecordBatchOptions, StructArray,
};
use arrow::buffer::OffsetBuffer;
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Field, FieldRef, Fields, Schema, SchemaRef};

use crate::error::Fault;

/// The field of the items of any kind of list.
pub fn list_item(list: &DataType) -> Option<&FieldRef> {
    use DataType::*;
    match list {
        List(item)
        | LargeList(item)
        | ListView(item)
        | LargeListView(item)
        | FixedSizeList(item, _) => Some(item),
        _ => None,
    }
}

/// The fields one level down, or `None` for a leaf.
pub fn children(data_type: &DataType) -> Option<&[FieldRef]> {
    match data_type {
        DataType::Struct(fields) => Some(fields),
        DataType::Map(entries, _) => Some(std::slice::from_ref(entries)),
        other => list_item(other).map(std::slice::from_ref),
    }
}

pub fn leaf_fields(fields: &[FieldRef]) -> Vec<&FieldRef> {
    let leaves = fields.iter().map(|field| match children(field.data_type()) {
        Some(children) => leaf_fields(children),
        None => vec![field],
    });
    leaves.flatten().collect()
}

/// Changes fields at every depth, from the inside out. `change` is told the number of a field's
/// first leaf.
pub fn map_fields(fields: &[FieldRef], change: &mut dyn FnMut(Field, usize) -> Field) -> Fields {
    fn map(
        field: &Field,
        next: &mut usize,
        change: &mut dyn FnMut(Field, usize) -> Field,
    ) -> FieldRef {
        use DataType::*;
        let (first, mut data_type) = (*next, field.data_type().clone());
        match &mut data_type {
            Struct(fields) => *fields = fields.iter().map(|it| map(it, next, change)).collect(),
            List(item)
            | LargeList(item)
            | ListView(item)
            | LargeListView(item)
            | FixedSizeList(item, _)
            | Map(item, _) => *item = map(item, next, change),
            _ => *next += 1,
        }
        Arc::new(change(field.clone().with_data_type(data_type), first))
    }
    let mut next = 0;
    fields.iter().map(|field| map(field, &mut next, change)).collect()
}

/// Changes each leaf of a schema, given its number.
pub fn map_leaves(schema: &Schema, mut change: impl FnMut(Field, usize) -> Field) -> SchemaRef {
    let fields =
        map_fields(schema.fields(), &mut |field, leaf| match children(field.data_type()) {
            Some(_) => field,
            None => change(field, leaf),
        });
    Arc::new(Schema::new_with_metadata(fields, schema.metadata().clone()))
}

/// The values of each leaf, cut to those of the array's own rows.
pub fn leaf_arrays(array: &ArrayRef) -> Result<Vec<ArrayRef>, Fault> {
    if children(array.data_type()).is_none() {
        return Ok(vec![array.clone()]);
    }
    let mut leaves = Vec::new();
    for child in child_arrays(&without_views(array)?) {
        leaves.extend(leaf_arrays(&child)?);
    }
    Ok(leaves)
}

/// Gives a leaf's values the type of the field, or says why it can't.
pub type LeafConversion<'a> = &'a mut dyn FnMut(&ArrayRef, &Field) -> Result<ArrayRef, Fault>;

/// The array in the type of `to`, which nests as it does. `convert` is called for every leaf.
pub fn convert_leaves(
    array: &ArrayRef,
    to: &Field,
    convert: LeafConversion,
) -> Result<ArrayRef, Fault> {
    if children(array.data_type()).is_none() {
        return convert(array, to);
    }
    let array = without_views(array)?;
    let fields = children(to.data_type()).unwrap_or_default();
    let converted = child_arrays(&array).into_iter().zip(fields);
    let converted = converted.map(|(child, field)| convert_leaves(&child, field, convert));
    let mut converted = converted.collect::<Result<Vec<_>, _>>()?;
    let (nulls, len) = (array.nulls().cloned(), array.len());
    if let DataType::Struct(fields) = to.data_type() {
        let members = StructArray::try_new_with_length(fields.clone(), converted, nulls, len)?;
        return Ok(Arc::new(members));
    }
    let (item, items) = (fields[0].clone(), converted.swap_remove(0));
    let list: ArrayRef = match array.data_type() {
        DataType::Map(_, sorted) => {
            let (offsets, entries) = (from_zero(array.as_map().offsets()), items.as_struct());
            Arc::new(MapArray::try_new(item, offsets, entries.clone(), nulls, *sorted)?)
        }
        DataType::FixedSizeList(_, size) => {
            Arc::new(FixedSizeListArray::try_new_with_length(item, *size, items, nulls, len)?)
        }
        DataType::List(_) => {
            let offsets = from_zero(array.as_list::<i32>().offsets());
            Arc::new(GenericListArray::try_new(item, offsets, items, nulls)?)
        }
        _ => {
            let offsets = from_zero(array.as_list::<i64>().offsets());
            Arc::new(GenericListArray::try_new(item, offsets, items, nulls)?)
        }
    };
    strict_cast(&list, to.data_type())
}

/// The batch in the types of `schema`. Columns that have theirs already are left alone.
pub fn convert_batch(
    batch: &RecordBatch,
    schema: &SchemaRef,
    convert: LeafConversion,
) -> Result<RecordBatch, Fault> {
    let columns = batch.columns().iter().zip(schema.fields()).map(|(array, field)| {
        if array.data_type() == field.data_type() {
            return Ok(array.clone());
        }
        convert_leaves(array, field, convert)
            .map_err(|fault| fault.within(&format!("column {:?}", field.name())))
    });
    let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    let columns = columns.collect::<Result<_, _>>()?;
    Ok(RecordBatch::try_new_with_options(schema.clone(), columns, &options)?)
}

/// A cast that fails where Arrow's usual one gives a null.
pub fn strict_cast(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, Fault> {
    if array.data_type() == to {
        return Ok(array.clone());
    }
    Ok(cast_with_options(array, to, &CastOptions { safe: false, ..CastOptions::default() })?)
}

/// A list view as a list, whose items lie in the order of the rows.
pub fn without_views(array: &ArrayRef) -> Result<ArrayRef, Fault> {
    match array.data_type() {
        DataType::ListView(item) => strict_cast(array, &DataType::List(item.clone())),
        DataType::LargeListView(item) => strict_cast(array, &DataType::LargeList(item.clone())),
        _ => Ok(array.clone()),
    }
}

fn child_arrays(array: &ArrayRef) -> Vec<ArrayRef> {
    fn used<O: OffsetSizeTrait>(offsets: &[O], items: &dyn Array) -> Vec<ArrayRef> {
        let (start, end) = (offsets[0].as_usize(), offsets[offsets.len() - 1].as_usize());
        vec![items.slice(start, end - start)]
    }
    if let Some(list) = array.as_list_opt::<i32>() {
        used(list.offsets(), list.values())
    } else if let Some(list) = array.as_list_opt::<i64>() {
        used(list.offsets(), list.values())
    } else if let Some(map) = array.as_map_opt() {
        used(map.offsets(), map.entries())
    } else if let Some(list) = array.as_fixed_size_list_opt() {
        vec![list.values().clone()]
    } else {
        array.as_struct().columns().to_vec()
    }
}

fn from_zero<O: OffsetSizeTrait>(offsets: &OffsetBuffer<O>) -> OffsetBuffer<O> {
    match offsets[0].as_usize() {
        0 => offsets.clone(),
        _ => OffsetBuffer::from_lengths(offsets.lengths()),
    }
}
