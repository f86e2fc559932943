//! Runs the Rust examples of the docs.

#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../docs/queries.md")]
struct Queries;
