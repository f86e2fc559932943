//! Lets Ctrl-C stop work that runs without the GIL.
//!
//! Python runs signal handlers only on its main thread, and only when asked to. That thread is
//! asleep while the pool works, so something else must notice the signal.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::error::Result;
use crate::pool;
#[cfg(unix)]
use crate::sigint;

/// How long Ctrl-C may go unnoticed.
const POLL: Duration = Duration::from_millis(50);

/// Tells work whether to give up.
pub type Stop = Arc<dyn Fn() -> bool + Send + Sync>;

/// Runs signal handlers for work that asks from the calling thread now and then, as a scan does.
/// It needs no thread of its own, which would cost as much as a small scan.
#[derive(Clone)]
pub struct Poller(Arc<Mutex<Polled>>);

struct Polled {
    at: Instant,
    raised: Option<PyErr>,
}

impl Poller {
    pub fn new() -> Self {
        Self(Arc::new(Mutex::new(Polled { at: Instant::now(), raised: None })))
    }

    /// A test for `cancel_when`.
    pub fn stop(&self) -> Stop {
        let poller = self.clone();
        Arc::new(move || rayon::current_thread_index().is_none() && poller.poll())
    }

    /// Whether a handler has raised. This takes the GIL at most once in each [`POLL`].
    fn poll(&self) -> bool {
        let mut polled = self.lock();
        if polled.raised.is_none() && polled.at.elapsed() > POLL {
            polled.raised = Python::attach(|py| py.check_signals()).err();
            polled.at = Instant::now();
        }
        polled.raised.is_some()
    }

    /// Fails with what a handler has raised.
    pub fn check(&self) -> PyResult<()> {
        self.poll();
        self.lock().raised.take().map_or(Ok(()), Err)
    }

    fn lock(&self) -> MutexGuard<'_, Polled> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Set by [`watched`] for its work to see.
#[derive(Default)]
pub struct Flag(Arc<AtomicBool>);

impl Flag {
    /// A test for `cancel_when`.
    pub fn stop(&self) -> Stop {
        let flag = self.0.clone();
        Arc::new(move || flag.load(Relaxed))
    }
}

/// Runs `work` on another thread while this one runs signal handlers. If one raises, `flag` is
/// set, and the exception is returned once `work` has ended.
pub fn watched<T: Send>(
    py: Python<'_>,
    flag: &Flag,
    work: impl FnOnce() -> colfold::Result<T> + Send,
) -> Result<T> {
    watched_by(py, flag, |_| Ok(()), work)
}

/// As [`watched`], and calls `look` whenever it has run the handlers.
pub fn watched_by<T: Send>(
    py: Python<'_>,
    flag: &Flag,
    look: impl Fn(Python<'_>) -> PyResult<()> + Sync,
    work: impl FnOnce() -> colfold::Result<T> + Send,
) -> Result<T> {
    py.detach(|| {
        std::thread::scope(|scope| {
            let (alive, ended) = mpsc::channel::<()>();
            let worker = scope.spawn(move || {
                let _alive = alive;
                pool::run(work)
            });
            let mut signals = Ok(());
            while signals.is_ok() && ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                signals = Python::attach(|py| py.check_signals().and_then(|()| look(py)));
            }
            flag.0.fetch_or(signals.is_err(), Relaxed);
            let result = worker.join().unwrap_or_else(|panic| resume_unwind(panic));
            signals?;
            Ok(result?)
        })
    })
}

/// Runs `work`, which stops once the function that it is given returns true.
///
/// Starting a thread takes as long as a whole query from statistics, so this one stays on the
/// calling thread and holds SIGINT back for the while. If Python's handler then raises nothing,
/// the work starts again.
#[cfg(unix)]
pub fn repeatable<T: Send>(
    py: Python<'_>,
    work: impl Fn(Stop) -> colfold::Result<T> + Sync,
) -> Result<T> {
    loop {
        let held = is_main_thread(py)?.then(sigint::hold).flatten();
        let holding = held.is_some();
        let stop = Arc::new(move || holding && sigint::arrived());
        let result = py.detach(|| pool::run(|| work(stop)));
        drop(held);
        py.check_signals()?;
        if !matches!(result, Err(colfold::Error::Cancelled)) {
            return Ok(result?);
        }
    }
}

/// Runs `work`, which stops once the function that it is given returns true.
#[cfg(not(unix))]
pub fn repeatable<T: Send>(
    py: Python<'_>,
    work: impl Fn(Stop) -> colfold::Result<T> + Sync,
) -> Result<T> {
    let flag = Flag::default();
    watched(py, &flag, || work(flag.stop()))
}

#[cfg(unix)]
fn is_main_thread(py: Python<'_>) -> PyResult<bool> {
    thread_local!(static KNOWN: std::cell::Cell<Option<bool>> = const { std::cell::Cell::new(None) });
    if let Some(is_main) = KNOWN.get() {
        return Ok(is_main);
    }
    let threading = py.import("threading")?;
    let main = threading.call_method0("main_thread")?.getattr("ident")?;
    let is_main = main.eq(threading.call_method0("get_ident")?)?;
    KNOWN.set(Some(is_main));
    Ok(is_main)
}
