//! Integers as bytes under Zstandard, for sequences that repeat: timetables, panels, cycles.

use multiversion::multiversion;

use super::reader::IntDecoder;
use crate::text::zstd::{compress, decompress};
use crate::wire::Put;
use crate::{Codec, Cursor, Draft, Result, append_mapped, ensure, math};

/// What decoding a byte of a plane takes.
const NANOS_PER_BYTE: f64 = 1.5;

/// Planes are sized at no higher level than this. Higher ones take several times as long for a few
/// percent, so they are spent only on a draft that is chosen.
pub const DRAFT_LEVEL: i32 = 6;
/// The share of that size which the highest levels are taken to leave.
const UTMOST_SHARE: f64 = 0.93;

/// The planes of values that lie at most `span` apart.
fn planes(span: u64) -> usize {
    math::width(span).div_ceil(8).max(1) as usize
}

/// The nanoseconds that decoding `len` such values takes.
pub fn work(span: u64, len: usize) -> f64 {
    NANOS_PER_BYTE * (len * planes(span)) as f64
}

/// It gives up once it has more than `most` bytes.
pub fn draft(values: &[i64], level: i32, most: usize) -> Option<Draft> {
    let (min, max) = math::min_max(values);
    let (span, width) = (max.abs_diff(min), planes(max.abs_diff(min)));
    // One plane for each byte of the offsets, so that each gets statistics of its own.
    let mut draft = Draft::of(Codec::Zstd, work(span, values.len())).int(min);
    draft = draft.bytes(vec![width as u8]);
    for byte in 0..width {
        let mut plane = Vec::new();
        append_mapped(values, &mut plane, |value| (value.abs_diff(min) >> (8 * byte)) as u8);
        let frame = compress(&plane, level.min(DRAFT_LEVEL))?;
        draft = match level <= DRAFT_LEVEL {
            true => draft.blob(frame),
            false => draft.defer(2 + (UTMOST_SHARE * frame.len() as f64) as usize, move |out| {
                let smaller = compress(&plane, level).filter(|it| it.len() < frame.len());
                out.put_blob(&smaller.unwrap_or(frame));
            }),
        };
        (draft.size() <= most).then_some(())?;
    }
    Some(draft)
}

pub struct PlanesDecoder {
    min: i64,
    planes: Vec<Vec<u8>>,
}

pub fn open(input: &mut Cursor, len: usize) -> Result<PlanesDecoder> {
    let (min, mut planes) = (input.int()?, Vec::new());
    for _ in 0..input.count(8)? {
        let plane = decompress(input.blob()?, len)?;
        ensure(plane.len() == len, "a zstd frame has the wrong length")?;
        planes.push(plane);
    }
    Ok(PlanesDecoder { min, planes })
}

impl IntDecoder for PlanesDecoder {
    fn decode(&mut self, start: usize, out: &mut [i64]) -> Result<()> {
        join(&self.planes, start, self.min, out);
        Ok(())
    }
}

#[multiversion(targets = "simd")]
fn join(planes: &[Vec<u8>], start: usize, min: i64, out: &mut [i64]) {
    out.fill(min);
    for (byte, plane) in planes.iter().enumerate() {
        for (value, &bits) in out.iter_mut().zip(&plane[start..]) {
            *value = value.wrapping_add(i64::from(bits) << (8 * byte));
        }
    }
}
