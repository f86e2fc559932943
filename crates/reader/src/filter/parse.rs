//! From SQL to a condition.

use arrow::datatypes::{DataType, TimeUnit};
use colfold_format::types::Kind;
use sqlparser::ast::{BinaryOperator, Expr, UnaryOperator};

use super::{Condition, Cuts, Like, Outcomes, Sides, Test};
use crate::numbers::Formula;
use crate::sql::{self, Literal};
use crate::targets::{Target, Targets};
use crate::{Error, Result};

const EQUAL: Outcomes = [false, true, false];
const AT_LEAST: Outcomes = [false, true, true];
const AT_MOST: Outcomes = [true, true, false];

impl Condition {
    /// The condition that all of these hold.
    pub fn parse(filters: &[String], targets: &mut Targets) -> Result<Condition> {
        let parse = |text: &String| match sql::parse(text, "filter")? {
            (expr, None) => condition(&expr, false, targets),
            (_, Some(name)) => {
                Err(Error::Usage(format!("a filter takes no name, but has AS {name}")))
            }
        };
        filters.iter().map(parse).collect::<Result<_>>().map(Condition::And)
    }
}

fn join(all: bool, parts: Vec<Condition>) -> Condition {
    if all { Condition::And(parts) } else { Condition::Or(parts) }
}

fn negate(outcomes: Outcomes, negated: bool) -> Outcomes {
    outcomes.map(|holds| holds != negated)
}

/// The condition that `expr` is true, or if `negated` that it is false.
fn condition(expr: &Expr, negated: bool, targets: &mut Targets) -> Result<Condition> {
    let expr = sql::unwrapped(expr);
    match expr {
        Expr::BinaryOp { op: op @ (BinaryOperator::And | BinaryOperator::Or), .. } => {
            // A chain leans left, and is walked without recursion as it may be long.
            let (mut parts, mut rest) = (Vec::new(), expr);
            while let Expr::BinaryOp { left, op: next, right } = rest
                && next == op
            {
                parts.push(condition(right, negated, targets)?);
                rest = left;
            }
            parts.push(condition(rest, negated, targets)?);
            parts.reverse();
            Ok(join((*op == BinaryOperator::And) != negated, parts))
        }
        Expr::UnaryOp { op: UnaryOperator::Not, expr } => condition(expr, !negated, targets),
        Expr::BinaryOp { left, op, right } => {
            let outcomes = match op {
                BinaryOperator::Eq => EQUAL,
                BinaryOperator::NotEq => negate(EQUAL, true),
                BinaryOperator::Lt => negate(AT_LEAST, true),
                BinaryOperator::LtEq => AT_MOST,
                BinaryOperator::Gt => negate(AT_MOST, true),
                BinaryOperator::GtEq => AT_LEAST,
                _ => return Err(sql::unsupported(expr, "a condition")),
            };
            comparison(left, right, negate(outcomes, negated), targets)
        }
        Expr::Between { expr, negated: outside, low, high } => {
            let negated = negated != *outside;
            let low = comparison(expr, low, negate(AT_LEAST, negated), targets)?;
            Ok(join(
                !negated,
                vec![low, comparison(expr, high, negate(AT_MOST, negated), targets)?],
            ))
        }
        Expr::InList { expr, list, negated: absent } => {
            let negated = negated != *absent;
            let outcomes = negate(EQUAL, negated);
            match (
                sql::column(expr, targets)?,
                list.iter().map(Literal::of).collect::<Option<Vec<_>>>(),
            ) {
                (Some(target), Some(constants)) => test(&target, constants, outcomes),
                _ => {
                    let parts = list.iter().map(|item| comparison(expr, item, outcomes, targets));
                    Ok(join(negated, parts.collect::<Result<_>>()?))
                }
            }
        }
        Expr::IsNull(inner) | Expr::IsNotNull(inner) => {
            let null = matches!(expr, Expr::IsNull(_)) != negated;
            let slots = match sql::column(inner, targets)? {
                Some(target) => vec![target.slots[0]],
                None => Formula::parse(inner, targets)?.slots(),
            };
            Ok(join(
                !null,
                slots.into_iter().map(|slot| Condition::Test(slot, Test::IsNull(null))).collect(),
            ))
        }
        Expr::IsTrue(inner)
        | Expr::IsNotTrue(inner)
        | Expr::IsFalse(inner)
        | Expr::IsNotFalse(inner) => {
            // The parser limits the depth of a chain of these only if it has parentheses.
            if matches!(
                **inner,
                Expr::IsTrue(_) | Expr::IsNotTrue(_) | Expr::IsFalse(_) | Expr::IsNotFalse(_)
            ) {
                return Err(sql::unsupported(expr, "a condition; add parentheses"));
            }
            let falsity = matches!(expr, Expr::IsFalse(_) | Expr::IsNotFalse(_));
            if matches!(expr, Expr::IsTrue(_) | Expr::IsFalse(_)) != negated {
                return condition(inner, falsity, targets);
            }
            let target = sql::column(inner, targets)?
                .ok_or_else(|| sql::unsupported(expr, "a condition"))?;
            let unknown = Condition::Test(target.slots[0], Test::IsNull(true));
            Ok(Condition::Or(vec![unknown, condition(inner, !falsity, targets)?]))
        }
        Expr::Like { negated: unlike, any: false, expr: inner, pattern, escape_char }
        | Expr::ILike { negated: unlike, any: false, expr: inner, pattern, escape_char } => {
            let escape = escape_char.as_ref().map(|escape| escape.to_string());
            let escape = escape.and_then(|quoted| quoted.strip_prefix('\'')?.chars().next());
            match (sql::column(inner, targets)?, Literal::of(pattern)) {
                (Some(_), Some(Literal::Null)) => Ok(Condition::FALSE),
                (Some(target), Some(Literal::Text(pattern))) => like(
                    &target,
                    &pattern,
                    escape,
                    matches!(expr, Expr::ILike { .. }),
                    negated != *unlike,
                ),
                _ => Err(sql::unsupported(
                    expr,
                    "a condition; LIKE takes a column and a pattern in quotes",
                )),
            }
        }
        _ => match (sql::column(expr, targets)?, Literal::of(expr)) {
            (Some(target), _) if *target.data_type() == DataType::Boolean => {
                test(&target, vec![Literal::Bool(!negated)], EQUAL)
            }
            (_, Some(Literal::Bool(value))) if value != negated => Ok(Condition::TRUE),
            (_, Some(Literal::Bool(_) | Literal::Null)) => Ok(Condition::FALSE),
            _ => Err(sql::unsupported(expr, "a condition")),
        },
    }
}

