//! A random query for aggregates, answered by sorting the rows.

use std::cmp::Ordering;

use colfold_reader::{Aggregate, Error, Result};
use rand::Rng;

use super::Case;
use super::filters::Filter;
use super::numbers::{Formula, Number, power, scale_of};
use crate::support::value::{Row, Value, rows_of};
use crate::support::{Random, pick};

#[derive(Debug)]
enum Answer {
    Equal(Value),
    /// A float, and the size of the numbers that it was computed from.
    Near(f64, f64),
    /// The order of float operations decides whether they overflow.
    Unsettled,
    TooManyDigits,
}

type Naive = Box<dyn Fn(&[&Row]) -> Answer>;

pub fn check(case: &Case, random: &mut Random) {
    let (filter, (keys, names)) = (Filter::random(case, random), case.some_columns(random, 2));
    let count = random.random_range(1..5);
    let (sql, naive): (Vec<String>, Vec<Naive>) =
        std::iter::repeat_with(|| aggregate(case, random)).flatten().take(count).unzip();
    let what = format!("{sql:?} by {names:?} where {} on {:?}", filter.sql, case.columns);

    let by_key = |a: &&Row, b: &&Row| {
        keys.iter().fold(Ordering::Equal, |order, &key| order.then(a[key].sql_order(&b[key])))
    };
    let mut rows: Vec<&Row> = case.rows.iter().filter(|row| filter.passes(row)).collect();
    rows.sort_by(by_key);
    let groups: Vec<&[&Row]> = match keys.is_empty() {
        true => vec![&rows],
        false => rows.chunk_by(|a, b| by_key(a, b).is_eq()).collect(),
    };
    let answers = |group: &[&Row]| {
        let keys = keys.iter().map(|&key| Answer::Equal(group[0][key].clone()));
        keys.chain(naive.iter().map(|naive| naive(group))).collect()
    };
    let expected: Vec<Vec<Answer>> = groups.into_iter().map(answers).collect();

    let query = case.reader.aggregate(sql).group_by(names).filter(filter.sql);
    let all_rows = |query: Aggregate| -> Result<Vec<Row>> {
        let batches = query.batches()?.map(|batch| Ok(rows_of(&batch?)));
        Ok(batches.collect::<Result<Vec<_>>>()?.concat())
    };
    // With little memory groups spill, unless those of one page are too many.
    let result = match all_rows(query.clone().memory_limit(pick(random, &[1 << 16, 1 << 30]))) {
        Err(error) if error.message().settings().any(|it| it.name == "memory") => all_rows(query),
        result => result,
    };
    if expected.iter().flatten().any(|answer| matches!(answer, Answer::TooManyDigits)) {
        return assert!(matches!(result, Err(Error::Limit(_))), "{what}: {result:?}");
    }
    let found = result.unwrap_or_else(|error| panic!("{what}: {error}"));
    assert_eq!(found.len(), expected.len(), "the groups of {what}");
    for (found, expected) in found.iter().zip(&expected) {
        let right = found.len() == expected.len() && found.iter().zip(expected).all(agrees);
        assert!(right, "{what}: found {found:?}, expected {expected:?}");
    }
}

fn agrees((found, expected): (&Value, &Answer)) -> bool {
    match (found, expected) {
        (_, Answer::Equal(value)) => found.sql_order(value).is_eq(),
        (&Value::Float(bits, _), &Answer::Near(value, size)) => {
            let close = (f64::from_bits(bits) - value).abs() <= 1e-9 * size + 1e-300;
            found.sql_order(&Value::float(value)).is_eq() || value.is_finite() && close
        }
        _ => matches!((found, expected), (Value::Float(..), Answer::Unsettled)),
    }
}

