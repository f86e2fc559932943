//! The connection that a callback runs for.

use std::ffi::c_void;
use std::marker::PhantomData;

use libduckdb_sys::v2 as sys;

use super::{lent, string};
use crate::failure::Result;

#[derive(Clone, Copy)]
pub struct SqlContext<'call>(pub(super) sys::duckdb_v2_context_handle, PhantomData<&'call ()>);

impl SqlContext<'_> {
    /// # Safety
    /// The handle must be that of a callback, which the wrapper must not outlive.
    pub unsafe fn new(handle: sys::duckdb_v2_context_handle) -> Self {
        SqlContext(handle, PhantomData)
    }

    /// What types, values and functions are made with.
    pub fn factory(self) -> Result<sys::duckdb_v2_factory_handle> {
        unsafe { get!(duckdb_v2_context_get_factory(self.0)) }
    }

    /// The path as DuckDB would open it, or the error with which its settings forbid that.
    pub fn checked_path(self, path: &str) -> Result<String> {
        unsafe extern "C" fn append(
            text: *const sys::duckdb_v2_str,
            to: *mut c_void,
            _: *mut sys::duckdb_v2_error_info_handle,
        ) {
            // SAFETY: `to` is `expanded`, which nothing else uses during the call.
            unsafe { (*to.cast::<String>()).push_str(&string(*text)) }
        }
        let mut expanded = String::new();
        unsafe {
            let files = get!(duckdb_v2_context_get_file_system(self.0))?;
            let to = (&raw mut expanded).cast();
            call!(duckdb_v2_file_system_path_expand(files, &lent(path), Some(append), to))?;
            get!(duckdb_v2_file_system_path_exists(files, &lent(&expanded)))?;
        }
        Ok(expanded)
    }
}
