//! Checks comparisons, and makes them tests of a column where it can, as statistics answer those.

use arrow::datatypes::{DataType, i256};
use colfold_format::types::Kind;
use colfold_format::{Error, Result};

use super::condition::{Condition, Sides, Test};
use super::cuts::{Cuts, EQUAL, Outcomes};
use super::formula::{Derivation, Family, Formula};
use super::position::{among_bytes, among_integers, is_uuid, needs_doubles};
use super::targets::{Target, Targets};
use crate::builder::col;
use crate::expr::{Expr, Op};
use crate::literal::Literal;
use crate::sql::{shorten, shown};
use crate::time::Clock;

/// Refuses a constant that starts with a column's name, such as `2023` or `'city'`, where the user
/// surely meant the column. 0 and 1 pass, for the sake of `count(1)` and `1 = 0`.
pub fn refuse_unquoted_name(expr: &Expr, targets: &Targets) -> Result<()> {
    let mut first = expr;
    while let Op::Arithmetic(_) = first.op() {
        first = &first.args()[0];
    }
    let name = match first.op() {
        Op::Literal(Literal::Number(number)) => number.to_string(),
        Op::Literal(Literal::Text(text)) => text.clone(),
        _ => return Ok(()),
    };
    if name != "0" && name != "1" && expr.constant().is_some() && targets.has_column(&name) {
        return Err(Error::Usage(format!(
            "{first} is a constant; for the column, write {}",
            col(name)
        )));
    }
    Ok(())
}

pub fn comparison(
    left: &Expr,
    right: &Expr,
    outcomes: Outcomes,
    targets: &mut Targets,
) -> Result<Condition> {
    let [less, equal, greater] = outcomes;
    let right_column = targets.of_expr(right).map_err(|error| match (error, right.op()) {
        (Error::Usage(cause), Op::Column(path)) if path.names.len() == 1 => {
            Error::Usage(format!("{cause} (text goes in single quotes)"))
        }
        (error, _) => error,
    });
    let columns = (targets.of_expr(left)?, right_column?);
    if right.constant().is_some() {
        refuse_unquoted_name(left, targets)?;
    }
    match (left.constant(), right.constant(), columns) {
        (Some(Literal::Null), ..) | (_, Some(Literal::Null), _) => Ok(Condition::FALSE),
        (Some(Literal::Text(a)), Some(Literal::Text(b)), _) => {
            Ok(Condition::join(outcomes[(a.cmp(&b) as i8 + 1) as usize], Vec::new()))
        }
        (None, Some(constant), _) => among(left, vec![constant], outcomes, targets),
        (Some(constant), None, _) => among(right, vec![constant], [greater, equal, less], targets),
        (.., (Some(a), Some(b)))
            if [&a, &b].iter().any(|side| Family::of(side.data_type()).is_none()) =>
        {
            byte_columns(&a, &b, outcomes)
        }
        _ => {
            let (a, b) =
                (Formula::new_checked(left, targets)?, Formula::new_checked(right, targets)?);
            let (a, b) = a.unified(&b).ok_or_else(|| {
                mismatch((&subject(left), &a.data_type), (&subject(right), &b.data_type))
            })?;
            let finite = [Condition::finite(&a), Condition::finite(&b)];
            let compare = Condition::Compare(Sides::Numbers(a, b).into(), outcomes);
            Ok(Condition::And(finite.into_iter().chain([compare]).collect()))
        }
    }
}

/// How an error speaks of a side of a comparison.
fn subject(expr: &Expr) -> String {
    match expr.op() {
        Op::Column(path) => format!("column {:?}", path.names.join(".")),
        _ => shown(expr),
    }
}

fn mismatch((a, a_type): (&str, &DataType), (b, b_type): (&str, &DataType)) -> Error {
    Error::Usage(format!("{a} is {a_type} and can't be compared with {b}, which is {b_type}"))
}

fn byte_columns(a: &Target, b: &Target, outcomes: Outcomes) -> Result<Condition> {
    let slots = (a.flat_slot("compared")?, b.flat_slot("compared")?);
    let common = match (a.data_type(), b.data_type()) {
        (DataType::Null, _) | (_, DataType::Null) => return Ok(Condition::FALSE),
        (left, right) if left == right => left.clone(),
        (left, right) if left.is_string() && right.is_string() => DataType::LargeUtf8,
        (left, right) if Kind::of(left) == Kind::of(right) => DataType::LargeBinary,
        (left, right) => {
            let [a, b] = [a, b].map(|side| format!("column {:?}", side.field.name()));
            return Err(mismatch((&a, left), (&b, right)));
        }
    };
    Ok(Condition::Compare(Sides::Columns(slots.0, slots.1, common).into(), outcomes))
}

