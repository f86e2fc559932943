//! The hash of one leaf's entries, in order.

use std::hash::Hasher;

use arrow::datatypes::i256;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::schema::types::ColumnDescriptor;
use twox_hash::XxHash3_64;

use crate::types::clock::{DAY_SECONDS, SECOND_NANOS};

/// The number that these bytes spell, the least significant first.
pub fn integer(bytes: impl Iterator<Item = u8>, is_negative: bool) -> i256 {
    let mut full = [if is_negative { 0xff } else { 0 }; 32];
    full.iter_mut().zip(bytes).for_each(|(place, byte)| *place = byte);
    i256::from_le_bytes(full)
}

/// What a value means, in the same terms for both sides.
pub enum Meaning<'a> {
    /// Also a decimal's digits, and a date or a time in nanoseconds.
    Integer(i256),
    /// Also a float.
    Bytes(&'a [u8]),
    /// Months, days and nanoseconds.
    Interval(i32, i32, i64),
}

pub struct LeafHash {
    hasher: XxHash3_64,
    /// The nanoseconds in one of the leaf's units, if it is annotated as a date or a time.
    pub tick: Option<i64>,
    /// Whether its bytes or its integers stand for a number.
    pub is_number: bool,
}

impl LeafHash {
    pub fn new(leaf: &ColumnDescriptor) -> Self {
        use ConvertedType::*;
        let unit = match leaf.logical_type_ref() {
            Some(LogicalType::Time(it)) => Some(it.unit),
            Some(LogicalType::Timestamp(it)) => Some(it.unit),
            _ => None,
        };
        let tick = match (unit, leaf.converted_type()) {
            _ if leaf.physical_type() == Type::INT96 => Some(1),
            (Some(TimeUnit::MILLIS), _) | (_, TIME_MILLIS | TIMESTAMP_MILLIS) => Some(1_000_000),
            (Some(TimeUnit::MICROS), _) | (_, TIME_MICROS | TIMESTAMP_MICROS) => Some(1_000),
            (Some(TimeUnit::NANOS), _) => Some(1),
            (_, DATE) => Some(DAY_SECONDS * SECOND_NANOS),
            _ => None,
        };
        let is_number = leaf.converted_type() == DECIMAL
            || matches!(leaf.physical_type(), Type::INT32 | Type::INT64 | Type::INT96);
        Self { hasher: XxHash3_64::new(), tick, is_number }
    }

    pub fn finish(&self) -> u64 {
        self.hasher.finish()
    }

    pub fn absent(&mut self, repetition: i16, definition: i16) {
        self.hasher.write_u32((repetition as u32) << 16 | definition as u32);
    }

    pub fn value(&mut self, repetition: i16, value: Meaning) {
        self.hasher.write_u32((repetition as u32) << 16 | 0xffff);
        match value {
            Meaning::Integer(number) => self.hasher.write(&number.to_le_bytes()),
            Meaning::Bytes(bytes) => {
                self.hasher.write_usize(bytes.len());
                self.hasher.write(bytes);
            }
            Meaning::Interval(months, days, nanos) => {
                for part in [months.into(), days.into(), nanos] {
                    self.hasher.write_i64(part);
                }
            }
        }
    }
}
