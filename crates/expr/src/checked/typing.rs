//! From an expression to a formula: which operations each type allows, and what type they give.

use std::sync::Arc;

use arrow::datatypes::{DataType, IntervalUnit, TimeUnit, i256};
use colfold_format::{Error, Result};

use super::formula::{Derivation, Family, Formula};
use super::targets::{Target, Targets};
use crate::decimal::{Decimal, MAX_SCALE, decimal_type, narrowed};
use crate::expr::{ArithmeticOp, CastTarget, Expr, Op};
use crate::literal::Literal;
use crate::sql::shown;
use crate::time::{Clock, DatePart, Interval, TimeStep, Timepoint, nanos_of};

const INTERVAL: DataType = DataType::Interval(IntervalUnit::MonthDayNano);

fn too_precise() -> Error {
    Error::Usage(format!("a number has more than {MAX_SCALE} digits or decimal places"))
}

impl Formula {
    fn new(derivation: Derivation, data_type: DataType) -> Formula {
        Formula { derivation, data_type }
    }

    pub fn of_column(target: &Target) -> Result<Formula> {
        let (slot, data_type) = (target.flat_slot("used as a number")?, target.data_type());
        let column = Formula::new(Derivation::Slot(slot), data_type.clone());
        match Family::of(data_type) {
            Some(Family::Interval) => Ok(Formula::new(Derivation::Pack(column.into()), INTERVAL)),
            Some(_) => Ok(column),
            None => {
                let name = target.field.name();
                Err(Error::Usage(format!("column {name:?} is {data_type}, not a number")))
            }
        }
    }

    pub fn new_checked(expr: &Expr, targets: &mut Targets) -> Result<Formula> {
        expr.validate()?;
        if let Some(target) = targets.of_expr(expr)? {
            return Formula::of_column(&target);
        }
        let refused = |why: &str| Error::Usage(format!("{} is not supported {why}", shown(expr)));
        if let Some(value) = expr.constant() {
            return of_constant(&value)?.ok_or_else(|| refused("as a number"));
        }
        match expr.op() {
            Op::Arithmetic(_) | Op::Negate | Op::DatePart(_) | Op::DateTrunc(_) | Op::Cast(_) => {}
            Op::Aggregate(_) => return Err(refused("here, where each row is taken alone")),
            _ => {
                return Err(refused(
                    "as a number; there are columns, constants, +, -, *, / and date parts",
                ));
            }
        }
        let mut operands = Vec::new();
        for arg in expr.args() {
            operands.push(Formula::new_checked(arg, targets)?);
        }
        operation(expr, &operands)?.ok_or_else(|| {
            let types: Vec<String> = operands.iter().map(|it| it.data_type.to_string()).collect();
            refused(&format!("for {}", types.join(" and ")))
        })
    }

    /// Whether it is an integer that always fits in 64 bits with a sign.
    fn is_whole(&self) -> bool {
        let data_type = &self.data_type;
        data_type.is_integer() && *data_type != DataType::UInt64 || *data_type == DataType::Boolean
    }

    fn zone(&self) -> Option<Arc<str>> {
        if let DataType::Timestamp(_, zone) = &self.data_type { zone.clone() } else { None }
    }

    /// `None` if its zone is unknown.
    fn stepped(&self, step: TimeStep, data_type: DataType) -> Option<Formula> {
        Clock::of(&self.data_type)?;
        Some(Formula::new(Derivation::Time(step, self.clone().into()), data_type))
    }

    fn converted(&self, data_type: DataType) -> Option<Formula> {
        if self.data_type == data_type {
            Some(self.clone())
        } else {
            self.stepped(TimeStep::Convert, data_type)
        }
    }

    /// A date or a timestamp as one of the latter, in the zone if it has none.
    fn as_timestamp(&self, zone: Option<Arc<str>>) -> Option<Formula> {
        let unit = self.unit().unwrap_or(TimeUnit::Second);
        self.converted(DataType::Timestamp(unit, self.zone().or(zone)))
    }

