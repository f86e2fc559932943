//! Expressions as the columns of a result, and as what it is sorted by.

use crate::expr::{Expr, Op};

/// An expression with the name that its column has in a result. [`Expr::alias`] makes one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NamedExpr {
    /// The expression.
    pub expr: Expr,
    /// The name.
    pub name: String,
}

/// Without an alias, a column keeps its name and anything else is named by its SQL.
impl From<Expr> for NamedExpr {
    fn from(expr: Expr) -> NamedExpr {
        let name = match expr.op() {
            Op::Column(path) => path.names.join("."),
            _ => expr.to_string(),
        };
        NamedExpr { expr, name }
    }
}

/// An expression to sort by. [`Expr::asc`] and [`Expr::desc`] make one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OrderTerm {
    /// The expression.
    pub expr: Expr,
    /// Whether greater values come first.
    pub descending: bool,
    /// Whether nulls come first. By default they are last, in either direction.
    pub nulls_first: bool,
}

impl OrderTerm {
    /// Sets whether nulls come first.
    #[must_use]
    pub fn nulls_first(self, nulls_first: bool) -> OrderTerm {
        OrderTerm { nulls_first, ..self }
    }
}

impl Expr {
    /// Names its column in a result.
    pub fn alias(self, name: impl Into<String>) -> NamedExpr {
        NamedExpr { expr: self, name: name.into() }
    }

    /// Sorts by it, least first.
    pub fn asc(self) -> OrderTerm {
        OrderTerm { expr: self, descending: false, nulls_first: false }
    }

    /// Sorts by it, greatest first.
    pub fn desc(self) -> OrderTerm {
        OrderTerm { descending: true, ..self.asc() }
    }
}
