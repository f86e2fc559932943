//! Front coding: how much each value shares with the one before, and the rest of it.

use multiversion::multiversion;

use crate::draft::{Child, TextChild};
use crate::short_copy::SHORT_COPY;
use crate::{ByteList, Codec, Cursor, Draft, MAX_STREAM_BYTES, Result, ensure};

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

const TOO_MUCH: &str = "a value shares more than the one before it has";

pub fn decode(input: &mut Cursor, len: usize, rows: Option<&[u32]>) -> Result<ByteList> {
    let shared = input.ints(len)?;
    if let Some(rows) = rows {
        return pick(input, &shared, rows);
    }
    let rests = input.text(len)?;
    let mut lengths = rests.lengths();
    let mut before = 0;
    for (length, &shared) in lengths.iter_mut().zip(&shared) {
        ensure((0..=before).contains(&shared), TOO_MUCH)?;
        *length += shared;
        before = *length;
    }
    let offsets = ByteList::offsets_of(&lengths)?;
    let data = join(&rests, &shared, &offsets);
    ByteList::from_parts(offsets, data)
}

/// The values at `rows`, which rise strictly. Each is made of its own rest, and of those of the
/// earlier values that share less than any between.
fn pick(input: &mut Cursor, shared: &[i64], rows: &[u32]) -> Result<ByteList> {
    // What a row needs of values up to the row before it is the start of that row's value.
    let (mut needed, mut after) = (Vec::new(), 0);
    for row in rows.iter().map(|&row| row as usize) {
        let (first, mut least) = (needed.len(), i64::MAX);
        for earlier in (after..=row).rev() {
            if shared[earlier] < least {
                least = shared[earlier];
                needed.push(earlier as u32);
            }
            if least <= 0 {
                break;
            }
        }
        needed[first..].reverse();
        after = row + 1;
    }
    let rests = input.text_rows(shared.len(), &needed)?;
    let (mut values, mut value) = (ByteList::default(), Vec::new());
    for (rest, &row) in rests.iter().zip(&needed) {
        ensure(shared[row as usize] as u64 <= value.len() as u64, TOO_MUCH)?;
        value.truncate(shared[row as usize] as usize);
        value.extend_from_slice(rest);
        if rows.get(values.len()) == Some(&row) {
            let fits = values.data().len() + value.len() <= MAX_STREAM_BYTES;
            ensure(fits, "a page's text is impossibly long")?;
            values.push(&value);
        }
    }
    ensure(values.len() == rows.len(), TOO_MUCH)?;
    Ok(values)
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
