//! Tables large enough for each way of grouping: by arrays, by buckets and by hashing, in blocks of a
//! page, and with groups that spill.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use colfold_reader::{Aggregate, Error, Reader};
use colfold_writer::{Profile, RowOrder, WriteOptions};
use rand::Rng;

use crate::support::value::{Row, Value, rows_of};
use crate::support::{Table, assert_same_rows, ints, seeded, texts};

const ROWS: i64 = 36_000;
const NAMES: [&str; 7] = ["few", "runs", "minutes", "many", "wide", "huge", "x"];
const X: usize = 6;

type Numbers = [Option<i64>; NAMES.len()];

static TABLE: LazyLock<(Vec<Numbers>, Reader)> = LazyLock::new(|| {
    let random = &mut seeded(7);
    let rows: Vec<Numbers> = Vec::from_iter((0..ROWS).map(|row| {
        let mut draw = |limit: i64| Some(random.random_range(0..limit));
        [
            draw(5).filter(|&few| few < 4),
            Some(row / 700 * 1_000_003 + row / 700 % 2),
            // The one exception is neither in the first page nor a bound of its own.
            Some(if row == 30_000 { 60_001 } else { 60 * (row % 3000) }),
            draw(200_000).filter(|many| many % 100 > 0),
            draw(9000).map(|wide| wide * wide * 1_000_000_007 - (1 << 60)),
            draw(1 << 62).map(|huge| huge - (1 << 50)),
            draw(1000).filter(|x| x % 10 > 0),
        ]
    }));
    let column = |at: usize| (NAMES[at], ints(rows.iter().map(|row| row[at])));
    let text = texts(rows.iter().map(|row| row[3].map(label)));
    let table = Table::of((0..NAMES.len()).map(column).chain([("text", text)]));
    let options = WriteOptions::new().profile(Profile::Fast).row_order(RowOrder::Input);
    (rows, Reader::from_bytes(table.write(options)).unwrap())
});

/// Text that sorts as the numbers do. Many values share a long start.
fn label(number: i64) -> String {
    format!("{:03} thousand, and then {:03}", number / 1000, number % 1000)
}

/// The query, and its answer. The key `text` is the label of `many`.
fn question(keys: &[&str], of: &str, least_x: Option<i64>) -> (Aggregate, Vec<Row>) {
    let (rows, reader) = &*TABLE;
    let place = |name: &str| NAMES.iter().position(|&own| own == name).unwrap_or(3);
    let mut groups: BTreeMap<Row, Vec<&Numbers>> = BTreeMap::new();
    for row in rows.iter().filter(|row| row[X] >= least_x) {
        let value = |&key: &&str| match row[place(key)] {
            Some(many) if key == "text" => Value::Bytes(label(many).into()),
            number => number.map_or(Value::Null, Value::int),
        };
        groups.entry(keys.iter().map(value).collect()).or_default().push(row);
    }
    let answer = |(mut key, rows): (Row, Vec<&Numbers>)| {
        let mut values: Vec<i64> = rows.iter().filter_map(|row| row[place(of)]).collect();
        values.sort_unstable();
        let or_null = |value: Option<i128>| value.map_or(Value::Null, Value::int);
        let products = rows.iter().filter_map(|row| Some(i128::from(row[X]? * (1 + row[0]?))));
        key.extend([
            Value::int(rows.len() as u64),
            or_null(values.iter().map(|&value| i128::from(value)).reduce(|a, b| a + b)),
            or_null(products.reduce(|a, b| a + b)),
            or_null(values.last().map(|&max| max.into())),
        ]);
        let middle = |at: usize| values[at / 2] as f64;
        let median = || Value::float(middle(values.len() - 1) * 0.5 + middle(values.len()) * 0.5);
        key.push(Value::int(values.chunk_by(|a, b| a == b).count() as u64));
        key.push(if values.is_empty() { Value::Null } else { median() });
        key
    };
    let calls =
        ["count(*)", "sum(_)", "sum(x * (1 + few))", "max(_)", "count(distinct _)", "median(_)"];
    let query = reader.aggregate(calls.map(|call| call.replace('_', of))).group_by(keys.to_vec());
    let query = least_x.iter().fold(query, |query, least| query.filter(format!("x >= {least}")));
    (query, groups.into_iter().map(answer).collect())
}

