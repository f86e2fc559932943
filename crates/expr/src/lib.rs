//! Typed filters and formulas for colfold.
//!
//! An [`Expr`] is built from [`col`] and [`lit`], or parsed from SQL. A scan runs it on the pages
//! of a file, and a [`BatchFilter`] on record batches, with the same answers.
//!
//! ```
//! use std::sync::Arc;
//!
//! use arrow::array::{Int64Array, RecordBatch};
//! use colfold_expr::{BatchFilter, Expr, col, lit};
//!
//! let filter = col("units").gt(lit(3)).and((col("units") / lit(2)).lt(lit(4)));
//! assert_eq!(filter.to_string(), r#""units" > 3 AND "units" / 2 < 4"#);
//! assert_eq!(filter.to_string().parse::<Expr>()?, filter);
//!
//! let units = Arc::new(Int64Array::from(vec![Some(2), Some(7), None, Some(8)]));
//! let batch = RecordBatch::try_from_iter([("units", units as _)])?;
//! assert_eq!(BatchFilter::new(&filter, &batch.schema())?.apply(&batch)?.num_rows(), 1);
//! # Ok::<(), colfold_format::Error>(())
//! ```
//!
//! Results are those of SQL as DuckDB has it. A comparison with a null is not true, NaN is the
//! greatest float and equals itself, and `-0.0` equals `0.0`. An engine with other rules asks
//! [`Expr::pushdown`] what it may hand over.
#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod batch;
mod builder;
#[doc(hidden)]
pub mod checked;
mod decimal;
mod expr;
mod fold;
mod literal;
mod pushdown;
#[doc(hidden)]
pub mod sql;
mod terms;
mod time;

pub use batch::{BatchColumns, BatchFilter};
pub use builder::{col, count_all, lit};
pub use decimal::Decimal;
pub use expr::{
    AggregateOp, ArithmeticOp, CastTarget, ColumnPath, CompareOp, Expr, LikePattern, Op,
};
pub use expr::{MAX_DEPTH, MAX_IN_LIST, MAX_TERMS};
pub use literal::Literal;
pub use pushdown::Pushdown;
pub use terms::{NamedExpr, OrderTerm};
pub use time::{DatePart, Interval, Timepoint};
