//! Spark's filters as expressions. The two agree on nulls, and on NaN and the sign of zero.

use arrow::datatypes::{DataType, Schema, TimeUnit};
use colfold::expr::{Expr, Literal, lit};
use serde::Deserialize;

use super::names::NameMatching;

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SparkFilter {
    And(Vec<SparkFilter>),
    Or(Vec<SparkFilter>),
    Not(Box<SparkFilter>),
    Test { column: Vec<String>, operator: SparkOperator, values: Vec<SparkValue> },
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SparkOperator {
    IsNull,
    In,
    Equal,
    /// Equal, and false rather than null for a null.
    Same,
    Less,
    AtMost,
    Greater,
    AtLeast,
    StartsWith,
    EndsWith,
    Contains,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SparkValue {
    Boolean(bool),
    Integer(i64),
    /// Of a double, as JSON has no NaN.
    FloatBits(i64),
    /// The digits and the scale.
    Decimal(String, i8),
    Text(String),
    Days(i32),
    Micros(i64),
}

impl SparkFilter {
    /// The same condition on a table, if the table can answer it exactly.
    pub fn to_expr(&self, schema: &Schema, names: NameMatching) -> Option<Expr> {
        self.translate(schema, names).filter(|expr| expr.check(schema).is_ok())
    }

    fn translate(&self, schema: &Schema, names: NameMatching) -> Option<Expr> {
        let each = |filters: &[SparkFilter]| -> Option<Vec<Expr>> {
            filters.iter().map(|filter| filter.translate(schema, names)).collect()
        };
        match self {
            SparkFilter::And(filters) => each(filters).map(Expr::all),
            SparkFilter::Or(filters) => each(filters).map(Expr::any),
            SparkFilter::Not(filter) => filter.translate(schema, names).map(|expr| !expr),
            SparkFilter::Test { column, operator, values } => {
                let (column, stored) = names.column(schema, column)?;
                operator.apply(column, stored, values)
            }
        }
    }
}

impl SparkOperator {
    fn apply(self, column: Expr, stored: &DataType, values: &[SparkValue]) -> Option<Expr> {
        use SparkOperator::*;
        let literals = values.iter().map(|value| value.literal(stored));
        let mut literals: Vec<Expr> = literals.collect::<Option<_>>()?;
        Some(match (self, values) {
            (IsNull, _) => column.is_null(),
            (In, [_, ..]) => column.is_in(literals),
            (Equal, _) => column.eq(literals.pop()?),
            (Same, _) => column.clone().is_not_null().and(column.eq(literals.pop()?)),
            (Less, _) => column.lt(literals.pop()?),
            (AtMost, _) => column.lt_eq(literals.pop()?),
            (Greater, _) => column.gt(literals.pop()?),
            (AtLeast, _) => column.gt_eq(literals.pop()?),
            (StartsWith, [SparkValue::Text(text)]) => column.starts_with(text),
            (EndsWith, [SparkValue::Text(text)]) => column.ends_with(text),
            (Contains, [SparkValue::Text(text)]) => column.contains(text),
            _ => return None,
        })
    }
}

impl SparkValue {
    /// Nothing if the column is stored as another kind of value than Spark reads it as, since text
    /// and numbers, say, have different orders.
    fn literal(&self, stored: &DataType) -> Option<Expr> {
        Some(match (self, stored) {
            (&SparkValue::Boolean(value), DataType::Boolean) => lit(value),
            (&SparkValue::Integer(value), _) if stored.is_integer() => lit(value),
            (&SparkValue::FloatBits(bits), DataType::Float32 | DataType::Float64) => {
                lit(f64::from_bits(bits as u64))
            }
            (SparkValue::Decimal(digits, scale), _) if stored.is_decimal() => {
                lit(Literal::decimal(digits.parse().ok()?, *scale))
            }
            (SparkValue::Text(text), _) if stored.is_string() => lit(text.as_str()),
            (&SparkValue::Days(days), DataType::Date32) => lit(Literal::Date(days)),
            (&SparkValue::Micros(micros), DataType::Timestamp(_, zone)) => {
                lit(Literal::timestamp(micros, TimeUnit::Microsecond, zone.is_some()))
            }
            _ => return None,
        })
    }
}
