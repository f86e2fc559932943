//! The threads that requests run on.
//!
//! They are ours, so that a blocking read works from any thread, whether or not the caller has
//! a runtime, and so that decoding never delays a response.

use std::io;
use std::sync::{Arc, Mutex, PoisonError, mpsc};

use colfold_reader::{Error, Result};
use futures::{Stream, StreamExt};
use tokio::runtime::{Builder, Runtime};

fn runtime() -> io::Result<&'static Runtime> {
    // A forked child inherits the runtime but not its threads, so it needs one of its own.
    static CURRENT: Mutex<Option<(u32, &'static Runtime)>> = Mutex::new(None);
    let process = std::process::id();
    let mut current = CURRENT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, runtime)) = current.filter(|&(owner, _)| owner == process) {
        return Ok(runtime);
    }
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(8);
    let mut builder = Builder::new_multi_thread();
    builder.worker_threads(threads).thread_name("colfold-io").enable_all();
    let runtime = &*Box::leak(Box::new(builder.build()?));
    *current = Some((process, runtime));
    Ok(runtime)
}

/// A request under way.
pub(crate) struct Pending<T>(mpsc::Receiver<io::Result<T>>);

impl<T: Send + 'static> Pending<T> {
    pub fn start(work: impl Future<Output = io::Result<T>> + Send + 'static) -> io::Result<Self> {
        let (sender, receiver) = mpsc::sync_channel(1);
        runtime()?.spawn(async move { sender.send(work.await).is_ok() });
        Ok(Self(receiver))
    }

    pub fn wait(self) -> io::Result<T> {
        self.0.recv().map_err(|_| io::Error::other("the object store's client panicked"))?
    }
}

/// Blocks this thread until `work` is done.
pub(crate) fn wait<T: Send + 'static>(
    work: impl Future<Output = io::Result<T>> + Send + 'static,
) -> io::Result<T> {
    Pending::start(work)?.wait()
}

/// Held by a future or a stream, since its blocking work goes on unless it is told to stop.
#[derive(Default)]
pub struct Awaited(Arc<()>);

impl Awaited {
    /// A test for `cancel_when`.
    pub fn is_dropped(&self) -> Arc<dyn Fn() -> bool + Send + Sync> {
        let watch = Arc::downgrade(&self.0);
        Arc::new(move || watch.strong_count() == 0)
    }

    /// `stream`, which keeps this for as long as it lives.
    pub fn held_by<S: Stream>(self, stream: S) -> impl Stream<Item = S::Item> {
        stream.inspect(move |_| {
            let _held = &self;
        })
    }
}

/// Runs `work` where it may block.
pub(crate) async fn unblock<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let runtime = runtime().map_err(Error::io("cannot start a thread"))?;
    match runtime.spawn_blocking(work).await.map_err(|error| error.try_into_panic()) {
        Ok(result) => result,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        Err(Err(_)) => Err(Error::Cancelled),
    }
}
