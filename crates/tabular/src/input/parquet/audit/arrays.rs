//! Hashes the leaves of an Arrow array, with the levels that Parquet would give their entries.

use std::ops::Range;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, LargeBinaryArray};
use arrow::buffer::{Buffer, NullBuffer};
use arrow::compute::{cast, take};
use arrow::datatypes::{ArrowNativeType, DataType, Field, IntervalUnit, i256};

use super::leaf_hash::{LeafHash, Meaning, integer};
use crate::error::Fault;
use crate::types::clock::{DAY_SECONDS, SECOND_NANOS, per_second};
use crate::types::nested::{children, without_views};

#[derive(Clone, Copy, Default)]
pub struct Levels {
    /// That of the next entry.
    repetition: i16,
    definition: i16,
    /// The number of lists around the value.
    lists: i16,
}

pub struct ArrayNode {
    nulls: Option<NullBuffer>,
    is_nullable: bool,
    leaves: usize,
    values: NodeValues,
}

enum NodeValues {
    Struct(Vec<ArrayNode>),
    /// Where each row's items start, and then where the last one's end.
    List(Vec<usize>, Box<ArrayNode>),
    Booleans(BooleanArray),
    /// Little-endian values of this type and width.
    Fixed(Buffer, DataType, usize),
    Bytes(LargeBinaryArray),
    Nulls,
}

impl ArrayNode {
    pub fn new(array: &ArrayRef, field: &Field) -> Result<Self, Fault> {
        let array = match array.as_any_dictionary_opt() {
            Some(dictionary) => take(dictionary.values(), dictionary.keys(), None)?,
            None => without_views(array)?,
        };
        let (data_type, data) = (array.data_type(), array.to_data());
        let fields = children(data_type).unwrap_or_default();
        let list = |offsets: Vec<usize>, items: &ArrayRef| {
            Ok::<_, Fault>(NodeValues::List(offsets, Box::new(Self::new(items, &fields[0])?)))
        };
        let values = if let Some(members) = array.as_struct_opt() {
            let members = members.columns().iter().zip(fields);
            NodeValues::Struct(
                members.map(|(it, field)| Self::new(it, field)).collect::<Result<_, _>>()?,
            )
        } else if let Some(it) = array.as_list_opt::<i32>() {
            list(widened(it.offsets()), it.values())?
        } else if let Some(it) = array.as_list_opt::<i64>() {
            list(widened(it.offsets()), it.values())?
        } else if let Some(it) = array.as_map_opt() {
            list(widened(it.offsets()), &Array::slice(it.entries(), 0, it.entries().len()))?
        } else if let Some(it) = array.as_fixed_size_list_opt() {
            list((0..=it.len()).map(|row| row * it.value_length() as usize).collect(), it.values())?
        } else if let Some(booleans) = array.as_boolean_opt() {
            NodeValues::Booleans(booleans.clone())
        } else if let Some(width) = data_type.primitive_width() {
            let values = data.buffers()[0].slice(data.offset() * width);
            NodeValues::Fixed(values, data_type.clone(), width)
        } else if data_type.is_null() {
            NodeValues::Nulls
        } else {
            NodeValues::Bytes(cast(&array, &DataType::LargeBinary)?.as_binary().clone())
        };
        let leaves = match &values {
            NodeValues::Struct(members) => members.iter().map(|member| member.leaves).sum(),
            NodeValues::List(_, items) => items.leaves,
            _ => 1,
        };
        Ok(Self { nulls: array.logical_nulls(), is_nullable: field.is_nullable(), leaves, values })
    }

    /// Adds a row's entries to `hashes`, which are those of this node's leaves.
    pub fn hash(&self, row: usize, mut levels: Levels, mut hashes: &mut [LeafHash]) {
        let absent = |levels: Levels, hashes: &mut [LeafHash]| {
            hashes.iter_mut().for_each(|hash| hash.absent(levels.repetition, levels.definition));
        };
        if self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
            return absent(levels, hashes);
        }
        levels.definition += i16::from(self.is_nullable);
        let value = match &self.values {
            NodeValues::Struct(members) => {
                for member in members {
                    let own;
                    (own, hashes) = hashes.split_at_mut(member.leaves);
                    member.hash(row, levels, own);
                }
                return;
            }
            NodeValues::List(offsets, _) if offsets[row] == offsets[row + 1] => {
                return absent(levels, hashes);
            }
            NodeValues::List(offsets, items) => {
                return items.hash_items(offsets[row]..offsets[row + 1], levels, hashes);
            }
            NodeValues::Nulls => return absent(levels, hashes),
            NodeValues::Booleans(values) => {
                Meaning::Integer(i256::from(i8::from(values.value(row))))
            }
            NodeValues::Bytes(values) => Meaning::Bytes(values.value(row)),
            NodeValues::Fixed(values, data_type, width) => {
                meaning(&values[row * width..][..*width], data_type, &hashes[0])
            }
        };
        hashes[0].value(levels.repetition, value);
    }

    fn hash_items(&self, items: Range<usize>, list: Levels, hashes: &mut [LeafHash]) {
        let mut levels = Levels { definition: list.definition + 1, lists: list.lists + 1, ..list };
        for item in items {
            self.hash(item, levels, hashes);
            levels.repetition = levels.lists;
        }
    }
}

fn widened<O: ArrowNativeType>(offsets: &[O]) -> Vec<usize> {
    offsets.iter().map(|offset| offset.as_usize()).collect()
}

fn meaning<'a>(bytes: &'a [u8], data_type: &DataType, leaf: &LeafHash) -> Meaning<'a> {
    use DataType::*;
    let number = |bytes: &[u8]| {
        let is_negative = !data_type.is_unsigned_integer() && bytes[bytes.len() - 1] >= 0x80;
        integer(bytes.iter().copied(), is_negative)
    };
    let part = |at: Range<usize>| number(&bytes[at]).as_i128() as i64;
    let tick = match data_type {
        Interval(IntervalUnit::YearMonth) => return Meaning::Interval(part(0..4) as i32, 0, 0),
        Interval(IntervalUnit::DayTime) => {
            let nanos = i64::from(part(4..8) as u32) * 1_000_000;
            return Meaning::Interval(0, part(0..4) as i32, nanos);
        }
        Interval(IntervalUnit::MonthDayNano) => {
            return Meaning::Interval(part(0..4) as i32, part(4..8) as i32, part(8..16));
        }
        // Floats, and 128-bit integers, which Parquet knows only as their 16 bytes.
        _ if !leaf.is_number => return Meaning::Bytes(&bytes[..bytes.len().min(16)]),
        _ if leaf.tick.is_none() => 1,
        Date32 => DAY_SECONDS * SECOND_NANOS,
        Date64 => 1_000_000,
        Time32(unit) | Time64(unit) | Timestamp(unit, _) => SECOND_NANOS / per_second(*unit),
        _ => 1,
    };
    Meaning::Integer(number(bytes).wrapping_mul(tick.into()))
}
