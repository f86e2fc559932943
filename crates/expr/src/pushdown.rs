//! What part of a filter can be applied early without dropping a row that the whole would keep.

use arrow::datatypes::Schema;
use colfold_codec::float::Float;
use colfold_format::types::Kind;

use crate::builder::lit;
use crate::checked::{Outcomes, Targets, outcomes_of};
use crate::expr::{ArithmeticOp, CastTarget, CompareOp, Expr, Op};
use crate::literal::Literal;
use crate::time::DatePart;

/// What another engine may leave to colfold of one of its filters.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Pushdown {
    /// All of it. No floats take part, so every engine keeps the same rows.
    Exact,
    /// This filter, which keeps every row that the engine would, and perhaps more. The engine
    /// still has to apply its own.
    Hint(Expr),
    /// None of it.
    Unsupported,
}

/// A condition that another implies, or `None` for one that is always true, and whether the two
/// are the same.
type Implied = (Option<Expr>, bool);

impl Expr {
    /// What an engine may hand over of this filter, on a table with this schema.
    ///
    /// Engines differ on whether NaN is the greatest float, the least or neither, on whether the
    /// two zeros are equal, and on the width in which floats are compared. A hint is safe with
    /// any of these.
    ///
    /// ```
    /// use arrow::datatypes::{DataType, Field, Schema};
    /// use colfold_expr::{Pushdown, col, lit};
    ///
    /// let fields = [("n", DataType::Int32), ("x", DataType::Float64)];
    /// let schema = Schema::new(fields.map(|(name, kind)| Field::new(name, kind, true)).to_vec());
    /// assert_eq!(col("n").lt(lit(3)).pushdown(&schema), Pushdown::Exact);
    /// assert_eq!(col("x").gt(lit(3.0)).pushdown(&schema), Pushdown::Hint(col("x").gt_eq(lit(3.0))));
    /// assert_eq!(col("x").not_eq(lit(3.0)).pushdown(&schema), Pushdown::Unsupported);
    /// ```
    pub fn pushdown(&self, schema: &Schema) -> Pushdown {
        let mut of_test = |test: &Expr, negated: bool| match test.check(schema) {
            Err(_) => (None, false),
            Ok(()) if has_floats(test, schema) => (float_hint(test, negated, schema), false),
            Ok(()) => as_it_is(test, negated),
        };
        match implied(self, false, &mut of_test) {
            (_, true) => Pushdown::Exact,
            (Some(hint), _) if hint.validate().is_ok() => Pushdown::Hint(hint),
            _ => Pushdown::Unsupported,
        }
    }

    /// A filter on just these columns that is true wherever this one is. It rules out partitions.
    ///
    /// ```
    /// use arrow::datatypes::{DataType, Field, Schema};
    /// use colfold_expr::{col, lit};
    ///
    /// let partitions = Schema::new(vec![Field::new("year", DataType::Int32, true)]);
    /// let recent = col("year").gt(lit(2020));
    /// assert_eq!(recent.clone().and(col("x").is_null()).restricted_to(&partitions), recent);
    /// assert_eq!(recent.or(col("x").is_null()).restricted_to(&partitions), lit(true));
    /// ```
    pub fn restricted_to(&self, schema: &Schema) -> Expr {
        let mut of_test = |test: &Expr, negated: bool| match test.check(schema) {
            Ok(()) => as_it_is(test, negated),
            Err(_) => (None, false),
        };
        implied(self, false, &mut of_test)
            .0
            .filter(|part| part.validate().is_ok())
            .unwrap_or_else(|| lit(true))
    }
}

fn as_it_is(test: &Expr, negated: bool) -> Implied {
    (Some(if negated { !test.clone() } else { test.clone() }), true)
}

/// What follows from `expr` being true, or if `negated` false, given what follows from each test.
fn implied(expr: &Expr, negated: bool, of_test: &mut dyn FnMut(&Expr, bool) -> Implied) -> Implied {
    match (expr.op(), expr.args()) {
        (Op::Not, [inner]) => implied(inner, !negated, of_test),
        (Op::IsTrue, [inner]) if !negated => implied(inner, false, of_test),
        (Op::And | Op::Or, parts) => {
            let (parts, same): (Vec<_>, Vec<_>) =
                parts.iter().map(|part| implied(part, negated, of_test)).unzip();
            let joined = match (*expr.op() == Op::And) != negated {
                true => parts.into_iter().flatten().reduce(Expr::and),
                false => parts.into_iter().collect::<Option<Vec<_>>>().map(Expr::any),
            };
            (joined, !same.contains(&false))
        }
        _ => of_test(expr, negated),
    }
}

/// The width of the floats of the column that the expression names.
fn float_column(expr: &Expr, schema: &Schema) -> Option<Float> {
    match Kind::of(Targets::new(schema).of_expr(expr).ok()??.data_type()) {
        Kind::Float(float) => Some(float),
        _ => None,
    }
}

fn has_floats(test: &Expr, schema: &Schema) -> bool {
    *test.op() != Op::IsNull
        && test.contains_any(&|part| match part.op() {
            Op::Literal(Literal::Float(_))
            | Op::Arithmetic(ArithmeticOp::Divide)
            | Op::Cast(CastTarget::Double)
            | Op::DatePart(DatePart::Epoch) => true,
            _ => float_column(part, schema).is_some(),
        })
}

/// A hint for a comparison of a column of floats with constants.
fn float_hint(test: &Expr, negated: bool, schema: &Schema) -> Option<Expr> {
    let bounded = |column, op, bound| bounded(column, outcomes_of(op, negated), bound, schema);
    match (test.op(), test.args()) {
        (Op::Compare(op), [left, right]) => bounded(left, *op, right).or_else(|| {
            let [less, equal, greater] = outcomes_of(*op, negated);
            self::bounded(right, [greater, equal, less], left, schema)
        }),
        (Op::Between, [column, low, high]) => {
            let (low, high) =
                (bounded(column, CompareOp::GtEq, low)?, bounded(column, CompareOp::LtEq, high)?);
            Some(if negated { low.or(high) } else { low.and(high) })
        }
        (Op::In, [column, list @ ..]) if !negated => {
            let float = float_column(column, schema)?;
            let values = list.iter().filter(|item| item.constant() != Some(Literal::Null));
            let neighbours = values.map(|item| around(item, float)).collect::<Option<Vec<_>>>()?;
            Some(column.clone().is_in(neighbours.into_iter().flat_map(|(low, high)| {
                [low].into_iter().chain((high != low).then_some(high)).map(lit)
            })))
        }
        _ => None,
    }
}

fn bounded(column: &Expr, outcomes: Outcomes, bound: &Expr, schema: &Schema) -> Option<Expr> {
    let (low, high) = around(bound, float_column(column, schema)?)?;
    let column = || column.clone();
    match outcomes {
        [true, _, true] => None,
        [true, ..] => Some(column().lt_eq(lit(high)).or(column().gt(lit(f64::INFINITY)))),
        [.., true] => Some(column().gt_eq(lit(low))),
        _ => Some(column().between(lit(low), lit(high))),
    }
}

/// The floats of this width that are nearest to a constant, from below and from above.
fn around(constant: &Expr, float: Float) -> Option<(f64, f64)> {
    let value = match constant.constant()? {
        Literal::Float(value) if !value.is_nan() => value,
        Literal::Number(number) => number.to_f64(),
        _ => return None,
    };
    let ordinal = float.nearest(value);
    let (low, high) =
        (i64::from(float.value(ordinal) > value), i64::from(float.value(ordinal) < value));
    Some((float.value(ordinal - low), float.value(ordinal + high)))
}
