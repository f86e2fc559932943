//! One page of each kind of data, the same in every run.

use colfold_codec::Codec::{self, *};
use colfold_codec::float::Float;
use colfold_codec::{ByteList, Hints};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

const ROWS: usize = 1 << 16;

#[derive(Clone)]
pub enum SampleValues {
    Ints(Vec<i64>, Hints),
    Text(ByteList),
}

pub struct Sample {
    pub name: &'static str,
    pub values: SampleValues,
    /// The codecs that are meant for such data.
    pub codecs: &'static [Codec],
}

/// A number below `limit`, the small ones much more often than the large.
fn skewed(rng: &mut SmallRng, limit: usize) -> i64 {
    (limit as f64 + 1.0).powf(rng.random()) as i64 - 1
}

/// `next` gets the row and the value before.
fn ints(
    name: &'static str,
    codecs: &'static [Codec],
    mut next: impl FnMut(&mut SmallRng, i64, i64) -> i64,
) -> Sample {
    let (mut rng, mut last) = (SmallRng::seed_from_u64(1), 0);
    let values = (0..ROWS as i64).map(|row| {
        last = next(&mut rng, row, last);
        last
    });
    Sample { name, values: SampleValues::Ints(values.collect(), Hints::default()), codecs }
}

fn floats(
    name: &'static str,
    codecs: &'static [Codec],
    next: impl Fn(&mut SmallRng, f64) -> f64,
) -> Sample {
    let mut rng = SmallRng::seed_from_u64(2);
    let values = (0..ROWS).map(|row| Float::Double.nearest(next(&mut rng, row as f64))).collect();
    let hints = Hints { float: Some(Float::Double), ..Hints::default() };
    Sample { name, values: SampleValues::Ints(values, hints), codecs }
}

fn text(
    name: &'static str,
    codecs: &'static [Codec],
    next: impl Fn(&mut SmallRng, usize) -> String,
) -> Sample {
    let mut rng = SmallRng::seed_from_u64(3);
    let values = (0..ROWS).map(|row| next(&mut rng, row)).collect();
    Sample { name, values: SampleValues::Text(values), codecs }
}

/// A word that is always the same for the same number.
fn word(number: i64) -> String {
    let mut rng = SmallRng::seed_from_u64(number as u64);
    (0..rng.random_range(2..10)).map(|_| rng.random_range('a'..='z')).collect()
}

pub fn samples() -> Vec<Sample> {
    let scrambled = |number: i64| number.wrapping_mul(0x9e37_79b9) >> 8 & 0xf_ffff;
    let sentence = |rng: &mut SmallRng, _| {
        Vec::from_iter((0..rng.random_range(2..12)).map(|_| word(skewed(rng, 2000)))).join(" ")
    };
    vec![
        ints("one value", &[Constant], |_, _, _| 7),
        ints("1 of 9", &[Bitpack, Radix, Entropy], |rng, _, _| rng.random_range(0..9)),
        ints("1 of 200,000", &[Bitpack], |rng, _, _| rng.random_range(0..200_000)),
        ints("skewed, 4 values", &[Entropy, Tuple], |rng, _, _| skewed(rng, 4)),
        ints("skewed, 200 values", &[Entropy], |rng, _, _| skewed(rng, 200)),
        ints("skewed, wide", &[Entropy, Seekable], |rng, _, _| skewed(rng, 1 << 13)),
        ints("runs of 6", &[Rle], |rng, _, last| match rng.random_ratio(1, 6) {
            true => rng.random_range(0..64),
            false => last,
        }),
        ints("rising", &[Delta], |rng, _, last| last + skewed(rng, 100)),
        ints("rising in groups", &[Delta], |rng, _, last| (last + skewed(rng, 100)) % 1000),
        ints("mostly zero", &[Sparse], |rng, row, _| row * i64::from(rng.random_ratio(1, 5))),
        ints("few in each block", &[Indirect], |rng, row, _| {
            scrambled(row / 512 * 4 + rng.random_range(0..4))
        }),
        ints("blocks with a run", &[Prefix], |rng, row, _| match row % 128 < 100 {
            true => row / 128,
            false => rng.random_range(0..512),
        }),
        ints("whole seconds", &[Scale], |rng, _, _| rng.random_range(0..86_400) * 1_000_000),
        ints("a cycle", &[Zstd], |_, row, _| scrambled(row % 997)),
        floats("prices", &[Decimal], |rng, _| skewed(rng, 100_000) as f64 / 100.0),
        floats("a smooth curve", &[Pco], |_, row| (row / 300.0).sin()),
        text("sentences", &[Plain, Fsst, Words, Phrases, Zstd, Blocks, Ppmd], sentence),
        text("sorted paths", &[Front], |_, row| format!("/{}/{row:06}", word(row as i64 / 900))),
        text("invoice numbers", &[Numeral], |rng, _| format!("INV-{:05}", skewed(rng, 90_000))),
        text("hex ids", &[Pattern, Hex], |rng, _| format!("{:032x}", rng.random::<u128>())),
        text("recurring words", &[Repeats], |rng, _| word(skewed(rng, 20_000))),
        text("JSON", &[Fields], |rng, row| {
            format!(r#"{{"id":{row},"user":"{}","ok":true}}"#, word(skewed(rng, 2000)))
        }),
        text("two scripts", &[Scripts], |rng, _| {
            let first = if rng.random() { 'a' } else { 'α' };
            (0..8)
                .map(|_| (first..=char::MAX).nth(skewed(rng, 24) as usize).unwrap_or(first))
                .collect()
        }),
    ]
}
