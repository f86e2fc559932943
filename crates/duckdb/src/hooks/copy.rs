//! The callbacks of `COPY … TO`.

use std::sync::Mutex;

use arrow::array::RecordBatch;
use libduckdb_sys::v2 as sys;

use super::{ContextHandle, ErrorSlot, borrow, guarded, locked, state};
use crate::api::{RowCollection, SqlContext, SqlType, SqlValue, call, get, lent, owned, string};
use crate::copy::{CopyOutput, CopyStatement, FORMATS};
use crate::failure::Result;

/// The rows that a thread converts at a time.
const BATCH_ROWS: u64 = 1 << 16;

owned!(CopyFunction, duckdb_v2_copy_function_handle, duckdb_v2_copy_function_destroy);

pub unsafe fn register(
    context: SqlContext,
    extension: sys::duckdb_v2_extension_handle,
) -> Result<()> {
    let factory = context.factory()?;
    for name in FORMATS {
        unsafe {
            let function = CopyFunction(get!(duckdb_v2_copy_function_create(factory))?);
            call!(duckdb_v2_copy_function_set_name(function.0, &lent(name)))?;
            call!(duckdb_v2_copy_function_set_file_extension(function.0, &lent("cfd")))?;
            call!(duckdb_v2_copy_to_set_bind_callback(function.0, Some(bind)))?;
            call!(duckdb_v2_copy_to_set_batch_size_callback(function.0, Some(batch_size)))?;
            call!(duckdb_v2_copy_to_set_init_callback(function.0, Some(create)))?;
            call!(duckdb_v2_copy_to_set_batch_callback(function.0, Some(convert)))?;
            call!(duckdb_v2_copy_to_set_flush_callback(function.0, Some(write)))?;
            call!(duckdb_v2_copy_to_set_finalize_callback(function.0, Some(finish)))?;
            call!(duckdb_v2_copy_to_set_statistics_callback(function.0, Some(report)))?;
            call!(duckdb_v2_extension_register_copy_function(extension, function.0))?;
        }
    }
    Ok(())
}

unsafe extern "C" fn bind(
    info: sys::duckdb_v2_copy_to_bind_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |context| {
            let (mut columns, mut options) = (Vec::new(), Vec::new());
            for index in 0..get!(duckdb_v2_copy_to_bind_get_column_count(info))? {
                let name = string(get!(duckdb_v2_copy_to_bind_get_column_name(info, index))?);
                let sql_type = get!(duckdb_v2_copy_to_bind_get_column_type(info, index))?;
                columns.push((name, SqlType(sql_type)));
            }
            for index in 0..get!(duckdb_v2_copy_to_bind_get_option_count(info))? {
                let name = string(get!(duckdb_v2_copy_to_bind_get_option_name(info, index))?);
                let value = get!(duckdb_v2_copy_to_bind_get_option_value(info, index))?;
                options.push((name, SqlValue(value)));
            }
            let location = string(get!(duckdb_v2_copy_to_bind_get_file_path(info))?);
            let mut statement = state(CopyStatement::bind(context, &location, columns, options)?);
            call!(duckdb_v2_copy_to_bind_set_bind_data(info, &mut statement))
        });
    }
}

unsafe extern "C" fn batch_size(
    info: sys::duckdb_v2_copy_to_batch_size_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |_| {
            call!(duckdb_v2_copy_to_batch_size_set_target(info, BATCH_ROWS))
        });
    }
}

unsafe extern "C" fn create(
    info: sys::duckdb_v2_copy_to_init_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |context| {
            let statement = borrow!(CopyStatement, duckdb_v2_copy_to_init_get_bind_data(info));
            let location = string(get!(duckdb_v2_copy_to_init_get_file_path(info))?);
            let mut output = state(Mutex::new(statement.create(context, &location)?));
            call!(duckdb_v2_copy_to_init_set_init_data(info, &mut output))
        });
    }
}

unsafe extern "C" fn convert(
    info: sys::duckdb_v2_copy_to_batch_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |context| {
            let statement = borrow!(CopyStatement, duckdb_v2_copy_to_batch_get_bind_data(info));
            let rows = RowCollection(get!(duckdb_v2_copy_to_batch_take_input(info))?);
            let mut batches = state(statement.batches(context, &rows)?);
            call!(duckdb_v2_copy_to_batch_set_batch_data(info, &mut batches))
        });
    }
}

unsafe extern "C" fn write(
    info: sys::duckdb_v2_copy_to_flush_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |_| {
            let output = borrow!(Mutex<CopyOutput>, duckdb_v2_copy_to_flush_get_init_data(info));
            let batches = borrow!(Vec<RecordBatch>, duckdb_v2_copy_to_flush_get_batch_data(info));
            locked(output)?.write(batches)
        });
    }
}

unsafe extern "C" fn finish(
    info: sys::duckdb_v2_copy_to_finalize_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |_| {
            let output = borrow!(Mutex<CopyOutput>, duckdb_v2_copy_to_finalize_get_init_data(info));
            locked(output)?.finish()
        });
    }
}

unsafe extern "C" fn report(
    info: sys::duckdb_v2_copy_to_statistics_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |_| {
            let output =
                borrow!(Mutex<CopyOutput>, duckdb_v2_copy_to_statistics_get_init_data(info));
            let output = locked(output)?;
            call!(duckdb_v2_copy_to_statistics_set_row_count(info, output.rows))?;
            call!(duckdb_v2_copy_to_statistics_set_file_size(info, output.bytes))
        });
    }
}
