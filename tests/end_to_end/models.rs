//! Formulas, groups and references within lists are found, pay, and lose nothing.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, Date32Array, Float64Array, ListArray, StructArray, TimestampMicrosecondArray,
};
use arrow::buffer::OffsetBuffer;
use arrow::datatypes::Field;
use colfold_reader::Reader;
use colfold_writer::{Plan, Profile, RowOrder, WriteOptions};
use rand::Rng;

use crate::format_versions::{assert_fits_format_1, features};
use crate::relations::{holed, references};
use crate::support::options::options;
use crate::support::{Random, Table, draws, for_seeds, ints, pick, seeded, texts};

const ROWS: usize = 2000;

type Make = fn(&mut Random, f64) -> Table;

/// Each makes a table with one relation, and a share of nulls and of rows that break it.
const MODELLED: [Make; 9] =
    [average, ratio, tax, clock, date, with_nans, singles, spread, parameters];

/// A share of them is null, and as many are odd.
fn floats(random: &mut Random, share: f64, values: impl IntoIterator<Item = f64>) -> ArrayRef {
    let odd = [f64::NAN, f64::NEG_INFINITY, -0.0, 1e300, 0.1 + 0.2];
    let spoil = |value| if random.random_bool(share) { pick(random, &odd) } else { value };
    let values: Vec<f64> = values.into_iter().map(spoil).collect();
    Arc::new(Float64Array::from(holed(random, share, values)))
}

/// Printed with ten significant digits.
fn average(random: &mut Random, share: f64) -> Table {
    let counts: Vec<i64> = draws(random, ROWS, 90).into_iter().map(|count| count + 11).collect();
    let mut mean = |&count: &i64| {
        let total = random.random_range(3000 * count..40_000 * count);
        format!("{:.9e}", total as f64 / count as f64).parse().unwrap()
    };
    let means: Vec<f64> = counts.iter().map(&mut mean).collect();
    Table::of([
        ("count", ints(holed(random, share, counts))),
        ("mean", floats(random, share, means)),
    ])
}

fn ratio(random: &mut Random, share: f64) -> Table {
    let (clicks, views) = (draws(random, ROWS, 5000), draws(random, ROWS, 90_000));
    let rates = clicks.iter().zip(&views).map(|(&clicks, &views)| clicks as f64 / views as f64);
    let rates = floats(random, share, rates);
    Table::of([("clicks", ints(clicks)), ("views", ints(views)), ("rate", rates)])
}

fn tax(random: &mut Random, share: f64) -> Table {
    let cents = draws(random, ROWS, 1 << 22);
    let taxes = holed(random, share, cents.iter().map(|cents| (cents * 825 + 5000) / 10_000));
    Table::of([("price", ints(holed(random, share, cents))), ("tax", ints(taxes))])
}

fn clock(random: &mut Random, share: f64) -> Table {
    let (hours, seconds) = (draws(random, ROWS, 9000), draws(random, ROWS, 3600));
    let all = holed(random, share, hours.iter().zip(&seconds).map(|(h, s)| 3600 * h + s));
    Table::of([("hours", ints(hours)), ("seconds", ints(seconds)), ("all", ints(all))])
}

/// The local date, five hours west of Greenwich.
fn date(random: &mut Random, share: f64) -> Table {
    const HOUR: i64 = 3_600_000_000;
    let seconds = draws(random, ROWS, 1 << 28);
    let times: Vec<i64> = seconds.iter().map(|it| (1_500_000_000 + it) * 1_000_000).collect();
    let days = holed(random, share, times.iter().map(|it| ((it - 5 * HOUR) / (24 * HOUR)) as i32));
    let times: ArrayRef = Arc::new(TimestampMicrosecondArray::from(times));
    Table::of([("time", times), ("day", Arc::new(Date32Array::from(days)))])
}

fn with_nans(random: &mut Random, share: f64) -> Table {
    let (fares, tips) = (draws(random, ROWS, 1 << 20), draws(random, ROWS, 1 << 16));
    let totals: Vec<i64> = fares.iter().zip(&tips).map(|(fare, tip)| fare + tip).collect();
    let mut money = |cents: Vec<i64>| {
        floats(random, share + 0.005, cents.into_iter().map(|it| it as f64 / 100.0))
    };
    Table::of([("fare", money(fares)), ("tip", money(tips)), ("total", money(totals))])
}

/// Decimals that were kept as singles before they became doubles.
fn singles(random: &mut Random, share: f64) -> Table {
    let readings = draws(random, ROWS, 9000).into_iter().map(|it| f64::from(it as f32 / 100.0));
    Table::of([("reading", floats(random, share, readings))])
}

