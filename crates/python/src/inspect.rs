//! Accounts of a file and of a query, as dictionaries.

use colfold::{Explain, FileInfo};
use pyo3::prelude::*;
use pyo3::types::PyDict;

pub fn explain<'py>(py: Python<'py>, query: &Explain) -> PyResult<Bound<'py, PyDict>> {
    let entry = PyDict::new(py);
    entry.set_item("text", query.to_string())?;
    entry.set_item("pages", query.pages)?;
    entry.set_item("pages_skipped", query.pages_skipped)?;
    entry.set_item("pages_from_statistics", query.pages_from_statistics)?;
    entry.set_item("pages_decoded", query.pages_decoded)?;
    entry.set_item("indexes", &query.indexes)?;
    entry.set_item("index_pages_read", query.index_pages_read)?;
    entry.set_item("bytes_read", query.bytes_read)?;
    Ok(entry)
}

/// The keys are those of `colfold inspect --json`.
pub fn describe<'py>(py: Python<'py>, file: &FileInfo) -> PyResult<Bound<'py, PyDict>> {
    let mut columns = Vec::new();
    for column in &file.columns {
        let entry = PyDict::new(py);
        entry.set_item("name", &column.name)?;
        entry.set_item("bytes", column.bytes)?;
        entry.set_item(
            "codecs",
            column.codecs.iter().map(|codec| codec.name()).collect::<Vec<_>>(),
        )?;
        entry.set_item("references", &column.references)?;
        entry.set_item("stored_as", &column.stored_as)?;
        columns.push(entry);
    }
    let entry = PyDict::new(py);
    entry.set_item("name", &file.name)?;
    entry.set_item("rows", file.rows)?;
    entry.set_item("file_bytes", file.file_bytes)?;
    entry.set_item("metadata_bytes", file.metadata_bytes)?;
    entry.set_item("sort_key", &file.sort_key)?;
    entry.set_item("row_order", file.row_order.name())?;
    entry.set_item("columns", columns)?;
    Ok(entry)
}
