//! What the format promises of sizes, and of tables that are long or wide.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use arrow::array::{ArrayRef, BinaryArray, Float64Array, Int32Array};
use colfold_reader::{Bytes, Reader, Source};
use colfold_writer::{Profile, RowOrder, WriteOptions};
use rand::Rng;

use crate::support::parts::Parts;
use crate::support::value::Value;
use crate::support::{Table, draws, for_seeds, ints, pick, seeded};

#[test]
fn random_bytes_grow_by_at_most_one_percent() {
    let (random, rows) = (&mut seeded(0), 3000);
    let blobs = BinaryArray::from_iter_values((0..rows).map(|_| random.random::<[u8; 24]>()));
    let floats = Float64Array::from_iter_values((0..rows).map(|_| f64::from_bits(random.random())));
    let numbers = ints((0..rows).map(|_| random.random::<i64>()));
    for (array, width) in [(Arc::new(blobs) as ArrayRef, 24), (Arc::new(floats), 8), (numbers, 8)] {
        let table = Table::of([("noise", array)]);
        for options in
            [WriteOptions::new().keep_order(true), WriteOptions::new().profile(Profile::Fast)]
        {
            let bytes = table.round_trip(options).file_bytes();
            assert!(bytes <= rows * width * 101 / 100 + 200, "{bytes} bytes of {}", table.schema);
        }
    }
}

#[test]
fn a_million_rows_in_few_runs_take_a_few_kilobytes() {
    let column = |run: i32, count: i32| -> ArrayRef {
        Arc::new(Int32Array::from_iter_values((0..1_000_000).map(|row| row / run % count)))
    };
    let file = Table::of([("a", column(7, 40)), ("b", column(311, 50))]).write(WriteOptions::new());
    assert!(file.len() < 5000, "{} bytes", file.len());
    let sums = Reader::from_bytes(file).unwrap().aggregate(["sum(a * b)"]).run().unwrap();
    let expected: i64 = (0..1_000_000).map(|row| row / 7 % 40 * (row / 311 % 50)).sum();
    assert_eq!(crate::support::value::rows_of(&sums), [[Value::int(expected)]]);
}

#[test]
fn the_searched_key_is_within_a_quarter_of_the_best_of_all_column_orders() {
    for_seeds(4, |random| {
        let mut column = || {
            let (limit, skewed) = (pick(random, &[3, 12, 60, 400]), random.random());
            let values = draws(random, 2000, limit);
            values.into_iter().map(|v| if skewed { v * v * v / limit / limit } else { v }).collect()
        };
        let [a, b, c]: [Vec<i64>; 3] = [column(), column(), column()];
        let near = a.iter().zip(c).map(|(a, c)| a / 2 + c % 4);
        let table = Table::of([("c", ints(near)), ("a", ints(a)), ("b", ints(b))]);
        // The footer is left out, as it lists the candidates that a search weighed.
        let size = |options| {
            let info =
                Reader::from_bytes(table.write(options)).unwrap().inspect().unwrap().remove(0);
            (info.file_bytes - info.footer_bytes, info.sort_key)
        };
        let keys = ["a,b,c", "a,c,b", "b,a,c", "b,c,a", "c,a,b", "c,b,a"];
        let pinned = |key| size(WriteOptions::new().row_order(RowOrder::Lex).sort_by(key));
        let (best, searched) =
            (keys.map(pinned).into_iter().min().unwrap(), size(WriteOptions::new()));
        // The planner goes by estimates, which are coarse for files of about a kilobyte.
        assert!(searched.0 <= best.0 * 125 / 100, "{searched:?} was chosen, but {best:?} will do");
    });
}

/// Notes every range that is read.
struct Watched(Bytes, Mutex<Vec<Range<u64>>>);

impl Source for Watched {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read(&self, range: Range<u64>) -> std::io::Result<Bytes> {
        self.1.lock().unwrap().push(range.clone());
        self.0.read(range)
    }
}

#[test]
fn one_of_twenty_thousand_columns_is_read_alone() {
    let random = &mut seeded(0);
    let names: Vec<String> = (0..20_000).map(|column| format!("c{column}")).collect();
    let table = Table::of(names.iter().map(|name| (&name[..], ints(draws(random, 4, 1000)))));
    let file = table.write(WriteOptions::new().profile(Profile::Fast));
    let mut parts = Parts::of(&file);
    let stored = table.assert_is_in(&Reader::from_bytes(file.clone()).unwrap());

    let source = Arc::new(Watched(file.into(), Mutex::default()));
    let reader = Reader::from_source("wide", source.clone()).unwrap();
    let footer_start = parts.footer.blocks[20_000].range().end;
    assert!(source.1.lock().unwrap().drain(..).all(|range| range.start >= footer_start));
    let found = Table::scanned(reader.scan().columns(["c12345"])).unwrap().rows();
    assert!(found.iter().map(|row| &row[0]).eq(stored.iter().map(|row| &row[12_345])));
    let own = [parts.footer.blocks[12_345].range(), parts.chunk(12_345).range()];
    for range in source.1.lock().unwrap().iter() {
        assert!(
            own.iter().any(|own| own.start <= range.start && range.end <= own.end),
            "{range:?}"
        );
    }
}

#[test]
fn a_few_long_values_leave_pages_their_rows() {
    let long = "x".repeat(100_000);
    let notes = (0..70_000).map(|row| if row < 400 { long.clone() } else { String::new() });
    let table = Table::of([("note", crate::support::texts(notes))]);
    let file = table.write(WriteOptions::new().row_order(RowOrder::Input));
    assert_eq!(Parts::of(&file).footer.segments[0].pages(), 2);
}

#[test]
fn series_with_their_own_decimal_places_stay_in_order_and_are_stored_apart() {
    let (random, each) = (&mut seeded(0), 1200);
    let mut readings = Vec::new();
    for series in 0..12 {
        // No one number of places suits them all, and every third series has no decimals.
        let unit = [1.0, 1e5, 7.0][series % 3];
        let mut level = 1000 * (series as i64 + 1);
        readings.extend((0..each).map(|_| {
            level += random.random_range(-3..=3);
            level as f64 / unit
        }));
    }
    let rows = || 0..readings.len() as i64;
    let table = Table::of([
        ("series", ints(rows().map(|row| row / each))),
        ("minute", ints(rows().map(|row| row % each))),
        ("reading", Arc::new(Float64Array::from(readings.clone()))),
    ]);
    let apart = table.round_trip(WriteOptions::new());
    assert_eq!(Table::scanned(apart.scan()).unwrap().rows(), table.rows());
    // A step of -3 to 3 takes 2.8 bits.
    assert!(8 * apart.file_bytes() < 6 * readings.len() as u64, "{} bytes", apart.file_bytes());
}
