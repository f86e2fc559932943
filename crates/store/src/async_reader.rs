//! The reader for async code.

use std::fmt;
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::task::{Context, Poll};

use colfold_reader::arrow::array::{RecordBatch, RecordBatchReader};
use colfold_reader::arrow::datatypes::SchemaRef;
use colfold_reader::{Aggregate, Reader, Result, Scan};
use futures::stream::{self, BoxStream, Stream, StreamExt};

use crate::options::Options;
use crate::runtime::{Awaited, unblock};

/// A table whose reading and decoding happen off the caller's threads, under any executor.
///
/// Clones are cheap.
#[derive(Clone)]
pub struct AsyncReader {
    reader: Reader,
    schema: SchemaRef,
}

impl AsyncReader {
    /// As [`open`](crate::open).
    pub async fn open(
        locations: impl IntoIterator<Item = impl AsRef<Path>>,
        options: &Options,
    ) -> Result<Self> {
        let locations: Vec<PathBuf> =
            locations.into_iter().map(|path| path.as_ref().into()).collect();
        let options = options.clone();
        unblock(move || {
            let reader = crate::open(locations, &options)?;
            Ok(Self { schema: reader.schema()?, reader })
        })
        .await
    }

    /// The table's schema.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// The number of rows.
    pub fn rows(&self) -> u64 {
        self.reader.rows()
    }

    /// Starts the scan that `configure` describes, as in `|scan| scan.filter("a > 3")`. Dropping
    /// the stream stops the work.
    pub async fn scan(
        &self,
        configure: impl FnOnce(Scan) -> Scan + Send + 'static,
    ) -> Result<BatchStream> {
        let reader = self.reader.clone();
        let awaited = Awaited::default();
        let is_dropped = awaited.is_dropped();
        let batches =
            unblock(move || configure(reader.scan().cancel_when(is_dropped)).build()).await?;
        let schema = batches.schema();
        let batches = stream::try_unfold(batches, |mut batches| {
            unblock(move || Ok(batches.next().transpose()?.map(|batch| (batch, batches))))
        });
        Ok(BatchStream { schema, batches: awaited.held_by(batches.fuse()).boxed() })
    }

    /// Computes aggregates, with any groups and filter that `configure` adds. Dropping the
    /// future stops the work.
    pub async fn aggregate(
        &self,
        aggregates: impl IntoIterator<Item = impl Into<String>>,
        configure: impl FnOnce(Aggregate) -> Aggregate + Send + 'static,
    ) -> Result<RecordBatch> {
        let aggregates: Vec<String> = aggregates.into_iter().map(Into::into).collect();
        let reader = self.reader.clone();
        let awaited = Awaited::default();
        let is_dropped = awaited.is_dropped();
        unblock(move || configure(reader.aggregate(aggregates).cancel_when(is_dropped)).run()).await
    }
}

impl fmt::Debug for AsyncReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AsyncReader").field("schema", &self.schema).finish_non_exhaustive()
    }
}

/// The batches of a scan. It ends after an error.
pub struct BatchStream {
    schema: SchemaRef,
    batches: BoxStream<'static, Result<RecordBatch>>,
}

impl BatchStream {
    /// The schema of every batch.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}

impl Stream for BatchStream {
    type Item = Result<RecordBatch>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.batches.poll_next_unpin(context)
    }
}

impl fmt::Debug for BatchStream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BatchStream").field("schema", &self.schema).finish_non_exhaustive()
    }
}
