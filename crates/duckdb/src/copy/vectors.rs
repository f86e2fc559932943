//! From DuckDB's vectors to Arrow arrays.
//!
//! DuckDB can do this itself, but what it makes depends on the connection's settings, and by
//! default loses UUIDs, JSON, offsets from UTC and more.

use std::sync::Arc;

use arrow::array::{
    ArrayData, ArrayRef, BooleanArray, LargeBinaryBuilder, UInt64Array, make_array, new_null_array,
};
use arrow::buffer::{Buffer, OffsetBuffer};
use arrow::compute::{CastOptions, cast_with_options, take};
use arrow::datatypes::{DataType, FieldRef, IntervalMonthDayNano};

use crate::api::{DataChunk, SqlContext, SqlType, Vector};
use crate::failure::{Result, SqlFailure};

/// How a column, or a part of a nested one, is stored.
pub struct ColumnExport {
    pub field: FieldRef,
    pub conversion: Conversion,
    /// Whether the field is read back as the type that it was written from.
    pub reads_back: bool,
}

pub enum Conversion {
    /// Arrow lays the values out as DuckDB does.
    Same,
    Null,
    Boolean,
    Decimal,
    Interval,
    Uuid,
    Strings,
    /// Codes of these values.
    Enum(ArrayRef),
    /// DuckDB first casts the values to this type.
    Cast(SqlType, Box<Conversion>),
    /// A list or a map of these items.
    List(Box<ColumnExport>),
    /// An array, a struct or a union with these children.
    Children(Vec<ColumnExport>),
}

impl ColumnExport {
    pub fn array(&self, context: SqlContext, vector: &Vector) -> Result<ArrayRef> {
        self.conversion.apply(context, vector, self.field.data_type())
    }
}

impl Conversion {
    fn apply(&self, context: SqlContext, vector: &Vector, to: &DataType) -> Result<ArrayRef> {
        let rows = vector.rows()?;
        let data = ArrayData::builder(to.clone()).len(rows).nulls(vector.nulls()?);
        let data = match self {
            Conversion::Same => data.add_buffer(vector.values()?.0),
            Conversion::Null => return Ok(new_null_array(to, rows)),
            Conversion::Boolean => {
                let bits = vector.values()?.0.iter().map(|&byte| byte != 0).collect();
                return Ok(Arc::new(BooleanArray::new(bits, vector.nulls()?)));
            }
            Conversion::Decimal => data.add_buffer(match vector.values()? {
                (digits, 2) => widened(digits.typed_data::<i16>()),
                (digits, 4) => widened(digits.typed_data::<i32>()),
                (digits, 8) => widened(digits.typed_data::<i64>()),
                (digits, _) => digits,
            }),
            Conversion::Interval => data.add_buffer(in_nanoseconds(&vector.values()?.0)?),
            Conversion::Uuid => {
                // DuckDB holds the 16 bytes as a number, with the top bit flipped.
                let bytes = |number: &i128| (number ^ i128::MIN).to_be_bytes();
                data.add_buffer(vector.values()?.0.typed_data().iter().flat_map(bytes).collect())
            }
            Conversion::Strings => {
                let mut strings = LargeBinaryBuilder::with_capacity(rows, 0);
                vector.each_string(|string| strings.append_option(string))?;
                let strict = CastOptions { safe: false, ..CastOptions::default() };
                return Ok(cast_with_options(&strings.finish(), to, &strict)?);
            }
            Conversion::Enum(values) => {
                data.add_buffer(vector.values()?.0).add_child_data(values.to_data())
            }
            Conversion::Cast(sql_type, then) => {
                let chunk = DataChunk::new(context, std::slice::from_ref(sql_type))?;
                let cast = chunk.vector(0)?;
                cast.cast_from(context, vector)?;
                return then.apply(context, &cast, to);
            }
            Conversion::List(items) => {
                let (spans, _) = vector.values()?;
                let spans = spans.typed_data::<u64>().chunks(2);
                let lengths = spans.clone().map(|span| span[1] as usize);
                let offsets = OffsetBuffer::<i32>::try_from_lengths(lengths)
                    .map_err(|_| SqlFailure::invalid("its lists have too many items"))?;
                let places = spans.flat_map(|span| span[0]..span[0] + span[1]);
                let items = items.array(context, &vector.child(0)?)?;
                let items = take(&items, &UInt64Array::from_iter_values(places), None)?;
                data.add_buffer(offsets.into_inner().into_inner()).add_child_data(items.to_data())
            }
            Conversion::Children(children) => {
                let child = |(index, child): (usize, &ColumnExport)| {
                    Ok(child.array(context, &vector.child(index)?)?.to_data())
                };
                data.child_data(children.iter().enumerate().map(child).collect::<Result<_>>()?)
            }
        };
        Ok(make_array(data.build()?))
    }
}

fn widened<T: Copy + Into<i128>>(digits: &[T]) -> Buffer {
    Buffer::from_vec(digits.iter().map(|&digits| digits.into()).collect::<Vec<i128>>())
}

/// DuckDB's intervals are laid out as Arrow's, but count microseconds.
fn in_nanoseconds(intervals: &Buffer) -> Result<Buffer> {
    let convert = |interval: &IntervalMonthDayNano| {
        let nanoseconds = interval.nanoseconds.checked_mul(1000).ok_or_else(|| {
            SqlFailure::invalid(
                "colfold cannot store an INTERVAL with more than 292 years of hours",
            )
        })?;
        Ok(IntervalMonthDayNano { nanoseconds, ..*interval })
    };
    intervals.typed_data().iter().map(convert).collect::<Result<Vec<_>>>().map(Buffer::from_vec)
}
