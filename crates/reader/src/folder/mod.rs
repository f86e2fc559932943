//! Tables of many files. `listing` opens those that `prune` leaves a query, `conform` makes each
//! look as if it had the table's columns, and `widen` says which types may differ between them.

mod conform;
mod listing;
mod prune;
mod widen;

pub(crate) use conform::arranged;
pub use listing::LazyFile;
pub(crate) use listing::Listing;
pub use widen::widened;
