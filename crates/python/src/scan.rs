//! A scan under way.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use arrow::array::{RecordBatch, RecordBatchReader};
use arrow::datatypes::SchemaRef;
use colfold::{Error, LabelledBatches, Reader};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::capsule::{Batch, Capsule, Rows, export_schema};
use crate::error::Result;
use crate::interrupt::Poller;
use crate::{inspect, pool};

#[pyclass(frozen, name = "Scan", module = "colfold._native")]
pub struct NativeScan {
    schema: SchemaRef,
    /// Locked only with the GIL released, since whoever holds this may be waiting for the GIL.
    state: Mutex<State>,
}

struct State {
    batches: LabelledBatches,
    poller: Poller,
    /// The batches end after an error, which a caller who goes on must not take for the end.
    has_failed: bool,
    /// The table's count of bytes read, and how many this scan has added to it.
    total: Arc<AtomicU64>,
    counted: u64,
}

impl State {
    fn next(&mut self) -> Result<Option<RecordBatch>> {
        if self.has_failed {
            return Err(
                Error::Usage("the scan was interrupted or failed; start another".into()).into()
            );
        }
        self.poller.check()?;
        let batch = pool::run(|| Ok(self.batches.next().transpose()?));
        if !matches!(batch, Ok(Some(_))) {
            self.count();
        }
        if batch.is_err() {
            self.has_failed = true;
            self.poller.check()?;
        }
        Ok(batch?)
    }

    fn count(&mut self) {
        let read = self.batches.batches().explain().bytes_read;
        self.total.fetch_add(read - std::mem::replace(&mut self.counted, read), Relaxed);
    }
}

impl Drop for State {
    fn drop(&mut self) {
        self.count();
    }
}

impl NativeScan {
    /// This may read. The bytes that the scan reads are added to `total`. With a table to
    /// `label` from, the rows keep their labels in its pandas index.
    pub fn start(
        request: colfold::Scan,
        label: Option<&Reader>,
        total: Arc<AtomicU64>,
    ) -> Result<Self> {
        let poller = Poller::new();
        let request = request.cancel_when(poller.stop());
        let batches = pool::run(|| match label {
            Some(table) => LabelledBatches::new(request, table),
            None => request.build().map(Into::into),
        })?;
        let schema = batches.schema();
        let state = State { batches, poller, has_failed: false, total, counted: 0 };
        Ok(Self { schema, state: Mutex::new(state) })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Hands each remaining batch to `visit`, taking the GIL only now and then, for Ctrl-C.
    fn drain(&self, py: Python<'_>, mut visit: impl FnMut(RecordBatch) + Send) -> Result<()> {
        py.detach(|| {
            let mut state = self.state();
            while let Some(batch) = state.next()? {
                visit(batch);
            }
            Ok(())
        })
    }
}

#[pymethods]
impl NativeScan {
    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> Result<Capsule<'py>> {
        export_schema(py, &self.schema)
    }

    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> Result<Option<Batch>> {
        py.check_signals()?;
        Ok(py.detach(|| self.state().next())?.map(Batch))
    }

    fn read_all(&self, py: Python<'_>) -> Result<Rows> {
        let mut batches = Vec::new();
        self.drain(py, |batch| batches.push(batch))?;
        Ok(Rows { schema: self.schema.clone(), batches })
    }

    /// Runs the scan to its end, and tells what it did.
    fn explain<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        self.drain(py, drop)?;
        let explain = py.detach(|| self.state().batches.batches().explain());
        Ok(inspect::explain(py, &explain)?)
    }
}
