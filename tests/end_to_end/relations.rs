//! Relations between columns are found, pay, and lose nothing.

use arrow::array::ArrayRef;
use colfold_reader::Reader;
use colfold_writer::{RowOrder, Technique, WriteOptions};
use rand::Rng;

use crate::support::options::options;
use crate::support::{Random, Table, draws, for_seeds, ints, pick, seeded, texts};

const ROWS: usize = 2000;

/// Each makes a table with one relation, and a share of nulls.
pub const PLANTED: [fn(&mut Random, f64) -> Table; 5] = [equal, dependent, sum, product, copied];

/// Leaves a share of the values out.
pub fn holed<T>(
    random: &mut Random,
    share: f64,
    values: impl IntoIterator<Item = T>,
) -> Vec<Option<T>> {
    values.into_iter().map(|value| (!random.random_bool(share)).then_some(value)).collect()
}

/// Columns `a` and `b`, and `c` made from them. A `share` of each is null, and as much of `c` is
/// an exception.
fn numbers(random: &mut Random, share: f64, limit: i64, rule: fn(i64, i64) -> i64) -> Table {
    let (a, b) = (draws(random, ROWS, limit), draws(random, ROWS, 50));
    let mut follow = |(&a, &b)| rule(if random.random_bool(share) { limit - 1 - a } else { a }, b);
    let c: Vec<i64> = a.iter().zip(&b).map(&mut follow).collect();
    let [a, b, c] = [a, b, c].map(|values| ints(holed(random, share, values)));
    Table::of([("a", a), ("b", b), ("c", c)])
}

fn equal(random: &mut Random, share: f64) -> Table {
    numbers(random, share, 1 << 30, |a, _| a)
}

fn dependent(random: &mut Random, share: f64) -> Table {
    numbers(random, share, 100, |a, _| a * a * 7919 % 41)
}

fn sum(random: &mut Random, share: f64) -> Table {
    numbers(random, share, 1 << 30, |a, b| a + b)
}

fn product(random: &mut Random, share: f64) -> Table {
    numbers(random, share, 1 << 20, |a, b| a * b)
}

fn copied(random: &mut Random, share: f64) -> Table {
    let name =
        |random: &mut Random| format!("{:x} {:x}", random.random::<u32>(), random.random::<u64>());
    let a: Vec<String> = (0..ROWS).map(|_| name(random)).collect();
    let copy = |a: &String| if random.random_ratio(1, 10) { name(random) } else { a.clone() };
    let c = a.iter().map(copy).collect();
    let [a, c]: [ArrayRef; 2] = [a, c].map(|values| texts(holed(random, share, values)));
    Table::of([("a", a), ("c", c)])
}

pub fn references(reader: &Reader) -> Vec<String> {
    let columns = reader.inspect().unwrap().remove(0).columns;
    columns.into_iter().flat_map(|column| column.references).collect()
}

/// The input order is kept, so that sorting can't take the gain.
fn assert_found(make: fn(&mut Random, f64) -> Table, signs: &[&str]) {
    for share in [0.0, 0.02] {
        let table = make(&mut seeded(1), share);
        let options = WriteOptions::new().row_order(RowOrder::Input).without(Technique::Splices);
        let reader = table.round_trip(options.clone());
        let found = references(&reader);
        let shows = |reference: &String| signs.iter().any(|sign| reference.contains(sign));
        assert!(found.iter().any(shows), "with {share} nulls: {found:?}");
        let techniques =
            [Technique::Lookups, Technique::Arithmetic, Technique::Groups, Technique::Copies];
        let plain = table.write(techniques.into_iter().fold(options, WriteOptions::without));
        let (with, without) = (reader.file_bytes() as f64, plain.len() as f64);
        assert!(with < 0.9 * without, "{with} bytes with {found:?}, {without} without");
        assert!(references(&Reader::from_bytes(plain).unwrap()).is_empty());
    }
}

#[test]
fn equal_columns() {
    assert_found(equal, &["+ a", "+ c"]);
}

#[test]
fn a_dependency() {
    assert_found(dependent, &["lookup(a)", "lookup(c)"]);
}

#[test]
fn a_sum() {
    assert_found(sum, &["+ a", "+ c"]);
}

#[test]
fn a_product() {
    assert_found(product, &["* a", "* b"]);
}

#[test]
fn copied_text() {
    assert_found(copied, &["copy(a)", "copy(c)"]);
}

#[test]
fn relations_survive_any_options() {
    for_seeds(20, |random| {
        let make = pick(random, &PLANTED);
        let share = pick(random, &[0.0, 0.02, 0.3]);
        let table = make(random, share);
        table.round_trip(options(random, &table.schema));
    });
}

#[test]
fn a_plan_with_references_fits_rows_that_break_them() {
    for_seeds(12, |random| {
        let make = pick(random, &PLANTED);
        let options = WriteOptions::new().row_order(RowOrder::Input);
        let first = make(random, 0.02);
        let plan = first.try_write(options).unwrap().1.plan;
        let other = crate::support::tables::table(random, (*first.schema).clone(), 400);
        other.round_trip(WriteOptions::new().plan(plan));
    });
}

#[test]
fn a_context_that_spans_segments_is_sorted_on() {
    let (random, rows) = (&mut seeded(0), 40_000);
    let (products, prices) = (draws(random, rows, 2000), draws(random, 2000, 1 << 20));
    let table = Table::of([
        // Sorting gives this order up, so a sample, in which products seldom repeat, advises against.
        ("sale", ints(0..rows as i64)),
        ("price", ints(products.iter().map(|&product| prices[product as usize]))),
        ("product", ints(products)),
    ]);
    let options = WriteOptions::new().memory(1 << 17);
    let as_given = table.write(options.clone().row_order(RowOrder::Input)).len() as u64;
    let spilled = table.round_trip(options).file_bytes();
    assert!(10 * spilled < 7 * as_given, "{spilled} bytes, and {as_given} as given");
}
