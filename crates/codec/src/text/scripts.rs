//! Text in several scripts, with the values of each script in a stream of their own.
//!
//! Latin, Cyrillic and Chinese share hardly a byte, so apart each has shorter codes for its bytes
//! and nearer matches.

use super::assemble::decode_each;
use crate::draft::Child;
use crate::share::share;
use crate::short_copy::{SHORT_COPY, append};
use crate::{ByteList, Codec, Cursor, Draft, MAX_STREAM_BYTES, Result, ensure, math};

const MOST_GROUPS: usize = 16;
const SCRIPTS: usize = 5;
/// Groups are tried if at least one byte in this many is outside the largest.
const MINORITY: usize = 10;

/// By the first byte of a value in UTF-8.
fn script_of(value: &[u8]) -> usize {
    match value.first() {
        // Greek and Cyrillic; Armenian, Hebrew and Arabic; South Asia's; East Asia's.
        Some(0xce..=0xd3) => 1,
        Some(0xd4..=0xdf) => 2,
        Some(0xe0..=0xe2) => 3,
        Some(0xe3..=0xf4) => 4,
        _ => 0,
    }
}

pub fn are_mixed(values: &ByteList) -> bool {
    let mut bytes = [0; SCRIPTS];
    values.iter().for_each(|value| bytes[script_of(value)] += value.len());
    let all = values.data().len();
    MINORITY * (all - bytes.into_iter().max().unwrap_or(0)) > all
}

pub fn draft(
    values: &ByteList,
    child: Child,
    text_child: impl Fn(&ByteList) -> Draft + Sync,
) -> Draft {
    let scripts: Vec<i64> = values.iter().map(|value| script_of(value) as i64).collect();
    let streams = share((0..SCRIPTS as i64).collect(), |script| {
        let rows: Vec<usize> = (0..values.len()).filter(|&row| scripts[row] == script).collect();
        text_child(&values.take(rows.into_iter())).written()
    });
    let header = Draft::of(Codec::Scripts, 5.0 * values.len() as f64).uint(SCRIPTS as u64);
    streams.into_iter().fold(header.then(child(scripts)), |draft, stream| {
        draft.uint(stream.len() as u64).then(stream.into())
    })
}

pub fn decode(input: &mut Cursor, len: usize, rows: Option<&[u32]>) -> Result<ByteList> {
    let count = input.count(MOST_GROUPS)?;
    let mut groups = input.ints(len)?;
    ensure(math::all_below(&groups, count), "a value's group doesn't exist")?;
    let mut parts = Vec::with_capacity(count);
    for group in 0..count as i64 {
        let (mut counted, mut before) = (0, 0);
        let mut count_to = |row: usize| {
            before += math::count_equal(&groups[std::mem::replace(&mut counted, row)..row], group);
            before
        };
        let places = rows.map(|rows| {
            let own = rows.iter().map(|&row| row as usize).filter(|&row| groups[row] == group);
            Vec::from_iter(own.map(|row| count_to(row) as u32))
        });
        parts.push((input.inner()?, count_to(len), places));
    }
    let parts = decode_each(parts, MAX_STREAM_BYTES, |(mut stream, len, places)| match places {
        None => stream.text(len).and_then(|values| stream.finish().map(|()| values)),
        Some(places) if places.is_empty() => Ok(ByteList::default()),
        Some(places) => stream.text_rows(len, &places),
    })?;
    let bytes: usize = parts.iter().map(|part| part.data().len()).sum();
    if let Some(rows) = rows {
        groups = rows.iter().map(|&row| groups[row as usize]).collect();
    }
    let (mut data, mut next) = (Vec::with_capacity(bytes + SHORT_COPY), [0; MOST_GROUPS]);
    let end = |&group: &i64| {
        let (part, at) = (&parts[group as usize], &mut next[group as usize]);
        append(
            &mut data,
            part.data(),
            part.offsets()[*at] as usize..part.offsets()[*at + 1] as usize,
        );
        *at += 1;
        data.len() as i64
    };
    let offsets = [0].into_iter().chain(groups.iter().map(end)).collect();
    ByteList::from_parts(offsets, data)
}
