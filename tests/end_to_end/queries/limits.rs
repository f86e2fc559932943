//! Queries that ask too much are refused, and long ones that are allowed don't exhaust the stack.

use colfold_reader::{Error, Reader, Result};
use colfold_writer::WriteOptions;

use crate::support::value::{Value, rows_of};
use crate::support::{Table, ints};

fn numbers(rows: i64) -> Reader {
    Reader::from_bytes(Table::of([("a", ints(0..rows))]).write(WriteOptions::new())).unwrap()
}

#[test]
fn groups_beyond_the_memory_limit_are_refused() {
    let reader = numbers(5000);
    for query in [reader.aggregate(["count(*)"]).group_by(["a"]), reader.aggregate(["median(a)"])] {
        let error = query.clone().memory_limit(10_000).run().unwrap_err();
        assert!(matches!(&error, Error::Limit(_)), "{error}");
        assert!(error.message().settings().any(|setting| setting.name == "memory"), "{error}");
        query.memory_limit(10_000_000).run().unwrap();
    }
}

/// The rows from 0 to 9 that pass, counted on a thread with the usual stack of a spawned one.
fn count(filter: String) -> Result<Value> {
    let run = move || numbers(10).aggregate(["count(*)"]).filter(filter).run();
    let thread = std::thread::Builder::new().stack_size(2 << 20).spawn(run).unwrap();
    Ok(rows_of(&thread.join().unwrap()?)[0][0].clone())
}

#[test]
fn long_filters_work() {
    let list: Vec<String> = (1..5000).map(|item| format!("-{item}, {item}")).collect();
    for (filter, passing) in [
        (format!("{}a < 3{}", "(".repeat(45), ")".repeat(45)), 3),
        (format!("{}a < 3", "NOT ".repeat(45)), 7),
        (format!("{}a < 3{}", "a > 0 AND (a = 9 OR (".repeat(20), "))".repeat(20)), 3),
        (format!("{}a = 1", "a = 2 OR ".repeat(1900)), 2),
        (format!("a IN ({})", list.join(", ")), 9),
        (format!("a{} < 92", " + 1".repeat(90)), 2),
    ] {
        assert_eq!(count(filter).unwrap(), Value::int(passing));
    }
}

#[test]
fn filters_that_are_too_deep_are_refused() {
    for repeats in [1000, 3900, 20_000] {
        for filter in [
            format!("{}a < 3{}", "(".repeat(repeats), ")".repeat(repeats)),
            format!("{}a < 3", "NOT ".repeat(repeats)),
            format!("a < {}3", "- ".repeat(repeats)),
            format!("a{} < 3", " + a".repeat(repeats)),
            format!("a{}", " / 2".repeat(repeats)),
            format!("a < 3{}", " + 1".repeat(repeats)),
            format!("a = 'x'{}", "::text".repeat(repeats)),
            format!("a = 1{}", " IS TRUE".repeat(repeats)),
            format!("a{}", " = a".repeat(repeats)),
        ] {
            let start = filter[..30].to_owned();
            assert!(matches!(count(filter), Err(Error::Usage(_))), "{repeats} times {start}");
        }
    }
}
