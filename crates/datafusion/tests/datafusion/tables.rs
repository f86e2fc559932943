//! `CREATE EXTERNAL TABLE`, `COPY ... TO` and `ListingTable`.

use std::sync::Arc;

use colfold_datafusion::{ColfoldFormat, Reader};
use datafusion::arrow::datatypes::DataType;
use datafusion::datasource::file_format::FileFormat;
use datafusion::datasource::listing::{ListingOptions, ListingTableUrl, PartitionedFile};
use datafusion::datasource::physical_plan::FileScanConfigBuilder;
use datafusion::datasource::source::DataSourceExec;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::physical_plan::collect;
use datafusion::prelude::SessionContext;
use object_store::memory::InMemory;
use tempfile::TempDir;

use crate::{plan, rows, sample, try_rows, workload};

/// A session with the sample as `source`, and a folder with its path.
pub fn start() -> (SessionContext, TempDir, String) {
    let (context, folder) = (crate::session(), tempfile::tempdir().unwrap());
    context.register_batch("source", sample::batch(300)).unwrap();
    let path = folder.path().display().to_string();
    (context, folder, path)
}

pub async fn create(context: &SessionContext, table: &str, location: &str) {
    rows(
        context,
        &format!("CREATE EXTERNAL TABLE {table} STORED AS COLFOLD LOCATION '{location}'"),
    )
    .await;
}

pub async fn fails(context: &SessionContext, sql: &str, part: &str) {
    let message = try_rows(context, sql).await.expect_err(sql).to_string();
    assert!(message.contains(part), "{part:?} is not in {message:?}");
}

#[tokio::test]
async fn a_copy_reads_back_and_follows_its_file() {
    let (context, _folder, path) = start();
    let store = ListingTableUrl::parse("s3://bucket").unwrap();
    context.register_object_store(store.get_url(), Arc::new(InMemory::new()));
    for (table, file) in
        [("near", format!("{path}/new/a.cfd")), ("far", "s3://bucket/a.cfd".into())]
    {
        let options = "OPTIONS (profile 'fast', sort_by 'j desc')";
        assert_eq!(rows(&context, &format!("COPY source TO '{file}' {options}")).await, ["300"]);
        create(&context, table, &file).await;
        let all = format!("SELECT * FROM {table}");
        assert_eq!(rows(&context, &all).await, rows(&context, "SELECT * FROM source").await);
        assert!(plan(&context, &all).await.contains("output_ordering=[j@2 DESC NULLS LAST"));
        rows(&context, &format!("COPY (SELECT * FROM source WHERE id < 0) TO '{file}'")).await;
        assert!(rows(&context, &all).await.is_empty());
        assert_eq!(rows(&context, &format!("SELECT count(*), max(i) FROM {table}")).await, ["0|"]);
    }
}

#[tokio::test]
async fn a_partitioned_copy_appends_to_a_folder() {
    let (context, _folder, path) = start();
    let source = "SELECT id, s, j FROM source WHERE j IS NOT NULL AND s <> ''";
    let copy = format!(
        "COPY ({source}) TO '{path}/t/' STORED AS COLFOLD PARTITIONED BY (s, j) OPTIONS (profile 'fast')"
    );
    rows(&context, &copy).await;
    create(&context, "t", &format!("{path}/t")).await;
    let expected = rows(&context, &format!("{source} AND j > 0")).await;
    assert_eq!(rows(&context, "SELECT * FROM t WHERE j > 0").await, expected);

    let columns = vec![("s".into(), DataType::Utf8), ("j".into(), DataType::Int32)];
    let options =
        ListingOptions::new(Arc::new(ColfoldFormat::default())).with_table_partition_cols(columns);
    context
        .register_listing_table("listed", format!("{path}/t/"), options, None, None)
        .await
        .unwrap();
    assert_eq!(rows(&context, "SELECT * FROM listed WHERE j > 0").await, expected);
    assert!(rows(&context, "SELECT id FROM listed WHERE j = 99").await.is_empty());
    let sql = "SELECT j + 1, sum(id) FROM listed WHERE id > 7 GROUP BY 1";
    assert_eq!(rows(&context, sql).await, rows(&context, &sql.replace("listed", "t")).await);
    assert!(plan(&context, sql).await.contains("filter=\"id\" > 7"));

    rows(&context, &copy).await;
    assert_eq!(rows(&context, "SELECT * FROM t WHERE j > 0").await.len(), 2 * expected.len());
}

