//! Builds expressions in Rust.

use std::ops;

use crate::expr::{
    AggregateOp, ArithmeticOp, CastTarget, ColumnPath, CompareOp, Expr, LikePattern, Op,
};
use crate::literal::Literal;
use crate::time::DatePart;

/// The column with just this name. If there is none, `a.b` names the field `b` of the struct `a`.
///
/// ```
/// use colfold_expr::{col, lit};
///
/// let filter = col("address").field("city").is_in(["Oslo", "Lima"].map(lit));
/// assert_eq!(filter.to_string(), r#""address"."city" IN ('Oslo', 'Lima')"#);
/// ```
pub fn col(name: impl Into<String>) -> Expr {
    Expr::new(Op::Column(ColumnPath { names: vec![name.into()], any_case: false }), Vec::new())
}

/// A constant. Text is read as whatever it is compared with: a date, a number, a UUID.
///
/// ```
/// use colfold_expr::{Literal, col, lit};
///
/// assert_eq!(col("day").lt(lit("2024-02-01")).to_string(), r#""day" < '2024-02-01'"#);
/// assert_eq!(lit(Literal::decimal(150, 2)).to_string(), "1.50");
/// ```
pub fn lit(value: impl Into<Literal>) -> Expr {
    Expr::new(Op::Literal(value.into()), Vec::new())
}

/// The number of rows: `count(*)`.
///
/// ```
/// use colfold_expr::{col, count_all};
///
/// assert_eq!((col("units").sum() / count_all()).to_string(), r#"sum("units") / count(*)"#);
/// ```
pub fn count_all() -> Expr {
    Expr::new(Op::Aggregate(AggregateOp::Count), Vec::new())
}

