//! From an expression to a condition.

use arrow::datatypes::DataType;
use colfold_format::{Error, Result};

use super::comparison::{among, comparison};
use super::condition::{Condition, Test};
use super::cuts::{Cuts, EQUAL, Outcomes};
use super::formula::Formula;
use super::like::Like;
use super::targets::Targets;
use crate::expr::{CompareOp, Expr, LikePattern, Op};
use crate::literal::Literal;
use crate::sql::shown;

/// When the comparison holds, or if `negated` when it is false.
pub fn outcomes_of(op: CompareOp, negated: bool) -> Outcomes {
    let outcomes = match op {
        CompareOp::Eq => EQUAL,
        CompareOp::NotEq => [true, false, true],
        CompareOp::Lt => [true, false, false],
        CompareOp::LtEq => [true, true, false],
        CompareOp::Gt => [false, false, true],
        CompareOp::GtEq => [false, true, true],
    };
    outcomes.map(|holds| holds != negated)
}

impl Condition {
    /// The condition that all of these hold.
    pub fn new_checked(filters: &[Expr], targets: &mut Targets) -> Result<Condition> {
        all(filters, false, targets).map(Condition::And)
    }
}

fn all(parts: &[Expr], negated: bool, targets: &mut Targets) -> Result<Vec<Condition>> {
    let mut conditions = Vec::with_capacity(parts.len());
    for part in parts {
        conditions.push(condition(part, negated, targets)?);
    }
    Ok(conditions)
}

/// The condition that `expr` is true, or if `negated` that it is false.
fn condition(expr: &Expr, negated: bool, targets: &mut Targets) -> Result<Condition> {
    match (expr.op(), expr.args()) {
        (Op::And, parts) => Ok(Condition::join(!negated, all(parts, negated, targets)?)),
        (Op::Or, parts) => Ok(Condition::join(negated, all(parts, negated, targets)?)),
        (Op::Not, [inner]) => condition(inner, !negated, targets),
        (Op::IsTrue, [inner]) => {
            let holds = condition(inner, false, targets)?;
            Ok(if negated { holds.complement() } else { holds })
        }
        _ => predicate(expr, negated, targets),
    }
}

fn predicate(expr: &Expr, negated: bool, targets: &mut Targets) -> Result<Condition> {
    expr.validate()?;
    match (expr.op(), expr.args()) {
        (Op::Compare(op), [left, right]) => {
            comparison(left, right, outcomes_of(*op, negated), targets)
        }
        (Op::Between, [value, low, high]) => {
            let low = comparison(value, low, outcomes_of(CompareOp::GtEq, negated), targets)?;
            let high = comparison(value, high, outcomes_of(CompareOp::LtEq, negated), targets)?;
            Ok(Condition::join(!negated, vec![low, high]))
        }
        (Op::In, [value, list @ ..]) => {
            let outcomes = outcomes_of(CompareOp::Eq, negated);
            match (value.constant(), list.iter().map(Expr::constant).collect()) {
                (None, Some(constants)) => among(value, constants, outcomes, targets),
                _ => {
                    let parts = list.iter().map(|item| comparison(value, item, outcomes, targets));
                    Ok(Condition::join(negated, parts.collect::<Result<_>>()?))
                }
            }
        }
        (Op::IsNull, [value]) => match (targets.of_expr(value)?, value.constant()) {
            (Some(target), _) => Ok(Condition::Test(target.slots[0], Test::IsNull(!negated))),
            (_, Some(value)) => {
                Ok(Condition::join((value == Literal::Null) != negated, Vec::new()))
            }
            _ => {
                let known = Condition::known(&Formula::new_checked(value, targets)?);
                Ok(if negated { known } else { known.complement() })
            }
        },
        (Op::Like(pattern), [text]) => like(text, pattern, negated, targets),
        _ => match (targets.of_expr(expr)?, expr.constant()) {
            (Some(target), _)
                if matches!(target.data_type(), DataType::Boolean | DataType::Null) =>
            {
                among(expr, vec![Literal::Bool(!negated)], EQUAL, targets)
            }
            (_, Some(Literal::Bool(value))) if value != negated => Ok(Condition::TRUE),
            (_, Some(Literal::Bool(_) | Literal::Null)) => Ok(Condition::FALSE),
            _ => Err(Error::Usage(format!("{} is not supported as a condition", shown(expr)))),
        },
    }
}

fn like(
    text: &Expr,
    pattern: &LikePattern,
    negated: bool,
    targets: &mut Targets,
) -> Result<Condition> {
    let target = targets.of_expr(text)?.ok_or_else(|| {
        Error::Usage(format!("LIKE takes a column and a pattern in quotes, not {}", shown(text)))
    })?;
    let (slot, data_type) = (target.flat_slot("matched with LIKE")?, target.data_type());
    if *data_type == DataType::Null {
        return Ok(Condition::FALSE);
    }
    if !data_type.is_string() {
        let name = target.field.name();
        return Err(Error::Usage(format!("column {name:?} is {data_type}, and LIKE takes text")));
    }
    let like = Like::new(pattern, negated)?;
    // A prefix is a range of values, which statistics and a sorted dictionary can answer.
    let Some(prefix) = like.prefix.as_deref().map(str::as_bytes) else {
        return Ok(Condition::Test(slot, Test::Like(like)));
    };
    // No UTF-8 has the byte 0xff.
    let cuts = vec![prefix.to_vec(), [prefix, &[0xff]].concat()];
    Ok(Condition::Test(slot, Test::Text(Cuts { below: negated, cuts })))
}
