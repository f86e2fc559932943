//! Expressions once they are checked against a table's columns. This is what the reader runs on
//! pages and `BatchFilter` on record batches; it is no stable interface.
//!
//! Each flat sequence of values that a query needs gets a number, its *slot*. A filter becomes a
//! [`Condition`] on slots, and a value a [`Formula`] of them. Whoever has the data implements
//! [`SlotValues`].
#![allow(missing_docs)]

mod comparison;
mod condition;
mod cuts;
mod filter;
mod formula;
mod lanes;
mod like;
mod names;
mod numbers;
mod position;
mod substrings;
mod targets;
mod typing;

pub use comparison::refuse_unquoted_name;
pub use condition::{Condition, Sides, Test};
pub use cuts::{Cuts, Outcomes};
pub use filter::outcomes_of;
pub use formula::{Family, Formula, SlotValues};
pub use lanes::{merge_runs, zip};
pub use like::Like;
pub use numbers::{Numbers, between_intervals, overflow, unpack_intervals};
pub use targets::{Catalog, LeafId, Target, Targets};

pub use crate::decimal::{decimal_type, digits_to_f64, narrowed, scale_of};
