//! Runs the example of `docs/rust.md`.

#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct Manual;
