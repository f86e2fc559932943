//! Front coding: how much each value shares with the one before, and the rest of it.

use multiversion::multiversion;

use crate::draft::{Child, TextChild};
use crate::short_copy::SHORT_COPY;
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
    let data = join(&rests, &shared, &offsets);
    ByteList::from_parts(offsets, data)
}

/// The start of the value before stays in a register, as reading back what was just written is slow.
#[multiversion(targets = "simd")]
fn join(rests: &ByteList, shared: &[i64], offsets: &[i64]) -> Vec<u8> {
    let (bytes, source) = (offsets[shared.len()] as usize, rests.data());
    let (mut data, mut start_before, mut head) = (vec![0; bytes + SHORT_COPY], 0, [0; SHORT_COPY]);
    for ((rest, &shared), &start) in rests.offsets().windows(2).zip(shared).zip(offsets) {
        let (start, shared) = (start as usize, shared as usize);
        let rest = rest[0] as usize..rest[1] as usize;
        let window = source
            .get(rest.start.wrapping_sub(shared)..)
            .and_then(<[u8]>::first_chunk::<SHORT_COPY>);
        match window {
            Some(window) if shared + rest.len() <= SHORT_COPY => {
                let kept = &KEPT[SHORT_COPY - shared..][..SHORT_COPY];
                for at in 0..SHORT_COPY {
                    head[at] = head[at] & kept[at] | window[at] & !kept[at];
                }
                data[start..start + SHORT_COPY].copy_from_slice(&head);
            }
            _ => {
                join_exactly(&mut data, start_before..start_before + shared, start, &source[rest]);
                head.copy_from_slice(&data[start..start + SHORT_COPY]);
            }
        }
        start_before = start;
    }
    data.truncate(bytes);
    data
}

/// Each stretch of this is a mask of some first bytes.
static KEPT: [u8; 2 * SHORT_COPY] = {
    let mut masks = [0; 2 * SHORT_COPY];
    masks.split_at_mut(SHORT_COPY).0.copy_from_slice(&[u8::MAX; SHORT_COPY]);
    masks
};

/// Inlined, its copies would be merged with those of blocks into calls of `memcpy`.
#[inline(never)]
fn join_exactly(data: &mut [u8], shared: std::ops::Range<usize>, start: usize, rest: &[u8]) {
    let middle = start + shared.len();
    data.copy_within(shared, start);
    data[middle..middle + rest.len()].copy_from_slice(rest);
}