#[test]
fn each_way_of_grouping_gives_the_naive_answer() {
    for (keys, of, least_x) in [
        (&[][..], "many", Some(300)),
        (&["few"], "x", None),
        (&["few"], "many", Some(20)),
        (&["runs"], "huge", Some(990)),
        (&["minutes"], "few", None),
        (&["few", "runs"], "minutes", Some(500)),
        (&["many"], "huge", Some(800)),
        (&["wide", "few"], "x", Some(800)),
        (&["huge", "wide"], "x", Some(950)),
        (&["few", "text"], "x", Some(900)),
    ] {
        let (query, expected) = question(keys, of, least_x);
        assert_same_rows(&rows_of(&query.run().unwrap()), &expected, &format!("{of} by {keys:?}"));

        // Without values to keep, the same groups take other ways.
        let reader = &TABLE.1;
        let filter = least_x.map_or("true".into(), |least| format!("x >= {least}"));
        let (sum, distinct) = (format!("sum({of})"), format!("count(distinct {of})"));
        for (calls, places) in
            [([&*sum, "sum(x * (1 + few))"], [1, 2]), (["count(*)", &distinct], [0, 4])]
        {
            let query = reader.aggregate(calls).group_by(keys.to_vec()).filter(&filter);
            let some = |row: &Row| {
                let (keys, all) = row.split_at(keys.len());
                keys.iter().chain(places.map(|place| &all[place])).cloned().collect()
            };
            let expected: Vec<Row> = expected.iter().map(some).collect();
            let what = format!("{calls:?} by {keys:?}");
            assert_same_rows(&rows_of(&query.run().unwrap()), &expected, &what);
        }
    }
}

#[test]
fn distinct_text_is_counted_as_its_numbers_are() {
    for (keys, memory) in [(&[][..], 1 << 30), (&["few"], 1 << 30), (&["runs"], 4 << 20)] {
        let distinct = |call| TABLE.1.aggregate([call]).group_by(keys.to_vec());
        let texts = distinct("count(distinct text)").memory_limit(memory).run().unwrap();
        assert_eq!(rows_of(&texts), rows_of(&distinct("count(distinct many)").run().unwrap()));
    }
}

/// Enough for the groups of one page, but not for all.
const TIGHT_MEMORY: usize = 11 << 20;

#[test]
fn groups_that_spill_come_back_in_order() {
    for key in ["many", "text"] {
        let (query, mut expected) = question(&[key], "x", None);
        let query = query.memory_limit(TIGHT_MEMORY);
        let all_rows = |query: Aggregate| {
            let batches = query.batches().unwrap();
            assert!(batches.spilled_bytes() > 0, "by {key}");
            Vec::from_iter(batches.flat_map(|batch| rows_of(&batch.unwrap())))
        };
        assert_same_rows(&all_rows(query.clone()), &expected, key);
        assert_same_rows(&all_rows(query.clone().limit(5000)), &expected[..5000], key);
        expected.sort_by(|a, b| b[1].cmp(&a[1]));
        let top = query.order_by(["count(*) desc"]).limit(40);
        assert_same_rows(&all_rows(top), &expected[..40], key);
    }
}

#[test]
fn many_files_are_merged_in_steps() {
    let file = |file: i64| {
        let table = Table::of([("k", ints((0..3).map(|row| (file + row) % 50 * 1000)))]);
        Reader::from_bytes(table.write(WriteOptions::new().profile(Profile::Fast))).unwrap()
    };
    let files: Vec<Reader> = (0..50).map(file).collect();
    let reader =
        Reader::concat(files.iter().cycle().take(600).cloned().collect::<Vec<_>>()).unwrap();
    let expected = Vec::from_iter((0..50).map(|k| [1000 * k, 36, 1].map(Value::int).to_vec()));
    for memory in [1 << 15, 1 << 30] {
        let query = reader.aggregate(["count(*)", "count(distinct k)"]).group_by(["k"]);
        assert_eq!(rows_of(&query.memory_limit(memory).run().unwrap()), expected);
    }
}

#[test]
fn what_cannot_spill_names_its_remedy() {
    let query = TABLE.1.aggregate(["count(*)", "sum(x)"]).group_by(["many"]).memory_limit(1 << 20);
    let folder = tempfile::tempdir().unwrap();
    for (query, setting) in [
        (query.clone(), "memory"),
        (query.clone().order_by(["sum(x)"]), "memory"),
        (query.temp_dir(folder.path().join("missing")), "temp_dir"),
    ] {
        let error = query.run().unwrap_err();
        assert!(matches!(error, Error::Limit(_) | Error::Io { .. }), "{error}");
        assert!(error.message().settings().any(|found| found.name == setting), "{error}");
    }
}
