//! What reading and writing share about the types of Arrow and Parquet.

pub(crate) mod clock;
pub(crate) mod infinity;
pub(crate) mod keys;
pub(crate) mod marks;
pub(crate) mod nested;
pub(crate) mod nodes;
pub(crate) mod wide_ints;
