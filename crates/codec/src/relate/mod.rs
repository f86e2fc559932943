//! Codes one column with the help of others.
//!
//! Each transform turns a column into a *residual* that is cheaper to store, and back again.

pub mod arithmetic;
pub mod formula;
pub mod groups;
pub mod lookup;
pub mod quotient;
pub mod table;
