//! A buffered sink that remembers why it failed.
//!
//! Arrow's and Parquet's writers wrap or reword I/O errors, after which a closed pipe could
//! not be told from a full disk.

use std::io::{self, BufWriter, Write};
use std::sync::{Arc, Mutex};

#[derive(Clone, Default)]
pub(super) struct SinkFailure(Arc<Mutex<Option<io::Error>>>);

impl SinkFailure {
    pub fn take(&self) -> Option<io::Error> {
        self.0.lock().ok()?.take()
    }

    fn record(&self, cause: io::Error) -> io::Error {
        let kind = cause.kind();
        if kind != io::ErrorKind::Interrupted
            && let Ok(mut first) = self.0.lock()
        {
            first.get_or_insert(cause);
        }
        kind.into()
    }
}

pub(super) struct OutputSink<'a> {
    inner: BufWriter<Box<dyn Write + Send + 'a>>,
    failure: SinkFailure,
}

impl<'a> OutputSink<'a> {
    pub fn new(inner: Box<dyn Write + Send + 'a>) -> (Self, SinkFailure) {
        let failure = SinkFailure::default();
        (
            Self { inner: BufWriter::with_capacity(1 << 16, inner), failure: failure.clone() },
            failure,
        )
    }
}

impl Write for OutputSink<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner.write_all(bytes).map_err(|cause| self.failure.record(cause))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush().map_err(|cause| self.failure.record(cause))
    }
}
