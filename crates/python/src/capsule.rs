//! Arrow data in and out through the PyCapsule interface, which copies nothing.

use std::ffi::CStr;

use arrow::array::{
    Array, RecordBatch, RecordBatchIterator, RecordBatchOptions, RecordBatchReader, StructArray,
};
use arrow::datatypes::{Schema, SchemaRef};
use arrow::error::ArrowError;
use arrow::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi};
use arrow::ffi_stream::FFI_ArrowArrayStream;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator};

use crate::error::{Raised, Result};

const SCHEMA: &CStr = c"arrow_schema";
const ARRAY: &CStr = c"arrow_array";
const STREAM: &CStr = c"arrow_array_stream";

pub type Capsule<'py> = Bound<'py, PyCapsule>;

pub fn export_schema<'py>(py: Python<'py>, schema: &Schema) -> Result<Capsule<'py>> {
    Ok(PyCapsule::new_with_value(py, FFI_ArrowSchema::try_from(schema)?, SCHEMA)?)
}

pub fn import_schema(schema: &Bound<'_, PyAny>) -> Result<Schema> {
    let capsule: Capsule =
        schema.call_method0("__arrow_c_schema__")?.cast_into().map_err(PyErr::from)?;
    let pointer = capsule.pointer_checked(Some(SCHEMA))?;
    // SAFETY: a capsule of this name holds an ArrowSchema, and `capsule` keeps it alive.
    Ok(Schema::try_from(unsafe { pointer.cast::<FFI_ArrowSchema>().as_ref() })?)
}

/// The batches of a `pyarrow.RecordBatchReader`.
///
/// They are asked for through Python and not through the C stream, which would turn an exception
/// of the source, or Ctrl-C, into text.
pub struct PyBatches {
    schema: SchemaRef,
    batches: Py<PyIterator>,
}

impl PyBatches {
    pub fn new(reader: &Bound<'_, PyAny>) -> Result<Self> {
        let schema = import_schema(&reader.getattr("schema")?)?.into();
        Ok(Self { schema, batches: reader.try_iter()?.unbind() })
    }

    fn import(&self, batch: &Bound<'_, PyAny>) -> Result<RecordBatch> {
        batch.py().check_signals()?;
        let (schema, array): (Capsule, Capsule) =
            batch.call_method0("__arrow_c_array__")?.extract()?;
        let (schema_at, array_at) =
            (schema.pointer_checked(Some(SCHEMA))?, array.pointer_checked(Some(ARRAY))?);
        // SAFETY: capsules of these names hold an ArrowArray and its ArrowSchema. `from_raw` leaves
        // the array marked as released, which tells its capsule's destructor that it has moved.
        let data = unsafe {
            from_ffi(FFI_ArrowArray::from_raw(array_at.cast().as_ptr()), schema_at.cast().as_ref())?
        };
        let options = RecordBatchOptions::new().with_row_count(Some(data.len()));
        let (_, columns, _) = StructArray::from(data).into_parts();
        Ok(RecordBatch::try_new_with_options(self.schema.clone(), columns, &options)?)
    }
}

impl Iterator for PyBatches {
    type Item = std::result::Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        Python::attach(|py| {
            let batch = self.batches.bind(py).clone().next()?;
            let batch = batch.map_err(Raised).and_then(|batch| self.import(&batch));
            Some(batch.map_err(|failure| ArrowError::ExternalError(Box::new(failure.0))))
        })
    }
}

impl RecordBatchReader for PyBatches {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}

/// One record batch, for `pyarrow.record_batch`.
#[pyclass(frozen, module = "colfold._native")]
pub struct Batch(pub RecordBatch);

#[pymethods]
impl Batch {
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        #[expect(unused_variables, reason = "the protocol lets a producer keep its own types")]
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> Result<(Capsule<'py>, Capsule<'py>)> {
        let array = FFI_ArrowArray::new(&StructArray::from(self.0.clone()).into_data());
        let schema = export_schema(py, self.0.schema_ref())?;
        Ok((schema, PyCapsule::new_with_value(py, array, ARRAY)?))
    }
}

/// A finished result, for `pyarrow.RecordBatchReader.from_stream`.
#[pyclass(frozen, module = "colfold._native")]
pub struct Rows {
    pub schema: SchemaRef,
    pub batches: Vec<RecordBatch>,
}

#[pymethods]
impl Rows {
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        #[expect(unused_variables, reason = "the protocol lets a producer keep its own types")]
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Capsule<'py>> {
        let batches = self.batches.clone().into_iter().map(Ok);
        let reader = RecordBatchIterator::new(batches, self.schema.clone());
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(reader)), STREAM)
    }
}