/// Compares something that varies with one constant, or for `IN` with several.
pub fn among(
    expr: &Expr,
    mut constants: Vec<Literal>,
    outcomes: Outcomes,
    targets: &mut Targets,
) -> Result<Condition> {
    // Nothing is known to differ from a null.
    let is_never_true = outcomes != EQUAL && constants.contains(&Literal::Null);
    constants.retain(|constant| *constant != Literal::Null);
    if let Some(target) = targets.of_expr(expr)? {
        let (slot, data_type) = (target.flat_slot("compared")?, target.data_type());
        if is_never_true || *data_type == DataType::Null {
            return Ok(Condition::FALSE);
        }
        if Kind::of(data_type) == Kind::Bytes {
            let position = |constant| {
                let name =
                    if is_uuid(&target.field) { "UUID".into() } else { data_type.to_string() };
                among_bytes(constant, &target.field)
                    .ok_or_else(|| unreadable(expr, &name, None, constant))
            };
            let positions = constants.iter().map(position).collect::<Result<_>>()?;
            return Ok(Condition::Test(slot, Test::Text(Cuts::comparing(positions, outcomes))));
        }
    }
    let mut formula = Formula::new_checked(expr, targets)?;
    if is_never_true {
        return Ok(Condition::FALSE);
    }
    if constants.iter().any(|constant| needs_doubles(constant, &formula.data_type)) {
        formula = formula.as_float();
    }
    let position = |constant| {
        among_integers(constant, &formula.data_type).ok_or_else(|| {
            unreadable(expr, &formula.data_type.to_string(), Some(formula.family()), constant)
        })
    };
    let cuts = Cuts::comparing(constants.iter().map(position).collect::<Result<_>>()?, outcomes);
    let finite = Condition::finite(&formula);
    let test = match on_column(&formula, &cuts) {
        Some((slot, cuts)) => Condition::Test(slot, Test::Ints(cuts)),
        None => Condition::Compare(Sides::Member(formula, cuts).into(), EQUAL),
    };
    Ok(match finite {
        Condition::And(parts) if parts.is_empty() => test,
        finite => Condition::And(vec![finite, test]),
    })
}

/// The same set in terms of a column, if the formula is that column or a function of it that keeps
/// order. So `year(ts) = 2024` is a range of `ts`.
fn on_column(formula: &Formula, cuts: &Cuts<i256>) -> Option<(usize, Cuts<i256>)> {
    /// Each cut takes a bisection, so with more the rows are quicker.
    const MOST_CUTS: usize = 4096;
    let (step, inner) = match &formula.derivation {
        Derivation::Slot(slot) => return Some((*slot, cuts.clone())),
        Derivation::Time(step, inner) if cuts.cuts.len() <= MOST_CUTS => (step, inner),
        _ => return None,
    };
    let (from, to) = (Clock::of(&inner.data_type)?, Clock::of(&formula.data_type));
    let infinity =
        i128::from(from.infinity.filter(|_| !from.has_zone() && step.keeps_order(to.as_ref()))?);
    let wide = |value: i64| i256::from_i128(value.into());
    let first_reaching = |cut: &i256| {
        match to.and_then(|to| to.infinity) {
            Some(infinite) if *cut > wide(infinite) => return i256::MAX,
            Some(infinite) if *cut <= wide(-infinite) => return i256::MIN,
            _ => {}
        }
        let (mut low, mut high) = (1 - infinity, infinity);
        while low < high {
            let middle = (low + high) >> 1;
            let result = step.apply(middle as i64, &from, to.as_ref());
            if result.map_or(middle > 0, |result| wide(result) >= *cut) {
                high = middle
            } else {
                low = middle + 1
            }
        }
        i256::from_i128(low)
    };
    on_column(inner, &cuts.map(first_reaching))
}

fn unreadable(expr: &Expr, type_name: &str, family: Option<Family>, constant: &Literal) -> Error {
    let form = match family {
        Some(Family::Date | Family::Timestamp) => {
            Some("dates and times are written like '2024-01-31 13:05:00'")
        }
        Some(Family::Time) => Some("times are written like '13:05:00'"),
        Some(Family::Duration | Family::Interval) => {
            Some("lengths of time are written like '90 seconds' or '00:01:30'")
        }
        Some(Family::Number) | None => None,
    };
    let cause = match constant {
        Literal::Text(text) => format!("{:?} can't be read as one", shorten(text)),
        _ if family == Some(Family::Number) => "can't be compared with that constant".into(),
        _ => "is compared with text in single quotes".into(),
    };
    let form = form.map_or_else(String::new, |form| format!("; {form}"));
    Error::Usage(format!("{} is {type_name}, and {cause}{form}", subject(expr)))
}
