//! Filters on pages. A [`Condition`] is checked once; for each segment it becomes a [`Bound`]
//! condition on stored integers, which first judges each page by its statistics, and only then its
//! rows.

mod bind;
mod estimate;
mod evaluate;
mod ranges;

pub use bind::Bound;
pub use colfold_expr::checked::Condition;
use colfold_expr::checked::{Cuts, Like, Outcomes, Sides, Test};
pub use evaluate::Verdict;
