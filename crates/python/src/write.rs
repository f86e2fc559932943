//! Writing a stream of record batches, and planning without writing.

use std::io::Write;
use std::path::PathBuf;

use arrow::array::RecordBatchReader;
use colfold::formats::RangeIndex;
use colfold::{Error, NewFile, NewTable, Written};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::capsule::PyBatches;
use crate::error::Result;
use crate::interrupt::{Flag, watched};
use crate::options::{Keywords, Storage, store_options};
use crate::pool;

/// A smaller batch is taken in too quickly to be worth a thread that watches for Ctrl-C.
const WATCHED_ROWS: usize = 1 << 18;

/// A column's name, whether it descends, and the period that it is rounded to.
type KeyTuple = (String, bool, Option<&'static str>);

/// Writes the batches of `reader`, which has `rows` rows if that is known ahead.
#[pyfunction]
pub fn write<'py>(
    reader: &Bound<'py, PyAny>,
    rows: Option<u64>,
    mut columns: Option<Vec<String>>,
    location: PathBuf,
    options: &Keywords,
) -> Result<Bound<'py, PyDict>> {
    let (py, flag, batches) = (reader.py(), Flag::default(), PyBatches::new(reader)?);
    // An index of another length is left over from a table that this one was cut from.
    let index = RangeIndex::of(&batches.schema())
        .filter(|index| rows.is_none_or(|rows| rows == index.rows()));
    let mut batches: Box<dyn RecordBatchReader + Send> = match index {
        Some(index) => {
            columns.iter_mut().for_each(|names| names.push(index.column().to_owned()));
            Box::new(index.store(batches))
        }
        None => Box::new(batches),
    };
    let options = options.0.clone().cancel_when(flag.stop());
    let options = columns.into_iter().fold(options, colfold::Options::columns);
    let schema = batches.schema();
    let mut writer =
        py.detach(|| pool::run(|| NewTable::create(&location, &options)?.writer(schema)))?;
    // The source may be Python code that is tied to this thread, so it is read from here.
    while let Some(batch) = py.detach(|| batches.next()) {
        let batch = batch?;
        if batch.num_rows() < WATCHED_ROWS {
            py.detach(|| pool::run(|| writer.write(&batch)))?;
        } else {
            watched(py, &flag, || writer.write(&batch))?;
        }
    }
    py.check_signals()?;
    Ok(summary(py, watched(py, &flag, || writer.commit())?)?)
}

/// The fields of `colfold.Summary`.
pub fn summary(py: Python<'_>, written: Written) -> PyResult<Bound<'_, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("rows", written.rows)?;
    fields.set_item("bytes", written.bytes)?;
    fields.set_item("input_bytes", written.input_bytes)?;
    fields.set_item("sort_key", written.plan.sort_key())?;
    fields.set_item("row_order", written.plan.row_order().name())?;
    fields.set_item("lost_order", written.lost_order)?;
    fields.set_item("plan", written.plan.to_json())?;
    Ok(fields)
}

/// The plan that `write` would choose for `data`, as JSON, and its sort key.
#[pyfunction]
pub fn plan(data: &Bound<'_, PyAny>, options: &Keywords) -> Result<(String, Vec<KeyTuple>)> {
    let flag = Flag::default();
    let options = options.0.write_options().cancel_when(flag.stop());
    let batches = PyBatches::new(data)?;
    let schema = batches.schema();
    let batches = batches.collect::<std::result::Result<Vec<_>, _>>()?;
    let plan = watched(data.py(), &flag, || colfold::plan(&schema, &batches, &options))?;
    let key = plan.key().into_iter();
    let key = key.map(|part| (part.name, part.descending, part.period.map(|period| period.name())));
    Ok((plan.to_json(), key.collect()))
}

/// Puts `contents` at `location` as they are.
#[pyfunction]
pub fn put(py: Python<'_>, location: PathBuf, storage: Storage, contents: &[u8]) -> Result<()> {
    Ok(py.detach(|| {
        let mut file = NewFile::create(&location, true, &store_options(&storage))?;
        file.write_all(contents).map_err(Error::writing(&location))?;
        file.commit()
    })?)
}