/// Each sensor's readings have their own centre and their own spread.
fn spread(random: &mut Random, share: f64) -> Table {
    let sensors = draws(random, ROWS, 6);
    let mut read =
        |&sensor: &i64| sensor * 7919 % 13 * 1000 + random.random_range(0..4 << (2 * sensor));
    let readings: Vec<i64> = sensors.iter().map(&mut read).collect();
    let names = holed(random, share, sensors.iter().map(|sensor| format!("sensor {sensor}")));
    Table::of([("sensor", texts(names)), ("reading", ints(holed(random, share, readings)))])
}

/// Lists of keys and values, where each key has few values.
fn parameters(random: &mut Random, share: f64) -> Table {
    let lengths = draws(random, ROWS / 2, 8);
    let keys = draws(random, lengths.iter().sum::<i64>() as usize, 40);
    let values: Vec<_> =
        keys.iter().map(|key| format!("{}", key * 7919 % 41 + random.random_range(0..2))).collect();
    let fields = [("key", ints(keys)), ("value", texts(holed(random, share, values)))];
    let items: ArrayRef = Arc::new(StructArray::try_from(fields.to_vec()).unwrap());
    let field = Field::new("item", items.data_type().clone(), true);
    let offsets = OffsetBuffer::from_lengths(lengths.into_iter().map(|length| length as usize));
    Table::of([(
        "parameters",
        Arc::new(ListArray::new(field.into(), offsets, items, None)) as ArrayRef,
    )])
}

fn as_given() -> WriteOptions {
    WriteOptions::new().row_order(RowOrder::Input)
}

/// The file must take at most `most` of what format 1 does, and one reference must show a sign.
fn assert_pays(make: Make, most: f64, signs: &[&str]) {
    for share in [0.0, 0.02] {
        let table = make(&mut seeded(1), share);
        let file = table.write(as_given());
        assert_eq!(features(&file), 2);
        let (with, without) = (file.len(), table.write(as_given().format_version(1)).len());
        let reader = Reader::from_bytes(file).unwrap();
        table.assert_is_in(&reader);
        let found = references(&reader);
        let shows = |reference: &String| signs.iter().any(|sign| reference.contains(sign));
        assert!(found.iter().any(shows), "with {share} nulls: {found:?}");
        assert!(
            (with as f64) < most * without as f64,
            "{with} bytes with {found:?}, {without} without"
        );
    }
}

#[test]
fn an_average() {
    assert_pays(average, 0.8, &["remainder / count"]);
}

#[test]
fn a_ratio() {
    assert_pays(ratio, 0.5, &["(residual + clicks) / views"]);
}

#[test]
fn a_rate_of_tax() {
    assert_pays(tax, 0.65, &["0.0825 * price", " * tax"]);
}

#[test]
fn whole_weights() {
    assert_pays(clock, 0.6, &["3600 * hours", "all / 3600"]);
}

#[test]
fn a_date_that_repeats_a_timestamp() {
    assert_pays(date, 0.78, &["time / 86400000000", "86400000000 * day"]);
}

#[test]
fn a_sum_of_floats_with_nans() {
    assert_pays(with_nans, 0.85, &["+ fare", "+ total"]);
}

#[test]
fn doubles_that_were_singles() {
    assert_pays(singles, 0.8, &["residual"]);
}

#[test]
fn values_that_spread_by_group() {
    assert_pays(spread, 0.95, &["grouped by"]);
}

#[test]
fn a_lookup_among_the_fields_of_a_list() {
    assert_pays(parameters, 0.8, &["lookup(parameters"]);
}

#[test]
fn models_survive_any_options() {
    for_seeds(16, |random| {
        let (make, share) = (pick(random, &MODELLED), pick(random, &[0.0, 0.02, 0.3]));
        let table = make(random, share);
        table.round_trip(options(random, &table.schema));
    });
}

#[test]
fn a_saved_plan_gives_the_same_file_and_fits_rows_that_break_it() {
    for (seed, make) in (0..).zip(MODELLED) {
        let (random, archive) = (&mut seeded(seed), WriteOptions::new().profile(Profile::Archive));
        let table = make(random, 0.02);
        let (file, summary) = table.try_write(archive.clone().row_order(RowOrder::Input)).unwrap();
        let planned = archive.plan(Plan::from_json(&summary.plan.to_json()).unwrap());
        assert!(file == table.write(planned.clone()), "{}", summary.plan.to_json());
        assert_fits_format_1(&table, planned.clone());
        crate::support::tables::table(random, (*table.schema).clone(), 400).round_trip(planned);
    }
}

#[test]
fn a_plan_with_an_impossible_formula_is_refused() {
    let plan = r#"{"colfold_plan": 2, "sort_key": [], "row_order": "input", "value_order": "natural",
        "references": [{"column": "a", "formula": {"terms": [], "offset": 0, "divisor": 0, "step": 1}}]}"#;
    assert!(Plan::from_json(plan).unwrap_err().to_string().contains("divisor"));
}