fn comparison(
    left: &Expr,
    right: &Expr,
    outcomes: Outcomes,
    targets: &mut Targets,
) -> Result<Condition> {
    let [less, equal, greater] = outcomes;
    let right_column = sql::column(right, targets).map_err(|error| match (error, right) {
        (Error::Usage(cause), Expr::Identifier(_)) => {
            Error::Usage(format!("{cause} (text goes in single quotes)"))
        }
        (error, _) => error,
    });
    let columns = (sql::column(left, targets)?, right_column?);
    if Literal::of(right).is_some() {
        sql::refuse_unquoted_name(left, targets)?;
    }
    let sides = match (columns, Literal::of(left), Literal::of(right)) {
        (_, Some(Literal::Null), _) | (_, _, Some(Literal::Null)) => return Ok(Condition::FALSE),
        ((Some(target), _), _, Some(constant)) => return test(&target, vec![constant], outcomes),
        ((_, Some(target)), Some(constant), _) => {
            return test(&target, vec![constant], [greater, equal, less]);
        }
        (_, Some(Literal::Text(a)), Some(Literal::Text(b))) => {
            return Ok(join(outcomes[(a.cmp(&b) as i8 + 1) as usize], Vec::new()));
        }
        ((Some(a), Some(b)), ..) if !a.data_type().is_numeric() || !b.data_type().is_numeric() => {
            Sides::Columns(a.flat_slot("compared")?, b.flat_slot("compared")?, common_type(&a, &b)?)
        }
        _ => Sides::Numbers(Formula::parse(left, targets)?, Formula::parse(right, targets)?),
    };
    Ok(Condition::Compare(Box::new(sides), outcomes))
}

