//! Works out the expressions that have no columns.

use crate::decimal::narrowed;
use crate::expr::{ArithmeticOp, CastTarget, Expr, Op};
use crate::literal::Literal;
use crate::time::{Interval, Timepoint};

impl Expr {
    /// Its value, if it is a constant or plain arithmetic on constants.
    ///
    /// ```
    /// use colfold_expr::Expr;
    ///
    /// let day: Expr = "DATE '2024-01-31' + INTERVAL 1 MONTH".parse()?;
    /// assert_eq!(day.constant().unwrap().to_string(), "TIMESTAMP '2024-02-29'");
    /// # Ok::<(), colfold_format::Error>(())
    /// ```
    pub fn constant(&self) -> Option<Literal> {
        match (self.op(), self.args()) {
            (Op::Literal(value), _) => Some(value.clone()),
            (Op::Negate, [value]) => negated(value.constant()?),
            (Op::Arithmetic(op), [left, right]) => {
                let right = right.constant()?;
                combined(*op, left.constant()?, right)
            }
            (Op::Cast(target), [value]) => match (target, value.constant()?) {
                (CastTarget::Double, value) => as_double(&value).map(Literal::Float),
                (CastTarget::Date, Literal::Timestamp(time)) if !time.zoned => {
                    time.date().map(Literal::Date)
                }
                _ => None,
            },
            _ => None,
        }
    }
}

fn as_double(value: &Literal) -> Option<f64> {
    match value {
        Literal::Number(number) => Some(number.to_f64()),
        Literal::Float(value) => Some(*value),
        _ => None,
    }
}

fn negated(value: Literal) -> Option<Literal> {
    Some(match value {
        Literal::Null => Literal::Null,
        Literal::Number(number) => Literal::Number(number.negated()),
        Literal::Float(value) => Literal::Float(-value),
        Literal::Interval(interval) => Literal::Interval(interval.negated()?),
        _ => return None,
    })
}

fn combined(op: ArithmeticOp, left: Literal, right: Literal) -> Option<Literal> {
    use ArithmeticOp::{Add, Divide, Multiply, Subtract};
    Some(match (op, left, right) {
        (_, Literal::Null, _) | (_, _, Literal::Null) => Literal::Null,
        (Subtract, left, right) => return combined(Add, left, negated(right)?),
        (Add, Literal::Number(a), Literal::Number(b)) => Literal::Number(a.plus(b)?),
        (Multiply, Literal::Number(a), Literal::Number(b)) => Literal::Number(a.times(b)?),
        (Add, Literal::Date(day), Literal::Number(days)) => {
            let days = narrowed(days.at_scale(0)?)?.try_into().ok()?;
            Literal::Date(
                Timepoint::of_date(day).plus(Interval { days, ..Interval::default() }).date()?,
            )
        }
        (Add, Literal::Date(day), Literal::Interval(by)) => {
            Literal::Timestamp(Timepoint::of_date(day).plus(by))
        }
        (Add, Literal::Timestamp(time), Literal::Interval(by)) => Literal::Timestamp(time.plus(by)),
        (Add, a, b) => Literal::Float(as_double(&a)? + as_double(&b)?),
        (Multiply, a, b) => Literal::Float(as_double(&a)? * as_double(&b)?),
        (Divide, a, b) => Literal::Float(as_double(&a)? / as_double(&b)?),
    })
}
