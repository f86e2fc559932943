//! The aggregate functions for which the reader gives DataFusion's answer.

use std::sync::Arc;

use colfold::expr::{Expr, col, count_all};
use datafusion::arrow::array::{ArrayRef, AsArray, Decimal128Array};
use datafusion::arrow::compute::{CastOptions, cast_with_options, try_binary};
use datafusion::arrow::datatypes::{DataType, Decimal128Type, Int64Type, Schema, UInt64Type};
use datafusion::arrow::error::ArrowError;
use datafusion::error::Result;
use datafusion::functions_aggregate::all_default_aggregate_functions;
use datafusion::logical_expr::Operator;
use datafusion::physical_expr::aggregate::AggregateFunctionExpr;
use datafusion::physical_expr::expressions::{BinaryExpr, CastExpr};

use crate::filter::{MAX_DEPTH, PlanExpr, Translator, constant, value, widened};
use crate::types::is_lossless;

/// One of DataFusion's aggregates, as one or two of the reader's.
#[derive(Debug)]
pub struct Measure {
    pub calls: Vec<Expr>,
    data_type: DataType,
}

impl Measure {
    /// `args` are the function's arguments, as expressions on the scan's `schema`.
    pub fn new(
        function: &AggregateFunctionExpr,
        args: &[PlanExpr],
        translator: &Translator,
        schema: &Schema,
    ) -> Option<Self> {
        let [arg] = args else { return None };
        // A session may have given one of these names to a function of its own.
        let is_builtin =
            all_default_aggregate_functions().iter().any(|own| **own == *function.fun());
        let name = function.fun().name();
        if !is_builtin
            || !function.order_bys().is_empty()
            || function.is_distinct() && name != "count"
        {
            return None;
        }
        let data_type = function.field().data_type().clone();
        let calls = match (name, &data_type) {
            ("count", _) if function.is_distinct() => {
                vec![translator.comparable(arg)?.count_distinct()]
            }
            ("count", _) if value(arg).is_some_and(|value| !value.is_null()) => vec![count_all()],
            ("count", _) => vec![translator.nullable(arg)?.count()],
            ("min", _) => vec![translator.comparable(arg)?.min()],
            ("max", _) => vec![translator.comparable(arg)?.max()],
            ("sum", DataType::Int64 | DataType::UInt64) => vec![translator.comparable(arg)?.sum()],
            ("sum", DataType::Decimal128(..)) => {
                vec![decimal(arg, translator, schema, MAX_DEPTH)?.sum()]
            }
            // DataFusion's average of decimals is a decimal, cut off rather than rounded.
            ("avg", DataType::Decimal128(..)) => {
                let column = translator.comparable(arg)?;
                vec![column.clone().sum(), column.count()]
            }
            ("sum" | "avg", DataType::Float64) => {
                let own = translator.column(widened(arg))?;
                let is_float = matches!(own.data_type(), DataType::Float32 | DataType::Float64);
                let usable = is_float || (name == "avg" && own.data_type().is_integer());
                let column = usable.then(|| col(own.name()))?;
                vec![if name == "sum" { column.sum() } else { column.avg() }]
            }
            _ => return None,
        };
        Some(Self { calls, data_type })
    }

    /// DataFusion's column, from the reader's columns for [`Self::calls`].
    pub fn finish(&self, found: &[ArrayRef]) -> Result<ArrayRef> {
        let strict = CastOptions { safe: false, ..Default::default() };
        let cast = |data_type| cast_with_options(&found[0], &data_type, &strict);
        let is_decimal = found[0].data_type().is_decimal();
        Ok(match (&self.data_type, found) {
            (&DataType::Decimal128(precision, scale), [_, counts]) => {
                let sums = cast(DataType::Decimal128(38, scale))?;
                let averages: Decimal128Array = try_binary(
                    sums.as_primitive::<Decimal128Type>(),
                    counts.as_primitive::<Int64Type>(),
                    |sum, count| sum.checked_div(count.into()).ok_or(ArrowError::DivideByZero),
                )?;
                Arc::new(averages.with_precision_and_scale(precision, scale)?)
            }
            // The reader's sum is exact, and DataFusion's wraps around.
            (DataType::Int64 | DataType::UInt64, _) if is_decimal => {
                let sums = cast(DataType::Decimal128(38, 0))?;
                let sums = sums.as_primitive::<Decimal128Type>();
                match self.data_type {
                    DataType::Int64 => Arc::new(sums.unary::<_, Int64Type>(|sum| sum as i64)),
                    _ => Arc::new(sums.unary::<_, UInt64Type>(|sum| sum as u64)),
                }
            }
            (data_type, _) => cast(data_type.clone())?,
        })
    }
}

/// Sums and products of decimals, which are exact on both sides. Integers' wrap in DataFusion.
fn decimal(
    expr: &PlanExpr,
    translator: &Translator,
    schema: &Schema,
    depth: usize,
) -> Option<Expr> {
    let depth = depth.checked_sub(1)?;
    let data_type = expr.data_type(schema).ok()?;
    if !matches!(data_type, DataType::Decimal128(_, 0..)) {
        return None;
    }
    if let Some(column) = translator.comparable(expr) {
        Some(column)
    } else if value(expr).is_some_and(|value| !value.is_null()) {
        constant(expr)
    } else if let Some(cast) = expr.downcast_ref::<CastExpr>() {
        let keeps = is_lossless(&cast.expr().data_type(schema).ok()?, &data_type);
        decimal(cast.expr(), translator, schema, depth).filter(|_| keeps)
    } else {
        let binary = expr.downcast_ref::<BinaryExpr>()?;
        let left = decimal(binary.left(), translator, schema, depth)?;
        let right = decimal(binary.right(), translator, schema, depth)?;
        match binary.op() {
            Operator::Plus => Some(left + right),
            Operator::Minus => Some(left - right),
            Operator::Multiply => Some(left * right),
            _ => None,
        }
    }
}
