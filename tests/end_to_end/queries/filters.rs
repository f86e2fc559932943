//! Random conditions, as SQL and as a test of one row in three-valued logic.

use std::cmp::Ordering;

use arrow::datatypes::{DataType, i256};
use arrow::temporal_conversions::{date32_to_datetime, timestamp_ms_to_datetime};
use colfold_writer::WriteOptions;
use rand::Rng;

use super::Case;
use super::numbers::{Formula, Number, scale_of};
use crate::support::value::{Row, Value, rows_of};
use crate::support::{Random, Table, pick, seeded, texts};

type Test<T> = Box<dyn Fn(&Row) -> Option<T>>;

pub struct Filter {
    pub sql: String,
    truth: Test<bool>,
}

/// A constant, and how a row's value in some column compares with it.
struct Constant(String, Test<Ordering>);

impl Filter {
    fn new(sql: String, truth: impl Fn(&Row) -> Option<bool> + 'static) -> Filter {
        Filter { sql, truth: Box::new(truth) }
    }

    pub fn passes(&self, row: &Row) -> bool {
        (self.truth)(row) == Some(true)
    }

    pub fn random(case: &Case, random: &mut Random) -> Filter {
        match random.random_range(0..4) {
            0 => Filter::new("true".into(), |_| Some(true)),
            depth => Filter::nested(case, random, depth - 1),
        }
    }

    fn nested(case: &Case, random: &mut Random, depth: usize) -> Filter {
        if depth == 0 {
            return std::iter::repeat_with(|| test(case, random)).flatten().next().unwrap();
        }
        let [a, b] = [(); 2].map(|()| Filter::nested(case, random, depth - 1));
        match random.random_range(0..8) {
            0 | 1 => Filter::new(format!("NOT ({})", a.sql), move |row| Some(!(a.truth)(row)?)),
            2..5 => Filter::new(format!("({}) AND ({})", a.sql, b.sql), move |row| {
                all([(a.truth)(row), (b.truth)(row)])
            }),
            _ => Filter::new(format!("({}) OR ({})", a.sql, b.sql), move |row| {
                all([&a, &b].map(|part| Some(!(part.truth)(row)?))).map(|neither| !neither)
            }),
        }
    }
}

fn all(truths: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let truths: Vec<_> = truths.into_iter().collect();
    if truths.contains(&Some(false)) { Some(false) } else { truths.into_iter().min().flatten() }
}

fn compare(random: &mut Random, left: &str, right: &str, order: Test<Ordering>) -> Filter {
    type Holds = fn(Ordering) -> bool;
    let operators: [(_, _, Holds); 6] = [
        ("=", "=", Ordering::is_eq),
        ("<>", "!=", Ordering::is_ne),
        ("<", ">", Ordering::is_lt),
        ("<=", ">=", Ordering::is_le),
        (">", "<", Ordering::is_gt),
        (">=", "<=", Ordering::is_ge),
    ];
    let (forward, backward, holds) = pick(random, &operators);
    let sql = [format!("{left} {forward} {right}"), format!("{right} {backward} {left}")];
    Filter::new(pick(random, &sql), move |row| order(row).map(holds))
}

/// A condition without `AND` or `OR`; `None` if the table lacks the columns for the form drawn.
fn test(case: &Case, random: &mut Random) -> Option<Filter> {
    let index = case.column(random, |_| true)?;
    let (name, data_type) = &case.columns[index];
    let (not, negated) = pick(random, &[("", false), ("NOT ", true)]);
    Some(match random.random_range(0..12) {
        0 => Filter::new(format!("{name} IS {not}NULL"), move |row| {
            Some((row[index] == Value::Null) != negated)
        }),
        1 => {
            let [low, high] = [(); 2].map(|()| constant(case, random, index));
            Filter::new(format!("{name} {not}BETWEEN {} AND {}", low.0, high.0), move |row| {
                let within = [low.1(row).map(Ordering::is_ge), high.1(row).map(Ordering::is_le)];
                Some(all(within)? != negated)
            })
        }
        2 | 3 => {
            let list: Vec<_> =
                (0..random.random_range(1..7)).map(|_| constant(case, random, index)).collect();
            let sql = list.iter().map(|item| &item.0[..]).collect::<Vec<_>>().join(", ");
            Filter::new(format!("{name} {not}IN ({sql})"), move |row| {
                Some(all(list.iter().map(|item| item.1(row).map(Ordering::is_ne)))? == negated)
            })
        }
        4 | 5 if data_type.is_string() => {
            let patterns = [
                "a%",
                "%b%",
                "_",
                "id-0%",
                "%1_",
                "%",
                "",
                "a_c\\%",
                "a prefix longer than any bound 1%",
                "%ï%",
                "ab",
            ];
            let (pattern, like) = (pick(random, &patterns), pick(random, &["LIKE", "ILIKE"]));
            Filter::new(format!("{name} {not}{like} '{pattern}'"), move |row| {
                let Value::Bytes(bytes) = &row[index] else { return None };
                let text = str::from_utf8(bytes).unwrap();
                let text = if like == "ILIKE" { text.to_lowercase() } else { text.into() };
                Some(matches(&text, pattern) != negated)
            })
        }
        4 if *data_type == DataType::Boolean => Filter::new(format!("{not}{name}"), move |row| {
            (row[index] != Value::Null).then(|| row[index] == Value::int(!negated))
        }),
        5 if *data_type == DataType::Boolean => {
            let word: bool = random.random();
            Filter::new(format!("{name} IS {not}{word}"), move |row| {
                Some((row[index] == Value::int(word)) != negated)
            })
        }
        6 => {
            let other = case.column(random, |other| other == data_type)?;
            let order = move |row: &Row| {
                let known = row[index] != Value::Null && row[other] != Value::Null;
                known.then(|| row[index].sql_order(&row[other]))
            };
            compare(random, name, &case.columns[other].0, Box::new(order))
        }
        7 => {
            let (a, b) = (Formula::random(case, random)?, Formula::random(case, random)?);
            let (left, right) = (a.sql(case), b.sql(case));
            compare(
                random,
                &left,
                &right,
                Box::new(move |row| Some(a.value(row)?.order(b.value(row)?))),
            )
        }
        _ => {
            let Constant(sql, order) = constant(case, random, index);
            compare(random, name, &sql, order)
        }
    })
}

