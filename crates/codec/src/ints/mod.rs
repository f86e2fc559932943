//! Integer streams: one file for each codec, its encoder beside its decoder.

pub mod bitpack;
pub mod constant;
pub mod decimal;
pub mod delta;
pub mod entropy;
pub mod indirect;
pub mod pco;
pub mod prefix;
pub mod radix;
pub mod reader;
pub mod rle;
pub mod scale;
pub mod sparse;
pub mod tuple;
pub mod zstd;

use crate::{Codec, Cursor, Error, Lane, MAX_STREAM_VALUES, Result, ensure};
use reader::IntReader;

impl<'a> Cursor<'a> {
    /// Moves past a stream of `len` integers, and gives a reader that decodes them on demand.
    pub fn int_reader(&mut self, len: usize) -> Result<IntReader<'a>> {
        ensure(len <= MAX_STREAM_VALUES, "a stream has impossibly many values")?;
        if len == 0 {
            return Ok(IntReader::new(Vec::new(), 0));
        }
        self.nested(|input| {
            Ok(match Codec::from_id(input.byte()?)? {
                Codec::Constant => IntReader::new(constant::open(input, len)?, len),
                Codec::Bitpack => IntReader::new(bitpack::open(input, len)?, len),
                Codec::Entropy => IntReader::new(entropy::open(input, len, false)?, len),
                Codec::Seekable => IntReader::new(entropy::open(input, len, true)?, len),
                Codec::Rle => IntReader::new(rle::open(input, len)?, len),
                Codec::Delta => IntReader::new(delta::open(input, len)?, len),
                Codec::Sparse => IntReader::new(sparse::open(input, len)?, len),
                Codec::Indirect => IntReader::new(indirect::open(input, len)?, len),
                Codec::Prefix => IntReader::new(prefix::decode(input, len)?, len),
                Codec::Scale => IntReader::new(scale::open(input, len)?, len),
                Codec::Decimal => IntReader::new(decimal::open(input, len)?, len),
                Codec::Pco => IntReader::new(pco::decode(input, len)?, len),
                Codec::Zstd => IntReader::new(zstd::open(input, len)?, len),
                Codec::Radix => IntReader::new(radix::open(input, len)?, len),
                Codec::Tuple => IntReader::new(tuple::open(input, len)?, len),
                _ => return Err(Error::Invalid("a text codec stands where numbers belong")),
            })
        })
    }

    /// Decodes a stream of `len` integers, leaving runs as runs.
    pub fn lane(&mut self, len: usize) -> Result<Lane<i64>> {
        self.int_reader(len)?.take_lane()
    }

    /// Decodes those of a stream's `len` integers that are at these places, which never fall.
    pub fn ints_at(&mut self, len: usize, places: &[u32]) -> Result<Vec<i64>> {
        self.int_reader(len)?.pick(places)
    }

    /// Decodes a stream of `len` integers.
    pub fn ints(&mut self, len: usize) -> Result<Vec<i64>> {
        self.lane(len).map(Lane::into_flat)
    }
}
