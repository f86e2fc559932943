//! Entry points: where decoding can start in the middle of an entropy-coded stream.

use super::tans::{STATES, TansPosition};
use crate::wire::Put;
use crate::{Cursor, Result, ensure};

/// The coded bytes between two entry points, at least. One takes about 22, so this costs 0.2%.
const BYTES_APART: usize = 8192;
const MIN_STRIDE_LOG: u32 = 3;
const MAX_STRIDE_LOG: usize = 27;
/// About what an entry point takes.
pub const ENTRY_BYTES: usize = 2 * STATES + 6;

/// The log of the number of values between entry points, for a stream that is long enough for any.
pub fn stride_log(len: usize, bytes: usize) -> Option<u32> {
    let stride = (len * BYTES_APART).div_ceil(bytes).next_power_of_two();
    (3 * stride <= len).then_some(stride.ilog2())
}

/// All that decoding depends on before some value.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct EntryPoint {
    pub symbols: TansPosition,
    /// The bits of the offsets before it.
    pub offset_bits: usize,
}

/// The entry points of a stream, at each multiple of `2^stride_log` values but 0.
pub struct EntryPoints {
    pub stride_log: u32,
    pub points: Vec<EntryPoint>,
}

impl EntryPoints {
    pub const NONE: EntryPoints =
        EntryPoints { stride_log: MAX_STRIDE_LOG as u32, points: Vec::new() };

    pub fn write(&self, out: &mut Vec<u8>) {
        out.push(self.stride_log as u8);
        let mut before = EntryPoint::default();
        for &point in &self.points {
            out.put_count(point.symbols.bits - before.symbols.bits);
            out.put_count(point.offset_bits - before.offset_bits);
            out.extend(point.symbols.states.iter().flat_map(|state| state.to_le_bytes()));
            before = point;
        }
    }

    /// For `len` values, whose bit streams of symbols and of offsets take these `bytes`.
    pub fn read(input: &mut Cursor, len: usize, bytes: [usize; 2]) -> Result<EntryPoints> {
        let stride_log = input.count(MAX_STRIDE_LOG)? as u32;
        ensure(stride_log >= MIN_STRIDE_LOG, "entry points lie too close together")?;
        let (mut points, mut point) = (Vec::new(), EntryPoint::default());
        for _ in 0..(len - 1) >> stride_log {
            point.symbols.bits += input.count(8 * bytes[0] - point.symbols.bits)?;
            point.offset_bits += input.count(8 * bytes[1] - point.offset_bits)?;
            for state in &mut point.symbols.states {
                *state = u16::from_le_bytes(input.array()?);
            }
            points.push(point);
        }
        Ok(EntryPoints { stride_log, points })
    }

    /// The last entry point at or before a value, and the value that it stands before.
    pub fn before(&self, value: usize) -> Option<(usize, EntryPoint)> {
        let number = value >> self.stride_log;
        Some((number << self.stride_log, *self.points.get(number.checked_sub(1)?)?))
    }
}
