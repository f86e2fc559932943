//! What queries name: the macro `read_colfold`, and files that end in `.cfd`.

use std::path::Path;
use std::ptr::null_mut;

use libduckdb_sys::v2 as sys;

use super::{ContextHandle, ErrorSlot, guarded};
use crate::api::{SqlContext, SqlType, SqlValue, call, get, lent, owned, string};
use crate::failure::Result;
use crate::scan;

owned!(Macro, duckdb_v2_macro_function_handle, duckdb_v2_macro_function_destroy);
owned!(Replacement, duckdb_v2_replacement_scan_handle, duckdb_v2_replacement_scan_destroy);
owned!(QualifiedName, duckdb_v2_qname_handle, duckdb_v2_qname_destroy);

pub unsafe fn register(
    context: SqlContext,
    extension: sys::duckdb_v2_extension_handle,
) -> Result<()> {
    let (factory, any) = (context.factory()?, SqlType::any(context)?);
    let of_tables = sys::DUCKDB_V2_MACRO_FUNCTION_TYPE::DUCKDB_V2_MACRO_FUNCTION_TYPE_TABLE;
    let kind = sys::DUCKDB_V2_FUNCTION_PARAMETER_KIND::DUCKDB_V2_FUNCTION_PARAMETER_KIND_STANDARD;
    let defaults =
        [None, Some(SqlValue::null(context)?), Some(SqlValue::of_switch(context, true)?)];
    let body = scan::macro_body();
    unsafe {
        let read = Macro(get!(duckdb_v2_macro_function_create(factory, of_tables))?);
        call!(duckdb_v2_macro_function_set_name(read.0, &lent(scan::MACRO)))?;
        call!(duckdb_v2_macro_function_set_body(read.0, &lent(&body)))?;
        let signature = get!(duckdb_v2_macro_function_get_signature(read.0))?;
        for (name, default) in scan::PARAMETERS.into_iter().zip(&defaults) {
            let (name, default) =
                (lent(name), default.as_ref().map_or(null_mut(), |value| value.0));
            call!(duckdb_v2_function_signature_add_parameter(
                signature, &name, any.0, default, kind
            ))?;
        }
        let docs = get!(duckdb_v2_macro_function_get_docs(read.0))?;
        let purpose = "Reads a colfold file, folder, pattern or URL, or a list of them";
        call!(duckdb_v2_function_docs_set_description(docs, &lent(purpose)))?;
        call!(duckdb_v2_extension_register_macro_function(extension, read.0))?;

        let replacement = Replacement(get!(duckdb_v2_replacement_scan_create(factory))?);
        call!(duckdb_v2_replacement_scan_set_callback(replacement.0, Some(replace)))?;
        call!(duckdb_v2_extension_register_replacement_scan(extension, replacement.0))
    }
}

/// DuckDB asks this about each name in a `FROM` that is not a table's.
unsafe extern "C" fn replace(
    info: sys::duckdb_v2_replacement_scan_info_handle,
    context: ContextHandle,
    error: ErrorSlot,
) {
    unsafe {
        guarded(context, error, |context| {
            // Without quotes, `sales.cfd` comes as a schema and a table.
            let name = QualifiedName(get!(duckdb_v2_replacement_scan_get_name(info))?);
            let part = |index| Ok(string(get!(duckdb_v2_qname_get_part(name.0, index))?));
            let parts = (0..get!(duckdb_v2_qname_get_part_count(name.0))?).map(part);
            let location = parts.collect::<Result<Vec<_>>>()?.join(".");
            let Some(stem) = table_name(&location) else { return Ok(()) };
            let function = QualifiedName(get!(duckdb_v2_qname_create(&lent(scan::MACRO), 1))?);
            let argument = SqlValue::of_text(context, &location)?;
            call!(duckdb_v2_replacement_scan_set_function_name(info, function.0))?;
            call!(duckdb_v2_replacement_scan_add_argument(info, argument.0))?;
            call!(duckdb_v2_replacement_scan_set_alias(info, &lent(stem)))
        });
    }
}

/// What a query may call the table, if the location ends in `.cfd`.
fn table_name(location: &str) -> Option<&str> {
    let is_url = colfold::store::is_url(location);
    let path = Path::new(location.split(|char| is_url && char == '?').next()?);
    path.extension().filter(|ending| ending.eq_ignore_ascii_case("cfd"))?;
    path.file_stem()?.to_str()
}
