//! The DuckDB extension that reads and writes colfold files.
//!
//! `scan` reads a table and `copy` writes one, both in safe Rust. All that is unsafe lies on
//! either side of them: `hooks` has the functions that DuckDB calls, and `api` wraps the
//! functions of DuckDB that the extension calls.
#![deny(unsafe_code)]

mod access;
#[allow(unsafe_code)]
mod api;
mod copy;
mod failure;
#[allow(unsafe_code)]
mod hooks;
mod scan;

// glibc gives each decoded page back to the system, which then has to clear it again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
