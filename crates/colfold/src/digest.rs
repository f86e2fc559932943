//! Tells whether two tables have the same rows, in constant memory.
//!
//! Each value is hashed in Arrow's row format, which spells out dictionaries and runs and keeps
//! every bit of a float. Sums of those 128-bit hashes don't depend on the order of the rows.

use arrow::array::{ArrayRef, AsArray, RecordBatch, make_array, new_null_array};
use arrow::compute::take;
use arrow::datatypes::{DataType, FieldRef, Schema};
use arrow::row::{RowConverter, SortField};
use rayon::prelude::*;
use twox_hash::XxHash3_128;

use crate::Result;

/// Values hashed at a time, which bounds the memory for a wide table.
const BLOCK_VALUES: usize = 1 << 16;
const MIN_BLOCK_ROWS: usize = 256;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Digest {
    pub rows: u64,
    /// The multiset of each column's values.
    pub columns: Vec<u128>,
    /// The multiset of whole rows.
    pub multiset: u128,
    /// The rows with their positions.
    pub sequence: u128,
}

impl Digest {
    pub fn new(schema: &Schema) -> Digest {
        Digest { rows: 0, columns: vec![0; schema.fields().len()], multiset: 0, sequence: 0 }
    }

    /// Takes in the table's next rows.
    pub fn add(&mut self, batch: &RecordBatch) -> Result<()> {
        let rows = batch.num_rows();
        let block = (BLOCK_VALUES / batch.num_columns().max(1)).max(MIN_BLOCK_ROWS);
        let blocks = (0..rows).into_par_iter().step_by(block).map(|start| {
            Digest::of(&batch.slice(start, block.min(rows - start)), self.rows + start as u64)
        });
        for part in blocks.collect::<Result<Vec<_>>>()? {
            self.rows += part.rows;
            self.multiset = self.multiset.wrapping_add(part.multiset);
            self.sequence = self.sequence.wrapping_add(part.sequence);
            for (sum, part) in self.columns.iter_mut().zip(part.columns) {
                *sum = sum.wrapping_add(part);
            }
        }
        Ok(())
    }

    fn of(block: &RecordBatch, first_row: u64) -> Result<Digest> {
        let width = block.num_columns();
        let mut digest = Digest::new(block.schema_ref());
        let mut hashes = vec![[0; 16]; block.num_rows() * width];
        for (index, column) in block.columns().iter().enumerate() {
            for (row, hash) in value_hashes(column)?.into_iter().enumerate() {
                digest.columns[index] = digest.columns[index].wrapping_add(hash);
                hashes[row * width + index] = hash.to_le_bytes();
            }
        }
        for row in 0..block.num_rows() {
            let hash = XxHash3_128::oneshot(hashes[row * width..][..width].as_flattened());
            let placed = [hash, u128::from(first_row + row as u64)].map(u128::to_le_bytes);
            digest.rows += 1;
            digest.multiset = digest.multiset.wrapping_add(hash);
            digest.sequence =
                digest.sequence.wrapping_add(XxHash3_128::oneshot(placed.as_flattened()));
        }
        Ok(digest)
    }
}

fn value_hashes(column: &ArrayRef) -> Result<Vec<u128>> {
    // A long value that many rows share is hashed once, and never spelled out for each of them.
    if let Some(dictionary) = column.as_any_dictionary_opt()
        && (1..=column.len()).contains(&dictionary.values().len())
        && !dictionary.values().data_type().is_nested()
    {
        let values = value_hashes(dictionary.values())?;
        let null = value_hashes(&new_null_array(dictionary.values().data_type(), 1))?[0];
        let keys = dictionary.normalized_keys().into_iter().enumerate();
        return Ok(keys
            .map(|(row, key)| if column.is_null(row) { null } else { values[key] })
            .collect());
    }
    let column = without_dictionaries(column)?;
    let converter = RowConverter::new(vec![SortField::new(column.data_type().clone())])?;
    let rows = converter.convert_columns(&[column])?;
    Ok(rows.iter().map(|value| XxHash3_128::oneshot(value.data())).collect())
}

/// The row format takes no dictionary of nested values, and would encode all of a column's
/// dictionary again for every block.
fn without_dictionaries(array: &ArrayRef) -> Result<ArrayRef> {
    if let Some(dictionary) = array.as_any_dictionary_opt() {
        return without_dictionaries(&take(dictionary.values(), dictionary.keys(), None)?);
    }
    if RowConverter::supports_fields(&[SortField::new(array.data_type().clone())]) {
        return Ok(array.clone());
    }
    let data = array.to_data();
    let mut children = Vec::new();
    for child in data.child_data() {
        children.push(without_dictionaries(&make_array(child.clone()))?.to_data());
    }
    let retyped = |index: usize, field: &FieldRef| -> FieldRef {
        field.as_ref().clone().with_data_type(children[index].data_type().clone()).into()
    };
    let mut data_type = data.data_type().clone();
    match &mut data_type {
        DataType::List(field)
        | DataType::LargeList(field)
        | DataType::ListView(field)
        | DataType::LargeListView(field)
        | DataType::FixedSizeList(field, _)
        | DataType::Map(field, _) => *field = retyped(0, field),
        DataType::RunEndEncoded(_, field) => *field = retyped(1, field),
        DataType::Struct(fields) => {
            *fields = fields.iter().enumerate().map(|(at, field)| retyped(at, field)).collect();
        }
        DataType::Union(fields, _) => {
            let each = fields.iter().enumerate();
            *fields = each.map(|(at, (id, field))| (id, retyped(at, field))).collect();
        }
        _ => {}
    }
    Ok(make_array(data.into_builder().data_type(data_type).child_data(children).build()?))
}
