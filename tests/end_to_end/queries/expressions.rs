//! A filter means the same on pages, on record batches, as printed SQL and split into parts.

use std::sync::Arc;

use arrow::array::{AsArray, Float32Array, Float64Array, RecordBatch};
use arrow::datatypes::UInt64Type;
use colfold_reader::expr::{
    BatchColumns, BatchFilter, CompareOp, Expr, MAX_DEPTH, MAX_IN_LIST, Pushdown, col, count_all,
    lit,
};
use colfold_reader::{Error, Reader, Scan, ScanPart};
use colfold_writer::WriteOptions;
use rand::Rng;

use super::Case;
use super::filters::Filter;
use crate::support::value::{Row, Value, rows_of};
use crate::support::{Random, Table, assert_same_rows, for_seeds, ints, pick};

fn scanned(scan: Scan) -> Vec<Row> {
    Table::scanned(scan).unwrap().rows()
}

fn check(case: &Case, whole: &Table, random: &mut Random) {
    let filter = Filter::random(case, random);
    let (mut expr, mut wanted): (Expr, _) = (filter.sql.parse().unwrap(), true);
    if random.random_ratio(1, 4) {
        (expr, wanted) = (!expr.is_true(), false);
    }
    let what = format!("{expr} on {:?}", case.columns);
    assert_eq!(expr.to_string().parse::<Expr>().unwrap(), expr);
    let passes = |&row: &usize| filter.passes(&case.rows[row]) == wanted;
    let numbers: Vec<usize> = (0..case.rows.len()).filter(passes).collect();
    let expected: Vec<Row> = numbers.iter().map(|&row| case.rows[row].clone()).collect();
    let names = || case.columns.iter().map(|column| &column.0);

    let on_batches = BatchFilter::new(&expr, &whole.schema).unwrap();
    let columns = BatchColumns::new(names(), &whole.schema).unwrap();
    let cut = |batch| rows_of(&columns.apply(&on_batches.apply(batch).unwrap()).unwrap());
    let found: Vec<Row> = whole.batches.iter().flat_map(cut).collect();
    assert_same_rows(&found, &expected, &format!("batches where {what}"));

    let scan = case.reader.scan().columns(names()).filter_expr(expr.clone());
    let parts = scan.split(pick(random, &[1, 100, u64::MAX])).unwrap();
    let parts = || parts.iter().map(|part| part.to_string().parse::<ScanPart>().unwrap());
    let found: Vec<Row> = parts().flat_map(|part| scanned(scan.clone().part(part))).collect();
    assert_same_rows(&found, &expected, &format!("parts where {what}"));
    let together = scanned(scan.clone().parts(parts().rev().chain(parts().take(1))));
    assert_same_rows(&together, &expected, &format!("all parts where {what}"));
    let count = case.reader.aggregate_exprs([count_all()]).filter_expr(expr.clone());
    for part in parts() {
        let rows = scanned(scan.clone().columns(["a"]).part(part.clone())).len() as u64;
        assert_eq!(rows_of(&count.clone().part(part).run().unwrap()), [[Value::int(rows)]]);
    }

    let shared = scan.clone().columns([""; 0]).row_numbers("row").share().unwrap();
    let batches = (0..shared.parts().len()).flat_map(|part| shared.read(part).unwrap());
    let found =
        batches.flat_map(|batch| batch["row"].as_primitive::<UInt64Type>().values().to_vec());
    assert_eq!(found.map(|row| row as usize).collect::<Vec<_>>(), numbers, "{what}");

    if let Pushdown::Hint(hint) = expr.pushdown(&whole.schema) {
        assert_same_rows(
            &scanned(scan.filter_expr(hint)),
            &expected,
            &format!("the hint of {what}"),
        );
    }
}

#[test]
fn random_filters() {
    for_seeds(40, |random| {
        let case = Case::random(random);
        let whole = Table::scanned(case.reader.scan()).unwrap();
        (0..8).for_each(|_| check(&case, &whole, random));
    });
}