    fn as_interval(&self) -> Formula {
        match self.family() {
            Family::Duration => Formula::new(Derivation::Pack(self.clone().into()), INTERVAL),
            _ => self.clone(),
        }
    }

    /// The nearest doubles; seconds, for a time or a length of time.
    pub(super) fn as_float(&self) -> Formula {
        Formula::new(Derivation::ToFloat(self.clone().into()), DataType::Float64)
    }

    /// Both in one family, if their values can be compared.
    pub(super) fn unified(&self, other: &Formula) -> Option<(Formula, Formula)> {
        use Family::{Date, Duration, Interval, Timestamp};
        match (self.family(), other.family()) {
            (Timestamp, Date | Timestamp) | (Date, Timestamp) => {
                Some((self.as_timestamp(other.zone())?, other.as_timestamp(self.zone())?))
            }
            (Duration, Interval) | (Interval, Duration) => {
                Some((self.as_interval(), other.as_interval()))
            }
            (own, others) => (own == others).then(|| (self.clone(), other.clone())),
        }
    }
}

fn of_number(number: Decimal) -> Result<Formula> {
    let scale = number.scale.max(0);
    let digits = number.at_scale(scale).filter(|_| scale <= MAX_SCALE).ok_or_else(too_precise)?;
    let whole = scale == 0 && narrowed(digits).is_some();
    let data_type = if whole { DataType::Int64 } else { decimal_type(scale, false) };
    Ok(Formula::new(Derivation::Exact(digits), data_type))
}

fn of_constant(value: &Literal) -> Result<Option<Formula>> {
    let exact =
        |value: i128, data_type| Formula::new(Derivation::Exact(i256::from_i128(value)), data_type);
    Ok(Some(match *value {
        Literal::Number(number) => of_number(number)?,
        Literal::Bool(value) => exact(value.into(), DataType::Int64),
        Literal::Float(value) => Formula::new(Derivation::Float(value), DataType::Float64),
        Literal::Date(days) => exact(days.into(), DataType::Date32),
        Literal::Time(nanos) => exact(nanos.into(), DataType::Time64(TimeUnit::Nanosecond)),
        Literal::Timestamp(time @ Timepoint { nanos, zoned }) if time.infinity().is_none() => {
            let unit = unit_for(nanos);
            exact(
                nanos / i128::from(nanos_of(unit)),
                DataType::Timestamp(unit, zoned.then(|| "UTC".into())),
            )
        }
        Literal::Interval(interval) => Formula::new(Derivation::Exact(interval.packed()), INTERVAL),
        _ => return Ok(None),
    }))
}

/// Microseconds, as SQL has them, unless these nanoseconds are finer.
fn unit_for(nanos: i128) -> TimeUnit {
    if nanos % 1000 == 0 { TimeUnit::Microsecond } else { TimeUnit::Nanosecond }
}

/// The expression's operation on these operands; `None` if their types don't allow it.
fn operation(expr: &Expr, operands: &[Formula]) -> Result<Option<Formula>> {
    use Family::{Date, Duration, Interval, Number, Time, Timestamp};
    let (first, micros) = (&operands[0], TimeUnit::Microsecond);
    Ok(match (expr.op(), first.family()) {
        (Op::Negate, _) => {
            arithmetic(ArithmeticOp::Multiply, &of_number(Decimal::whole(-1))?, first)?
        }
        (Op::Arithmetic(op), _) => match shift(*op, expr.args(), operands) {
            Some(shifted) => Some(shifted),
            None => arithmetic(*op, first, &operands[1])?,
        },
        (Op::DatePart(DatePart::Epoch), Date) => {
            first.as_timestamp(None).map(|time| time.as_float())
        }
        (Op::DatePart(DatePart::Epoch), Timestamp | Time | Duration | Interval) => {
            Some(first.as_float())
        }
        (Op::DatePart(part), Time) if part.nanos().is_none() => None,
        (Op::DatePart(part), Date | Timestamp | Time) => {
            first.stepped(TimeStep::Part(*part), DataType::Int64)
        }
        (Op::DateTrunc(period), _) if !period.is_period() => {
            return Err(Error::Usage(format!(
                "date_trunc takes a period such as 'day', and {period} is none"
            )));
        }
        (Op::DateTrunc(period), Date | Timestamp) => {
            first.stepped(TimeStep::Truncate(*period), DataType::Timestamp(micros, first.zone()))
        }
        (Op::Cast(CastTarget::Date), Date | Timestamp) => first.converted(DataType::Date32),
        (Op::Cast(CastTarget::Time), Timestamp | Time) => first.converted(DataType::Time64(micros)),
        (Op::Cast(CastTarget::Timestamp), Date | Timestamp) => {
            first.converted(DataType::Timestamp(micros, None))
        }
        (Op::Cast(CastTarget::Interval), Duration | Interval) => Some(first.as_interval()),
        (Op::Cast(CastTarget::Double), Number) => Some(first.as_float()),
        _ => None,
    })
}

