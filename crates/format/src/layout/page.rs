//! A page's entry in its chunk's directory: where it is, and its statistics.

use colfold_codec::wire::Put;
use colfold_codec::{ByteList, Cursor, Result, ensure, math};

use super::Block;
use crate::limits::BOUND_BYTES;

/// The least and the greatest of a page's values, nulls aside.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Bounds {
    /// The page has only nulls.
    Empty,
    /// Of codes or numbers. NaNs rank above all other floats, so the bounds show them.
    Ints(i64, i64),
    /// Of text, each cut to [`BOUND_BYTES`].
    Text(Vec<u8>, Vec<u8>),
}

impl Bounds {
    /// Those of stored integers, among which `null` marks a null.
    pub fn of_ints(values: &[i64], null: Option<i64>) -> Bounds {
        let (min, max) = match null {
            None => math::min_max(values),
            Some(null) => values.iter().fold((i64::MAX, i64::MIN), |(min, max), &value| {
                if value == null { (min, max) } else { (min.min(value), max.max(value)) }
            }),
        };
        if min > max { Bounds::Empty } else { Bounds::Ints(min, max) }
    }

    /// Those of the text values in the rows that `is_valid` accepts.
    pub fn of_text(values: &ByteList, is_valid: impl Fn(usize) -> bool) -> Bounds {
        let mut valid =
            values.iter().enumerate().filter(|(row, _)| is_valid(*row)).map(|(_, value)| value);
        let Some(first) = valid.next() else { return Bounds::Empty };
        let (min, max) = valid.fold((first, first), |(min, max), value| {
            // Most values are told from both bounds by their first byte.
            let inside = value.first() > min.first() && value.first() < max.first();
            if inside { (min, max) } else { (min.min(value), max.max(value)) }
        });
        let cut = |value: &[u8]| value[..value.len().min(BOUND_BYTES)].to_vec();
        Bounds::Text(cut(min), cut(max))
    }
}

/// The sum of a page's numbers: exact for integers and digits, the bits of a double for ordinals.
pub type Sum = i128;

/// What the first stream of a text page says of each row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TextRow {
    /// Its value is in the page.
    Own = 0,
    /// It is null.
    Null = 1,
    /// It has the value of the leaf that the chunk copies.
    Copied = 2,
}

/// A page.
#[derive(Clone, Debug, PartialEq)]
pub struct Page {
    /// Its bytes. There are none if the statistics say it all.
    pub block: Block,
    /// Its number of values, nulls included.
    pub values: usize,
    /// Its number of nulls.
    pub nulls: usize,
    /// Its least and greatest stored value.
    pub bounds: Bounds,
    /// The sum of its numbers, if the chunk has sums.
    pub sum: Option<Sum>,
}

/// What the pages of one chunk record.
pub(super) struct PageFields {
    pub counts: bool,
    pub nulls: bool,
    pub text: bool,
    pub sums: bool,
}

impl Page {
    /// The one stored integer that fills the page, if there is one.
    pub fn constant(&self, null: Option<i64>) -> Option<i64> {
        match self.bounds {
            Bounds::Empty => Some(null.unwrap_or(0)),
            Bounds::Ints(min, max) if min == max && self.nulls == 0 => Some(min),
            _ => None,
        }
    }

    /// `min_before` is the minimum of the last page that had one.
    pub(super) fn encode(&self, fields: &PageFields, min_before: &mut i64, out: &mut Vec<u8>) {
        self.block.encode(out);
        if fields.counts {
            out.put_count(self.values);
        }
        if fields.nulls {
            out.put_count(self.nulls);
        }
        match &self.bounds {
            Bounds::Empty => return,
            Bounds::Ints(min, max) => {
                out.put_int(min.wrapping_sub(std::mem::replace(min_before, *min)));
                out.put_uint(max.abs_diff(*min));
            }
            Bounds::Text(min, max) => [min, max].into_iter().for_each(|bound| out.put_blob(bound)),
        }
        if let Some(sum) = self.sum {
            let low = sum as i64;
            out.put_int(low);
            out.put_int(((sum - i128::from(low)) >> 64) as i64);
        }
    }

    #[inline]
    pub(super) fn decode(
        input: &mut Cursor,
        fields: &PageFields,
        block: Block,
        rows: usize,
        min_before: &mut i64,
    ) -> Result<Page> {
        let values = if fields.counts { input.count(crate::limits::PAGE_VALUES)? } else { rows };
        let nulls = if fields.nulls { input.count(values)? } else { 0 };
        let mut page =
            Page { block, values, nulls, bounds: Bounds::Empty, sum: fields.sums.then_some(0) };
        if nulls == values {
            return Ok(page);
        }
        page.bounds = if fields.text {
            Bounds::Text(input.blob()?.to_vec(), input.blob()?.to_vec())
        } else {
            *min_before = min_before.wrapping_add(input.int()?);
            let max = min_before.wrapping_add_unsigned(input.uint()?);
            ensure(*min_before <= max, "a page's minimum is above its maximum")?;
            Bounds::Ints(*min_before, max)
        };
        if fields.sums {
            let (low, high) = (input.int()?, input.int()?);
            ensure(high.unsigned_abs() < 1 << 32, "a page's sum is impossibly large")?;
            page.sum = Some(i128::from(low) + (i128::from(high) << 64));
        }
        Ok(page)
    }
}
