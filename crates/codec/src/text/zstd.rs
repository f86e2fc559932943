//! Text under Zstandard.

use std::cell::RefCell;

use zstd::bulk::{Compressor, Decompressor};
use zstd::zstd_safe::CParameter;

use super::joined::{JoinedText, TextBounds, pick};
use crate::draft::Child;
use crate::{ByteList, Codec, Cursor, Draft, Error, Result, ensure};

/// Values shorter than this on average gain from matches of four bytes, where the library would ask
/// for five at the levels of `LAZY_LEVELS`.
const SHORT_VALUE: usize = 32;
const LAZY_LEVELS: std::ops::RangeInclusive<i32> = 5..=12;
/// A compressor of up to this level is small enough for each thread to keep.
const KEPT_LEVEL: i32 = 9;

thread_local! {
    // Making a context asks the processor for its features, which in a virtual machine takes
    // longer than decoding a footer.
    static DECOMPRESSOR: RefCell<Decompressor<'static>> = RefCell::default();
    static COMPRESSOR: RefCell<Compressor<'static>> = RefCell::default();
}

pub fn compress(bytes: &[u8], level: i32) -> Option<Vec<u8>> {
    compress_matching(bytes, level, 0)
}

/// A `least_match` of 0 leaves that length to the level.
fn compress_matching(bytes: &[u8], level: i32, least_match: u32) -> Option<Vec<u8>> {
    let run = |zstd: &mut Compressor| {
        zstd.set_parameter(CParameter::CompressionLevel(level)).ok()?;
        zstd.set_parameter(CParameter::MinMatch(least_match)).ok()?;
        let mut frame = zstd.compress(bytes).ok()?;
        frame.shrink_to_fit();
        Some(frame)
    };
    if level <= KEPT_LEVEL {
        COMPRESSOR.with_borrow_mut(run)
    } else {
        run(&mut Compressor::default())
    }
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
    let JoinedText { bounds, bytes } = JoinedText::of(values, child);
    let short = bytes.len() < SHORT_VALUE * values.len() && LAZY_LEVELS.contains(&level);
    let frame = compress_matching(&bytes, level, if short { 4 } else { 0 })?;
    // Most of the time goes to the matches, and a frame's size tells their number.
    let work = 0.15 * bytes.len() as f64 + if level > 0 { 2.6 } else { 1.4 } * frame.len() as f64;
    Some(Draft::of(Codec::Zstd, work).then(bounds).blob(frame))
}

pub fn decode(input: &mut Cursor, len: usize, rows: Option<&[u32]>) -> Result<ByteList> {
    let bounds = TextBounds::decode(input, len)?;
    let joined = decompress(input.blob()?, bounds.most_bytes())?;
    match (rows, bounds) {
        (Some(rows), TextBounds::Terminator(terminator)) => pick(terminator, &joined, len, rows),
        (rows, bounds) => super::picked(bounds.split(joined, len)?, rows),
    }
}