/// A date or a timestamp moved by a constant, on the calendar.
fn shift(op: ArithmeticOp, args: &[Expr], operands: &[Formula]) -> Option<Formula> {
    let is_moment =
        |formula: &Formula| matches!(formula.family(), Family::Date | Family::Timestamp);
    let (time, by) = match op {
        ArithmeticOp::Add if is_moment(&operands[1]) => (&operands[1], args[0].constant()?),
        ArithmeticOp::Add if is_moment(&operands[0]) => (&operands[0], args[1].constant()?),
        ArithmeticOp::Subtract if is_moment(&operands[0]) => {
            (&operands[0], (-args[1].clone()).constant()?)
        }
        _ => return None,
    };
    match by {
        Literal::Number(days) if time.family() == Family::Date => {
            let days = narrowed(days.at_scale(0)?)?.try_into().ok()?;
            time.stepped(
                TimeStep::Shift(Interval { days, ..Interval::default() }),
                DataType::Date32,
            )
        }
        Literal::Interval(by) => {
            let unit = unit_for(by.nanos).max(time.unit().unwrap_or(TimeUnit::Second));
            time.stepped(TimeStep::Shift(by), DataType::Timestamp(unit, time.zone()))
        }
        _ => None,
    }
}

fn arithmetic(op: ArithmeticOp, left: &Formula, right: &Formula) -> Result<Option<Formula>> {
    use ArithmeticOp::{Add, Divide, Multiply, Subtract};
    use Family::{Date, Duration, Interval, Number, Timestamp};
    let (left, right) = left.unified(right).unwrap_or_else(|| (left.clone(), right.clone()));
    let finer = left.unit().max(right.unit()).unwrap_or(TimeUnit::Second);
    let data_type = match (left.family(), op, right.family()) {
        (Number, Divide, Number) | (Duration, Divide, Duration) | (Interval, Divide, Interval) => {
            DataType::Float64
        }
        (Number, _, Number) => match left.scale().zip(right.scale()) {
            None => DataType::Float64,
            Some(_) if left.is_whole() && right.is_whole() => DataType::Int64,
            Some((a, b)) => match if op == Multiply { a + b } else { a.max(b) } {
                scale if scale.abs() > MAX_SCALE => return Err(too_precise()),
                scale => decimal_type(scale, left.is_wide() || right.is_wide()),
            },
        },
        (Date, Subtract, Date) => DataType::Int64,
        (Timestamp, Subtract, Timestamp) | (Duration, Add | Subtract, Duration) => {
            DataType::Duration(finer)
        }
        (Timestamp, Add | Subtract, Duration) | (Duration, Add, Timestamp) => {
            DataType::Timestamp(finer, left.zone().or(right.zone()))
        }
        (Interval, Add | Subtract, Interval) => INTERVAL,
        (Duration | Interval, Multiply, Number) if right.scale() == Some(0) => {
            left.data_type.clone()
        }
        (Number, Multiply, Duration | Interval) if left.scale() == Some(0) => {
            right.data_type.clone()
        }
        _ => return Ok(None),
    };
    Ok(Some(Formula::new(Derivation::Apply(op, left.into(), right.into()), data_type)))
}
