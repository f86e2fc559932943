//! The native module of the colfold Python package.
//!
//! The package's interface is the typed Python in `python/colfold`. This crate moves Arrow data
//! across without copying, and runs the reader and writer with the GIL released.

mod capsule;
mod error;
mod expression;
mod inspect;
mod interrupt;
mod options;
mod scan;
#[cfg(unix)]
mod sigint;
mod table;
mod verbs;
mod write;

use colfold::pool;
use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs the `colfold` command, and returns its exit status.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| colfold_cli::run(arguments))
}

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::error::{DamagedFileError, MismatchError, NewerFileError};
    #[pymodule_export]
    use crate::{
        capsule::{Batch, Rows},
        expression::{PyFilter, metadata_entries},
        options::{Keywords, option_names},
        run_command,
        scan::NativeScan,
        table::PyTable,
        verbs::{compact, convert, report, verify},
        write::{plan, put, write},
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        // A child forked from here on gets a pool of its own.
        crate::pool::run(|| Ok(())).map_err(crate::error::Raised::from)?;
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