/// The type in which two columns that aren't both numbers are compared.
fn common_type(a: &Target, b: &Target) -> Result<DataType> {
    use DataType::{Date32, Date64, Timestamp};
    let unit = |data_type: &DataType| match data_type {
        Date32 => Some((TimeUnit::Second, None)),
        Date64 => Some((TimeUnit::Millisecond, None)),
        Timestamp(unit, zone) => Some((*unit, zone.clone())),
        _ => None,
    };
    let (left, right) = (a.data_type(), b.data_type());
    match (unit(left), unit(right)) {
        _ if left == right => Ok(left.clone()),
        (Some(left), Some(right)) => Ok(Timestamp(left.0.max(right.0), left.1.or(right.1))),
        _ if left.is_string() && right.is_string() => Ok(DataType::LargeUtf8),
        _ => {
            let (a, b) = (a.field.name(), b.field.name());
            Err(Error::Usage(format!(
                "column {a:?} is {left} and can't be compared with {b:?}, which is {right}"
            )))
        }
    }
}

/// Compares a column with one constant, or for `IN` with several.
fn test(target: &Target, mut constants: Vec<Literal>, outcomes: Outcomes) -> Result<Condition> {
    let (slot, data_type) = (target.flat_slot("compared")?, target.data_type());
    // Nothing is known to differ from a null.
    if outcomes != EQUAL && constants.contains(&Literal::Null) || *data_type == DataType::Null {
        return Ok(Condition::FALSE);
    }
    constants.retain(|constant| *constant != Literal::Null);
    let unreadable = |constant: &Literal| {
        let what = match constant {
            Literal::Text(text) if data_type.is_temporal() => format!(
                "{:?} can't be read as one; dates and times are written like '2024-01-31 13:05:00'",
                sql::shorten(text)
            ),
            Literal::Text(text) => format!("{:?} can't be read as one", sql::shorten(text)),
            _ if data_type.is_temporal() => {
                "is compared with text in single quotes, such as '2024-01-31'".into()
            }
            _ if Kind::of(data_type) == Kind::Bytes => {
                "is compared with text in single quotes".into()
            }
            _ => "can't be compared with that constant".into(),
        };
        Error::Usage(format!("column {:?} is {data_type}, and {what}", target.field.name()))
    };
    let test = if Kind::of(data_type) == Kind::Bytes {
        let cuts = constants
            .iter()
            .map(|constant| constant.text_cuts().ok_or_else(|| unreadable(constant)));
        Test::Text(Cuts::comparing(cuts.collect::<Result<_>>()?, outcomes))
    } else {
        let cuts = constants
            .iter()
            .map(|constant| constant.int_cuts(data_type).ok_or_else(|| unreadable(constant)));
        Test::Ints(Cuts::comparing(cuts.collect::<Result<_>>()?, outcomes))
    };
    Ok(Condition::Test(slot, test))
}

fn like(
    target: &Target,
    pattern: &str,
    escape: Option<char>,
    any_case: bool,
    negated: bool,
) -> Result<Condition> {
    let (slot, data_type) = (target.flat_slot("matched with LIKE")?, target.data_type());
    if !data_type.is_string() {
        return Err(Error::Usage(format!(
            "column {:?} is {data_type}, and LIKE takes text",
            target.field.name()
        )));
    }
    // A prefix is a range of values, which statistics and a sorted dictionary can answer.
    if let Some(prefix) = pattern.strip_suffix('%')
        && !any_case
        && !pattern.contains(|found| Some(found) == escape)
        && !prefix.contains(['%', '_'])
    {
        // No UTF-8 has the byte 0xff.
        let cuts = vec![prefix.as_bytes().to_vec(), [prefix.as_bytes(), &[0xff]].concat()];
        return Ok(Condition::Test(slot, Test::Text(Cuts { below: negated, cuts })));
    }
    let (mut rewritten, mut chars) = (String::new(), pattern.chars());
    while let Some(next) = chars.next() {
        let escaped = Some(next) == escape;
        let dangling =
            || Error::Usage(format!("the pattern {pattern:?} ends with its escape character"));
        let next = if escaped { chars.next().ok_or_else(dangling)? } else { next };
        rewritten.extend((next == '\\' || escaped && matches!(next, '%' | '_')).then_some('\\'));
        rewritten.push(next);
    }
    Ok(Condition::Test(slot, Test::Like(Like { pattern: rewritten, any_case, negated })))
}
