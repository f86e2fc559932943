//! Reading a table. `table` opens it when a query is planned, `hints` gathers the query's filters,
//! and `running` has DuckDB's threads decode pages, which `arrays` fits to DuckDB's types.

mod arrays;
mod hints;
mod running;
mod table;

pub use running::{RunningScan, ScanThread};
pub use table::BoundTable;

/// What queries call.
pub const MACRO: &str = "read_colfold";
/// The table function under the macro.
pub const FUNCTION: &str = "colfold_scan";
/// The parameters of both. All but the first are optional in the macro.
pub const PARAMETERS: [&str; 3] = ["location", "storage_options", "restore_types"];

/// The function's first column, which holds nothing. DuckDB asks for the first column when it
/// needs none, as for `count(*)`, and so no real one is decoded.
const FILLER: &str = "colfold_filler";

/// The macro hides the filler, and passes every argument by name.
///
/// DuckDB takes two calls with the same positional arguments for the same rows, and may run only
/// one of them, though their hints differ. It never does so for calls without any.
pub fn macro_body() -> String {
    let arguments = PARAMETERS.map(|name| format!("{name} := {name}")).join(", ");
    format!("SELECT * EXCLUDE ({FILLER}) FROM {FUNCTION}({arguments})")
}
