//! The functions that SQL can call.

use sqlparser::ast::DataType;

use super::constants::cast;
use crate::builder::{count_all, lit};
use crate::expr::{AggregateOp, Expr, Op};
use crate::literal::Literal;
use crate::time::DatePart;

/// Each aggregate's names. The first is the one that is printed.
pub const AGGREGATES: [(AggregateOp, &[&str]); 9] = [
    (AggregateOp::Count, &["count"]),
    (AggregateOp::Sum, &["sum"]),
    (AggregateOp::Average, &["avg", "mean"]),
    (AggregateOp::Min, &["min"]),
    (AggregateOp::Max, &["max"]),
    (AggregateOp::Percentile(0.5), &["median"]),
    (AggregateOp::Mode, &["mode"]),
    (AggregateOp::Variance, &["variance", "var_samp"]),
    (AggregateOp::Deviation, &["stddev", "stddev_samp"]),
];

/// What an error says of the aggregates that there are.
pub const KNOWN_AGGREGATES: &str =
    "the aggregates are count, sum, avg, min, max, median, percentile, mode, variance and stddev";

fn text_of(expr: &Expr) -> Option<&str> {
    if let Op::Literal(Literal::Text(text)) = expr.op() { Some(text) } else { None }
}

/// The call of the function with this name in lower case. `count(*)` has no arguments.
pub fn call(name: &str, distinct: bool, args: &[Expr]) -> Result<Expr, String> {
    let only = || match args {
        [only] => Ok(only.clone()),
        _ => Err(format!("{name} takes one argument")),
    };
    let with_text = |text: usize, example: &str| {
        let found =
            (args.len() == 2).then(|| Some((args[1 - text].clone(), text_of(&args[text])?)));
        found.flatten().ok_or_else(|| format!("it is called as in {name}({example})"))
    };
    let searched = || with_text(1, "name, 'text'");
    let period = || with_text(0, "'day', ts").and_then(|(time, part)| Ok((time, date_part(part)?)));
    match name {
        "count" if distinct => only().map(Expr::count_distinct),
        _ if distinct => Err("only count takes DISTINCT".into()),
        "count" if args.is_empty() => Ok(count_all()),
        "percentile" | "quantile_cont" => percentile(args),
        "date" => {
            only().map(|time| cast(time, &DataType::Date).expect("a cast to a date is known"))
        }
        "date_part" | "datepart" => period().map(|(time, part)| time.date_part(part)),
        "date_trunc" | "datetrunc" => period().map(|(time, part)| time.date_trunc(part)),
        "starts_with" | "prefix" => searched().map(|(column, text)| column.starts_with(text)),
        "ends_with" | "suffix" => searched().map(|(column, text)| column.ends_with(text)),
        "contains" => searched().map(|(column, text)| column.contains(text)),
        "untranslated" => Ok(Expr::untranslated()),
        "isnan" => Ok(only()?.gt(lit(f64::INFINITY))),
        _ if let Some((op, _)) = AGGREGATES.iter().find(|(_, names)| names.contains(&name)) => {
            Ok(only()?.aggregate(*op))
        }
        _ if let Some(part) = DatePart::named(name) => Ok(only()?.date_part(part)),
        _ => Err(format!(
            "the function {name} is not supported; {KNOWN_AGGREGATES}, and there are date_trunc \
             and date parts such as year"
        )),
    }
}

fn percentile(args: &[Expr]) -> Result<Expr, String> {
    let [values, share] = args else {
        return Err("it takes a column and a number from 0 to 1, as in percentile(x, 0.95)".into());
    };
    let share = match share.constant() {
        Some(Literal::Number(share)) => share.to_f64(),
        Some(Literal::Float(share)) => share,
        _ => f64::NAN,
    };
    Ok(values.clone().percentile(share))
}

pub fn date_part(name: &str) -> Result<DatePart, String> {
    DatePart::named(name).ok_or_else(|| {
        let known: Vec<String> = DatePart::all().map(|part| part.to_string()).collect();
        format!("{name:?} is not a part of a date; there are {}", known.join(", "))
    })
}

pub fn like(
    text: Expr,
    pattern: &Expr,
    escape: Option<Expr>,
    any_case: bool,
) -> Result<Expr, String> {
    let escape = escape.as_ref().and_then(text_of).and_then(|escape| escape.chars().next());
    match pattern.op() {
        Op::Literal(Literal::Null) => Ok(text.eq(pattern.clone())),
        Op::Literal(Literal::Text(pattern)) => Ok(text.like_with(pattern, escape, any_case)),
        _ => Err("LIKE takes a column and a pattern in quotes".into()),
    }
}
