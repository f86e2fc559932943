//! Decodes an entropy-coded stream, a stretch at a time.

use super::offsets::BinValues;
use super::seek::{EntryPoint, EntryPoints};
use super::tans::{self, STATES, TansTable};
use crate::bits::BitReader;
use crate::ints::reader::{IntDecoder, STRETCH};
use crate::wire::unzigzag;
use crate::{Cursor, Result, ensure};

pub struct EntropyDecoder<'a> {
    table: TansTable,
    values: BinValues,
    payloads: Vec<u32>,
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
    let (mut low, mut width, mut widest, mut commonest) = (min, 0, 0, (0, min));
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
        commonest = commonest.max((weight, low));
    }
    let offset_bytes = if widest == 0 { &[] } else { input.blob()? };
    let bytes = [symbol_bytes.len(), offset_bytes.len()];
    let entries = if seekable { EntryPoints::read(input, len, bytes)? } else { EntryPoints::NONE };

    let (values, payloads) = BinValues::of(bins, commonest.1);
    let table = TansTable::new(&weights, log, &payloads)?;
    let at = EntryPoint { symbols: table.start(bits), offset_bits: 0 };
    Ok(EntropyDecoder {
        table,
        values,
        payloads: vec![0; len.min(STRETCH)],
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
        let (payloads, at) = (&mut self.payloads[..out.len()], &mut self.at);
        self.table.decode(self.symbol_bytes, &mut at.symbols, payloads);
        at.offset_bits = self.values.restore(payloads, self.offset_bytes, at.offset_bits, out);
        self.next += out.len();
        if self.next == self.len {
            BitReader::at(self.symbol_bytes, at.symbols.bits).finish()?;
            BitReader::at(self.offset_bytes, at.offset_bits).finish()?;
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