/// Methods that apply one operation to the expression alone.
macro_rules! unary {
    ($($(#[$doc:meta])* $name:ident => $op:expr,)*) => {
        $($(#[$doc])* pub fn $name(self) -> Expr { self.apply($op) })*
    };
}

macro_rules! comparisons {
    ($($(#[$doc:meta])* $name:ident => $op:ident,)*) => {
        $($(#[$doc])* pub fn $name(self, other: Expr) -> Expr {
            self.compare(CompareOp::$op, other)
        })*
    };
}

impl Expr {
    pub(crate) fn apply(self, op: Op) -> Expr {
        Expr::new(op, vec![self])
    }

    /// The field with just this name, of the struct that this column is.
    pub fn field(self, name: impl Into<String>) -> Expr {
        match self.op() {
            Op::Column(path) => {
                let names = path.names.iter().cloned().chain([name.into()]).collect();
                Expr::new(Op::Column(ColumnPath { names, any_case: false }), Vec::new())
            }
            Op::Invalid(_) => self,
            _ => Expr::invalid("only a column has fields"),
        }
    }

    /// Both conditions hold.
    pub fn and(self, other: Expr) -> Expr {
        self.joined(Op::And, other)
    }

    /// Either condition holds.
    pub fn or(self, other: Expr) -> Expr {
        self.joined(Op::Or, other)
    }

    /// All the conditions hold; true if there are none.
    pub fn all(conditions: impl IntoIterator<Item = Expr>) -> Expr {
        conditions.into_iter().reduce(Expr::and).unwrap_or_else(|| lit(true))
    }

    /// Any of the conditions holds; false if there are none.
    pub fn any(conditions: impl IntoIterator<Item = Expr>) -> Expr {
        conditions.into_iter().reduce(Expr::or).unwrap_or_else(|| lit(false))
    }

    /// Stands for a part of another engine's filter that has no translation. It can't be run, and
    /// [`Expr::pushdown`] gives what follows from the rest.
    pub fn untranslated() -> Expr {
        Expr::new(Op::Untranslated, Vec::new())
    }

    /// Compares it with another.
    pub fn compare(self, op: CompareOp, other: Expr) -> Expr {
        Expr::new(Op::Compare(op), vec![self, other])
    }

    comparisons! {
        /// `self = other`
        eq => Eq,
        /// `self <> other`
        not_eq => NotEq,
        /// `self < other`
        lt => Lt,
        /// `self <= other`
        lt_eq => LtEq,
        /// `self > other`
        gt => Gt,
        /// `self >= other`
        gt_eq => GtEq,
    }

    /// It is at least `low` and at most `high`.
    pub fn between(self, low: Expr, high: Expr) -> Expr {
        Expr::new(Op::Between, vec![self, low, high])
    }

    /// It equals any of the values; false if there are none.
    pub fn is_in(self, values: impl IntoIterator<Item = Expr>) -> Expr {
        let values = values.into_iter().take(crate::expr::MAX_IN_LIST + 1);
        let args: Vec<Expr> = std::iter::once(self).chain(values).collect();
        if args.len() == 1 { lit(false) } else { Expr::new(Op::In, args) }
    }

    /// It is not null.
    pub fn is_not_null(self) -> Expr {
        !self.is_null()
    }

    /// It matches a pattern in which `%` stands for any text and `_` for any one character.
    pub fn like(self, pattern: impl Into<String>) -> Expr {
        self.like_with(pattern, None, false)
    }

    /// Like [`Expr::like`], but ignores case.
    pub fn ilike(self, pattern: impl Into<String>) -> Expr {
        self.like_with(pattern, None, true)
    }

    /// Like [`Expr::like`], where `escape` makes the character after it stand for itself.
    pub fn like_with(
        self,
        pattern: impl Into<String>,
        escape: Option<char>,
        any_case: bool,
    ) -> Expr {
        self.apply(Op::Like(LikePattern { text: pattern.into(), escape, any_case }))
    }

    /// It starts with this text.
    pub fn starts_with(self, text: impl AsRef<str>) -> Expr {
        self.has_text("", text.as_ref(), "%")
    }

    /// It ends with this text.
    pub fn ends_with(self, text: impl AsRef<str>) -> Expr {
        self.has_text("%", text.as_ref(), "")
    }

    /// It has this text anywhere.
    pub fn contains(self, text: impl AsRef<str>) -> Expr {
        self.has_text("%", text.as_ref(), "%")
    }

    fn has_text(self, before: &str, text: &str, after: &str) -> Expr {
        let escaped = text.replace('\\', r"\\").replace('%', r"\%").replace('_', r"\_");
        let escape = (escaped != text).then_some('\\');
        self.like_with([before, &escaped, after].concat(), escape, false)
    }

    /// A part of this date or time, such as its year. A timestamp is read in its column's zone.
    pub fn date_part(self, part: DatePart) -> Expr {
        self.apply(Op::DatePart(part))
    }

    /// The start of the year, day or other period that this date or timestamp lies in.
    pub fn date_trunc(self, period: DatePart) -> Expr {
        self.apply(Op::DateTrunc(period))
    }

    /// Its values as another type.
    pub fn cast(self, target: CastTarget) -> Expr {
        self.apply(Op::Cast(target))
    }

    /// An aggregate of its values.
    pub fn aggregate(self, op: AggregateOp) -> Expr {
        self.apply(Op::Aggregate(op))
    }

    /// The value that has this share of its values below it, from 0 to 1.
    pub fn percentile(self, share: f64) -> Expr {
        match (0.0..=1.0).contains(&share) {
            true => self.aggregate(AggregateOp::Percentile(share)),
            false => Expr::invalid("the second argument of percentile is a number from 0 to 1"),
        }
    }

    unary! {
        /// It is null.
        is_null => Op::IsNull,
        /// The condition is true. Its negation also holds where the condition is null.
        is_true => Op::IsTrue,
        /// The day of this timestamp.
        to_date => Op::Cast(CastTarget::Date),
        /// The number of its values that aren't null.
        count => Op::Aggregate(AggregateOp::Count),
        /// The number of its different values.
        count_distinct => Op::Aggregate(AggregateOp::CountDistinct),
        /// The sum of its values.
        sum => Op::Aggregate(AggregateOp::Sum),
        /// The mean of its values.
        avg => Op::Aggregate(AggregateOp::Average),
        /// Its least value.
        min => Op::Aggregate(AggregateOp::Min),
        /// Its greatest value.
        max => Op::Aggregate(AggregateOp::Max),
        /// Its middle value.
        median => Op::Aggregate(AggregateOp::Percentile(0.5)),
        /// Its most frequent value.
        mode => Op::Aggregate(AggregateOp::Mode),
        /// The variance of its values, as a sample.
        variance => Op::Aggregate(AggregateOp::Variance),
        /// The standard deviation of its values, as a sample.
        stddev => Op::Aggregate(AggregateOp::Deviation),
    }
}

impl ops::Not for Expr {
    type Output = Expr;

    fn not(self) -> Expr {
        self.apply(Op::Not)
    }
}

impl ops::Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        self.apply(Op::Negate)
    }
}

macro_rules! arithmetic {
    ($($operator:ident::$method:ident => $op:ident),*) => {$(
        impl ops::$operator for Expr {
            type Output = Expr;

            fn $method(self, other: Expr) -> Expr {
                Expr::new(Op::Arithmetic(ArithmeticOp::$op), vec![self, other])
            }
        }
    )*};
}

arithmetic!(Add::add => Add, Sub::sub => Subtract, Mul::mul => Multiply, Div::div => Divide);
