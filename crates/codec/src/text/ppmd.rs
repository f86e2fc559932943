//! PPMd, which predicts each byte from the few before it. It makes the smallest text, and is about
//! a hundred times as slow to decode as Zstandard.

use std::io::{Read, Write};

use ppmd_rust::{PPMD7_MIN_ORDER, Ppmd7Decoder, Ppmd7Encoder};

use super::joined::{JoinedText, TextBounds};
use crate::draft::Child;
use crate::{ByteList, Codec, Cursor, Draft, Error, Result, ensure};

/// The most bytes that one stream codes, which bounds the time that a reader can be made to spend.
pub const MOST_BYTES: usize = 1 << 24;
/// The bytes of context, and the most that a reader accepts.
const ORDER: u32 = 8;
const MOST_ORDER: usize = 16;
/// The model takes `2^k` bytes, for a `k` in this range, and starts afresh when they are full.
const LEAST_MEMORY_LOG: u32 = 16;
const MOST_MEMORY_LOG: u32 = 25;
pub const NANOS_PER_BYTE: f64 = 150.0;

pub fn draft(values: &ByteList, child: Child) -> Option<Draft> {
    let joined = JoinedText::of(values, child);
    let bytes = Some(&joined.bytes[..]).filter(|bytes| bytes.len() <= MOST_BYTES)?;
    let memory_log = (32 * bytes.len() + 1).ilog2().clamp(LEAST_MEMORY_LOG, MOST_MEMORY_LOG);
    let mut encoder = Ppmd7Encoder::new(Vec::new(), ORDER, 1 << memory_log).ok()?;
    encoder.write_all(bytes).ok()?;
    let header = Draft::of(Codec::Ppmd, NANOS_PER_BYTE * bytes.len() as f64).then(joined.bounds);
    let header = header.uint(bytes.len() as u64).uint(ORDER.into()).uint(memory_log.into());
    Some(header.blob(encoder.finish(false).ok()?))
}

pub fn decode(input: &mut Cursor, len: usize) -> Result<ByteList> {
    let bounds = TextBounds::decode(input, len)?;
    let mut bytes = vec![0; input.count(MOST_BYTES)?];
    let (order, memory_log) = (input.count(MOST_ORDER)? as u32, input.uint()?);
    let known = (LEAST_MEMORY_LOG.into()..=MOST_MEMORY_LOG.into()).contains(&memory_log);
    ensure(known && order >= PPMD7_MIN_ORDER, "PPMd's parameters are impossible")?;
    let malformed = Error::Invalid("a PPMd stream is malformed");
    let mut decoder =
        Ppmd7Decoder::new(input.blob()?, order, 1 << memory_log).map_err(|_| malformed.clone())?;
    decoder.read_exact(&mut bytes).map_err(|_| malformed.clone())?;
    if !decoder.is_finished_ok() || !decoder.get_ref().is_empty() {
        return Err(malformed);
    }
    bounds.split(bytes, len)
}
