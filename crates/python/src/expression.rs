//! The filters of pyarrow and Polars, as the Python side translates them.

use colfold::expr::{CompareOp, Expr, Literal, Pushdown, col, lit};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::capsule::{PyBatches, import_schema};
use crate::error::Result;

/// A column, or a condition.
#[pyclass(frozen, name = "Filter", module = "colfold._native")]
pub struct PyFilter(Expr);

/// What `where` may be.
#[derive(FromPyObject)]
pub enum WhereArgument {
    #[pyo3(annotation = "str")]
    Sql(String),
    #[pyo3(annotation = "Filter")]
    Typed(Py<PyFilter>),
}

impl From<WhereArgument> for Expr {
    fn from(given: WhereArgument) -> Expr {
        match given {
            WhereArgument::Sql(text) => Expr::sql(text),
            WhereArgument::Typed(filter) => filter.get().0.clone(),
        }
    }
}

/// The values in the one column of a `pyarrow.RecordBatchReader`.
fn constants(values: &Bound<'_, PyAny>) -> Result<Vec<Expr>> {
    let mut constants = Vec::new();
    for batch in PyBatches::new(values)? {
        for array in batch?.columns() {
            for row in 0..array.len() {
                constants.push(lit(Literal::from_array(array, row)?));
            }
        }
    }
    Ok(constants)
}

#[pymethods]
impl PyFilter {
    #[staticmethod]
    #[pyo3(signature = (name, *fields))]
    fn column(name: String, fields: Vec<String>) -> Self {
        Self(fields.into_iter().fold(col(name), Expr::field))
    }

    #[staticmethod]
    fn untranslated() -> Self {
        Self(Expr::untranslated())
    }

    /// Compares it with the one value of `value`.
    fn compare(&self, operator: &str, value: &Bound<'_, PyAny>) -> Result<Self> {
        use CompareOp::{Eq, Gt, GtEq, Lt, LtEq, NotEq};
        let op = [Eq, NotEq, Lt, LtEq, Gt, GtEq].into_iter().find(|op| op.to_string() == operator);
        match (op, &constants(value)?[..]) {
            (Some(op), [value]) => Ok(Self(self.0.clone().compare(op, value.clone()))),
            _ => Err(PyValueError::new_err("a comparison takes an operator and one value").into()),
        }
    }

    /// It is never null, as in pyarrow.
    fn is_in(&self, values: &Bound<'_, PyAny>) -> Result<Self> {
        Ok(Self(self.0.clone().is_in(constants(values)?).is_true()))
    }

    fn is_null(&self) -> Self {
        Self(self.0.clone().is_null())
    }

    fn __and__(&self, other: &Self) -> Self {
        Self(self.0.clone().and(other.0.clone()))
    }

    fn __or__(&self, other: &Self) -> Self {
        Self(self.0.clone().or(other.0.clone()))
    }

    fn __invert__(&self) -> Self {
        Self(!self.0.clone())
    }

    /// A filter that passes at least the rows that this does in any engine, if there is one.
    fn hint(&self, schema: &Bound<'_, PyAny>) -> Result<Option<Self>> {
        Ok(match self.0.pushdown(&import_schema(schema)?) {
            Pushdown::Exact => Some(Self(self.0.clone())),
            Pushdown::Hint(hint) => Some(Self(hint)),
            _ => None,
        })
    }

    #[getter]
    fn sql(&self) -> String {
        self.0.to_string()
    }
}

/// The footer's length, then `ARROW1`.
const TAIL_BYTES: usize = 10;

/// The schema metadata of an Arrow IPC file, in order and with repeated keys. It is the one
/// step in reading a pyarrow expression that pyarrow itself can't take.
#[pyfunction]
pub fn metadata_entries(file: &[u8]) -> PyResult<Vec<(&str, &str)>> {
    entries(file).ok_or_else(|| PyValueError::new_err("not an Arrow file with schema metadata"))
}

fn entries(file: &[u8]) -> Option<Vec<(&str, &str)>> {
    let (rest, tail) = file.split_last_chunk::<TAIL_BYTES>()?;
    let length = arrow::ipc::reader::read_footer_length(*tail).ok()?;
    let footer = arrow::ipc::root_as_footer(&rest[rest.len().checked_sub(length)?..]).ok()?;
    footer.schema()?.custom_metadata()?.iter().map(|entry| entry.key().zip(entry.value())).collect()
}
