//! Lengths, then the bytes as they are.

use crate::draft::Child;
use crate::{ByteList, Codec, Cursor, Draft, Result};

pub fn draft(values: &ByteList, child: Child) -> Draft {
    Draft::of(Codec::Plain, 0.05 * values.data().len() as f64)
        .then(child(values.lengths()))
        .bytes(values.data().to_vec())
}

pub fn decode(input: &mut Cursor, len: usize) -> Result<ByteList> {
    let offsets = ByteList::offsets_of(&input.ints(len)?)?;
    let data = input.take(offsets[len] as usize)?.to_vec();
    ByteList::from_parts(offsets, data)
}
