//! How to reach the stores, and a count of what was asked of them.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use object_store::ObjectStore;

/// Settings for URLs. Local paths need none.
///
/// Clones add to the same [`Traffic`].
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    pub(crate) config: Vec<(String, String)>,
    pub(crate) retries: Option<usize>,
    pub(crate) stores: Vec<(String, Arc<dyn ObjectStore>)>,
    pub(crate) traffic: Traffic,
}

impl Options {
    /// Takes everything from the `AWS_*`, `GOOGLE_*` and `AZURE_*` environment variables.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets one of `object_store`'s keys, such as `region`, `endpoint` or `access_key_id`, over
    /// the environment, whose other endpoints or credentials then don't count. A key that the URL's store doesn't know is an error on opening.
    pub fn config(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.config.push((key.into(), value.into()));
        self
    }

    /// How often a request is repeated after a server error or a lost connection: 10 by default.
    pub fn retries(mut self, retries: usize) -> Self {
        self.retries = Some(retries);
        self
    }

    /// Serves the URLs below `root`, such as `s3://bucket`, from a client of your own.
    pub fn store(mut self, root: &str, store: Arc<dyn ObjectStore>) -> Self {
        self.stores.push((root.trim_end_matches('/').to_owned(), store));
        self
    }

    /// The running count for everything opened or uploaded with these options.
    pub fn traffic(&self) -> Traffic {
        self.traffic.clone()
    }
}

/// Leaves out the values, which may be secrets.
impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys: Vec<_> = self.config.iter().map(|(key, _)| key).collect();
        f.debug_struct("Options").field("config", &keys).finish_non_exhaustive()
    }
}

/// A live count of requests to object stores. Local files add nothing.
#[derive(Clone, Debug, Default)]
pub struct Traffic(Arc<Counts>);

#[derive(Debug, Default)]
struct Counts {
    requests: AtomicU64,
    bytes: AtomicU64,
}

impl Traffic {
    /// Requests so far. One that was retried counts once, as does a listing of many pages.
    pub fn requests(&self) -> u64 {
        self.0.requests.load(Relaxed)
    }

    /// Bytes of objects fetched or sent so far.
    pub fn bytes(&self) -> u64 {
        self.0.bytes.load(Relaxed)
    }

    pub(crate) fn add_request(&self) {
        self.0.requests.fetch_add(1, Relaxed);
    }

    pub(crate) fn add_bytes(&self, bytes: usize) {
        self.0.bytes.fetch_add(bytes as u64, Relaxed);
    }
}
