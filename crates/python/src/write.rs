//! Writing a stream of record batches, and planning without writing.

use std::io::Write;
use std::path::PathBuf;

use arrow::array::RecordBatchReader;
use colfold_writer::{Error, WriteOptions, Writer};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::capsule::PyBatches;
use crate::error::Result;
use crate::input::Input;
use crate::interrupt::{Flag, watched};
use crate::location::{self, Storage};
use crate::options::Options;
use crate::pool;

/// A smaller batch is taken in too quickly to be worth a thread that watches for Ctrl-C.
const WATCHED_ROWS: usize = 1 << 18;

/// A column's name, whether it descends, and the period that it is rounded to.
type KeyPart = (String, bool, Option<&'static str>);

fn stoppable(options: &Options) -> (WriteOptions, Flag) {
    let flag = Flag::default();
    (options.0.clone().cancel_when(flag.stop()), flag)
}

#[pyfunction]
pub fn write<'py>(
    py: Python<'py>,
    input: Input<'py>,
    location: PathBuf,
    storage: Storage,
    force: bool,
    options: &Options,
) -> Result<Bound<'py, PyDict>> {
    if colfold_tabular::names_another_format(&location) {
        let name = location.display();
        let cause = format!(
            "write makes colfold files, and {name} is named like another kind; end it in .cfd"
        );
        return Err(Error::Usage(cause).into());
    }
    let (options, flag) = stoppable(options);
    let mut sink = py.detach(|| location::create(&location, &storage, force))?;
    let mut batches = input.open()?;
    let mut writer = Writer::try_new(&mut sink, batches.schema(), options)?;
    // The source may be Python code that is tied to this thread, so it is read from here.
    while let Some(batch) = py.detach(|| batches.next()) {
        let batch = batch?;
        if batch.num_rows() < WATCHED_ROWS {
            py.detach(|| pool::run(|| writer.write(&batch)))?;
        } else {
            watched(py, &flag, || writer.write(&batch))?;
        }
    }
    let summary = watched(py, &flag, || writer.close())?;
    py.check_signals()?;
    py.detach(|| sink.commit())?;

    let fields = PyDict::new(py);
    fields.set_item("rows", summary.rows)?;
    fields.set_item("bytes", summary.bytes)?;
    fields.set_item("sort_key", summary.plan.sort_key())?;
    fields.set_item("row_order", summary.plan.row_order().name())?;
    fields.set_item("lost_order", summary.lost_order)?;
    fields.set_item("plan", summary.plan.to_json())?;
    Ok(fields)
}

/// The plan that `write` would choose for `data`, as JSON, and its sort key.
#[pyfunction]
pub fn plan(data: &Bound<'_, PyAny>, options: &Options) -> Result<(String, Vec<KeyPart>)> {
    let (options, flag) = stoppable(options);
    let batches = PyBatches::new(data)?;
    let schema = batches.schema();
    let batches = batches.collect::<std::result::Result<Vec<_>, _>>()?;
    let plan = watched(data.py(), &flag, || colfold_writer::plan(&schema, &batches, &options))?;
    let key = plan.key().into_iter();
    let key = key.map(|part| (part.name, part.descending, part.period.map(|period| period.name())));
    Ok((plan.to_json(), key.collect()))
}

/// Puts `contents` at `location` as they are.
#[pyfunction]
pub fn put(py: Python<'_>, location: PathBuf, storage: Storage, contents: &[u8]) -> Result<()> {
    Ok(py.detach(|| {
        let mut sink = location::create(&location, &storage, true)?;
        sink.write_all(contents).map_err(Error::io(location.display().to_string()))?;
        sink.commit()
    })?)
}