fn aggregate(case: &Case, random: &mut Random) -> Option<(String, Naive)> {
    let index = case.column(random, |_| true)?;
    let (name, data_type) = &case.columns[index];
    let function = pick(
        random,
        &[
            "count(*)",
            "count(_)",
            "count(distinct _)",
            "min(_)",
            "max(_)",
            "mode(_)",
            "sum(_)",
            "sum(_)",
            "avg(_)",
            "variance(_)",
            "stddev(_)",
            "median(_)",
            "percentile(_, 0.95)",
        ],
    );
    if function == "count(*)" {
        return Some((
            function.into(),
            Box::new(|rows| Answer::Equal(Value::int(rows.len() as u64))),
        ));
    }
    if ["count", "min", "max", "mode"].iter().any(|start| function.starts_with(start)) {
        let naive = move |rows: &[&Row]| of_values(function, rows.iter().map(|row| &row[index]));
        return Some((function.replace('_', name), Box::new(naive)));
    }
    let (formula, digits) = match data_type.is_numeric() {
        true if function.contains("n(") || function.contains(',') || random.random() => {
            let wide = data_type.primitive_width() == Some(32);
            (Formula::Column(index, scale_of(data_type)), if wide { 76 } else { 38 })
        }
        _ if function.contains("n(") || function.contains(',') => return None,
        _ => (Formula::random(case, random)?, 38),
    };
    let sql = function.replace('_', &formula.sql(case));
    let naive = move |rows: &[&Row]| {
        of_numbers(function, rows.iter().filter_map(|row| formula.value(row)).collect(), digits)
    };
    Some((sql, Box::new(naive)))
}

fn of_values<'a>(function: &str, values: impl Iterator<Item = &'a Value>) -> Answer {
    let mut values: Vec<&Value> = values.filter(|value| **value != Value::Null).collect();
    values.sort_by(|a, b| a.sql_order(b));
    let equal = values.chunk_by(|a, b| a.sql_order(b).is_eq());
    let picked = match function {
        "count(_)" => return Answer::Equal(Value::int(values.len() as u64)),
        "count(distinct _)" => return Answer::Equal(Value::int(equal.count() as u64)),
        "min(_)" => values.first(),
        "max(_)" => values.last(),
        _ => equal.min_by_key(|equal| std::cmp::Reverse(equal.len())).map(|equal| &equal[0]),
    };
    Answer::Equal(picked.map_or(Value::Null, |&value| value.clone()))
}

/// An exact sum may have as many as `digits`.
fn of_numbers(function: &str, numbers: Vec<Number>, digits: u32) -> Answer {
    let Some(sum) = numbers.iter().copied().reduce(|a, b| a.apply('+', b)) else {
        return Answer::Equal(Value::Null);
    };
    if let ("sum(_)", Number::Exact(sum, _)) = (function, sum) {
        let fits = sum.wrapping_abs() < power(digits);
        return if fits { Answer::Equal(Value::Int(sum)) } else { Answer::TooManyDigits };
    }
    let mut floats: Vec<f64> = numbers.into_iter().map(Number::to_f64).collect();
    let size: f64 = floats.iter().filter(|value| value.is_finite()).map(|value| value.abs()).sum();
    let (count, mean) = (floats.len() as f64, sum.to_f64() / floats.len() as f64);
    match function {
        "sum(_)" | "avg(_)" if size > 1e300 => Answer::Unsettled,
        "sum(_)" => Answer::Near(sum.to_f64(), size),
        "avg(_)" => Answer::Near(mean, size / count),
        "variance(_)" | "stddev(_)" if floats.len() == 1 => Answer::Equal(Value::Null),
        "variance(_)" | "stddev(_)" if size > 1e150 => Answer::Unsettled,
        "variance(_)" | "stddev(_)" => {
            let variance = floats.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (count - 1.0);
            // The inputs themselves are only known to a part in 2^53.
            let (deviation, noise) = (variance.sqrt(), 1e-5 * size);
            match function {
                "stddev(_)" => Answer::Near(deviation, deviation + noise),
                _ => Answer::Near(variance, (deviation + noise).powi(2)),
            }
        }
        _ => {
            floats.sort_by(|a, b| Value::float(*a).sql_order(&Value::float(*b)));
            let place = (count - 1.0) * if function == "median(_)" { 0.5 } else { 0.95 };
            let (low, high) = (floats[place as usize], floats[place.ceil() as usize]);
            let between = low * (1.0 - place.fract()) + high * place.fract();
            Answer::Near(if low == high { low } else { between }, low.abs().max(high.abs()))
        }
    }
}
