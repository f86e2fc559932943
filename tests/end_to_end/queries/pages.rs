//! A table of several pages, where statistics and runs spare work.

use std::sync::{Arc, LazyLock};

use arrow::array::{ArrayRef, Float64Array, UInt64Array};
use colfold_reader::{Explain, Reader};
use colfold_writer::{Profile, WriteOptions};

use super::{Case, aggregates, scans};
use crate::support::value::{Row, Value, rows_of};
use crate::support::{Table, draws, for_seeds, ints, seeded, texts};

fn table(rows: usize) -> Table {
    let random = &mut seeded(0);
    let [key, noise] = [300, 1000].map(|limit| draws(random, rows, limit));
    let price = noise.iter().map(|&cents| (cents > 9).then_some(cents as f64 / 100.0));
    let huge = noise.iter().map(|&less| u64::MAX - less as u64);
    Table::of([
        ("price", Arc::new(Float64Array::from_iter(price)) as ArrayRef),
        ("huge", Arc::new(UInt64Array::from_iter_values(huge))),
        ("label", texts(key.iter().map(|key| format!("id-{:02}", key * 7 % 30)))),
        ("key", ints(key)),
    ])
}

fn case(table: &Table, options: WriteOptions) -> Case {
    let reader = Reader::from_bytes(table.write(options)).unwrap();
    let rows = table.assert_is_in(&reader);
    Case::of(reader, &table.schema, rows)
}

static SORTED: LazyLock<Case> =
    LazyLock::new(|| case(&table(140_000), WriteOptions::new().sort_by("key")));

fn explained(aggregate: &str, filter: &str) -> (Value, Explain) {
    let (batch, explain) =
        SORTED.reader.aggregate([aggregate]).filter(filter).run_explained().unwrap();
    (rows_of(&batch)[0][0].clone(), explain)
}

fn sum_of<'a>(rows: impl Iterator<Item = &'a Row>, column: usize) -> Value {
    let number = |row: &Row| match row[column] {
        Value::Int(number) => number.as_i128(),
        _ => unreachable!("the column has no nulls"),
    };
    Value::int(rows.map(number).sum::<i128>())
}

#[test]
fn a_whole_sum_comes_from_statistics() {
    let (sum, explain) = explained("sum(huge)", "true");
    assert_eq!(sum, sum_of(SORTED.rows.iter(), 1));
    assert_eq!((explain.pages, explain.pages_from_statistics), (3, 3));
}

#[test]
fn a_filter_on_the_key_skips_pages_and_works_on_runs() {
    let (sum, explain) = explained("sum(key)", "key BETWEEN 5 AND 9");
    let passes = |row: &&Row| (Value::int(5)..=Value::int(9)).contains(&row[3]);
    assert_eq!(sum, sum_of(SORTED.rows.iter().filter(passes), 3));
    assert_eq!((explain.pages_skipped, explain.pages_decoded), (2, 1));
    assert_eq!((explain.column_pages_decoded, explain.column_pages_as_runs), (1, 1));
}

#[test]
fn random_queries_on_sorted_pages() {
    for_seeds(3, |random| {
        scans::check(&SORTED, random);
        aggregates::check(&SORTED, random);
    });
}

#[test]
fn random_queries_on_pages_in_input_order() {
    let case = case(&table(34_000), WriteOptions::new().profile(Profile::Fast).keep_order(true));
    assert_eq!(case.reader.page_ranges().len(), 3);
    for_seeds(4, |random| {
        scans::check(&case, random);
        aggregates::check(&case, random);
    });
}

#[test]
fn groups_that_are_off_the_grid_of_the_rest_stay_apart() {
    const MINUTE: i64 = 60_000_000;
    // The least and the greatest are whole minutes, so statistics suggest that all are.
    let mut times: Vec<_> = (0..3000).map(|row| Some((row * 7 % 1000 - 400) * MINUTE)).collect();
    times.extend([Some(1), None, Some(MINUTE + 256), Some(1), Some(-MINUTE / 2)]);
    let mut expected = std::collections::BTreeMap::<_, i64>::new();
    times.iter().for_each(|&time| *expected.entry((time.is_none(), time)).or_default() += 1);
    let expected = expected
        .into_iter()
        .map(|((_, time), count)| vec![time.map_or(Value::Null, Value::int), Value::int(count)]);
    let options = WriteOptions::new().keep_order(true).codec(colfold_writer::Codec::Bitpack);
    let reader = Table::of([("time", ints(times))]).round_trip(options);
    let found = reader.aggregate(["count(*)"]).group_by(["time"]).run().unwrap();
    assert_eq!(rows_of(&found), expected.collect::<Vec<_>>());
}
