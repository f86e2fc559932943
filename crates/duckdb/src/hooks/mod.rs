//! The functions that DuckDB calls.
//!
//! Beside the invariants of `api`, the `unsafe` blocks here rest on these:
//!
//! - The handles that a callback is given are live until it returns.
//! - A pointer to state is one that `state` made, of the type that the callback names. DuckDB
//!   keeps it until the last callback that can see it has returned.
//! - Every callback runs inside `guarded`, so no panic unwinds into DuckDB.

mod copy;
mod read;
mod scan;

use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};

use libduckdb_sys::v2 as sys;

use crate::api::{SqlContext, lent};
use crate::failure::{Result, SqlFailure};

type ContextHandle = sys::duckdb_v2_context_handle;
type ErrorSlot = *mut sys::duckdb_v2_error_info_handle;

/// What `LOAD` calls, in a file whose name starts with `colfold.`.
///
/// # Safety
/// The caller must be the version of DuckDB that the file's footer names.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn colfold_init_c_api_v2(input: *mut sys::duckdb_v2_extension_input) {
    unsafe {
        let input = &*input;
        // DuckDB has checked the footer and ignores this version. It reports a refusal itself.
        if sys::duckdb_rs_extension_api_v2_init(input, "v2.0.0") == Ok(true) {
            guarded(input.context, input.err, |context| {
                keep_freed_memory();
                scan::register(context, input.extension)?;
                read::register(context, input.extension)?;
                copy::register(context, input.extension)
            });
        }
    }
}

/// glibc gives freed memory back to the kernel once there is twice as much as the largest block it
/// has seen freed. Without a large one, the buffers of every page would be faulted in anew.
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(16 << 20)));
}

/// Runs the body of a callback, and reports an error or a panic to DuckDB.
unsafe fn guarded(
    context: ContextHandle,
    error: ErrorSlot,
    body: impl FnOnce(SqlContext) -> Result<()>,
) {
    let context = unsafe { SqlContext::new(context) };
    let outcome = catch_unwind(AssertUnwindSafe(|| body(context))).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown");
        // DuckDB's own class for a bug would end the database, which is unharmed.
        Err(SqlFailure::invalid(format!("a bug in colfold: {text}")))
    });
    if let Err(SqlFailure { code, text }) = outcome {
        unsafe {
            sys::duckdb_v2_error_info_set_code(*error, code);
            sys::duckdb_v2_error_info_set_text(*error, &lent(&text));
        }
    }
}

/// Hands a value to DuckDB, which lends it to callbacks on any thread and drops it in the end.
fn state<T: Send + Sync>(value: T) -> sys::duckdb_v2_opaque {
    unsafe extern "C" fn destroy<T>(value: *mut c_void) {
        // There is nowhere to report a panic.
        let _ =
            catch_unwind(AssertUnwindSafe(|| drop(unsafe { Box::from_raw(value.cast::<T>()) })));
    }
    let ptr = Box::into_raw(Box::new(value)).cast();
    sys::duckdb_v2_opaque { ptr, destroy: Some(destroy::<T>), equals: None }
}

/// Borrows state of this type, from the function of DuckDB that lends it.
macro_rules! borrow {
    ($state:ty, $function:ident($info:expr)) => {
        &*$crate::api::get!($function($info))?.cast::<$state>()
    };
}
use borrow;

/// Locks state that DuckDB lets one thread use at a time.
fn locked<T>(state: &std::sync::Mutex<T>) -> Result<std::sync::MutexGuard<'_, T>> {
    state.lock().map_err(|_| SqlFailure::invalid("a bug in colfold ended this query"))
}
