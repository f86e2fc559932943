//! `CREATE EXTERNAL TABLE`.

use std::path::PathBuf;
use std::sync::Arc;

use async_trait::async_trait;
use colfold::store::Options;
use datafusion::catalog::{Session, TableProvider, TableProviderFactory};
use datafusion::common::plan_err;
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::error::Result;
use datafusion::logical_expr::CreateExternalTable;

use crate::declaration::Declaration;
use crate::origin::TableOrigin;
use crate::table::ColfoldTable;

#[derive(Debug)]
pub struct TableFactory;

#[async_trait]
impl TableProviderFactory for TableFactory {
    async fn create(
        &self,
        session: &dyn Session,
        command: &CreateExternalTable,
    ) -> Result<Arc<dyn TableProvider>> {
        let write_options = crate::options::parse(&command.options)?;
        if command.unbounded {
            return plan_err!("a colfold table cannot be UNBOUNDED");
        }
        let mut options = Options::new();
        for location in command.locations.iter().filter(|location| colfold::store::is_url(location))
        {
            let root = ListingTableUrl::parse(location)?.object_store();
            if let Ok(store) = session.runtime_env().object_store(&root) {
                options = options.store(root.as_str(), store);
            }
        }
        let locations = command.locations.iter().map(PathBuf::from).collect();
        let columns = Some(command.schema.inner().clone()).filter(|own| !own.fields().is_empty());
        let declaration = Declaration {
            sql: command.definition.clone(),
            partitions: command.table_partition_cols.clone(),
            defaults: command.column_defaults.clone(),
        };
        let origin = TableOrigin { locations, options };
        let table = ColfoldTable::from_origin(origin, columns, declaration).await?;
        let schema = table.schema();
        if let Some(name) =
            command.table_partition_cols.iter().find(|name| schema.index_of(name).is_err())
        {
            return plan_err!("no folder of the table is named {name}=VALUE");
        }
        Ok(Arc::new(table.with_write_options(write_options)))
    }
}
