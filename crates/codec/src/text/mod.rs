//! Streams of byte strings: one file for each codec, its encoder beside its decoder.

pub mod assemble;
pub mod blocks;
pub mod fields;
pub mod front;
pub mod fsst;
pub mod hex;
mod joined;
mod marks;
pub mod numeral;
pub mod pattern;
pub mod phrases;
pub mod plain;
pub mod ppmd;
pub mod repeats;
pub mod scripts;
pub mod splice;
pub mod words;
pub mod zstd;

use crate::{ByteList, Codec, Cursor, Error, MAX_STREAM_VALUES, Result, ensure};

/// Where more than one row in this many is wanted, all are decoded and those picked out.
const FEW_ROWS: usize = 8;

impl Cursor<'_> {
    /// Decodes a stream of `len` byte strings. On a thread of a pool, idle threads help with a long one.
    pub fn text(&mut self, len: usize) -> Result<ByteList> {
        self.some_text(len, None)
    }

    /// Passes over a stream of `len` byte strings, and gives those at `rows`, which must ascend. It
    /// decodes as little else as the codec allows.
    pub fn text_rows(&mut self, len: usize, rows: &[u32]) -> Result<ByteList> {
        let known = rows.last().is_none_or(|&last| (last as usize) < len);
        ensure(known && rows.is_sorted(), "a row is past the end of its text")?;
        match FEW_ROWS * rows.len() <= len && rows.is_sorted_by(|a, b| a < b) {
            true => self.some_text(len, Some(rows)),
            false => picked(self.text(len)?, Some(rows)),
        }
    }

    fn some_text(&mut self, len: usize, rows: Option<&[u32]>) -> Result<ByteList> {
        ensure(len <= MAX_STREAM_VALUES, "a stream has impossibly many values")?;
        if len == 0 {
            return Ok(ByteList::default());
        }
        self.nested(|input| {
            let all = match Codec::from_id(input.byte()?)? {
                Codec::Blocks => return blocks::decode(input, len, rows),
                Codec::Phrases => return phrases::decode(input, len, rows),
                Codec::Repeats => return repeats::decode(input, len, rows),
                Codec::Hex => return hex::decode(input, len, rows),
                Codec::Scripts => return scripts::decode(input, len, rows),
                Codec::Fields => return fields::decode(input, len, rows),
                Codec::Numeral => return numeral::decode(input, len, rows),
                Codec::Zstd => return zstd::decode(input, len, rows),
                Codec::Front => return front::decode(input, len, rows),
                Codec::Plain => plain::decode(input, len),
                Codec::Fsst => fsst::decode(input, len),
                Codec::Words => words::decode(input, len),
                Codec::Pattern => pattern::decode(input, len),
                Codec::Ppmd => ppmd::decode(input, len),
                _ => Err(Error::Invalid("a codec for numbers stands where text belongs")),
            };
            picked(all?, rows)
        })
    }
}

fn picked(all: ByteList, rows: Option<&[u32]>) -> Result<ByteList> {
    let Some(rows) = rows else { return Ok(all) };
    all.take_within(rows.iter().map(|&row| row as usize), crate::MAX_STREAM_BYTES)
        .ok_or(Error::Invalid("a page's text is impossibly long"))
}
