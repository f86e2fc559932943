//! An open table.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use colfold::expr::Expr;
use colfold::parse_bytes;
use colfold::store::internal::open_each;
use colfold::{Error, Layout, Reader};
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::capsule::{Capsule, PyBatches, Rows, export_schema};
use crate::error::Result;
use crate::expression::WhereArgument;
use crate::interrupt::{self, Flag};
use crate::options::{Storage, store_options};
use crate::scan::NativeScan;
use crate::{inspect, pool};

#[pyclass(frozen, name = "Table", module = "colfold._native")]
pub struct PyTable {
    reader: Reader,
    bytes_read: Arc<AtomicU64>,
}

impl From<Reader> for PyTable {
    fn from(reader: Reader) -> Self {
        Self { reader, bytes_read: Arc::default() }
    }
}

#[pymethods]
impl PyTable {
    #[new]
    fn open(py: Python<'_>, locations: Vec<PathBuf>, storage: Storage) -> Result<Self> {
        let options = store_options(&storage);
        Ok(py.detach(|| pool::run(|| colfold::open_with(&locations, &options)))?.into())
    }

    /// Each file that opening `locations` would join, with its partition columns.
    #[staticmethod]
    fn open_each(
        py: Python<'_>,
        locations: Vec<PathBuf>,
        storage: Storage,
    ) -> Result<Vec<(std::ffi::OsString, Self)>> {
        let options = store_options(&storage);
        let files = py.detach(|| pool::run(|| open_each(&locations, &options)))?;
        Ok(files.into_iter().map(|(name, reader)| (name.into(), reader.into())).collect())
    }

    /// This file with the columns of `row` that it lacks, each holding its one value throughout.
    fn with_constants(&self, row: &Bound<'_, PyAny>) -> Result<Self> {
        let mut reader = self.reader.clone();
        for batch in PyBatches::new(row)? {
            let batch = batch?;
            for (field, value) in batch.schema_ref().fields().iter().zip(batch.columns()) {
                if reader.schema()?.column_with_name(field.name()).is_none() {
                    reader = reader.with_constant(field.clone(), value.clone())?;
                }
            }
        }
        Ok(reader.into())
    }

    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> Result<Capsule<'py>> {
        export_schema(py, &*py.detach(|| self.reader.schema())?)
    }

    #[getter]
    fn rows(&self, py: Python<'_>) -> Result<u64> {
        Ok(py.detach(|| self.reader.open_all())?.rows())
    }

    #[getter]
    fn file_bytes(&self, py: Python<'_>) -> Result<u64> {
        Ok(py.detach(|| self.reader.open_all())?.file_bytes())
    }

    #[getter]
    fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    fn sorted_by(&self, py: Python<'_>) -> Result<Vec<(String, bool)>> {
        let order = py.detach(|| self.reader.sorted_by())?;
        Ok(order.into_iter().map(|column| (column.name, column.descending)).collect())
    }

    /// The name and the number of rows of each page that the filter doesn't rule out.
    fn pages(&self, py: Python<'_>, filter: Option<WhereArgument>) -> Result<Vec<(String, u64)>> {
        let scan =
            filter.into_iter().fold(self.reader.scan(), |scan, it| scan.filter_expr(it.into()));
        let pages = py.detach(|| pool::run(|| scan.split(1)))?.into_iter();
        Ok(pages.map(|page| (page.to_string(), page.rows().end - page.rows().start)).collect())
    }

    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    #[pyo3(signature = (
        columns, filter=None, *, limit=None, layout="original", rows=None, parts=None, labels=false
    ))]
    fn scan(
        &self,
        py: Python<'_>,
        columns: Option<Vec<String>>,
        filter: Option<WhereArgument>,
        limit: Option<usize>,
        layout: &str,
        rows: Option<Vec<i64>>,
        parts: Option<Vec<String>>,
        labels: bool,
    ) -> Result<NativeScan> {
        let mut scan = self.reader.scan().layout(parse_layout(layout)?);
        if let Some(names) = columns {
            scan = scan.columns(names);
        }
        if let Some(filter) = filter {
            scan = scan.filter_expr(filter.into());
        }
        if let Some(limit) = limit {
            scan = scan.limit(limit);
        }
        if let Some(rows) = rows {
            scan = scan.rows(positions(rows, self.rows(py)?)?);
        }
        if let Some(names) = parts {
            scan = scan
                .parts(names.iter().map(|name| name.parse()).collect::<colfold::Result<Vec<_>>>()?);
        }
        py.detach(|| {
            NativeScan::start(scan, labels.then_some(&self.reader), self.bytes_read.clone())
        })
    }

    /// The result, and with `explain` what the query did.
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    #[pyo3(signature = (aggregates, group_by, filter, *, order_by, limit, memory, temp_dir, explain))]
    fn aggregate<'py>(
        &self,
        py: Python<'py>,
        aggregates: Vec<String>,
        group_by: Vec<String>,
        filter: Option<WhereArgument>,
        order_by: Vec<String>,
        limit: Option<usize>,
        memory: Option<&str>,
        temp_dir: Option<std::path::PathBuf>,
        explain: bool,
    ) -> Result<(Rows, Option<Bound<'py, PyDict>>)> {
        let (filter, memory) = (filter.map(Expr::from), memory.map(parse_bytes).transpose()?);
        let (rows, account) = interrupt::repeatable(py, |stop| {
            let mut query =
                self.reader.aggregate(&aggregates).group_by(&group_by).cancel_when(stop);
            query = query.order_by(&order_by).limit(limit.unwrap_or(usize::MAX));
            if let Some(filter) = &filter {
                query = query.filter_expr(filter.clone());
            }
            if let Some(bytes) = memory {
                query = query.memory_limit(bytes);
            }
            if let Some(folder) = &temp_dir {
                query = query.temp_dir(folder);
            }
            let batches = query.batches()?;
            let (schema, account) = (batches.schema(), batches.explain());
            Ok((Rows { schema, batches: batches.collect::<colfold::Result<_>>()? }, account))
        })?;
        self.bytes_read.fetch_add(account.bytes_read, Relaxed);
        let account = explain.then(|| inspect::explain(py, &account)).transpose()?;
        Ok((rows, account))
    }

    fn inspect<'py>(&self, py: Python<'py>) -> Result<Vec<Bound<'py, PyDict>>> {
        let files = py.detach(|| pool::run(|| self.reader.inspect()))?;
        Ok(files.iter().map(|file| inspect::describe(py, file)).collect::<PyResult<_>>()?)
    }

    fn verify(&self, py: Python<'_>) -> Result<()> {
        let flag = Flag::default();
        interrupt::watched(py, &flag, || self.reader.verify_cancellable(flag.stop()))
    }
}

fn parse_layout(name: &str) -> colfold::Result<Layout> {
    match name {
        "original" => Ok(Layout::Original),
        "dictionary" => Ok(Layout::Dictionary),
        "run_end" => Ok(Layout::RunEnd),
        "view" => Ok(Layout::View),
        _ => Err(Error::Usage(format!(
            "{name:?} is not a layout; use original, dictionary, run_end or view"
        ))),
    }
}

fn positions(rows: Vec<i64>, count: u64) -> PyResult<Vec<u64>> {
    let position = |row| {
        u64::try_from(row).ok().filter(|&row| row < count).ok_or_else(|| {
            PyIndexError::new_err(format!("there is no row {row}; the table has {count} rows"))
        })
    };
    rows.into_iter().map(position).collect()
}
