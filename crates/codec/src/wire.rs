//! Variable-length integers and other small pieces that streams and metadata are made of.

use crate::{Error, Result, ensure};

/// How deeply streams may nest.
const MAX_DEPTH: u8 = 12;

/// Folds a signed number so that small magnitudes stay small: 0, -1, 1, -2 become 0, 1, 2, 3.
pub fn zigzag(value: i64) -> u64 {
    (value << 1 ^ value >> 63) as u64
}

/// Undoes [`zigzag`].
#[inline]
pub fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

/// The bytes that [`Put::put_uint`] takes for this value.
pub fn uint_len(value: u64) -> usize {
    (70 - (value | 1).leading_zeros() as usize) / 7
}

/// Appends what a [`Cursor`] reads.
pub trait Put {
    /// Seven bits a byte, low bits first.
    fn put_uint(&mut self, value: u64);
    /// A length and that many bytes.
    fn put_blob(&mut self, bytes: &[u8]);
    /// A signed number, by [`zigzag`].
    fn put_int(&mut self, value: i64) {
        self.put_uint(zigzag(value));
    }
    /// A count, length or index.
    fn put_count(&mut self, value: usize) {
        self.put_uint(value as u64);
    }
}

impl Put for Vec<u8> {
    fn put_uint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.push(value as u8);
    }

    fn put_blob(&mut self, bytes: &[u8]) {
        self.put_count(bytes.len());
        self.extend_from_slice(bytes);
    }
}

/// Reads streams and metadata from untrusted bytes.
#[derive(Clone)]
pub struct Cursor<'a> {
    rest: &'a [u8],
    depth: u8,
}

impl<'a> Cursor<'a> {
    /// A cursor at the start of `bytes`.
    pub fn new(bytes: &'a [u8]) -> Self {
        Cursor { rest: bytes, depth: 0 }
    }

    /// The next `len` bytes.
    #[inline]
    pub fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..len).ok_or(Error::Invalid("the data ends early"))
    }

    /// The next `N` bytes.
    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.take(N)?);
        Ok(bytes)
    }

    /// One byte.
    #[inline]
    pub fn byte(&mut self) -> Result<u8> {
        Ok(self.take(1)?[0])
    }

    /// An unsigned number.
    #[inline]
    pub fn uint(&mut self) -> Result<u64> {
        let mut value = 0;
        for (at, &byte) in self.rest.iter().take(10).enumerate() {
            value |= u64::from(byte & 0x7f) << (7 * at);
            if byte < 0x80 {
                self.rest = &self.rest[at + 1..];
                return Ok(value);
            }
        }
        self.take(10).and(Err(Error::Invalid("a number is longer than 10 bytes")))
    }

    /// A signed number.
    #[inline]
    pub fn int(&mut self) -> Result<i64> {
        self.uint().map(unzigzag)
    }

    /// A count of at most `most`.
    #[inline]
    pub fn count(&mut self, most: usize) -> Result<usize> {
        let count = self.uint()?;
        ensure(count <= most as u64, "a count is impossibly large")?;
        Ok(count as usize)
    }

    /// A count, then that many items of at least one byte each.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..self.count(self.rest.len())?).map(|_| item(self)).collect()
    }

    /// A length and that many bytes.
    pub fn blob(&mut self) -> Result<&'a [u8]> {
        let len = self.count(self.rest.len())?;
        self.take(len)
    }

    /// A blob of streams that nest as deeply as what follows here.
    pub(crate) fn inner(&mut self) -> Result<Cursor<'a>> {
        Ok(Cursor { rest: self.blob()?, depth: self.depth })
    }

    /// A blob of UTF-8.
    pub fn string(&mut self) -> Result<&'a str> {
        std::str::from_utf8(self.blob()?).map_err(|_| Error::Invalid("a name is not UTF-8"))
    }

    /// The number of bytes that are left.
    pub fn remaining(&self) -> usize {
        self.rest.len()
    }

    /// Fails if any bytes are left.
    pub fn finish(&self) -> Result<()> {
        ensure(self.rest.is_empty(), "there are bytes past the end of the data")
    }

    /// Decodes one level deeper.
    pub(crate) fn nested<T>(&mut self, decode: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        ensure(self.depth < MAX_DEPTH, "codecs nest too deeply")?;
        self.depth += 1;
        let result = decode(self);
        self.depth -= 1;
        result
    }
}
