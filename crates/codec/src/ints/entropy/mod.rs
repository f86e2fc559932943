//! Entropy coding: each value is a bin, coded by how often it occurs, and an offset within it.
//!
//! pco does the same, but has at most 4,096 bins, sorts to find them and takes its instruction
//! set from the build. Dictionary codes and run lengths, which are most of a sorted table, need
//! only counting, and are several times quicker this way in both directions.

mod bins;
mod decode;
mod offsets;
mod seek;
mod tans;

use multiversion::multiversion;

use crate::bits::{BitWriter, sized_len};
use crate::draft::Shared;
use crate::wire::{Put, zigzag};
use crate::{Codec, Draft};
use bins::{Bin, Binning};
pub use decode::open;
use seek::{EntryPoint, EntryPoints};

/// The nanoseconds that decoding takes: for a value's bin, for its offset, and for each state.
pub const SYMBOL_WORK: f64 = 1.1;
const OFFSET_WORK: f64 = 0.5;
const STATE_WORK: f64 = 3.0;
/// What a state costs however little time counts, as it also takes time to write.
const MIN_STATE_BITS: f64 = 0.2;

/// Whether a stream gets entry points.
#[derive(Clone, Copy, PartialEq)]
pub enum Seeking {
    Never,
    /// If it is so long that they cost next to nothing.
    IfLong,
    Always,
}

/// `min` and `max` are those of the values. A nanosecond of decoding is worth `price` bytes.
pub fn draft(values: &Shared, min: i64, max: i64, price: f64, seeking: Seeking) -> Draft {
    let len = values.len();
    let binning = Binning::of(values, min, max, 8.0 * price * OFFSET_WORK * len as f64);
    let work = len as f64 * (SYMBOL_WORK + if binning.has_offsets() { OFFSET_WORK } else { 0.0 });
    let size = (binning.bits / 8.0 * 1.002) as usize + 16;
    let stride_log = match seeking {
        Seeking::Never => None,
        Seeking::IfLong => seek::stride_log(len, size),
        Seeking::Always => seek::stride_log(len, size).or(Some((len / 2).max(8).ilog2())),
    };
    let (codec, entries) = match stride_log {
        Some(log) => (Codec::Seekable, 1 + ((len - 1) >> log) * seek::ENTRY_BYTES),
        None => (Codec::Entropy, 0),
    };
    let (values, state_bits) = (values.clone(), (8.0 * price * STATE_WORK).max(MIN_STATE_BITS));
    Draft::of(codec, work)
        .int(min)
        .defer(size + entries, move |out| write(&values, &binning, state_bits, stride_log, out))
}

fn write(
    values: &[i64],
    binning: &Binning,
    state_bits: f64,
    stride_log: Option<u32>,
    out: &mut Vec<u8>,
) {
    let bins = &binning.bins;
    let counts: Vec<u32> = bins.iter().map(|bin| bin.count).collect();
    let (log, weights) = tans::weigh(&counts, state_bits);
    let table_len =
        |order| weights.iter().map(|&w| sized_len(u64::from(w - 1), order)).sum::<u32>();
    let order = (0..log).min_by_key(|&order| table_len(order)).unwrap_or(0);
    out.put_count(bins.len());
    out.push((log | order << 4) as u8);

    let mut bits = BitWriter::with_capacity(binning.bits as usize / 8);
    let mut before: Option<&Bin> = None;
    for (bin, weight) in bins.iter().zip(&weights) {
        let width_before = before.map_or(0, |before| before.width);
        if let Some(before) = before {
            bits.put_sized(bin.low.abs_diff(before.low) - 1, width_before);
        }
        bits.put_sized(zigzag(i64::from(bin.width) - i64::from(width_before)), 0);
        bits.put_sized(u64::from(weight - 1), order);
        before = Some(bin);
    }
    let symbols = binning.symbols(values);
    let stride = stride_log.unwrap_or(EntryPoints::NONE.stride_log);
    let positions = tans::encode(&symbols, &weights, log, stride, &mut bits);
    out.put_blob(&bits.finish());

    let mut points: Vec<_> =
        positions.into_iter().map(|symbols| EntryPoint { symbols, offset_bits: 0 }).collect();
    if binning.has_offsets() {
        let mut offsets = BitWriter::with_capacity(binning.bits as usize / 8);
        let strides = values.chunks(1 << stride).zip(symbols.chunks(1 << stride));
        for (index, (values, symbols)) in strides.enumerate() {
            offsets = put_offsets(values, symbols, bins, offsets);
            if let Some(point) = points.get_mut(index) {
                point.offset_bits = offsets.position();
            }
        }
        out.put_blob(&offsets.finish());
    }
    if let Some(stride_log) = stride_log {
        EntryPoints { stride_log, points }.write(out);
    }
}

#[multiversion(targets = "simd")]
fn put_offsets(values: &[i64], symbols: &[u16], bins: &[Bin], mut out: BitWriter) -> BitWriter {
    for (value, &symbol) in values.iter().zip(symbols) {
        let bin = &bins[usize::from(symbol)];
        out.put(value.wrapping_sub(bin.low) as u64, bin.width);
    }
    out
}