#[test]
fn hints_keep_what_any_engine_would() {
    type Order = fn(f64, f64) -> Option<std::cmp::Ordering>;
    let values =
        [f64::NEG_INFINITY, -1.0, -0.0, 0.0, 0.1, 1e300, f64::INFINITY, f64::NAN, -f64::NAN];
    let doubles = Arc::new(Float64Array::from(values.to_vec()));
    let singles = Arc::new(Float32Array::from(values.map(|value| value as f32).to_vec()));
    let batch =
        RecordBatch::try_from_iter([("double", doubles as _), ("single", singles as _)]).unwrap();
    let engines: [Order; 3] = [
        |a, b| a.partial_cmp(&b),
        |a, b| Some(a.total_cmp(&b)),
        |a, b| a.partial_cmp(&b).or(Some(a.is_nan().cmp(&b.is_nan()))),
    ];
    let operators = [
        (CompareOp::Eq, [false, true, false]),
        (CompareOp::NotEq, [true, false, true]),
        (CompareOp::Lt, [true, false, false]),
        (CompareOp::GtEq, [false, true, true]),
    ];
    let mut hints = 0;
    for (name, narrow) in
        [("double", (|value| value) as fn(f64) -> f64), ("single", |value| f64::from(value as f32))]
    {
        for (bound, (op, outcomes)) in
            values.into_iter().flat_map(|bound| operators.map(|op| (bound, op)))
        {
            for negated in [false, true] {
                let test = col(name).compare(op, lit(bound));
                let test = if negated { !test } else { test };
                let hint = match test.pushdown(&batch.schema()) {
                    Pushdown::Hint(hint) => hint,
                    other => {
                        assert_eq!(other, Pushdown::Unsupported, "{test}");
                        continue;
                    }
                };
                hints += 1;
                let kept =
                    BatchFilter::new(&hint, &batch.schema()).unwrap().matches(&batch).unwrap();
                for (row, value) in values.map(narrow).into_iter().enumerate() {
                    let orders = engines
                        .iter()
                        .flat_map(|order| [order(value, bound), order(value, narrow(bound))]);
                    let holds = |order: Option<_>| {
                        order.map_or(op == CompareOp::NotEq, |order| {
                            outcomes[(order as i8 + 1) as usize]
                        })
                    };
                    let is_wanted = orders.map(holds).any(|holds| holds != negated);
                    assert!(kept.value(row) || !is_wanted, "{hint} drops {value} for {test}");
                }
            }
        }
    }
    assert!(hints > 50);
}

#[test]
fn a_part_outlives_other_files_but_not_its_own() {
    let file = |rows| {
        Reader::from_bytes(Table::of([("a", ints(rows))]).write(WriteOptions::new())).unwrap()
    };
    let part = file(0..5).scan().split(1).unwrap().remove(0);
    let grown = Reader::concat(vec![file(7..9), file(0..5)]).unwrap();
    assert_eq!(scanned(grown.scan().part(part.clone())), scanned(file(0..5).scan()));
    let error = file(1..6).scan().part(part).build().err().unwrap();
    assert!(error.to_string().contains("changed since it was split"), "{error}");
    assert!(grown.scan().filter("a > 100").split(1).unwrap().is_empty());
    assert!("1-2-3".parse::<ScanPart>().unwrap_err().is_usage());
}

#[test]
fn typed_expressions_have_limits() {
    let run = || {
        let reader =
            Reader::from_bytes(Table::of([("a", ints(0..10))]).write(WriteOptions::new())).unwrap();
        let count = |filter| reader.aggregate(["count(*)"]).filter_expr(filter).run();
        let sum =
            |depth| (0..depth).fold(col("a"), |sum, _| lit(1) + sum).lt(lit(depth as u64 + 3));
        let nested = |depth| (0..depth).fold(col("a").lt(lit(3)), |inner, _| !inner);
        let long = Expr::any((7..20_000).map(|value| col("a").eq(lit(value))));
        assert_eq!(rows_of(&count(long).unwrap()), [[Value::int(3)]]);
        for filter in [sum(MAX_DEPTH - 2), nested(MAX_DEPTH - 2)] {
            assert_eq!(filter.to_string().parse::<Expr>().unwrap(), filter);
            assert_eq!(rows_of(&count(filter).unwrap()), [[Value::int(3)]]);
        }
        let doubled = (0..100).fold(col("a"), |sum, _| sum.clone() + sum).is_null();
        let listed = col("a").is_in(std::iter::repeat_n(lit(1), MAX_IN_LIST + 1));
        for (filter, cause) in
            [(sum(50_000), "nests"), (nested(50_000), "nests"), (doubled, "terms"), (listed, "IN")]
        {
            assert!(matches!(count(filter), Err(Error::Usage(found)) if found.contains(cause)));
        }
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(run).unwrap().join().unwrap();
}
