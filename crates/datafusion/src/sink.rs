//! Writes a query's rows to files, none of which appears until all are whole.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use colfold::store::internal::Awaited;
use colfold::{WriteOptions, Writer};
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::Session;
use datafusion::common::runtime::{JoinSet, SpawnedTask};
use datafusion::common::{not_impl_err, plan_err};
use datafusion::config::ConfigNonZeroUsize;
use datafusion::datasource::file_format::write::demux::DemuxedStreamReceiver;
use datafusion::datasource::physical_plan::{FileSink, FileSinkConfig};
use datafusion::datasource::sink::DataSink;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::dml::InsertOp;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType};
use object_store::ObjectStore;
use tokio::sync::mpsc::Receiver;

use crate::file_columns::FileColumns;
use crate::output::{Root, SharedOutput};
use crate::{external, unblock};

pub struct ColfoldSink {
    config: FileSinkConfig,
    columns: FileColumns,
    /// Where the files go, if not to the store that `config` names.
    root: Option<Root>,
    options: WriteOptions,
    /// What DataFusion deals the rows out to files by.
    dealing: Arc<TaskContext>,
}

impl ColfoldSink {
    pub fn new(
        config: FileSinkConfig,
        columns: FileColumns,
        root: Option<Root>,
        options: WriteOptions,
        session: &dyn Session,
    ) -> Result<Self> {
        if config.insert_op != InsertOp::Append {
            return not_impl_err!("{} for colfold files, which are only added", config.insert_op);
        }
        // Readers skip a folder whose name starts so, and split its name at the first =.
        let is_unreadable = |key: &&String| key.starts_with(['.', '_']) || key.contains('=');
        if let Some(key) =
            config.table_partition_cols.iter().map(|(key, _)| key).find(is_unreadable)
        {
            return plan_err!("the partition {key:?} cannot start with . or _, or have an =");
        }
        // Rows compress best when sorted together, and one writer uses every core.
        let mut settings = session.config().clone();
        settings.options_mut().execution.minimum_parallel_output_files =
            ConfigNonZeroUsize::try_new(1)?;
        let dealing = Arc::new(TaskContext::from(session).with_session_config(settings));
        Ok(Self { config, columns, root, options, dealing })
    }
}

#[async_trait]
impl FileSink for ColfoldSink {
    fn config(&self) -> &FileSinkConfig {
        &self.config
    }

    async fn spawn_writer_tasks_and_join(
        &self,
        _: &Arc<TaskContext>,
        dealer: SpawnedTask<Result<()>>,
        mut files: DemuxedStreamReceiver,
        store: Arc<dyn ObjectStore>,
    ) -> Result<u64> {
        let url = self.config.object_store_url.to_string();
        let root = self.root.clone().unwrap_or(Root::Store(url, store));
        let mut writers = JoinSet::new();
        while let Some((file, batches)) = files.recv().await {
            let (root, columns, options) =
                (root.clone(), self.columns.clone(), self.options.clone());
            writers.spawn(async move {
                let output = unblock(move || root.create(file.path)).await?;
                write_file(output, columns, options, batches).await
            });
        }
        let joined = |error| DataFusionError::ExecutionJoin(Box::new(error));
        let dealt = dealer.join_unwind().await.map_err(joined)?;
        // A writer's failure comes first, since the dealer then fails too, without the cause.
        let mut written = Vec::new();
        while let Some(result) = writers.join_next().await {
            written.push(result.map_err(joined)??);
        }
        dealt?;
        unblock(move || {
            let rows = written.iter().map(|(rows, _)| rows).sum();
            written.into_iter().try_for_each(|(_, output)| output.commit())?;
            Ok(rows)
        })
        .await
    }
}

async fn write_file(
    output: SharedOutput,
    columns: FileColumns,
    options: WriteOptions,
    mut batches: Receiver<RecordBatch>,
) -> Result<(u64, SharedOutput)> {
    let (sink, schema) = (output.clone(), columns.schema.clone());
    let awaited = Awaited::default();
    let options = options.cancel_when(awaited.is_dropped());
    let mut writer =
        unblock(move || Writer::try_new(sink, schema, options).map_err(external)).await?;
    while let Some(batch) = batches.recv().await {
        let columns = columns.clone();
        writer = unblock(move || {
            writer.write(&columns.of(&batch)?).map_err(external)?;
            Ok(writer)
        })
        .await?;
    }
    let summary = unblock(move || writer.close().map_err(external)).await?;
    Ok((summary.rows, output))
}

#[async_trait]
impl DataSink for ColfoldSink {
    fn schema(&self) -> &SchemaRef {
        self.config.output_schema()
    }

    async fn write_all(
        &self,
        rows: SendableRecordBatchStream,
        _: &Arc<TaskContext>,
    ) -> Result<u64> {
        FileSink::write_all(self, rows, &self.dealing).await
    }
}

impl DisplayAs for ColfoldSink {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "ColfoldSink({})", self.config.original_url)
    }
}

impl fmt::Debug for ColfoldSink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fmt_as(DisplayFormatType::Default, f)
    }
}
