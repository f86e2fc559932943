//! Streams of byte strings: one file for each codec, its encoder beside its decoder.

pub mod front;
pub mod fsst;
pub mod numeral;
pub mod pattern;
pub mod plain;
pub mod words;
pub mod zstd;

use crate::{ByteList, Codec, Cursor, Error, MAX_STREAM_VALUES, Result, ensure};

impl Cursor<'_> {
    /// Decodes a stream of `len` byte strings.
    pub fn text(&mut self, len: usize) -> Result<ByteList> {
        ensure(len <= MAX_STREAM_VALUES, "a stream has impossibly many values")?;
        if len == 0 {
            return Ok(ByteList::default());
        }
        self.nested(|input| match Codec::from_id(input.byte()?)? {
            Codec::Plain => plain::decode(input, len),
            Codec::Zstd => zstd::decode(input, len),
            Codec::Front => front::decode(input, len),
            Codec::Fsst => fsst::decode(input, len),
            Codec::Words => words::decode(input, len),
            Codec::Numeral => numeral::decode(input, len),
            Codec::Pattern => pattern::decode(input, len),
            _ => Err(Error::Invalid("a codec for numbers stands where text belongs")),
        })
    }
}
