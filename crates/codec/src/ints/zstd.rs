//! Integers as bytes under Zstandard, for sequences that repeat: timetables, panels, cycles.

use multiversion::multiversion;

use super::reader::IntDecoder;
use crate::text::zstd::{compress, decompress};
use crate::{Codec, Cursor, Draft, Result, ensure, math};

pub fn draft(values: &[i64], level: i32) -> Option<Draft> {
    let (min, max) = math::min_max(values);
    let width = math::width(max.abs_diff(min)).div_ceil(8).max(1) as usize;
    // One plane for each byte of the offsets, so that each gets statistics of its own.
    let mut draft = Draft::of(Codec::Zstd, 1.5 * (values.len() * width) as f64).int(min);
    draft = draft.bytes(vec![width as u8]);
    for byte in 0..width {
        let plane: Vec<u8> =
            values.iter().map(|value| (value.abs_diff(min) >> (8 * byte)) as u8).collect();
        draft = draft.blob(compress(&plane, level)?);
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
