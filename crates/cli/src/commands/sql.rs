//! `colfold sql`: queries through DataFusion.

use std::path::Path;
use std::sync::Arc;

use colfold_datafusion::datafusion::common::TableReference;
use colfold_datafusion::datafusion::datasource::listing::ListingTableUrl;
use colfold_datafusion::datafusion::error::DataFusionError;
use colfold_datafusion::datafusion::execution::SendableRecordBatchStream;
use colfold_datafusion::datafusion::logical_expr::{DdlStatement, LogicalPlan};
use colfold_datafusion::datafusion::prelude::{SessionConfig, SessionContext};
use colfold_datafusion::datafusion::sql::parser::{DFParser, Statement};
use colfold_datafusion::{ColfoldTable, StoreOptions};
use futures::{StreamExt, TryStreamExt};

use crate::error::{Failure, Result};
use crate::flags::OutputFlags;

const EXAMPLES: &str = "\
Examples:
  colfold sql 'SELECT region, sum(units) FROM sales GROUP BY region' sales.cfd
  colfold sql 'SELECT count(*) FROM a JOIN b USING (city)' a=sales.cfd b=sales.cfd
  colfold sql \"COPY (SELECT * FROM sales WHERE units > 1) TO 'large.cfd'\" sales.cfd";

/// Run SQL on .cfd files, with Apache DataFusion
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct SqlArgs {
    /// Statements, separated by semicolons. The last one's result is the output
    #[arg(value_name = "SQL", allow_hyphen_values = true)]
    sql: String,

    /// A .cfd file, a folder of them or a URL, as a table called by its last part without the
    /// extension; or NAME=LOCATION
    #[arg(value_name = "TABLE")]
    tables: Vec<String>,

    #[command(flatten)]
    output: OutputFlags,
}

pub fn run(args: SqlArgs) -> Result<()> {
    let mut statements = DFParser::parse_sql(&args.sql)?;
    let last =
        statements.pop_back().ok_or_else(|| Failure::Usage("SQL has no statement".into()))?;
    let output = args.output.create()?;
    let threads = rayon::current_num_threads();
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    let runtime = runtime.worker_threads(threads).enable_all().build();
    let runtime = runtime.map_err(colfold::Error::io("cannot start threads"))?;

    let config = SessionConfig::new().with_target_partitions(threads).with_information_schema(true);
    let context = SessionContext::new_with_config(config);
    colfold_datafusion::register(&context)?;
    let mut result = runtime.block_on(async {
        for table in &args.tables {
            add_table(&context, table).await?;
        }
        for statement in statements {
            let batches = start(&context, statement, args.output.force).await?;
            batches.try_for_each(async |_| Ok(())).await?;
        }
        start(&context, last, args.output.force).await
    })?;

    let schema = result.schema();
    if schema.fields().is_empty() {
        return Ok(runtime.block_on(result.try_for_each(async |_| Ok(())))?);
    }
    let batches = std::iter::from_fn(|| runtime.block_on(result.next()));
    let rows = output.write(schema, batches.map(|batch| Ok(batch?)))?;
    args.output.summarize(rows);
    Ok(())
}

async fn add_table(context: &SessionContext, table: &str) -> Result<()> {
    let is_name = |name: &str| {
        !name.is_empty() && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_')
    };
    // A partition's folder, such as year=2024, is a path.
    let named =
        table.split_once('=').filter(|(name, _)| is_name(name) && !Path::new(table).exists());
    let (name, location) = named.unwrap_or_else(|| {
        let path = table.split('?').next().map(Path::new);
        (path.and_then(|path| path.file_stem()?.to_str()).unwrap_or(table), table)
    });
    // SQL folds a name without quotes to lower case.
    let name = TableReference::bare(name.to_lowercase());
    if context.table_exist(name.clone())? {
        return Err(Failure::Usage(format!(
            "two tables are called {name}; write one as NAME=LOCATION"
        )));
    }
    let table = ColfoldTable::open([location], &StoreOptions::new()).await?;
    context.register_table(name, Arc::new(table))?;
    Ok(())
}

async fn start(
    context: &SessionContext,
    statement: Statement,
    force: bool,
) -> Result<SendableRecordBatchStream> {
    let plan = context.state().statement_to_plan(statement).await?;
    let run =
        if let LogicalPlan::Analyze(analyze) = &plan { analyze.input.as_ref() } else { &plan };
    match run {
        LogicalPlan::Copy(copy) => {
            connect(context, &copy.output_url)?;
            if !force && !copy.output_url.ends_with('/') {
                colfold::store::internal::refuse_existing(
                    Path::new(&copy.output_url),
                    &StoreOptions::new(),
                )?;
            }
        }
        LogicalPlan::Ddl(DdlStatement::CreateExternalTable(table))
            if table.file_type != "COLFOLD" =>
        {
            table.locations.iter().try_for_each(|location| connect(context, location))?;
        }
        _ => {}
    }
    Ok(context.execute_logical_plan(plan).await?.execute_stream().await?)
}

/// Gives DataFusion a client for the store that `location` is in, if it is in one.
fn connect(context: &SessionContext, location: &str) -> Result<()> {
    if let Some(store) =
        colfold::store::internal::client(Path::new(location), &StoreOptions::new())?
    {
        context.register_object_store(ListingTableUrl::parse(location)?.get_url(), store);
    }
    Ok(())
}

impl From<DataFusionError> for Failure {
    fn from(error: DataFusionError) -> Failure {
        use DataFusionError::{Configuration, External, NotImplemented, Plan, SQL, SchemaError};
        match error.find_root() {
            SQL(..) | Plan(_) | SchemaError(..) | NotImplemented(_) | Configuration(_) => {
                Failure::Usage(error.strip_backtrace())
            }
            External(cause) => match cause.downcast_ref() {
                Some(colfold::Error::Usage(message)) => Failure::Usage(message.clone()),
                _ => Failure::Failed(cause.to_string()),
            },
            _ => Failure::Failed(error.strip_backtrace()),
        }
    }
}
