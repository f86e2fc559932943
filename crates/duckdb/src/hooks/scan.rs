//! The callbacks of the table function.

use std::mem::ManuallyDrop;
use std::ptr::null_mut;
use std::sync::Mutex;

use libduckdb_sys::v2 as sys;

use super::{ContextHandle, ErrorSlot, borrow, guarded, locked, state};
use crate::api::{DataChunk, SqlContext, SqlExpression, SqlType, SqlValue, call, get, lent, owned};
use crate::failure::Result;
use crate::scan::{BoundTable, FUNCTION, PARAMETERS, RunningScan, ScanThread};

owned!(TableFunction, duckdb_v2_table_function_handle, duckdb_v2_table_function_destroy);

pub unsafe fn register(
    context: SqlContext,
    extension: sys::duckdb_v2_extension_handle,
) -> Result<()> {
    let (factory, any) = (context.factory()?, SqlType::any(context)?);
    let kind = sys::DUCKDB_V2_FUNCTION_PARAMETER_KIND::DUCKDB_V2_FUNCTION_PARAMETER_KIND_NAMED_ONLY;
    unsafe {
        let owner = TableFunction(get!(duckdb_v2_table_function_create(factory))?);
        let function = owner.0;
        call!(duckdb_v2_table_function_set_name(function, &lent(FUNCTION)))?;
        let signature = get!(duckdb_v2_table_function_get_signature(function))?;
        for name in PARAMETERS.map(lent) {
            call!(duckdb_v2_function_signature_add_parameter(
                signature,
                &name,
                any.0,
                null_mut(),
                kind
            ))?;
        }
        call!(duckdb_v2_table_function_set_projection_pushdown(function, true))?;
        call!(duckdb_v2_table_function_set_bind_callback(function, Some(bind)))?;
        call!(duckdb_v2_table_function_set_stats_callback(function, Some(describe)))?;
        call!(duckdb_v2_table_function_set_filter_pushdown_callback(function, Some(push_down)))?;
        call!(duckdb_v2_table_function_set_init_global_callback(function, Some(start)))?;
        call!(duckdb_v2_table_function_set_init_local_callback(function, Some(start_thread)))?;
        call!(duckdb_v2_table_function_set_exec_callback(function, Some(fill)))?;
        call!(duckdb_v2_table_function_set_partition_data_callback(function, Some(place)))?;
        call!(duckdb_v2_table_function_set_progress_callback(function, Some(progress)))?;
        call!(duckdb_v2_extension_register_table_function(extension, function))
    }
}

unsafe extern "C" fn bind(
    info: sys::duckdb_v2_function_bind_info_handle,
    result: sys::duckdb_v2_table_function_bind_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |context| {
            let [locations, storage, restore_types] = PARAMETERS.map(|name| {
                let mut index = u64::MAX;
                get!(duckdb_v2_function_bind_get_arg_index(info, &lent(name), &mut index))?;
                get!(duckdb_v2_function_bind_get_arg_value(info, index)).map(SqlValue)
            });
            let table = BoundTable::open(context, locations?, &storage?, &restore_types?)?;
            for column in &table.columns {
                let (name, sql_type) = (lent(&column.name), column.sql_type.0);
                call!(duckdb_v2_table_function_bind_add_result_column(result, &name, sql_type))?;
            }
            // A prepared statement may find more rows when it is run.
            let (rows, is_exact) = (table.rows, false);
            call!(duckdb_v2_table_function_bind_set_cardinality(result, rows, is_exact))?;
            let mut table = state(table);
            call!(duckdb_v2_function_bind_set_bind_data(info, &mut table))
        });
    }
}

unsafe extern "C" fn describe(
    info: sys::duckdb_v2_table_function_stats_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |_| {
            let table = borrow!(BoundTable, duckdb_v2_table_function_stats_get_bind_data(info));
            let index = get!(duckdb_v2_table_function_stats_get_column_index(info))?;
            let statistics = get!(duckdb_v2_table_function_stats_get_result_stats(info))?;
            let has_nulls = table.columns[index as usize].may_be_null;
            call!(duckdb_v2_stats_set_can_have_null(statistics, has_nulls))
        });
    }
}

unsafe extern "C" fn push_down(
    info: sys::duckdb_v2_table_function_filter_pushdown_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |_| {
            let table =
                borrow!(BoundTable, duckdb_v2_table_function_filter_pushdown_get_bind_data(info));
            let declared = |number| {
                get!(duckdb_v2_table_function_filter_pushdown_get_column_index(info, number))
            };
            for index in 0..get!(duckdb_v2_table_function_filter_pushdown_get_filter_count(info))? {
                let filter =
                    get!(duckdb_v2_table_function_filter_pushdown_get_filter(info, index))?;
                table.hint(&SqlExpression::read(filter, &declared, 0)?);
            }
            Ok(())
        });
    }
}

unsafe extern "C" fn start(
    info: sys::duckdb_v2_table_function_init_global_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |_| {
            let table =
                borrow!(BoundTable, duckdb_v2_table_function_init_global_get_bind_data(info));
            let mut wanted = Vec::new();
            for index in 0..get!(duckdb_v2_table_function_init_global_get_column_count(info))? {
                let column =
                    get!(duckdb_v2_table_function_init_global_get_column_index(info, index))?;
                wanted.push(column as usize);
            }
            let scan = RunningScan::start(table, &wanted)?;
            let threads = scan.most_threads() as u64;
            call!(duckdb_v2_table_function_init_global_set_max_threads(info, threads))?;
            let mut scan = state(scan);
            call!(duckdb_v2_table_function_init_global_set_global_state(info, &mut scan))
        });
    }
}

unsafe extern "C" fn start_thread(
    info: sys::duckdb_v2_table_function_init_local_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |_| {
            let mut thread = state(Mutex::new(ScanThread::default()));
            call!(duckdb_v2_table_function_init_local_set_local_state(info, &mut thread))
        });
    }
}

unsafe extern "C" fn fill(
    info: sys::duckdb_v2_table_function_exec_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |context| {
            let scan = borrow!(RunningScan, duckdb_v2_table_function_exec_get_global_state(info));
            let thread =
                borrow!(Mutex<ScanThread>, duckdb_v2_table_function_exec_get_local_state(info));
            // The chunk stays DuckDB's.
            let chunk = get!(duckdb_v2_table_function_exec_get_output_chunk(info))?;
            locked(thread)?.fill(context, scan, &ManuallyDrop::new(DataChunk(chunk)))
        });
    }
}

/// Tells where a thread's last rows stand in the table, so that DuckDB can keep their order.
unsafe extern "C" fn place(
    info: sys::duckdb_v2_table_function_partition_data_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |_| {
            let thread = borrow!(
                Mutex<ScanThread>,
                duckdb_v2_table_function_partition_data_get_local_state(info)
            );
            let part = locked(thread)?.part as u64;
            call!(duckdb_v2_table_function_partition_data_set_batch_index(info, part))
        });
    }
}

unsafe extern "C" fn progress(
    info: sys::duckdb_v2_table_function_progress_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |_| {
            let scan = get!(duckdb_v2_table_function_progress_get_global_state(info))?;
            let share = scan.cast::<RunningScan>().as_ref().map_or(0.0, RunningScan::share_done);
            call!(duckdb_v2_table_function_progress_set_progress(info, share))
        });
    }
}