fn matches(text: &str, pattern: &str) -> bool {
    let (mut text_rest, mut pattern_rest) = (text.chars(), pattern.chars());
    match (pattern_rest.next(), text_rest.next()) {
        (Some('%'), next) => {
            matches(text, pattern_rest.as_str())
                || next.is_some() && matches(text_rest.as_str(), pattern)
        }
        (Some(wanted), Some(next)) if wanted == '_' || wanted == next => {
            matches(text_rest.as_str(), pattern_rest.as_str())
        }
        (wanted, next) => wanted.is_none() && next.is_none(),
    }
}

/// One of a column's values, or something just beside it.
fn constant(case: &Case, random: &mut Random, index: usize) -> Constant {
    let data_type = &case.columns[index].1;
    let mut draw = || case.rows.get(random.random_range(0..case.rows.len().max(1)));
    let value = (0..3).filter_map(|_| Some(draw()?[index].clone())).find(|v| *v != Value::Null);
    let (sql, value) = match value.filter(|_| random.random_ratio(29, 30)) {
        Some(Value::Int(digits)) if data_type.is_numeric() => {
            let tenths = i256::from_i128(pick(random, &[0, 0, 0, 0, -10, -5, 5, 10]));
            let (digits, scale) = (digits * i256::from_i128(10) + tenths, scale_of(data_type));
            let number = Number::Exact(digits, scale + 1);
            let order = move |row: &Row| Some(Number::of(&row[index], scale)?.order(number));
            return Constant(format!("{digits}e-{}", scale + 1), Box::new(order));
        }
        Some(Value::Int(number)) if *data_type == DataType::Date32 => {
            let day = number.as_i128().clamp(-50_000, 50_000) as i32;
            (format!("DATE '{}'", date32_to_datetime(day).unwrap().date()), Value::int(day))
        }
        Some(Value::Int(number)) if data_type.is_temporal() => {
            let time = number.as_i128().clamp(-1 << 42, 1 << 42) as i64;
            (format!("'{}'", timestamp_ms_to_datetime(time).unwrap()), Value::int(time))
        }
        Some(flag @ Value::Int(_)) => ((flag == Value::int(1)).to_string(), flag),
        Some(Value::Float(bits, _)) => {
            let own = f64::from_bits(bits);
            let value = pick(random, &[own, own, own, own, -own, 0.0, f64::NAN]);
            let sql = if value.is_finite() { format!("{value:e}") } else { format!("'{value}'") };
            (sql, Value::float(value))
        }
        Some(Value::Bytes(mut bytes)) => {
            if bytes.is_ascii() || !data_type.is_string() {
                bytes.truncate(pick(random, &[99, 99, 99, 17, 16, 2]));
            }
            let sql = match data_type.is_string() {
                true => format!("'{}'", str::from_utf8(&bytes).unwrap().replace('\'', "''")),
                false => {
                    format!("X'{}'", String::from_iter(bytes.iter().map(|b| format!("{b:02x}"))))
                }
            };
            (sql, Value::Bytes(bytes))
        }
        _ => return Constant("NULL".into(), Box::new(|_| None)),
    };
    let order = move |row: &Row| (row[index] != Value::Null).then(|| row[index].sql_order(&value));
    Constant(sql, Box::new(order))
}

/// With two letters, a piece of a pattern often spans the end of one value and the start of the next.
#[test]
fn like_finds_pieces_only_within_one_value() {
    let random = &mut seeded(3);
    let mut word = |letters: &[char], most: usize| -> String {
        (0..random.random_range(0..=most)).map(|_| pick(random, letters)).collect()
    };
    let values: Vec<String> = (0..300).map(|_| word(&['a', 'b', 'A'], 12)).collect();
    let with_nulls = values.iter().cloned().map(Some).chain([None]);
    let table = Table::of([("t", texts(with_nulls))]);
    let reader = table.round_trip(WriteOptions::new());
    for _ in 0..80 {
        let pattern = word(&['a', 'b', '%'], 6);
        for (like, passes) in [
            ("LIKE", &(|text: &str| matches(text, &pattern)) as &dyn Fn(&str) -> bool),
            ("NOT LIKE", &|text| !matches(text, &pattern)),
            ("ILIKE", &|text| matches(&text.to_lowercase(), &pattern)),
        ] {
            let filter = format!("t {like} '{pattern}'");
            let found = reader.aggregate(["count(*)"]).filter(&filter).run().unwrap();
            let expected = values.iter().filter(|text| passes(text)).count() as u64;
            assert_eq!(rows_of(&found), [[Value::int(expected)]], "{filter}");
        }
    }
}
