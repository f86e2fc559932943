//! What `CREATE EXTERNAL TABLE` says of a table.

use std::collections::HashMap;

use datafusion::logical_expr::Expr;

/// All but the table's columns, files and options.
#[derive(Default)]
pub struct Declaration {
    pub sql: Option<String>,
    /// They lay out a folder that has no files yet. After that, the files' own layout holds.
    pub partitions: Vec<String>,
    pub defaults: HashMap<String, Expr>,
}
