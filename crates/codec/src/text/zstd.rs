//! Text under Zstandard.
//!
//! Short values compress better with a terminator than beside a stream of lengths, as the end of
//! a word is much easier to predict than its length.

use std::cell::RefCell;

use zstd::bulk::Decompressor;

use crate::draft::Child;
use crate::{ByteList, Codec, Cursor, Draft, Error, MAX_STREAM_BYTES, Result, ensure, math};

const WITH_LENGTHS: u8 = 0;
const TERMINATED: u8 = 1;

thread_local! {
    // Making a context asks the processor for its features, which in a virtual machine takes
    // longer than decoding a footer.
    static DECOMPRESSOR: RefCell<Decompressor<'static>> = RefCell::default();
}

pub fn compress(bytes: &[u8], level: i32) -> Option<Vec<u8>> {
    zstd::bulk::compress(bytes, level).ok()
}

/// Decompresses one frame that states a size of at most `most` bytes.
pub fn decompress(frame: &[u8], most: usize) -> Result<Vec<u8>> {
    let malformed = Error::Invalid("a zstd frame is malformed");
    let Ok(Some(size)) = zstd::zstd_safe::get_frame_content_size(frame) else {
        return Err(malformed);
    };
    // A block takes at least 4 bytes and gives at most 128 KiB.
    ensure(size <= most as u64 && size >> 15 <= frame.len() as u64, "a zstd frame is too long")?;
    DECOMPRESSOR
        .with_borrow_mut(|zstd| zstd.decompress(frame, size as usize))
        .map_err(|_| malformed)
}

pub fn draft(values: &ByteList, level: i32, child: Child) -> Option<Draft> {
    let data = values.data();
    let header = Draft::of(Codec::Zstd, 1.2 * data.len() as f64);
    let lengths = values.lengths();
    let (shortest, longest) = math::min_max(&lengths);
    let terminator =
        [b'\n', 0, 0xff].into_iter().find(|&byte| memchr::memchr(byte, data).is_none());
    match terminator {
        Some(byte) if shortest < longest && data.len() + values.len() <= MAX_STREAM_BYTES => {
            let mut joined = Vec::with_capacity(data.len() + values.len());
            for value in values.iter() {
                joined.extend_from_slice(value);
                joined.push(byte);
            }
            Some(header.bytes(vec![TERMINATED, byte]).blob(compress(&joined, level)?))
        }
        _ => {
            Some(header.bytes(vec![WITH_LENGTHS]).then(child(lengths)).blob(compress(data, level)?))
        }
    }
}

pub fn decode(input: &mut Cursor, len: usize) -> Result<ByteList> {
    if input.count(1)? == usize::from(WITH_LENGTHS) {
        let offsets = ByteList::offsets_of(&input.ints(len)?)?;
        let data = decompress(input.blob()?, offsets[len] as usize)?;
        return ByteList::from_parts(offsets, data);
    }
    let terminator = input.byte()?;
    let mut data = decompress(input.blob()?, MAX_STREAM_BYTES)?;
    let terminators = memchr::memchr_iter(terminator, &data).count();
    ensure(terminators == len && data.last() == Some(&terminator), "text has the wrong count")?;
    let mut offsets = vec![0; len + 1];
    let (mut kept, mut value) = (0, 1);
    for at in 0..data.len() {
        let byte = data[at];
        data[kept] = byte;
        offsets[value] = kept as i64;
        kept += usize::from(byte != terminator);
        value += usize::from(byte == terminator);
    }
    data.truncate(kept);
    ByteList::from_parts(offsets, data)
}
