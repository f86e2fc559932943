//! Integer streams: one file for each codec, its encoder beside its decoder.

pub mod bitpack;
pub mod constant;
pub mod decimal;
pub mod delta;
pub mod entropy;
pub mod indirect;
pub mod pco;
pub mod prefix;
pub mod rle;
pub mod scale;
pub mod sparse;
pub mod zstd;

use crate::{Codec, Cursor, Error, Lane, MAX_STREAM_VALUES, Result, ensure};

impl Cursor<'_> {
    /// Decodes a stream of `len` integers, leaving runs as runs.
    pub fn lane(&mut self, len: usize) -> Result<Lane<i64>> {
        ensure(len <= MAX_STREAM_VALUES, "a stream has impossibly many values")?;
        if len == 0 {
            return Ok(Lane::Flat(Vec::new()));
        }
        self.nested(|input| {
            Ok(Lane::Flat(match Codec::from_id(input.byte()?)? {
                Codec::Constant => return constant::decode(input, len),
                Codec::Rle => return rle::decode(input, len),
                Codec::Scale => return scale::decode(input, len),
                Codec::Bitpack => bitpack::decode(input, len)?,
                Codec::Entropy => entropy::decode(input, len)?,
                Codec::Delta => delta::decode(input, len)?,
                Codec::Sparse => sparse::decode(input, len)?,
                Codec::Indirect => indirect::decode(input, len)?,
                Codec::Prefix => prefix::decode(input, len)?,
                Codec::Decimal => decimal::decode(input, len)?,
                Codec::Pco => pco::decode(input, len)?,
                Codec::Zstd => zstd::decode(input, len)?,
                _ => return Err(Error::Invalid("a text codec stands where numbers belong")),
            }))
        })
    }

    /// Decodes a stream of `len` integers.
    pub fn ints(&mut self, len: usize) -> Result<Vec<i64>> {
        self.lane(len).map(Lane::into_flat)
    }
}
