//! Hashes a leaf from its physical values.

use arrow::datatypes::i256;
use parquet::basic::{ConvertedType, Type};
use parquet::data_type::AsBytes;
use parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type,
    Int64Type, Int96, Int96Type,
};

use super::leaf_hash::{LeafHash, Meaning, integer};
use crate::error::Fault;
use crate::input::parquet::calendar::{Calendar, rebase_day};
use crate::input::parquet::footer::ParquetFooter;
use crate::input::parquet::raw::for_each_entry;
use crate::types::clock::{DAY_SECONDS, JULIAN_DAY_OF_1970, SECOND_NANOS};

pub fn hash_raw(footer: &ParquetFooter, leaf: usize) -> Result<u64, Fault> {
    use ConvertedType::{DATE, DECIMAL, INTERVAL, UINT_32, UINT_64};
    let column = footer.leaves().column(leaf);
    let (hash, annotation) = (LeafHash::new(&column), column.converted_type());
    let calendar = Some(Calendar::of(footer)).filter(|calendar| calendar.is_old(&column));
    let tick = i128::from(hash.tick.unwrap_or(1));
    let count = |count: i128| {
        let rebased = match &calendar {
            Some(_) if annotation == DATE => i128::from(rebase_day(count as i64)) * tick,
            Some(calendar) => {
                let second = (count * tick).div_euclid(SECOND_NANOS.into()) as i64;
                count * tick + i128::from(calendar.shift(second)) * i128::from(SECOND_NANOS)
            }
            None => count * tick,
        };
        Meaning::Integer(i256::from_i128(rebased))
    };
    let leaf = RawLeaf { footer, leaf, hash };
    match (column.physical_type(), annotation) {
        (Type::BOOLEAN, _) => leaf.hash::<BoolType>(|&value| count(value.into())),
        (Type::INT32, UINT_32) => leaf.hash::<Int32Type>(|&value| count((value as u32).into())),
        (Type::INT32, _) => leaf.hash::<Int32Type>(|&value| count(value.into())),
        (Type::INT64, UINT_64) => leaf.hash::<Int64Type>(|&value| count((value as u64).into())),
        (Type::INT64, _) => leaf.hash::<Int64Type>(|&value| count(value.into())),
        (Type::INT96, _) => leaf.hash::<Int96Type>(|value| count(nanoseconds(value))),
        (Type::FLOAT, _) => leaf.hash::<FloatType>(|value| Meaning::Bytes(value.as_bytes())),
        (Type::DOUBLE, _) => leaf.hash::<DoubleType>(|value| Meaning::Bytes(value.as_bytes())),
        (Type::BYTE_ARRAY, DECIMAL) => leaf.hash::<ByteArrayType>(|value| digits(value.data())),
        (Type::BYTE_ARRAY, _) => leaf.hash::<ByteArrayType>(|value| Meaning::Bytes(value.data())),
        (_, DECIMAL) => leaf.hash::<FixedLenByteArrayType>(|value| digits(value.data())),
        (_, INTERVAL) => leaf.hash::<FixedLenByteArrayType>(|value| interval(value.data())),
        _ => leaf.hash::<FixedLenByteArrayType>(|value| Meaning::Bytes(value.data())),
    }
}

struct RawLeaf<'a> {
    footer: &'a ParquetFooter,
    leaf: usize,
    hash: LeafHash,
}

impl RawLeaf<'_> {
    fn hash<T: DataType>(mut self, meaning: impl Fn(&T::T) -> Meaning<'_>) -> Result<u64, Fault> {
        for_each_entry::<T>(self.footer, self.leaf, |entry| match entry.value {
            Some(value) => self.hash.value(entry.repetition, meaning(value)),
            None => self.hash.absent(entry.repetition, entry.definition),
        })?;
        Ok(self.hash.finish())
    }
}

/// Spark lets its 64 bits of microseconds wrap around, both when it writes and when it reads.
fn nanoseconds(value: &Int96) -> i128 {
    let [low, high, day] = [0, 1, 2].map(|at| value.data()[at]);
    let of_day = i64::from(high as i32) << 32 | i64::from(low);
    let days = i64::from(day as i32) - JULIAN_DAY_OF_1970;
    let micros = days.wrapping_mul(DAY_SECONDS * 1_000_000).wrapping_add(of_day / 1000);
    i128::from(micros) * 1000 + i128::from(of_day % 1000)
}

fn digits(big_endian: &[u8]) -> Meaning<'_> {
    let is_negative = big_endian.first().is_some_and(|&byte| byte >= 0x80);
    Meaning::Integer(integer(big_endian.iter().rev().copied(), is_negative))
}

fn interval(bytes: &[u8]) -> Meaning<'_> {
    let part = |at: usize| i32::from_le_bytes(bytes.as_chunks().0[at]);
    Meaning::Interval(part(0), part(1), i64::from(part(2) as u32) * 1_000_000)
}
