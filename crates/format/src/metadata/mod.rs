//! The metadata that gives values their meaning, and what is left of it when the rows of several
//! files make one table.

pub mod field;
pub mod geo;
pub mod pandas;
