//! Times each codec's encoder and decoder on seeded data that suits it.
//!
//! ```sh
//! cargo run --release -p colfold-kernels [-- WORD...]
//! ```
//!
//! With words, it runs only the cases whose codec or data has one of them in its name.

mod data;

use std::hint::black_box;
use std::time::{Duration, Instant};

use colfold_codec::{Codec, Cursor, Draft, Selector};
use data::{Sample, SampleValues};
use mimalloc::MiMalloc;

#[global_allocator]
static ALLOCATOR: MiMalloc = MiMalloc;

/// Each figure is the best of the runs that fit in this time, and of at least three.
const TIME_PER_FIGURE: Duration = Duration::from_millis(20);

fn best_nanos<T>(mut work: impl FnMut() -> T) -> f64 {
    let (start, mut best, mut runs) = (Instant::now(), Duration::MAX, 0);
    while runs < 3 || start.elapsed() < TIME_PER_FIGURE {
        let run = Instant::now();
        black_box(work());
        (best, runs) = (best.min(run.elapsed()), runs + 1);
    }
    best.as_nanos() as f64
}

impl SampleValues {
    fn len(&self) -> usize {
        match self {
            SampleValues::Ints(values, _) => values.len(),
            SampleValues::Text(values) => values.len(),
        }
    }

    fn draft(&self, selector: Selector) -> Draft {
        match self {
            SampleValues::Ints(values, hints) => selector.ints(values.clone(), *hints),
            SampleValues::Text(values) => selector.text(values),
        }
    }

    fn decode(&self, bytes: &[u8]) -> colfold_codec::Result<SampleValues> {
        let (mut input, len) = (Cursor::new(bytes), self.len());
        Ok(match self {
            SampleValues::Ints(_, hints) => SampleValues::Ints(input.ints(len)?, *hints),
            SampleValues::Text(_) => SampleValues::Text(input.text(len)?),
        })
    }

    fn same_as(&self, other: &SampleValues) -> bool {
        match (self, other) {
            (SampleValues::Ints(own, _), SampleValues::Ints(other, _)) => own == other,
            (SampleValues::Text(own), SampleValues::Text(other)) => own == other,
            _ => false,
        }
    }
}

/// Prints a row for one codec, or without one for what the default profile chooses.
fn measure(sample: &Sample, codec: Option<Codec>) -> colfold_codec::Result<()> {
    let (values, selector) = (&sample.values, Selector::large().forcing(codec));
    let draft = values.draft(selector);
    let used = Vec::from_iter(draft.codecs().iter().map(Codec::name)).join(" ");
    let bytes = draft.finish();
    assert!(values.decode(&bytes)?.same_as(values), "{used} changes {}", sample.name);

    let len = values.len();
    let each = |nanos: f64| nanos / len as f64;
    let copy = best_nanos(|| values.clone());
    let encode = best_nanos(|| values.draft(selector).finish());
    let decode = best_nanos(|| values.decode(&bytes));
    let middle = [len as u32 / 2];
    let point = best_nanos(|| match values {
        SampleValues::Ints(..) => Cursor::new(&bytes).ints_at(len, &middle).map(drop),
        SampleValues::Text(_) => Cursor::new(&bytes).text_rows(len, &middle).map(drop),
    });
    println!(
        "| {} | {} | {:.2} | {:.2} | {:.1} | {:.2} | {:.1} | {:.1} | {used} |",
        sample.name,
        codec.map_or("chosen", Codec::name),
        each(8.0 * bytes.len() as f64),
        each(encode),
        encode / copy,
        each(decode),
        decode / copy,
        point / 1e3,
    );
    Ok(())
}

fn main() -> colfold_codec::Result<()> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let is_named = |name: &str| words.is_empty() || words.iter().any(|word| name.contains(word));
    println!(
        "| data | codec | bits | encode, ns | copies | decode, ns | copies | one value, µs | uses |"
    );
    println!("{}|", "| --- ".repeat(9));
    for sample in data::samples() {
        for codec in sample.codecs.iter().copied().map(Some).chain([None]) {
            if is_named(sample.name) || is_named(codec.map_or("chosen", Codec::name)) {
                measure(&sample, codec)?;
            }
        }
    }
    Ok(())
}
