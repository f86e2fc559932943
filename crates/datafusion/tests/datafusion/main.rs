//! Tests against DataFusion's own answers on memory and Parquet, in one binary to link once.

mod inserts;
mod pushdown;
mod sample;
mod tables;
#[path = "../../examples/tpch/workload.rs"]
mod workload;

use colfold_writer::{Profile, WriteOptions};
use datafusion::physical_plan::displayable;
use datafusion::prelude::{SessionConfig, SessionContext};

fn session() -> SessionContext {
    let context = SessionContext::new_with_config(SessionConfig::new().with_target_partitions(3));
    colfold_datafusion::register(&context).unwrap();
    context
}

async fn try_rows(context: &SessionContext, sql: &str) -> datafusion::error::Result<Vec<String>> {
    let batches = context.sql(sql).await?.collect().await?;
    Ok(workload::answer(&batches)?.iter().map(|row| row.join("|")).collect())
}

/// The result's rows, sorted.
async fn rows(context: &SessionContext, sql: &str) -> Vec<String> {
    try_rows(context, sql).await.unwrap_or_else(|error| panic!("{sql}: {error}"))
}

async fn plan(context: &SessionContext, sql: &str) -> String {
    let plan = context.sql(sql).await.unwrap().create_physical_plan().await.unwrap();
    displayable(plan.as_ref()).indent(false).to_string()
}

#[tokio::test(flavor = "multi_thread")]
async fn tpch_gives_the_answers_that_parquet_gives() {
    // Large enough for every query to find rows.
    const SCALE: f64 = 0.01;
    let folder = tempfile::tempdir().unwrap();
    let [parquet, colfold] = ["parquet", "colfold"].map(|name| folder.path().join(name));
    workload::write(&parquet, SCALE, None).unwrap();
    workload::write(&colfold, SCALE, Some(WriteOptions::new().profile(Profile::Fast))).unwrap();
    let parquet = workload::session(&parquet, SessionConfig::new()).await.unwrap();
    let colfold = workload::session(&colfold, SessionConfig::new()).await.unwrap();
    assert!(plan(&colfold, "SELECT * FROM lineitem").await.contains("format=colfold"));
    for number in 1..=22 {
        let expected = workload::answer(&workload::run(&parquet, number).await.unwrap()).unwrap();
        let found = workload::run(&colfold, number).await;
        let found = found.unwrap_or_else(|error| panic!("Q{number}: {error}"));
        assert!(!expected.is_empty(), "Q{number} has no rows");
        assert_eq!(workload::answer(&found).unwrap(), expected, "Q{number}");
    }
}
