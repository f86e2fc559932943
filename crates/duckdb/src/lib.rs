//! The DuckDB extension that reads and writes colfold files.
//!
//! `scan` reads a table and `copy` writes one, both in safe Rust. All that is unsafe lies on
//! either side of them: `hooks` has the functions that DuckDB calls, and `api` wraps the
//! functions of DuckDB that the extension calls.
//!
//! It keeps the system's allocator. mimalloc 3 crashes once the thread that loaded it has ended,
//! and DuckDB runs `LOAD` on threads that end with their database.
#![deny(unsafe_code)]

mod access;
#[allow(unsafe_code)]
mod api;
mod copy;
mod failure;
#[allow(unsafe_code)]
mod hooks;
mod scan;

/// The key, in a field's metadata, of the DuckDB type that it was written from. A field has it
/// only if its Arrow type would be read as another.
const TYPE_KEY: &str = "duckdb.type";
