//! Entropy coding: each value is a bin, coded by how often it occurs, and an offset within it.
//!
//! pco does the same, but has at most 4,096 bins, sorts to find them and takes its instruction
//! set from the build. Dictionary codes and run lengths, which are most of a sorted table, need
//! only counting, and are several times quicker this way in both directions.

mod bins;
mod tans;

use multiversion::multiversion;

use crate::bits::{BitReader, BitWriter, WINDOW_BITS, sized_len};
use crate::draft::Shared;
use crate::wire::{Put, unzigzag, zigzag};
use crate::{Codec, Cursor, Draft, Result, ensure, math};
use bins::{Bin, Binning};

/// `min` and `max` are those of the values.
pub fn draft(values: &Shared, min: i64, max: i64) -> Draft {
    let binning = Binning::of(values, min, max);
    let offsets = binning.bins.iter().any(|bin| bin.width > 0);
    let work = values.len() as f64 * if offsets { 3.0 } else { 1.4 };
    let size = (binning.bits / 8.0 * 1.002) as usize + 16;
    let values = values.clone();
    Draft::of(Codec::Entropy, work).int(min).defer(size, move |out| write(&values, &binning, out))
}

fn write(values: &[i64], binning: &Binning, out: &mut Vec<u8>) {
    let bins = &binning.bins;
    let (log, weights) = tans::weigh(&bins.iter().map(|bin| bin.count).collect::<Vec<_>>());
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
    tans::encode(&symbols, &weights, log, &mut bits);
    out.put_blob(&bits.finish());

    if bins.iter().any(|bin| bin.width > 0) {
        let mut offsets = BitWriter::with_capacity(binning.bits as usize / 8);
        for (value, &symbol) in values.iter().zip(&symbols) {
            let bin = &bins[usize::from(symbol)];
            offsets.put(value.wrapping_sub(bin.low) as u64, bin.width);
        }
        out.put_blob(&offsets.finish());
    }
}

pub fn decode(input: &mut Cursor, len: usize) -> Result<Vec<i64>> {
    let min = input.int()?;
    let count = input.count(len.min(1 << tans::MAX_LOG))?;
    let (log, order) = input.byte().map(|byte| (u32::from(byte & 15), u32::from(byte >> 4)))?;
    let mut bits = BitReader::new(input.blob()?);

    let mut bins: Vec<(i64, u32)> = Vec::with_capacity(count);
    let mut weights = Vec::with_capacity(count);
    let (mut low, mut width) = (min, 0);
    for index in 0..count {
        if index > 0 {
            low = low.wrapping_add_unsigned(bits.get_sized(width)?).wrapping_add(1);
        }
        let next_width = unzigzag(bits.get_sized(0)?).saturating_add(width.into());
        let weight = bits.get_sized(order)?;
        ensure((0..=64).contains(&next_width) && weight >> log == 0, "a bin is malformed")?;
        width = next_width as u32;
        bins.push((low, width));
        weights.push(weight as u32 + 1);
    }

    let widest = bins.iter().map(|bin| bin.1).max().unwrap_or(0);
    if widest == 0 && bins.iter().all(|bin| math::width(bin.0.wrapping_sub(min) as u64) <= 32) {
        let payloads = bins.iter().map(|bin| bin.0.wrapping_sub(min) as u32);
        return tans::decode(bits, &weights, log, payloads, min, len);
    }
    let mut values = tans::decode(bits, &weights, log, 0.., 0, len)?;
    let offsets = if widest == 0 { &[] } else { input.blob()? };
    add_offsets(&mut values, &bins, widest, BitReader::new(offsets)).finish()?;
    Ok(values)
}

/// Turns bin numbers into values.
#[multiversion(targets = "simd")]
fn add_offsets<'a>(
    values: &mut [i64],
    bins: &[(i64, u32)],
    widest: u32,
    mut offsets: BitReader<'a>,
) -> BitReader<'a> {
    let per_window = (WINDOW_BITS / widest.max(1)) as usize;
    let rest = match per_window {
        0 | 1 => values,
        2 | 3 => add_in_windows::<2>(values, bins, &mut offsets),
        _ => add_in_windows::<4>(values, bins, &mut offsets),
    };
    for value in rest {
        let (low, width) = bins[*value as usize];
        *value = low.wrapping_add_unsigned(offsets.get(width));
    }
    offsets
}

/// Takes `N` offsets from each load, and returns the values that are left over.
#[inline(always)]
fn add_in_windows<'v, const N: usize>(
    values: &'v mut [i64],
    bins: &[(i64, u32)],
    offsets: &mut BitReader,
) -> &'v mut [i64] {
    let (groups, rest) = values.as_chunks_mut::<N>();
    for group in groups {
        let mut window = offsets.window();
        for value in group {
            let (low, width) = bins[*value as usize];
            *value = low.wrapping_add_unsigned(window & ((1 << width) - 1));
            window >>= width;
            offsets.skip(width);
        }
    }
    rest
}
