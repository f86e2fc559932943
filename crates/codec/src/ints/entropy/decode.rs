//! Decodes an entropy-coded stream, a stretch at a time.

use multiversion::multiversion;

use super::seek::{EntryPoint, EntryPoints};
use super::tans::{self, STATES, TansTable};
use crate::bits::{BitReader, WINDOW_BITS};
use crate::ints::reader::{IntDecoder, STRETCH};
use crate::wire::unzigzag;
use crate::{Cursor, Result, ensure};

/// If at most one value in this many has an offset, a branch for it is quicker than a second pass.
const RARE: u32 = 16;

/// The time that offsets take if `wide` of `len` values have one, as a share of the most they can.
pub fn offset_load(wide: usize, len: usize) -> f64 {
    (f64::from(RARE) * wide as f64 / len as f64).min(1.0)
}

/// How a symbol becomes a value.
enum Offsets {
    /// No bin has a width, and the table has the values.
    None,
    /// The table has each bin's low end and width.
    Rare,
    /// The table has each bin's number, for a second pass: the bins, and the greatest width.
    Common(Vec<(i64, u32)>, u32),
}

pub struct EntropyDecoder<'a> {
    table: TansTable,
    min: i64,
    offsets: Offsets,
    symbol_bytes: &'a [u8],
    offset_bytes: &'a [u8],
    entries: EntryPoints,
    len: usize,
    /// The next value, and the state of things before it.
    next: usize,
    at: EntryPoint,
}

pub fn open<'a>(input: &mut Cursor<'a>, len: usize, seekable: bool) -> Result<EntropyDecoder<'a>> {
    let min = input.int()?;
    let count = input.count(len.min(1 << tans::MAX_LOG))?;
    let (log, order) = input.byte().map(|byte| (u32::from(byte & 15), u32::from(byte >> 4)))?;
    let symbol_bytes = input.blob()?;
    let mut bits = BitReader::new(symbol_bytes);

    let mut bins: Vec<(i64, u32)> = Vec::with_capacity(count);
    let mut weights = Vec::with_capacity(count);
    let (mut low, mut width, mut widest, mut wide_states) = (min, 0, 0, 0);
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
        widest = widest.max(width);
        wide_states += if width > 0 { weight as u32 + 1 } else { 0 };
    }
    let offset_bytes = if widest == 0 { &[] } else { input.blob()? };
    let entries = if seekable { EntryPoints::read(input, len)? } else { EntryPoints::NONE };

    let narrow = bins.iter().all(|bin| u32::try_from(bin.0.wrapping_sub(min)).is_ok());
    let (table, offsets) = if narrow && wide_states <= (1 << log) / RARE {
        let payloads = bins.iter().map(|&(low, width)| (low.wrapping_sub(min) as u32, width as u8));
        let offsets = if widest == 0 { Offsets::None } else { Offsets::Rare };
        (TansTable::new(&weights, log, payloads)?, offsets)
    } else {
        (TansTable::new(&weights, log, (0..).map(|bin| (bin, 0)))?, Offsets::Common(bins, widest))
    };
    let at = EntryPoint { symbols: table.start(bits), offset_bits: 0 };
    Ok(EntropyDecoder {
        table,
        min,
        offsets,
        symbol_bytes,
        offset_bytes,
        entries,
        len,
        next: 0,
        at,
    })
}

impl EntropyDecoder<'_> {
    /// Decodes the next values, none of which but the first may have an entry point.
    fn advance(&mut self, out: &mut [i64]) -> Result<()> {
        // Otherwise a damaged stream could give other values to a point read than to a scan.
        if let Some((_, entry)) = self.entries.before(self.next).filter(|it| it.0 == self.next) {
            ensure(entry == self.at, "an entry point is wrong")?;
        }
        let mut offsets = BitReader::at(self.offset_bytes, self.at.offset_bits);
        let (table, bytes, at) = (&self.table, self.symbol_bytes, &mut self.at.symbols);
        match &self.offsets {
            Offsets::None => table.decode::<false>(bytes, at, self.min, &mut offsets, out),
            Offsets::Rare => table.decode::<true>(bytes, at, self.min, &mut offsets, out),
            Offsets::Common(bins, widest) => {
                table.decode::<false>(bytes, at, 0, &mut offsets, out);
                offsets = add_offsets(out, bins, *widest, offsets);
            }
        }
        (self.next, self.at.offset_bits) = (self.next + out.len(), offsets.position());
        if self.next == self.len {
            BitReader::at(bytes, self.at.symbols.bits).finish()?;
            offsets.finish()?;
        }
        Ok(())
    }
}

impl IntDecoder for EntropyDecoder<'_> {
    fn grain(&self) -> usize {
        STATES
    }

    fn decode(&mut self, start: usize, mut out: &mut [i64]) -> Result<()> {
        if self.next < start {
            if let Some(entry) = self.entries.before(start).filter(|entry| entry.0 > self.next) {
                (self.next, self.at) = entry;
            }
            let mut skipped = [0; STRETCH];
            while self.next < start {
                self.advance(&mut skipped[..STRETCH.min(start - self.next)])?;
            }
        }
        let stride = 1 << self.entries.stride_log;
        while !out.is_empty() {
            let now;
            (now, out) = out.split_at_mut(out.len().min(stride - self.next % stride));
            self.advance(now)?;
        }
        Ok(())
    }
}

/// Turns bin numbers into values.
#[multiversion(targets = "simd")]
fn add_offsets<'a>(
    values: &mut [i64],
    bins: &[(i64, u32)],
    widest: u32,
    offsets: BitReader<'a>,
) -> BitReader<'a> {
    // A copy of its own, which stays in registers.
    let mut offsets = BitReader::clone(&offsets);
    let rest = match WINDOW_BITS / widest.max(1) {
        0 => values,
        1 => add_in_windows::<1>(values, bins, &mut offsets),
        2 => add_in_windows::<2>(values, bins, &mut offsets),
        3 => add_in_windows::<3>(values, bins, &mut offsets),
        4..8 => add_in_windows::<4>(values, bins, &mut offsets),
        _ => add_in_windows::<8>(values, bins, &mut offsets),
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
