//! Work on files: long, so it is watched for Ctrl-C, and tells Python how far it has come.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use colfold::report::{Lead, Report};
use colfold::{Error, Notice, Options, Progress};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::{Result, with_keywords};
use crate::interrupt::{Flag, watched_by};
use crate::options::Keywords;
use crate::write::summary;

/// What the work has reported since Python last looked.
#[derive(Default)]
struct News {
    progress: Option<Progress>,
    notices: Vec<Notice>,
}

fn lock(news: &Mutex<News>) -> MutexGuard<'_, News> {
    news.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` on another thread. `watcher` is a `_progress.Watcher`, and is called from this one,
/// as a notebook shows the output of no other.
fn reporting<T: Send>(
    options: &Keywords,
    watcher: &Bound<'_, PyAny>,
    work: impl FnOnce(&Options) -> colfold::Result<T> + Send,
) -> Result<T> {
    let (flag, news) = (Flag::default(), Arc::<Mutex<News>>::default());
    let (steps, notices) = (news.clone(), news.clone());
    let options = (options.0.clone().cancel_when(flag.stop()))
        .on_progress(Arc::new(move |step| lock(&steps).progress = Some(step)))
        .on_notice(Arc::new(move |notice| lock(&notices).notices.push(notice)));
    let (py, watcher) = (watcher.py(), watcher.as_unbound());
    let tell = |py: Python<'_>| {
        let (progress, notices) = {
            let mut news = lock(&news);
            (news.progress, std::mem::take(&mut news.notices))
        };
        for Notice { message, is_warning, .. } in notices {
            watcher.call_method1(py, "notice", (with_keywords(&message), is_warning))?;
        }
        progress.iter().try_for_each(|step| {
            watcher.call_method1(py, "step", (step.stage, step.done, step.total)).map(drop)
        })
    };
    let result = watched_by(py, &flag, tell, || work(&options));
    tell(py)?;
    result
}

#[pyfunction]
pub fn convert<'py>(
    inputs: Vec<PathBuf>,
    output: PathBuf,
    options: &Keywords,
    watcher: &Bound<'py, PyAny>,
) -> Result<Bound<'py, PyDict>> {
    let written = reporting(options, watcher, |options| colfold::convert(inputs, output, options))?;
    Ok(summary(watcher.py(), written)?)
}

/// Gives the fields of `colfold.Compacted`.
#[pyfunction]
pub fn compact(
    folder: PathBuf,
    options: &Keywords,
    watcher: &Bound<'_, PyAny>,
) -> Result<BTreeMap<&'static str, u64>> {
    let done = reporting(options, watcher, |options| colfold::compact(folder, options))?;
    Ok(BTreeMap::from([
        ("files_before", done.files_before as u64),
        ("files_after", done.files_after as u64),
        ("bytes_before", done.bytes_before),
        ("bytes_after", done.bytes_after),
        ("rows_rewritten", done.rows_rewritten),
        ("files_skipped", done.files_skipped as u64),
        ("cleared", done.cleared as u64),
    ]))
}

/// Gives the number of rows.
#[pyfunction]
pub fn verify(
    table: Vec<PathBuf>,
    against: Option<Vec<PathBuf>>,
    options: &Keywords,
    watcher: &Bound<'_, PyAny>,
) -> Result<u64> {
    let verified = reporting(options, watcher, |options| match against {
        Some(inputs) => colfold::verify_against(table, inputs, options),
        None => colfold::verify(table, options),
    })?;
    Ok(verified.rows)
}

/// The runs or else the sizes: as text, as JSON, and with `page` as HTML.
#[pyfunction]
pub fn report(
    inputs: Vec<PathBuf>,
    runs: bool,
    page: bool,
    options: &Keywords,
    watcher: &Bound<'_, PyAny>,
) -> Result<(String, String, Option<String>)> {
    fn shown(
        report: impl serde::Serialize + ToString,
        html: Option<String>,
    ) -> colfold::Result<(String, String, Option<String>)> {
        let json = serde_json::to_string(&report);
        let json = json.map_err(|cause| Error::Refused(cause.to_string().into()))?;
        Ok((report.to_string(), json, html))
    }
    reporting(options, watcher, |options| match (runs, page) {
        (true, false) => shown(colfold::analyze(inputs, options)?, None),
        (false, false) => shown(colfold::compare(inputs, options)?, None),
        (true, true) => {
            let Report { analysis, html, .. } = Report::new(inputs, Lead::Runs, options)?;
            shown(analysis, Some(html))
        }
        (false, true) => {
            let Report { comparison, html, .. } = Report::new(inputs, Lead::Sizes, options)?;
            shown(comparison, Some(html))
        }
    })
}
