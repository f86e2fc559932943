//! What users mistype is refused with the way to say it, and never answered as something else.

use std::sync::Arc;

use arrow::array::{Date32Array, IntervalDayTimeArray};
use arrow::datatypes::IntervalDayTime;
use colfold_reader::{Aggregate, Error, Reader};
use colfold_writer::WriteOptions;

use crate::support::value::{Value, rows_of};
use crate::support::{Table, ints, texts};

fn reader() -> Reader {
    let waits = vec![IntervalDayTime::new(1, 0), IntervalDayTime::new(0, 1)];
    let table = Table::of([
        ("country", texts(["FR", "DE"].map(String::from))),
        ("2023", ints([2, 4])),
        ("1", ints([Some(7), None])),
        ("day", Arc::new(Date32Array::from(vec![1, 2]))),
        ("wait", Arc::new(IntervalDayTimeArray::from(waits))),
    ]);
    table.round_trip(WriteOptions::new().sort_by("wait"))
}

#[track_caller]
fn assert_refused(query: Aggregate, way: &str) {
    let error = query.run().unwrap_err();
    assert!(matches!(&error, Error::Usage(cause) if cause.contains(way)), "{error}");
}

#[test]
fn filters() {
    for (filter, way) in [
        ("2023 > 3", "write \"2023\""),
        ("2023 BETWEEN 1 AND 3", "write \"2023\""),
        ("'country' IN ('FR')", "write \"country\""),
        ("country = FR", "single quotes"),
        ("country = 'FR' && day > '2024-01-01'", "write AND"),
        ("day > '15/01/2024'", "2024-01-31"),
        ("day > date('15/01/2024')", "2024-01-31"),
    ] {
        assert_refused(reader().aggregate(["count(*)"]).filter(filter), way);
    }
}

#[test]
fn aggregates() {
    for (aggregate, way) in [
        ("sum(2023)", "write \"2023\""),
        ("sum(2023 - 2022)", "write \"2023\""),
        ("count(*), min(day)", "each aggregate on its own"),
        ("max(wait)", "no order"),
    ] {
        assert_refused(reader().aggregate([aggregate]), way);
    }
    assert_eq!(reader().sorted_by().unwrap().len(), 0);
}

#[test]
fn the_date_of_a_text_is_a_constant() {
    let found = reader().aggregate(["min(country)"]).filter("day = date('1970-01-02')").run();
    assert_eq!(rows_of(&found.unwrap()), [[Value::Bytes(b"FR".to_vec())]]);
}

#[test]
fn constants_that_are_meant_pass() {
    let filter = "1 = 1 AND 2023 > \"2023\" AND country <> 'country'";
    let found = reader().aggregate(["count(1)", "sum(2023 * \"2023\")"]).filter(filter).run();
    assert_eq!(rows_of(&found.unwrap()), [[Value::int(2), Value::int(6 * 2023)]]);
}
