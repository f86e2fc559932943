//! Values as one string, for a general compressor.
//!
//! Short values compress better with a terminator than beside a stream of lengths, as the end of
//! a word is much easier to predict than its length.

use std::borrow::Cow;

use multiversion::multiversion;

use crate::draft::Child;
use crate::short_copy::{SHORT_COPY, append};
use crate::{ByteList, Cursor, Draft, MAX_STREAM_BYTES, Result, ensure, math};

const WITH_LENGTHS: u8 = 0;
const TERMINATED: u8 = 1;
/// Values of this length on average keep their lengths, which spares both sides a copy.
const LONG_VALUE: usize = 1024;

pub struct JoinedText<'a> {
    /// What tells where the values end.
    pub bounds: Draft,
    pub bytes: Cow<'a, [u8]>,
}

impl<'a> JoinedText<'a> {
    pub fn of(values: &'a ByteList, child: Child) -> JoinedText<'a> {
        let (data, lengths) = (values.data(), values.lengths());
        let (shortest, longest) = math::min_max(&lengths);
        let suits = shortest < longest
            && data.len() < LONG_VALUE * values.len()
            && data.len() + values.len() <= MAX_STREAM_BYTES;
        let unused = |&byte: &u8| suits && memchr::memchr(byte, data).is_none();
        let Some(terminator) = [b'\n', 0, 0xff].into_iter().find(unused) else {
            let bounds = Draft::default().bytes(vec![WITH_LENGTHS]).then(child(lengths));
            return JoinedText { bounds, bytes: Cow::Borrowed(data) };
        };
        let mut joined = Vec::with_capacity(data.len() + values.len() + SHORT_COPY);
        for span in values.offsets().windows(2) {
            append(&mut joined, data, span[0] as usize..span[1] as usize);
            joined.push(terminator);
        }
        let bounds = Draft::default().bytes(vec![TERMINATED, terminator]);
        JoinedText { bounds: bounds.taking(3.0 * values.len() as f64), bytes: Cow::Owned(joined) }
    }
}

/// Where the values of a joined string end.
pub enum TextBounds {
    Offsets(Vec<i64>),
    Terminator(u8),
}

impl TextBounds {
    pub fn decode(input: &mut Cursor, len: usize) -> Result<TextBounds> {
        Ok(match input.count(1)? == usize::from(WITH_LENGTHS) {
            true => TextBounds::Offsets(ByteList::offsets_of(&input.ints(len)?)?),
            false => TextBounds::Terminator(input.byte()?),
        })
    }

    /// The most bytes that the string can have.
    pub fn most_bytes(&self) -> usize {
        match self {
            TextBounds::Offsets(offsets) => offsets[offsets.len() - 1] as usize,
            TextBounds::Terminator(_) => MAX_STREAM_BYTES,
        }
    }

    pub fn split(self, joined: Vec<u8>, len: usize) -> Result<ByteList> {
        match self {
            TextBounds::Offsets(offsets) => ByteList::from_parts(offsets, joined),
            TextBounds::Terminator(terminator) => split_at(terminator, &joined, len),
        }
    }
}

/// A bit for each byte, set at the `len` terminators.
fn ends_of(terminator: u8, joined: &[u8], len: usize) -> Result<Vec<u64>> {
    let ends = math::mask(joined, |byte| byte == terminator);
    let whole = math::count_ones(&ends) == len && joined.last() == Some(&terminator);
    ensure(whole, "text has the wrong count").map(|()| ends)
}

/// The values at `rows`, which rise strictly and lie below `len`.
#[multiversion(targets = "simd")]
pub fn pick(terminator: u8, joined: &[u8], len: usize, rows: &[u32]) -> Result<ByteList> {
    let ends = ends_of(terminator, joined, len)?;
    let (mut values, mut word, mut before) = (ByteList::default(), 0, 0);
    for &row in rows {
        while before + ends[word].count_ones() <= row {
            (word, before) = (word + 1, before + ends[word].count_ones());
        }
        let bits = (before..row).fold(ends[word], |bits, _| bits & (bits - 1));
        let head = &joined[..64 * word + bits.trailing_zeros() as usize];
        values.push(&head[memchr::memrchr(terminator, head).map_or(0, |end| end + 1)..]);
    }
    Ok(values)
}

#[multiversion(targets = "simd")]
fn split_at(terminator: u8, joined: &[u8], len: usize) -> Result<ByteList> {
    let ends = ends_of(terminator, joined, len)?;
    let (mut data, mut offsets) = (Vec::with_capacity(joined.len() + SHORT_COPY), vec![0; len + 1]);
    let (mut start, mut value) = (0, 0);
    for (word, mut bits) in ends.into_iter().enumerate() {
        while bits != 0 {
            let end = 64 * word + bits.trailing_zeros() as usize;
            append(&mut data, joined, start..end);
            (start, value, bits) = (end + 1, value + 1, bits & (bits - 1));
            offsets[value] = data.len() as i64;
        }
    }
    ByteList::from_parts(offsets, data)
}
