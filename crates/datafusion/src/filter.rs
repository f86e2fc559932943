//! DataFusion's conditions as colfold's.

use std::sync::Arc;

use colfold::expr::{CompareOp, Expr, Literal, Op, Pushdown, col, lit};
use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::Operator;
use datafusion::physical_expr::expressions::{
    self, BinaryExpr, CastExpr, Column, InListExpr, IsNotNullExpr, IsNullExpr, LikeExpr, NotExpr,
};
use datafusion::physical_plan::PhysicalExpr;

use crate::snapshot::Snapshot;
use crate::types::{compares_alike, is_lossless, value_type};

pub type PlanExpr = Arc<dyn PhysicalExpr>;

/// What nests more deeply stays with DataFusion, whose trees have no limit.
pub const MAX_DEPTH: usize = 64;

pub struct PushedFilter {
    pub filter: Expr,
    /// Whether it is true for the same rows as DataFusion's. If not, it is a hint: true wherever
    /// DataFusion's is true.
    pub is_exact: bool,
}

/// Translates expressions on a scan's output.
pub struct Translator<'a> {
    pub table: &'a Snapshot,
    pub columns: &'a [usize],
}

impl Translator<'_> {
    pub fn filter(&self, expr: &PlanExpr) -> Option<PushedFilter> {
        let filter = self.condition(expr, MAX_DEPTH);
        match filter.pushdown(&self.table.stored_schema) {
            Pushdown::Exact => Some(PushedFilter { filter, is_exact: true }),
            Pushdown::Hint(filter) => Some(PushedFilter { filter, is_exact: false }),
            _ => None,
        }
    }

    /// The stored column that `expr` is, through any casts that keep its values.
    pub fn column(&self, expr: &PlanExpr) -> Option<&FieldRef> {
        if let Some(cast) = expr.downcast_ref::<CastExpr>() {
            let field = self.column(cast.expr())?;
            return is_lossless(field.data_type(), cast.cast_type()).then_some(field);
        }
        self.table.stored(*self.columns.get(expr.downcast_ref::<Column>()?.index())?)
    }

    /// A column whose values both sides compare alike.
    pub fn comparable(&self, expr: &PlanExpr) -> Option<Expr> {
        self.column(expr).filter(|field| compares_alike(field)).map(|field| col(field.name()))
    }

    /// A column whose nulls are plain ones.
    pub fn nullable(&self, expr: &PlanExpr) -> Option<Expr> {
        let field = self.column(expr)?;
        let values = value_type(field.data_type());
        let is_plain = compares_alike(field) || values.is_primitive() || values == DataType::Binary;
        is_plain.then(|| col(field.name()))
    }

    fn condition(&self, expr: &PlanExpr, depth: usize) -> Expr {
        let Some(depth) = depth.checked_sub(1) else { return Expr::untranslated() };
        if let Some(not) = expr.downcast_ref::<NotExpr>() {
            return !self.condition(not.arg(), depth);
        }
        match expr.downcast_ref::<BinaryExpr>().map(|binary| *binary.op()) {
            Some(op @ Operator::And) => Expr::all(self.terms(expr, op, depth)),
            Some(op @ Operator::Or) => Expr::any(self.terms(expr, op, depth)),
            _ => self.test(expr).unwrap_or_else(Expr::untranslated),
        }
    }

    /// The terms of a chain of AND or of OR, which may be long.
    fn terms(&self, expr: &PlanExpr, op: Operator, depth: usize) -> Vec<Expr> {
        let (mut pending, mut terms) = (vec![expr], Vec::new());
        while let Some(expr) = pending.pop() {
            match expr.downcast_ref::<BinaryExpr>().filter(|own| *own.op() == op) {
                Some(binary) => pending.extend([binary.right(), binary.left()]),
                None => terms.push(self.condition(expr, depth)),
            }
        }
        terms
    }

    fn test(&self, expr: &PlanExpr) -> Option<Expr> {
        let negated_if = |negated: bool, test: Expr| if negated { !test } else { test };
        if let Some(binary) = expr.downcast_ref::<BinaryExpr>() {
            self.comparison(binary)
        } else if let Some(test) = expr.downcast_ref::<IsNullExpr>() {
            Some(self.nullable(test.arg())?.is_null())
        } else if let Some(test) = expr.downcast_ref::<IsNotNullExpr>() {
            Some(self.nullable(test.arg())?.is_not_null())
        } else if let Some(list) = expr.downcast_ref::<InListExpr>() {
            let column = self.operand(list.expr()).filter(|_| !list.is_empty())?;
            let items: Vec<Expr> = list.list().iter().map(constant).collect::<Option<_>>()?;
            Some(negated_if(list.negated(), column.is_in(items)))
        } else if let Some(like) = expr.downcast_ref::<LikeExpr>() {
            // The two may fold case differently, and differ on what a backslash may escape.
            let pattern = value(like.pattern())?.try_as_str()??;
            let is_plain = !like.case_insensitive() && !pattern.contains('\\');
            let column = self.comparable(like.expr()).filter(|_| is_plain)?;
            Some(negated_if(like.negated(), column.like(pattern)))
        } else {
            self.comparable(expr)
        }
    }

    fn comparison(&self, binary: &BinaryExpr) -> Option<Expr> {
        let op = match binary.op() {
            Operator::Eq => CompareOp::Eq,
            Operator::NotEq => CompareOp::NotEq,
            Operator::Lt => CompareOp::Lt,
            Operator::LtEq => CompareOp::LtEq,
            Operator::Gt => CompareOp::Gt,
            Operator::GtEq => CompareOp::GtEq,
            _ => return None,
        };
        let (left, right) = (binary.left(), binary.right());
        Some(match (constant(left), constant(right)) {
            (None, Some(constant)) => self.operand(left)?.compare(op, constant),
            (Some(constant), None) => constant.compare(op, self.operand(right)?),
            _ => {
                let own = |expr| self.column(expr).map(|field| value_type(field.data_type()));
                let other = self.comparable(right).filter(|_| own(left) == own(right))?;
                self.comparable(left)?.compare(op, other)
            }
        })
    }

    /// A column to compare with constants. One of floats gives a hint.
    fn operand(&self, expr: &PlanExpr) -> Option<Expr> {
        let floats = self.column(widened(expr)).filter(|field| field.data_type().is_floating());
        floats.map(|field| col(field.name())).or_else(|| self.comparable(expr))
    }
}

/// What `expr` is before any cast to Float64.
pub fn widened(expr: &PlanExpr) -> &PlanExpr {
    let cast = expr.downcast_ref::<CastExpr>();
    cast.filter(|cast| *cast.cast_type() == DataType::Float64).map_or(expr, CastExpr::expr)
}

pub fn value(expr: &PlanExpr) -> Option<&ScalarValue> {
    expr.downcast_ref::<expressions::Literal>().map(expressions::Literal::value)
}

pub fn constant(expr: &PlanExpr) -> Option<Expr> {
    Literal::from_array(&value(expr)?.to_array().ok()?, 0).ok().map(lit)
}

/// Filters as a plan shows them.
pub fn describe(filters: &[Expr]) -> String {
    let term = |filter: &Expr| match filter.op() {
        Op::Or => format!("({filter})"),
        _ => filter.to_string(),
    };
    format!("filter={}", filters.iter().map(term).collect::<Vec<_>>().join(" AND "))
}
