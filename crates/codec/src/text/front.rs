//! Front coding: how much each value shares with the one before, and the rest of it.

use super::assemble::{SHORT_COPY, append};
use crate::draft::{Child, TextChild};
use crate::{ByteList, Codec, Cursor, Draft, Result, ensure};

/// The length of the prefix that each value shares with the one before.
pub fn shared_lengths(values: &ByteList) -> Vec<i64> {
    let mut before: &[u8] = &[];
    let shared = |value| {
        let before = std::mem::replace(&mut before, value);
        before.iter().zip(value).take_while(|(a, b)| a == b).count() as i64
    };
    values.iter().map(shared).collect()
}

pub fn draft(values: &ByteList, shared: Vec<i64>, child: Child, text_child: TextChild) -> Draft {
    let rests =
        values.iter().zip(&shared).map(|(value, &shared)| &value[shared as usize..]).collect();
    Draft::of(Codec::Front, 8.0 * values.len() as f64).then(child(shared)).then(text_child(&rests))
}

pub fn decode(input: &mut Cursor, len: usize) -> Result<ByteList> {
    let shared = input.ints(len)?;
    let rests = input.text(len)?;
    let mut lengths = rests.lengths();
    let mut before = 0;
    for (length, &shared) in lengths.iter_mut().zip(&shared) {
        ensure((0..=before).contains(&shared), "a value shares more than the one before it has")?;
        *length += shared;
        before = *length;
    }
    let offsets = ByteList::offsets_of(&lengths)?;
    let mut data = Vec::with_capacity(offsets[len] as usize + SHORT_COPY);
    let mut start_before = 0;
    for (rest, &shared) in rests.offsets().windows(2).zip(&shared) {
        let start = data.len();
        data.extend_from_within(start_before..start_before + shared as usize);
        append(&mut data, rests.data(), rest[0] as usize..rest[1] as usize);
        start_before = start;
    }
    ByteList::from_parts(offsets, data)
}
