//! A long stream as several shorter ones. Threads share them out, and a read of a few rows decodes
//! only those that it needs.

use super::assemble::{PartSize, assemble, decode_each};
use crate::share::share;
use crate::{ByteList, Codec, Cursor, Draft, MAX_STREAM_BYTES, Result, ensure};

/// A block's values take at most `2^MOST_RATIO_LOG` times its own bytes, so that a few bytes can't
/// make a reader set aside gigabytes.
const MOST_RATIO_LOG: u32 = 16;

/// Cuts the values into at most `count` blocks of like size. `None` if a reader would refuse them.
pub fn draft(
    values: &ByteList,
    count: usize,
    child: impl Fn(&ByteList) -> Draft + Sync,
) -> Option<Draft> {
    let (offsets, bytes) = (values.offsets(), values.data().len());
    let start = |block| offsets.partition_point(|&at| (at as usize) < bytes / count * block);
    let mut starts: Vec<usize> = (0..count).map(start).chain([values.len()]).collect();
    starts.dedup();
    let blocks = share(starts.windows(2).collect(), |span| {
        let block = values.slice(span[0]..span[1]);
        (block.len(), block.data().len(), child(&block).written())
    });
    let mut draft = Draft::of(Codec::Blocks, 0.03 * bytes as f64).uint(blocks.len() as u64);
    for (len, bytes, stream) in blocks {
        if bytes >> MOST_RATIO_LOG > stream.len() {
            return None;
        }
        draft = draft.uint(len as u64).uint(bytes as u64).uint(stream.len() as u64);
        draft = draft.then(stream.into());
    }
    Some(draft)
}

pub fn decode(input: &mut Cursor, len: usize, rows: Option<&[u32]>) -> Result<ByteList> {
    let mut left = len;
    let blocks = input.list(|input| {
        let size = PartSize { values: input.count(left)?, bytes: input.count(MAX_STREAM_BYTES)? };
        let stream = input.inner()?;
        ensure(size.bytes >> MOST_RATIO_LOG <= stream.remaining(), "a block is impossibly long")?;
        left -= size.values;
        Ok(((stream, size.values), size))
    })?;
    ensure(left == 0, "blocks have too few values")?;
    let Some(mut rows) = rows else {
        return assemble(blocks, |(mut stream, len), out| {
            out.push_list(&stream.text(len)?)?;
            stream.finish()
        });
    };
    let (mut wanted, mut first) = (Vec::new(), 0);
    for ((stream, len), _) in blocks {
        let within;
        (within, rows) = rows.split_at(rows.partition_point(|&row| (row as usize) < first + len));
        if !within.is_empty() {
            wanted.push((stream, len, Vec::from_iter(within.iter().map(|row| row - first as u32))));
        }
        first += len;
    }
    let mut values = ByteList::default();
    let pick = |(mut stream, len, rows): (Cursor, usize, Vec<u32>)| stream.text_rows(len, &rows);
    for found in decode_each(wanted, MAX_STREAM_BYTES, pick)? {
        values.extend_from(&found, 0..found.len());
    }
    Ok(values)
}
