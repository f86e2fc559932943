//! The 128-bit integers of Polars, which Arrow and the `arrow` crate don't have.
//!
//! Polars declares them in Arrow's schema message as integers of 128 bits, and stores 16
//! little-endian bytes. A table holds them as decimals without places, under a [`Mark`]. To pass
//! through the `arrow` crate, the message is edited in place before reading and after writing.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Decimal256Array, FixedSizeBinaryArray};
use arrow::datatypes::{DataType, Decimal256Type, Field, i256};
use arrow::ipc;

use super::marks::Mark;
use super::nested::strict_cast;
use crate::error::Fault;

pub const BYTES: i32 = 16;
/// Holds every value.
pub const ANY: DataType = DataType::Decimal256(39, 0);
/// Holds all but the largest values, and more programs read it.
pub const USUAL: DataType = DataType::Decimal128(38, 0);

/// Where a leaf of a schema message says what it is.
struct IntLeaf {
    type_at: usize,
    bits_at: usize,
    bits: i32,
    is_signed: bool,
}

/// The positions are in the flatbuffer that holds `schema`.
fn int_leaves(schema: ipc::Schema) -> Vec<Option<IntLeaf>> {
    fn walk(field: ipc::Field, leaves: &mut Vec<Option<IntLeaf>>) {
        let is_leaf = matches!(field.type_type(), ipc::Type::Union | ipc::Type::RunEndEncoded)
            || field.dictionary().is_some();
        let children = field.children().unwrap_or_default();
        if !is_leaf && (!children.is_empty() || field.type_type() == ipc::Type::Struct_) {
            return children.iter().for_each(|child| walk(child, leaves));
        }
        leaves.push(field.type_as_int().filter(|_| !is_leaf).map(|int| IntLeaf {
            type_at: field._tab.loc() + field._tab.vtable().get(ipc::Field::VT_TYPE_TYPE) as usize,
            bits_at: int._tab.loc() + int._tab.vtable().get(ipc::Int::VT_BITWIDTH) as usize,
            bits: int.bitWidth(),
            is_signed: int.is_signed(),
        }));
    }
    let mut leaves = Vec::new();
    schema.fields().iter().flatten().for_each(|field| walk(field, &mut leaves));
    leaves
}

/// A schema message, or the footer of an IPC file.
fn schema_in(flatbuffer: &[u8], is_footer: bool) -> Option<ipc::Schema<'_>> {
    match is_footer {
        true => ipc::root_as_footer(flatbuffer).ok()?.schema(),
        false => ipc::root_as_message(flatbuffer).ok()?.header_as_schema(),
    }
}

/// Redeclares 128-bit integers as 16 bytes, and gives the mark of each leaf that was one.
///
/// Both types keep their width as the first field of their table, so no byte has to move.
pub fn disguise(flatbuffer: &mut [u8], is_footer: bool) -> Vec<Option<Mark>> {
    let leaves = schema_in(flatbuffer, is_footer).map(int_leaves).unwrap_or_default();
    let marks = leaves.into_iter().map(|leaf| {
        let leaf = leaf.filter(|leaf| leaf.bits == 8 * BYTES)?;
        flatbuffer[leaf.type_at] = ipc::Type::FixedSizeBinary.0;
        flatbuffer[leaf.bits_at..][..4].copy_from_slice(&BYTES.to_le_bytes());
        Some(if leaf.is_signed { Mark::Int128 } else { Mark::UInt128 })
    });
    marks.collect()
}

/// Redeclares these leaves of a schema message, which are integers, as having 128 bits.
pub fn widen(flatbuffer: &mut [u8], is_wide: impl Fn(usize) -> bool) {
    let leaves = schema_in(flatbuffer, false).map(int_leaves).unwrap_or_default();
    for (number, leaf) in leaves.into_iter().enumerate() {
        if let Some(leaf) = leaf.filter(|_| is_wide(number)) {
            flatbuffer[leaf.bits_at..][..4].copy_from_slice(&(8 * BYTES).to_le_bytes());
        }
    }
}

/// Whether the field holds 128-bit integers.
pub fn is_wide(field: &Field) -> bool {
    matches!(field.data_type(), DataType::Decimal128(_, 0) | DataType::Decimal256(_, 0))
        && Mark::of(field).is_some_and(Mark::is_wide_int)
}

/// The integers of the marked field `to`, from their bytes.
pub fn from_bytes(bytes: &FixedSizeBinaryArray, to: &Field) -> ArrayRef {
    let is_signed = Mark::of(to) == Some(Mark::Int128);
    let values = Decimal256Array::from_unary(bytes, |bytes| {
        let bits = bytes.first_chunk().map_or(0, |bytes| u128::from_le_bytes(*bytes));
        if is_signed { i256::from_i128(bits as i128) } else { i256::from_parts(bits, 0) }
    });
    Arc::new(values.with_data_type(ANY))
}

/// The reverse of [`from_bytes`].
pub fn to_bytes(values: &ArrayRef, mark: Mark) -> Result<ArrayRef, Fault> {
    let values = strict_cast(values, &ANY)?;
    let values = values.as_primitive::<Decimal256Type>();
    let fits = |value: &i256| match mark {
        Mark::Int128 => value.to_i128().is_some(),
        _ => value.to_parts().1 == 0,
    };
    if let Some(value) = values.iter().flatten().find(|value| !fits(value)) {
        return Err(Fault::new(format!("{value} is beyond the range of {mark:?}")));
    }
    let bytes = values.values().iter().flat_map(|value| value.to_parts().0.to_le_bytes());
    Ok(Arc::new(FixedSizeBinaryArray::try_new(BYTES, bytes.collect(), values.nulls().cloned())?))
}
