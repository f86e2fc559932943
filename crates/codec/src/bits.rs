//! Bit streams, filled from the low bit of each byte.

use crate::{Result, ensure};

/// The widest field that one unaligned 8-byte load always covers.
pub const WINDOW_BITS: u32 = 56;

#[derive(Default)]
pub struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    filled: u32,
}

impl BitWriter {
    pub fn with_capacity(bytes: usize) -> Self {
        BitWriter { bytes: Vec::with_capacity(bytes + 8), ..Self::default() }
    }

    /// Appends `value`, which must fit in `width` bits, at most 64.
    #[inline(always)]
    pub fn put(&mut self, value: u64, width: u32) {
        self.pending |= value << self.filled;
        let filled = self.filled + width;
        if filled >= 64 {
            self.bytes.extend_from_slice(&self.pending.to_le_bytes());
            self.pending = value >> 1 >> (63 - self.filled);
        }
        self.filled = filled & 63;
    }

    /// Appends a number whose size is expected to be near `order` bits: the width of what
    /// exceeds them in unary, that excess less its top bit, then the low `order` bits.
    pub fn put_sized(&mut self, value: u64, order: u32) {
        let high = value.checked_shr(order).unwrap_or(0);
        let width = 64 - high.leading_zeros();
        self.put(0, width);
        self.put(1, 1);
        self.put(high & mask(width.saturating_sub(1)), width.saturating_sub(1));
        self.put(value & mask(order), order);
    }

    /// The bits written so far.
    pub fn position(&self) -> usize {
        8 * self.bytes.len() + self.filled as usize
    }

    pub fn finish(mut self) -> Vec<u8> {
        let tail = self.filled.div_ceil(8) as usize;
        self.bytes.extend_from_slice(&self.pending.to_le_bytes()[..tail]);
        self.bytes
    }
}

/// The bits that [`BitWriter::put_sized`] takes.
pub fn sized_len(value: u64, order: u32) -> u32 {
    let width = 64 - value.checked_shr(order).unwrap_or(0).leading_zeros();
    (2 * width).max(1) + order
}

#[inline(always)]
pub fn mask(width: u32) -> u64 {
    u64::MAX.checked_shr(64 - width).unwrap_or(0)
}

/// Reads zeros past the end, so that loops need no error path; `finish` reports an overrun.
#[derive(Clone, Copy)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        BitReader { bytes, position: 0 }
    }

    /// A reader that has already read this many bits.
    pub fn at(bytes: &'a [u8], position: usize) -> Self {
        BitReader { bytes, position }
    }

    pub fn position(&self) -> usize {
        self.position
    }

    /// At least the next [`WINDOW_BITS`] bits.
    #[inline(always)]
    pub fn window(&self) -> u64 {
        let start = self.position / 8;
        let word = match self.bytes.get(start..start + 8).and_then(<[u8]>::first_chunk) {
            Some(&word) => u64::from_le_bytes(word),
            None => padded_tail(self.bytes, start),
        };
        word >> (self.position % 8)
    }

    #[inline(always)]
    pub fn skip(&mut self, width: u32) {
        self.position += width as usize;
    }

    /// A field of at most [`WINDOW_BITS`] bits.
    #[inline(always)]
    pub fn narrow(&mut self, width: u32) -> u64 {
        let value = self.window() & ((1 << width) - 1);
        self.skip(width);
        value
    }

    /// A field of at most 64 bits.
    #[inline(always)]
    pub fn get(&mut self, width: u32) -> u64 {
        if width <= WINDOW_BITS {
            self.narrow(width)
        } else {
            self.narrow(32) | self.narrow(width - 32) << 32
        }
    }

    pub fn get_sized(&mut self, order: u32) -> Result<u64> {
        let mut width = 0;
        loop {
            let zeros = self.window().trailing_zeros().min(WINDOW_BITS);
            width += zeros;
            ensure(width + order <= 64, "a number is wider than 64 bits")?;
            self.skip(zeros);
            if zeros < WINDOW_BITS {
                break self.skip(1);
            }
        }
        let high = if width == 0 { 0 } else { 1 << (width - 1) | self.get(width - 1) };
        Ok(high.checked_shl(order).unwrap_or(0) | self.get(order))
    }

    pub fn finish(self) -> Result<()> {
        ensure(self.position.div_ceil(8) == self.bytes.len(), "a bit stream has the wrong length")
    }
}

#[cold]
fn padded_tail(bytes: &[u8], start: usize) -> u64 {
    let tail = bytes.get(start..).unwrap_or_default();
    tail.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}
