//! The library's options, from Python's keywords.

use std::collections::BTreeMap;
use std::path::PathBuf;

use colfold::StoreOptions;
use pyo3::prelude::*;

use crate::error::Result;

/// Settings for an object store, by `object_store`'s names for them.
pub type Storage = BTreeMap<String, String>;

pub fn store_options(storage: &Storage) -> StoreOptions {
    storage.iter().fold(StoreOptions::new(), |options, (key, value)| options.config(key, value))
}

#[pyclass(frozen, name = "Options", module = "colfold._native")]
pub struct Keywords(pub colfold::Options);

#[pymethods]
impl Keywords {
    /// `settings` are names and values as `Options::set` takes them. A path is apart, as it need
    /// not be UTF-8.
    #[new]
    fn new(
        settings: Vec<(String, String)>,
        storage: Storage,
        temp_dir: Option<PathBuf>,
        save_plan: Option<PathBuf>,
    ) -> Result<Self> {
        let options = colfold::Options::new().store(store_options(&storage));
        let options = temp_dir.into_iter().fold(options, colfold::Options::temp_dir);
        let options = save_plan.into_iter().fold(options, colfold::Options::save_plan);
        Ok(Self(settings.iter().try_fold(options, |all, (name, value)| all.set(name, value))?))
    }
}

/// Every name that the library's options have.
#[pyfunction]
pub fn option_names() -> Vec<&'static str> {
    colfold::Options::names().collect()
}
