//! The file format, for `COPY ... TO` and for DataFusion's `ListingTable`.

use std::collections::HashMap;
use std::sync::Arc;

use async_trait::async_trait;
use colfold::WriteOptions;
use datafusion::arrow::datatypes::{Field, SchemaRef};
use datafusion::catalog::Session;
use datafusion::common::{GetExt, Statistics, plan_err};
use datafusion::datasource::file_format::file_compression_type::FileCompressionType;
use datafusion::datasource::file_format::write::get_writer_schema;
use datafusion::datasource::file_format::{FileFormat, FileFormatFactory};
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::{FileScanConfig, FileSinkConfig, FileSource};
use datafusion::datasource::sink::DataSinkExec;
use datafusion::datasource::table_schema::TableSchema;
use datafusion::error::Result;
use datafusion::physical_expr::LexRequirement;
use datafusion::physical_expr::projection::ProjectionExpr;
use datafusion::physical_expr::utils::reassign_expr_columns;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::empty::EmptyExec;
use datafusion::physical_plan::projection::ProjectionExec;
use object_store::{ObjectMeta, ObjectStore};

use crate::file_columns::FileColumns;
use crate::file_source::ColfoldSource;
use crate::files::{open_file, open_files};
use crate::scan::ScanSource;
use crate::sink::ColfoldSink;
use crate::snapshot::Snapshot;
use crate::types::{value_type, with_views};
use crate::{external, options, unblock};

pub(crate) const EXTENSION: &str = "cfd";

/// The format to give to `ListingOptions`. [`ColfoldTable`](crate::ColfoldTable) is simpler, and
/// keeps its files open between queries.
#[derive(Clone, Debug, Default)]
pub struct ColfoldFormat {
    options: WriteOptions,
}

impl ColfoldFormat {
    /// A format that writes with the default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how files are written.
    #[must_use]
    pub fn with_write_options(self, options: WriteOptions) -> Self {
        Self { options }
    }
}

#[async_trait]
impl FileFormat for ColfoldFormat {
    fn get_ext(&self) -> String {
        EXTENSION.into()
    }

    fn get_ext_with_compression(&self, compression: &FileCompressionType) -> Result<String> {
        if compression.is_compressed() {
            return plan_err!("a colfold file is not compressed as a whole");
        }
        Ok(self.get_ext())
    }

    fn compression_type(&self) -> Option<FileCompressionType> {
        None
    }

    async fn infer_schema(
        &self,
        _: &dyn Session,
        store: &Arc<dyn ObjectStore>,
        objects: &[ObjectMeta],
    ) -> Result<SchemaRef> {
        let files = objects.iter().cloned().map(PartitionedFile::new_from_meta).collect();
        let reader = open_files(store, files, Vec::new()).await?;
        unblock(move || Ok(with_views(reader.schema().map_err(external)?.as_ref()))).await
    }

    /// The scan has statistics of its own, for only the columns that it reads.
    async fn infer_stats(
        &self,
        _: &dyn Session,
        _: &Arc<dyn ObjectStore>,
        schema: SchemaRef,
        _: &ObjectMeta,
    ) -> Result<Statistics> {
        Ok(Statistics::new_unknown(&schema))
    }

    async fn create_physical_plan(
        &self,
        session: &dyn Session,
        config: FileScanConfig,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let files: Vec<_> =
            config.file_groups.iter().flat_map(|group| group.iter().cloned()).collect();
        if files.is_empty() {
            return Ok(Arc::new(EmptyExec::new(config.projected_schema()?)));
        }
        let store = session.runtime_env().object_store(&config.object_store_url)?;
        let partitions = config.table_partition_cols().iter();
        let partitions =
            partitions.map(|key| Field::new(key.name(), value_type(key.data_type()), true));
        let reader = open_files(&store, files, partitions.collect()).await?;
        let schema = config.file_source.table_schema().table_schema().clone();
        let all = (0..schema.fields().len()).collect();
        let table = Arc::new(unblock(move || Snapshot::new(reader, schema)).await?);

        let Some(projection) = config.file_source.projection() else {
            return Ok(ScanSource::plan(session, table, all, config.limit).await?);
        };
        let scan =
            ScanSource::plan(session, table, projection.column_indices(), config.limit).await?;
        let schema = scan.schema();
        let shown = projection.iter().map(|shown| {
            Ok(ProjectionExpr::new(
                reassign_expr_columns(shown.expr.clone(), &schema)?,
                &shown.alias,
            ))
        });
        Ok(Arc::new(ProjectionExec::try_new(shown.collect::<Result<Vec<_>>>()?, scan)?))
    }

    async fn create_writer_physical_plan(
        &self,
        input: Arc<dyn ExecutionPlan>,
        session: &dyn Session,
        config: FileSinkConfig,
        order: Option<LexRequirement>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let given = get_writer_schema(&config);
        let columns = match config.file_group.files().first() {
            None => FileColumns::all(&given),
            Some(file) => {
                let store = session.runtime_env().object_store(&config.object_store_url)?;
                let object = file.object_meta.clone();
                let stored = unblock(move || open_file(store, object)?.schema().map_err(external));
                FileColumns::like(&*stored.await?, &given, &config)?
            }
        };
        let sink = ColfoldSink::new(config, columns, None, self.options.clone(), session)?;
        Ok(Arc::new(DataSinkExec::new(input, Arc::new(sink), order)))
    }

    fn file_source(&self, schema: TableSchema) -> Arc<dyn FileSource> {
        Arc::new(ColfoldSource::new(schema))
    }
}

#[derive(Debug)]
pub(crate) struct FormatFactory {
    pub name: &'static str,
}

impl GetExt for FormatFactory {
    fn get_ext(&self) -> String {
        self.name.into()
    }
}

impl FileFormatFactory for FormatFactory {
    fn create(
        &self,
        _: &dyn Session,
        settings: &HashMap<String, String>,
    ) -> Result<Arc<dyn FileFormat>> {
        Ok(Arc::new(ColfoldFormat { options: options::parse(settings)? }))
    }

    fn default(&self) -> Arc<dyn FileFormat> {
        Arc::new(ColfoldFormat::default())
    }
}
