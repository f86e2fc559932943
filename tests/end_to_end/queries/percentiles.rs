//! Percentiles of so many values that the reader narrows them down first.

use colfold_reader::Reader;
use colfold_writer::{Codec, Profile, RowOrder, WriteOptions};
use rand::Rng;

use crate::support::value::{Value, rows_of};
use crate::support::{Table, ints, seeded};

#[test]
fn runs_and_single_values_give_the_percentiles_of_the_sorted_rows() {
    let random = &mut seeded(1);
    let mut values = Vec::new();
    for _ in 0..150_000 {
        let value = random.random_range(0..1i64 << 30);
        values
            .extend(std::iter::repeat_n(value, random.random_range(1..3) + (value >> 29) as usize));
    }
    // With a multiple of 8 steps between the rows, no eighth lies between two.
    values.truncate((values.len() - 1) / 8 * 8 + 1);
    let table = Table::of([("a", ints(values.iter().copied()))]);
    values.sort_unstable();

    for codec in [Codec::Rle, Codec::Bitpack] {
        let options = WriteOptions::new().profile(Profile::Fast).row_order(RowOrder::Input);
        let reader = Reader::from_bytes(table.write(options.codec(codec))).unwrap();
        for eighths in [0, 1, 4, 7, 8] {
            let query = format!("percentile(a, {})", eighths as f64 / 8.0);
            let expected = values[(values.len() - 1) / 8 * eighths];
            let found = rows_of(&reader.aggregate([&query]).run().unwrap());
            assert_eq!(found, [[Value::float(expected as f64)]], "{query} of {codec:?}");
        }
    }
}
