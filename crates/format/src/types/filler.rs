//! Makes a flat array of integers that come a stretch at a time, while each is in the cache.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, NullArray};
use arrow::buffer::{BooleanBuffer, Buffer, NullBuffer};
use arrow::datatypes::{ArrowNativeType, DataType, i256};
use colfold_codec::float::{Float, POWERS_OF_TEN};
use colfold_codec::{Lane, Result, append_mapped, math};

use super::arrays::{UNSUITED, primitive};
use super::{Domain, Kind};

/// The values of an array, as they are filled in.
pub(super) trait ValueFiller {
    /// Appends the values that these integers stand for.
    fn push(&mut self, ints: &[i64]) -> Result<()>;

    /// Appends the values of all of a lane, to none so far.
    fn push_lane(&mut self, lane: &Lane<i64>) -> Result<()> {
        self.push(&lane.flat())
    }

    fn finish(self: Box<Self>, of: &DataType, nulls: Option<NullBuffer>) -> Result<ArrayRef>;
}

/// Fills an array. [`ArrayFiller::of_ints`] and [`Dictionary::filler`](super::Dictionary::filler)
/// start one.
pub struct ArrayFiller<'a> {
    data_type: &'a DataType,
    values: Box<dyn ValueFiller + 'a>,
    /// The integer that marks a null, and a bit for each value that isn't one.
    null: Option<i64>,
    valid: Vec<u64>,
    len: usize,
}

impl<'a> ArrayFiller<'a> {
    pub(super) fn new(
        data_type: &'a DataType,
        values: Box<dyn ValueFiller + 'a>,
        null: Option<i64>,
    ) -> Self {
        ArrayFiller { data_type, values, null, valid: Vec::new(), len: 0 }
    }

    /// For `len` numbers of a flat type.
    pub fn of_ints(
        data_type: &'a DataType,
        domain: Domain,
        null: Option<i64>,
        len: usize,
    ) -> Result<Self> {
        let values = match (Kind::of(data_type), domain) {
            (Kind::Null | Kind::Bool, _) => Box::new(BitFiller::default()),
            (Kind::Bytes, _) => return Err(UNSUITED),
            (Kind::Signed(1) | Kind::Unsigned(1), _) => each(len, |value| value as u8),
            (Kind::Signed(2) | Kind::Unsigned(2), _) => each(len, |value| value as u16),
            (Kind::Signed(4) | Kind::Unsigned(4), _) => each(len, |value| value as u32),
            (Kind::Signed(_), _) => each(len, |value| value),
            (Kind::Unsigned(_), _) => each(len, |value| value ^ i64::MIN),
            (Kind::Wide(16), _) => each(len, i128::from),
            (Kind::Wide(_), _) => each(len, |value| i256::from_i128(value.into())),
            (Kind::Float(Float::Double), Domain::Digits(places)) => {
                let power = POWERS_OF_TEN[usize::from(places)];
                converting(len, move |digits, out| {
                    match math::all_small(digits) {
                        true => {
                            append_mapped(digits, out, move |it| math::small_to_double(it) / power)
                        }
                        false => append_mapped(digits, out, move |it| it as f64 / power),
                    }
                    Ok(())
                })
            }
            (Kind::Float(Float::Single), Domain::Digits(places)) => each(len, move |digits| {
                Float::Single.bits(Float::Single.of_digits(digits, places)) as u32
            }),
            (Kind::Float(Float::Half), _) => each(len, |ordinal| Float::Half.bits(ordinal) as u16),
            (Kind::Float(Float::Single), _) => each(len, |it| Float::Single.bits(it) as u32),
            (Kind::Float(Float::Double), _) => each(len, |ordinal| Float::Double.bits(ordinal)),
        };
        Ok(ArrayFiller::new(data_type, values, null))
    }

    /// Appends values. Each stretch but the last must be a multiple of 64 long.
    pub fn push(&mut self, ints: &[i64]) -> Result<()> {
        assert!(self.len.is_multiple_of(64));
        if let Some(null) = self.null {
            self.valid.extend(math::mask(ints, move |value| value != null));
        }
        self.len += ints.len();
        self.values.push(ints)
    }

    /// The array of all of a lane, with nothing pushed before. It converts each run once.
    pub fn fill(mut self, lane: &Lane<i64>) -> Result<ArrayRef> {
        if let Some(null) = self.null {
            self.valid = lane.mask(move |value| value != null);
        }
        self.len = lane.len();
        self.values.push_lane(lane)?;
        self.finish()
    }

    /// The array of the values so far.
    pub fn finish(self) -> Result<ArrayRef> {
        let nulls = self.null.map(|_| NullBuffer::new(bits(self.valid, self.len)));
        self.values.finish(self.data_type, nulls.filter(|nulls| nulls.null_count() > 0))
    }
}

pub(super) fn bits(words: Vec<u64>, len: usize) -> BooleanBuffer {
    BooleanBuffer::new(Buffer::from_vec(Vec::from_iter(words.into_iter().map(u64::to_le))), 0, len)
}

#[derive(Default)]
struct BitFiller {
    words: Vec<u64>,
    len: usize,
}

impl ValueFiller for BitFiller {
    fn push(&mut self, ints: &[i64]) -> Result<()> {
        self.words.extend(math::mask(ints, |value| value == 1));
        self.len += ints.len();
        Ok(())
    }

    fn push_lane(&mut self, lane: &Lane<i64>) -> Result<()> {
        (self.words, self.len) = (lane.mask(|value| value == 1), lane.len());
        Ok(())
    }

    fn finish(self: Box<Self>, of: &DataType, nulls: Option<NullBuffer>) -> Result<ArrayRef> {
        Ok(match of {
            DataType::Null => Arc::new(NullArray::new(self.len)),
            _ => Arc::new(BooleanArray::new(bits(self.words, self.len), nulls)),
        })
    }
}

struct PrimitiveFiller<T, F> {
    values: Vec<T>,
    /// The number of values that there will be.
    len: usize,
    convert: F,
}

fn each<'a, T: ArrowNativeType>(
    len: usize,
    convert: impl Fn(i64) -> T + Copy + 'a,
) -> Box<dyn ValueFiller + 'a> {
    converting(len, move |ints, out| {
        append_mapped(ints, out, convert);
        Ok(())
    })
}

/// For `len` values of a fixed width, which `convert` appends.
pub(super) fn converting<'a, T: ArrowNativeType>(
    len: usize,
    convert: impl Fn(&[i64], &mut Vec<T>) -> Result<()> + 'a,
) -> Box<dyn ValueFiller + 'a> {
    Box::new(PrimitiveFiller { values: Vec::new(), len, convert })
}

impl<T: ArrowNativeType, F: Fn(&[i64], &mut Vec<T>) -> Result<()>> ValueFiller
    for PrimitiveFiller<T, F>
{
    fn push(&mut self, ints: &[i64]) -> Result<()> {
        self.values.reserve_exact(self.len.saturating_sub(self.values.len()));
        (self.convert)(ints, &mut self.values)
    }

    fn push_lane(&mut self, lane: &Lane<i64>) -> Result<()> {
        let mut values = Vec::with_capacity(lane.values().len());
        (self.convert)(lane.values(), &mut values)?;
        self.values = lane.with_values(values).into_flat();
        Ok(())
    }

    fn finish(self: Box<Self>, of: &DataType, nulls: Option<NullBuffer>) -> Result<ArrayRef> {
        primitive(of, self.values.len(), Buffer::from_vec(self.values), nulls)
    }
}
