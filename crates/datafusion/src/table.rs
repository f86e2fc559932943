//! Files and folders as a DataFusion table.

use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use async_trait::async_trait;
use colfold::Reader;
use colfold::WriteOptions;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{DFSchema, SchemaExt, plan_err};
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::datasource::physical_plan::{FileGroup, FileOutputMode, FileSinkConfig};
use datafusion::datasource::sink::DataSinkExec;
use datafusion::error::Result;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::logical_expr::dml::InsertOp;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;

use crate::declaration::Declaration;
use crate::file_columns::FileColumns;
use crate::format::EXTENSION;
use crate::origin::{OpenedTable, TableOrigin};
use crate::output::Root;
use crate::scan::ScanSource;
use crate::sink::ColfoldSink;
use crate::types::without_views;
use crate::{StoreOptions, unblock};

/// A table of colfold files, for `SessionContext::register_table`.
///
/// If it is one folder, `INSERT INTO` adds a file to it, or to each partition that gets rows.
pub struct ColfoldTable {
    schema: SchemaRef,
    /// None for a table that was made from a reader.
    origin: Option<Arc<TableOrigin>>,
    latest: Mutex<OpenedTable>,
    declaration: Declaration,
    write_options: WriteOptions,
}

impl ColfoldTable {
    /// Opens files, folders and URLs as one table. Each query sees the files as they then are.
    pub async fn open(
        locations: impl IntoIterator<Item = impl AsRef<Path>>,
        options: &StoreOptions,
    ) -> Result<Self> {
        let locations = locations.into_iter().map(|path| path.as_ref().to_owned()).collect();
        let origin = TableOrigin { locations, options: options.clone() };
        Self::from_origin(origin, None, Declaration::default()).await
    }

    /// A table of exactly what `reader` has.
    pub async fn from_reader(reader: Reader) -> Result<Self> {
        let opened = unblock(move || OpenedTable::of(reader, None)).await?;
        Ok(Self::new(None, opened, Declaration::default()))
    }

    /// Sets how `INSERT INTO` writes its files.
    #[must_use]
    pub fn with_write_options(self, write_options: WriteOptions) -> Self {
        Self { write_options, ..self }
    }

    pub(crate) async fn from_origin(
        origin: TableOrigin,
        schema: Option<SchemaRef>,
        declaration: Declaration,
    ) -> Result<Self> {
        unblock(move || {
            let opened = origin.open(schema)?;
            Ok(Self::new(Some(Arc::new(origin)), opened, declaration))
        })
        .await
    }

    fn new(
        origin: Option<Arc<TableOrigin>>,
        opened: OpenedTable,
        declaration: Declaration,
    ) -> Self {
        let (schema, write_options) = (opened.snapshot.schema.clone(), WriteOptions::new());
        Self { schema, origin, latest: Mutex::new(opened), declaration, write_options }
    }

    fn latest(&self) -> MutexGuard<'_, OpenedTable> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn current(&self) -> Result<OpenedTable> {
        let known = self.latest().clone();
        let Some(origin) = self.origin.clone() else { return Ok(known) };
        let now = unblock(move || origin.refresh(known)).await?;
        *self.latest() = now.clone();
        Ok(now)
    }

    /// The columns of a folder's first file.
    fn without_partitions(&self) -> Result<SchemaRef> {
        let is_stored =
            |&at: &usize| !self.declaration.partitions.contains(self.schema.field(at).name());
        let stored: Vec<_> = (0..self.schema.fields().len()).filter(is_stored).collect();
        Ok(without_views(&self.schema.project(&stored)?))
    }
}

impl fmt::Debug for ColfoldTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ColfoldTable").field("schema", &self.schema).finish_non_exhaustive()
    }
}

#[async_trait]
impl TableProvider for ColfoldTable {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn get_table_definition(&self) -> Option<&str> {
        self.declaration.sql.as_deref()
    }

    fn get_column_default(&self, column: &str) -> Option<&Expr> {
        self.declaration.defaults.get(column)
    }

    fn supports_filters_pushdown(
        &self,
        filters: &[&Expr],
    ) -> Result<Vec<TableProviderFilterPushDown>> {
        let support = match self.latest().partitioned {
            Some(_) => TableProviderFilterPushDown::Inexact,
            None => TableProviderFilterPushDown::Unsupported,
        };
        Ok(vec![support; filters.len()])
    }

    /// Here, filters only rule partitions out. They reach the scan later, in the physical plan, once
    /// joins have been ordered by DataFusion's estimate of them.
    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&[usize]>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let all = || (0..self.schema.fields().len()).collect();
        let columns = projection.map_or_else(all, <[usize]>::to_vec);
        let schema = DFSchema::try_from(self.schema())?;
        let planned = |filter: &Expr| session.create_physical_expr(filter.clone(), &schema).ok();
        let filters = Vec::from_iter(filters.iter().filter_map(planned));
        let table = self.current().await?;
        let table = unblock(move || table.matching(&filters)).await?;
        Ok(ScanSource::plan(session, table, columns, limit).await?)
    }

    async fn insert_into(
        &self,
        session: &dyn Session,
        input: Arc<dyn ExecutionPlan>,
        insert_op: InsertOp,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        self.schema.logically_equivalent_names_and_types(&input.schema())?;
        let Some(origin) = self.origin.clone() else {
            return plan_err!("cannot insert into a table that was made from a reader");
        };
        let options = origin.options.clone();
        let folder = unblock(move || origin.folder()).await?;
        let (keys, stored) = match folder.schema {
            Some(stored) => (&folder.partitions, stored),
            None => (&self.declaration.partitions, self.without_partitions()?),
        };
        let partition = |key: &String| match self.schema.column_with_name(key) {
            Some((_, field)) => Ok((key.clone(), field.data_type().clone())),
            None => plan_err!("cannot insert, as the table leaves out the partition {key:?}"),
        };
        // DataFusion only names the files, below a root that stands for the folder. Given the
        // folder itself, it would take a * or a % in its name for a pattern or an escape.
        let config = FileSinkConfig {
            original_url: folder.name.display().to_string(),
            object_store_url: ObjectStoreUrl::local_filesystem(),
            file_group: FileGroup::default(),
            table_paths: vec![ListingTableUrl::parse(ObjectStoreUrl::local_filesystem())?],
            output_schema: self.schema(),
            table_partition_cols: keys.iter().map(partition).collect::<Result<_>>()?,
            insert_op,
            keep_partition_by_columns: true,
            file_extension: EXTENSION.into(),
            file_output_mode: FileOutputMode::Directory,
        };
        let columns = FileColumns::like(&stored, &self.schema, &config)?;
        let root = Some(Root::Folder(folder.name, options));
        let sink = ColfoldSink::new(config, columns, root, self.write_options.clone(), session)?;
        Ok(Arc::new(DataSinkExec::new(input, Arc::new(sink), None)))
    }
}