#[tokio::test]
async fn a_file_serves_declared_columns_a_path_and_a_scan_config() {
    let (context, _folder, path) = start();
    let file = format!("{path}/a.cfd");
    rows(&context, &format!("COPY (SELECT id, j, s FROM source) TO '{file}'")).await;
    create(&context, "t (j VARCHAR, id INT)", &file).await;
    let expected = rows(&context, "SELECT j, id FROM source WHERE j >= 0").await;
    assert_eq!(rows(&context, "SELECT * FROM t WHERE j > '-1'").await, expected);

    let context = context.enable_url_table();
    assert_eq!(rows(&context, &format!("SELECT j, id FROM '{file}' WHERE j >= 0")).await, expected);

    let reader = Reader::open(&file).unwrap();
    let source = ColfoldFormat::default().file_source(reader.schema().unwrap().into());
    let config = FileScanConfigBuilder::new(ObjectStoreUrl::local_filesystem(), source)
        .with_file(PartitionedFile::new(file, reader.file_bytes()))
        .with_projection_indices(Some(vec![2, 0]));
    let scan = DataSourceExec::from_data_source(config.unwrap().build());
    let found = workload::answer(&collect(scan, context.task_ctx()).await.unwrap()).unwrap();
    let found: Vec<_> = found.iter().map(|row| row.join("|")).collect();
    assert_eq!(found, rows(&context, "SELECT s, id FROM source").await);
}

#[tokio::test]
async fn failures_name_their_cause_and_leave_no_file() {
    let (context, folder, path) = start();
    let file = format!("{path}/a.cfd");
    fails(&context, &format!("COPY source TO '{file}' OPTIONS (profil 'fast')"), "profil").await;
    fails(&context, &format!("COPY source TO '{file}' OPTIONS (profile 'slow')"), "slow").await;
    fails(&context, &format!("COPY source TO '{file}' OPTIONS (sort_by 'nope')"), "nope").await;
    let late_failure = "SELECT 1 / (20000 - value) FROM range(30000)";
    fails(&context, &format!("COPY ({late_failure}) TO '{file}'"), "Divide by zero").await;
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);

    let create = |columns: &str| {
        format!("CREATE EXTERNAL TABLE t {columns} STORED AS COLFOLD LOCATION '{file}'")
    };
    fails(&context, &create(""), "a.cfd").await;
    rows(&context, &format!("COPY (SELECT value * value % 9973 AS v FROM range(5000)) TO '{file}' OPTIONS (keep_order true)")).await;
    fails(&context, &create("(w INT)"), "no column \"w\"").await;
    rows(&context, &create("(v TINYINT)")).await;
    fails(&context, "SELECT * FROM t", "column \"v\"").await;

    let mut bytes = std::fs::read(&file).unwrap();
    bytes[100] ^= 1;
    std::fs::write(&file, bytes).unwrap();
    fails(&context, "SELECT * FROM t", "damaged").await;
}

#[tokio::test]
async fn a_filter_on_a_partition_opens_no_other_file() {
    let (context, _folder, path) = start();
    let source = "SELECT id, id % 3 AS p FROM source";
    let copy = format!("COPY ({source}) TO '{path}/t/' STORED AS COLFOLD PARTITIONED BY (p)");
    rows(&context, &copy).await;
    std::fs::write(format!("{path}/t/p=2/unreadable.cfd"), "not a colfold file").unwrap();
    create(&context, "t", &format!("{path}/t")).await;
    for (shown, filter) in [("id, p", "p = 1"), ("count(*)", "p < 2 AND id > 7"), ("id", "p = 9")] {
        let expected = format!("SELECT {shown} FROM ({source}) WHERE {filter}");
        let found = rows(&context, &format!("SELECT {shown} FROM t WHERE {filter}")).await;
        assert_eq!(found, rows(&context, &expected).await, "{filter}");
    }
    let error = try_rows(&context, "SELECT id FROM t WHERE p = 1 OR id = 5").await.unwrap_err();
    assert!(error.to_string().contains("unreadable.cfd"), "{error}");
}
