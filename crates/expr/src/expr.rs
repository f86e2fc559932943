//! The tree of an expression, and the limits that every tree keeps to.

use std::sync::Arc;

use colfold_format::{Error, Result};

use crate::literal::Literal;
use crate::time::DatePart;

/// How deeply an expression may nest. A chain of `AND` or of `OR` is one level.
pub const MAX_DEPTH: usize = 200;
/// How many values an `IN` list may have.
pub const MAX_IN_LIST: usize = 1_000_000;
/// How many columns, constants and operations an expression may have in all.
pub const MAX_TERMS: usize = 4 * MAX_IN_LIST;

/// A filter or a formula: an operation, and the expressions that it applies to.
///
/// Building one never fails. An expression that is beyond a limit, or made from SQL that doesn't
/// parse, becomes [`Op::Invalid`], and the query that is given it fails with the cause. So no
/// expression is ever deep enough to exhaust the stack.
///
/// ```
/// use colfold_expr::{Op, col, lit};
///
/// let filter = col("a").gt(lit(3)).and(col("b").is_null());
/// assert_eq!((filter.op(), filter.args().len()), (&Op::And, 2));
///
/// let deep = (0..1000).fold(col("a"), |sum, _| sum + lit(1));
/// assert!(deep.validate().is_err());
/// ```
#[derive(Clone, PartialEq)]
#[must_use]
pub struct Expr(Arc<Subtree>);

#[derive(Clone, PartialEq)]
struct Subtree {
    op: Op,
    args: Vec<Expr>,
    depth: usize,
    /// A shared subtree counts each time that it appears, as each is visited.
    terms: usize,
}

/// What an [`Expr`] does with its arguments.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Op {
    /// A column, or a field of a struct.
    Column(ColumnPath),
    /// A constant.
    Literal(Literal),
    /// All of its two or more arguments hold.
    And,
    /// Any of its two or more arguments holds.
    Or,
    /// Its argument is false.
    Not,
    /// Compares its two arguments.
    Compare(CompareOp),
    /// The first argument is at least the second and at most the third.
    Between,
    /// The first argument equals any of the others.
    In,
    /// Its argument matches a pattern.
    Like(LikePattern),
    /// Its argument is null.
    IsNull,
    /// Its argument is true. Unlike the argument, this is never null.
    IsTrue,
    /// Combines its two arguments.
    Arithmetic(ArithmeticOp),
    /// Its argument with the other sign.
    Negate,
    /// A part of a date or a time, as a number.
    DatePart(DatePart),
    /// The start of the year, day or other period that a date or a timestamp lies in.
    DateTrunc(DatePart),
    /// A date, time or duration as another such type.
    Cast(CastTarget),
    /// An aggregate of its argument; without one, `count(*)`.
    Aggregate(AggregateOp),
    /// A condition of another engine that has no translation. See [`Expr::untranslated`].
    Untranslated,
    /// Stands for an expression that couldn't be built, and holds the cause.
    Invalid(String),
}

/// Names a column, or a field within a struct column.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ColumnPath {
    /// The column's name, and then those of the fields.
    pub names: Vec<String>,
    /// Whether case is ignored if no name is just the same, as for SQL without quotes.
    pub any_case: bool,
}

/// A comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CompareOp {
    /// `=`
    Eq,
    /// `<>`
    NotEq,
    /// `<`
    Lt,
    /// `<=`
    LtEq,
    /// `>`
    Gt,
    /// `>=`
    GtEq,
}

/// An operator of arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ArithmeticOp {
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `*`
    Multiply,
    /// `/`, whose result is always a double.
    Divide,
}

/// The pattern of `LIKE`, in which `%` stands for any text and `_` for any one character.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LikePattern {
    /// The pattern.
    pub text: String,
    /// The character that makes the next one stand for itself.
    pub escape: Option<char>,
    /// Whether case is ignored, as by `ILIKE`.
    pub any_case: bool,
}

/// A type that values can be cast to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CastTarget {
    /// The day of a timestamp.
    Date,
    /// The time of day of a timestamp.
    Time,
    /// A timestamp without a zone: what the clock shows.
    Timestamp,
    /// Months, days and nanoseconds.
    Interval,
    /// A double.
    Double,
}

/// An aggregate function. Each ignores nulls.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum AggregateOp {
    /// The number of values.
    Count,
    /// The number of different values.
    CountDistinct,
    /// The sum, which is exact unless the values are floats.
    Sum,
    /// The mean.
    Average,
    /// The least value.
    Min,
    /// The greatest value.
    Max,
    /// The value that has this share of the values below it.
    Percentile(f64),
    /// The most frequent value; the least of them if there are several.
    Mode,
    /// The variance of a sample.
    Variance,
    /// The standard deviation of a sample.
    Deviation,
}

impl Expr {
    pub(crate) fn new(op: Op, args: Vec<Expr>) -> Expr {
        Expr::extended(Subtree { op, args: Vec::new(), depth: 1, terms: 1 }, args)
    }

    pub(crate) fn invalid(cause: impl Into<String>) -> Expr {
        Expr::new(Op::Invalid(cause.into()), Vec::new())
    }

    pub(crate) fn too_deep() -> Expr {
        Expr::invalid(format!("the expression nests more than {MAX_DEPTH} levels deep"))
    }

    fn extended(mut tree: Subtree, more: Vec<Expr>) -> Expr {
        for arg in more {
            if matches!(arg.op(), Op::Invalid(_)) {
                return arg;
            }
            tree.depth = tree.depth.max(arg.0.depth + 1);
            tree.terms = tree.terms.saturating_add(arg.0.terms);
            tree.args.push(arg);
        }
        if tree.depth > MAX_DEPTH {
            Expr::too_deep()
        } else if tree.op == Op::In && tree.args.len() > MAX_IN_LIST + 1 {
            Expr::invalid(format!("a list after IN has more than {MAX_IN_LIST} values"))
        } else if tree.terms > MAX_TERMS {
            Expr::invalid(format!("the expression has more than {MAX_TERMS} terms"))
        } else {
            Expr(Arc::new(tree))
        }
    }

    /// Joins two conditions by `AND` or `OR`. A chain stays flat, and grows in place.
    pub(crate) fn joined(self, op: Op, other: Expr) -> Expr {
        let more = if *other.op() == op { other.args().to_vec() } else { vec![other] };
        match *self.op() == op {
            true => Expr::extended(Arc::unwrap_or_clone(self.0), more),
            false => Expr::new(op, std::iter::once(self).chain(more).collect()),
        }
    }

    /// Its operation.
    pub fn op(&self) -> &Op {
        &self.0.op
    }

    /// The expressions that its operation applies to.
    pub fn args(&self) -> &[Expr] {
        &self.0.args
    }

    /// Fails if it couldn't be built. [`Expr::check`] also checks it against a schema.
    pub fn validate(&self) -> Result<()> {
        match self.op() {
            Op::Invalid(cause) => Err(Error::Usage(cause.clone())),
            _ => Ok(()),
        }
    }

    /// Whether the test holds of it, or of any expression within it.
    pub fn contains_any(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        test(self) || self.args().iter().any(|arg| arg.contains_any(test))
    }

    /// A copy in which each outermost expression that `replace` gives another for is replaced.
    pub fn rewrite(&self, replace: &mut impl FnMut(&Expr) -> Result<Option<Expr>>) -> Result<Expr> {
        if let Some(other) = replace(self)? {
            return Ok(other);
        }
        let args = self.args().iter().map(|arg| arg.rewrite(replace)).collect::<Result<_>>()?;
        Ok(Expr::new(self.op().clone(), args))
    }
}
