//! Numbers compressed by pco, which finds multiples, quantisation and smooth trends.

use pco::data_types::Number;
use pco::{ChunkConfig, standalone};

use crate::float::Float;
use crate::{Codec, Cursor, Draft, Error, Result, ensure};

const INTEGERS: u8 = 0;
const SINGLES: u8 = 4;
const DOUBLES: u8 = 8;

/// pco has up to 2^level bins, and takes the square of that to choose them.
pub const LEVEL: usize = 8;
pub const TRIAL_LEVEL: usize = 5;

pub fn draft(values: &[i64], float: Option<Float>, level: usize) -> Option<Draft> {
    let single = |&ordinal: &i64| f32::from_bits(Float::Single.bits(ordinal) as u32);
    let double = |&ordinal: &i64| f64::from_bits(Float::Double.bits(ordinal));
    // A null marker may lie outside the ordinals of a single.
    let singles = || values.iter().all(|&value| i32::try_from(value).is_ok());
    let (kind, bytes) = match float {
        Some(Float::Double) => {
            (DOUBLES, compress(&values.iter().map(double).collect::<Vec<_>>(), level))
        }
        Some(Float::Single) if singles() => {
            (SINGLES, compress(&values.iter().map(single).collect::<Vec<_>>(), level))
        }
        _ => (INTEGERS, compress(values, level)),
    };
    Some(Draft::of(Codec::Pco, 4.0 * values.len() as f64).bytes(vec![kind]).blob(bytes?))
}

fn compress<T: Number>(values: &[T], level: usize) -> Option<Vec<u8>> {
    standalone::simple_compress(values, &ChunkConfig::default().with_compression_level(level)).ok()
}

pub fn decode(input: &mut Cursor, len: usize) -> Result<Vec<i64>> {
    let (kind, bytes) = (input.byte()?, input.blob()?);
    match kind {
        INTEGERS => decompress(bytes, len, |value: i64| value),
        SINGLES => {
            decompress(bytes, len, |value: f32| Float::Single.ordinal(value.to_bits().into()))
        }
        DOUBLES => decompress(bytes, len, |value: f64| Float::Double.ordinal(value.to_bits())),
        _ => Err(Error::Invalid("a pco stream has no such number type")),
    }
}

fn decompress<T: Number>(bytes: &[u8], len: usize, ordinal: impl Fn(T) -> i64) -> Result<Vec<i64>> {
    let mut values = vec![T::default(); len];
    let progress = standalone::simple_decompress_into(bytes, &mut values)
        .map_err(|_| Error::Invalid("a pco stream is malformed"))?;
    ensure(progress.finished && progress.n_processed == len, "a pco stream has the wrong length")?;
    Ok(values.into_iter().map(ordinal).collect())
}
