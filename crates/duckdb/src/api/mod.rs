//! Safe wrappers for the parts of DuckDB's C interface that the extension calls.
//!
//! Every `unsafe` block here rests on these invariants:
//!
//! - A wrapper's handle is live. One that owns it destroys it once, on being dropped; one that
//!   borrows it has the lifetime of its owner or of the callback that was lent it.
//! - Wrappers are made only inside callbacks, so after DuckDB has handed over its functions.
//! - DuckDB checks each call's types and indices, and reports a fault as an error. Its exceptions
//!   never unwind into Rust.

/// Calls a function of DuckDB whose last argument takes an error.
macro_rules! call {
    ($function:ident($($argument:expr),* $(,)?)) => {
        $crate::api::checked(|error| libduckdb_sys::v2::$function($($argument,)* error))
    };
}

/// As `call!`, for a function whose last argument but one takes the result.
macro_rules! get {
    ($function:ident($($argument:expr),* $(,)?)) => {{
        let mut result = std::mem::zeroed();
        $crate::api::call!($function($($argument,)* &mut result)).map(|()| result)
    }};
}

/// Declares a wrapper that owns a handle.
macro_rules! owned {
    ($(#[$doc:meta])* $name:ident, $handle:ident, $destroy:ident) => {
        $(#[$doc])*
        pub struct $name(pub(crate) libduckdb_sys::v2::$handle);

        impl Drop for $name {
            fn drop(&mut self) {
                // SAFETY: the wrapper owns the handle.
                unsafe { libduckdb_sys::v2::$destroy(&mut self.0) };
            }
        }
    };
}

pub(crate) use {call, get, owned};

mod context;
mod expression;
mod importer;
mod types;
mod value;
mod vector;

use std::ffi::c_char;
use std::ptr::null_mut;

use libduckdb_sys::v2 as sys;
use sys::DUCKDB_V2_ERROR as Code;

pub use context::SqlContext;
pub use expression::{SqlComparison, SqlExpression, SqlOperator};
pub use importer::{Importer, VECTOR_ROWS};
pub use types::{SqlType, SqlTypeId};
pub use value::{SqlConstant, SqlValue};
pub use vector::{DataChunk, RowCollection, Vector};

use crate::failure::{Result, SqlFailure};

/// Runs a call that is given a place for an error, and takes any error from there.
pub fn checked(call: impl FnOnce(*mut sys::duckdb_v2_error_info_handle) -> Code) -> Result<()> {
    let mut error = null_mut();
    let code = call(&mut error);
    if code == Code::DUCKDB_V2_ERROR_NONE {
        return Ok(());
    }
    let mut text = sys::duckdb_v2_str::default();
    // SAFETY: the error is ours, and its text is copied before it is destroyed. DuckDB leaves
    // `text` empty if there is no error to read.
    unsafe {
        sys::duckdb_v2_error_info_get_raw_text(error, &mut text);
        let text = string(text);
        sys::duckdb_v2_error_info_destroy(&mut error);
        Err(SqlFailure { code, text })
    }
}

/// Lends text to DuckDB for the length of a call.
pub fn lent(text: &str) -> sys::duckdb_v2_str {
    text.into()
}

/// # Safety
/// DuckDB must have lent the bytes, from something that is still alive.
unsafe fn bytes<'a>(text: sys::duckdb_v2_str) -> &'a [u8] {
    match text.len {
        0 => &[],
        // SAFETY: the caller's.
        len => unsafe { std::slice::from_raw_parts(text.ptr.cast(), len as usize) },
    }
}

/// # Safety
/// As for `bytes`.
pub unsafe fn string(text: sys::duckdb_v2_str) -> String {
    // SAFETY: the caller's.
    String::from_utf8_lossy(unsafe { bytes(text) }).into_owned()
}

/// The text from a call that takes a buffer and its size, and tells the length when given none.
fn filled(call: impl Fn(*mut c_char, u64, *mut u64) -> Result<()>) -> Result<String> {
    let mut len = 0;
    call(null_mut(), 0, &mut len)?;
    let mut text = vec![0u8; len as usize + 1];
    call(text.as_mut_ptr().cast(), text.len() as u64, &mut len)?;
    Ok(String::from_utf8_lossy(&text[..len as usize]).into_owned())
}
