//! Runs one partition of a scan.

use std::sync::Arc;

use colfold::store::internal::Awaited;
use colfold::{Batches, Layout, ScanPart};
use datafusion::arrow::array::{ArrayRef, RecordBatch};
use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_expr_common::physical_expr::snapshot_physical_expr;
use datafusion::physical_plan::coop::cooperative;
use datafusion::physical_plan::metrics::{BaselineMetrics, Count, MetricBuilder, RecordOutput};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::StreamExt;

use super::ScanSource;
use crate::types::conform;
use crate::{external, unblock};

pub fn open(scan: ScanSource, partition: usize) -> SendableRecordBatchStream {
    let schema = scan.schema.clone();
    let slices: Vec<_> = scan
        .slices()
        .into_iter()
        .skip(partition)
        .step_by(scan.partitions)
        .map(<[_]>::to_vec)
        .collect();
    let mut stored: Vec<_> = scan.columns.iter().map(|&at| scan.table.columns[at].index).collect();
    stored.sort_unstable();
    stored.dedup();
    let awaited = Awaited::default();
    let cursor = PartitionCursor {
        is_dropped: awaited.is_dropped(),
        slices: slices.into_iter(),
        batches: None,
        rows_left: scan.limit,
        stored,
        baseline: BaselineMetrics::new(&scan.metrics, partition),
        bytes: MetricBuilder::new(&scan.metrics).counter("bytes_scanned", partition),
        scan,
    };
    let batches = futures::stream::try_unfold(Box::new(cursor), |mut cursor| {
        unblock(move || Ok(cursor.next()?.map(|batch| (batch, cursor))))
    });
    Box::pin(cooperative(RecordBatchStreamAdapter::new(
        schema,
        awaited.held_by(batches.fuse()).boxed(),
    )))
}

struct PartitionCursor {
    scan: ScanSource,
    slices: std::vec::IntoIter<Vec<ScanPart>>,
    batches: Option<Batches>,
    rows_left: Option<usize>,
    /// The reader's columns that the output needs, each once and ascending.
    stored: Vec<usize>,
    baseline: BaselineMetrics,
    bytes: Count,
    is_dropped: Arc<dyn Fn() -> bool + Send + Sync>,
}

impl PartitionCursor {
    fn next(&mut self) -> Result<Option<RecordBatch>> {
        let time = self.baseline.elapsed_compute().clone();
        let _timer = time.timer();
        loop {
            if let Some(batch) = self.batches.as_mut().and_then(Iterator::next) {
                let batch = self.shape(&batch.map_err(external)?)?;
                self.rows_left = self.rows_left.map(|left| left.saturating_sub(batch.num_rows()));
                return Ok(Some(batch.record_output(&self.baseline)));
            }
            self.end_slice();
            match self.slices.next() {
                Some(pages) if self.rows_left != Some(0) => self.batches = Some(self.start(pages)?),
                _ => return Ok(None),
            }
        }
    }

    fn start(&self, pages: Vec<ScanPart>) -> Result<Batches> {
        let scan = &self.scan;
        let mut filters = scan.filters.clone();
        for filter in &scan.dynamic_filters {
            let now = snapshot_physical_expr(filter.clone())?;
            filters.extend(scan.translator().filter(&now).map(|pushed| pushed.filter));
        }
        let is_view =
            |data_type: &DataType| matches!(data_type, DataType::Utf8View | DataType::BinaryView);
        let wants_views = scan.schema.fields().iter().any(|field| is_view(field.data_type()));
        // DataFusion's partitions are the parallelism.
        let mut request = (scan.table.reader.scan().parallel(false))
            .column_indices(self.stored.clone())
            .parts(pages)
            .cancel_when(self.is_dropped.clone())
            .layout(if wants_views { Layout::View } else { Layout::Original });
        for filter in filters {
            request = request.filter_expr(filter);
        }
        if let Some(left) = self.rows_left {
            request = request.limit(left);
        }
        request.build().map_err(external)
    }

    fn shape(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let pick = |&column: &usize| {
            let index = self.scan.table.columns[column].index;
            batch.column(self.stored.partition_point(|&read| read < index)).clone()
        };
        let columns: Vec<ArrayRef> = self.scan.columns.iter().map(pick).collect();
        conform(&columns, batch.num_rows(), &self.scan.schema)
    }

    fn end_slice(&mut self) {
        if let Some(batches) = self.batches.take() {
            self.bytes.add(batches.explain().bytes_read as usize);
        }
    }
}

impl Drop for PartitionCursor {
    fn drop(&mut self) {
        self.end_slice();
    }
}
