//! `INSERT INTO`.

use std::sync::Arc;

use colfold_datafusion::{ColfoldFormat, ColfoldTable, Reader, StoreOptions, WriteOptions};
use datafusion::datasource::listing::{ListingOptions, ListingTableUrl};
use object_store::memory::InMemory;

use crate::tables::{create, fails, start};
use crate::{rows, sample};

const FAST: &str = "OPTIONS (profile 'fast')";

#[tokio::test]
async fn an_insert_adds_a_file_like_the_others() {
    let (context, _folder, path) = start();
    let store = ListingTableUrl::parse("s3://bucket").unwrap();
    context.register_object_store(store.get_url(), Arc::new(InMemory::new()));
    for (table, folder) in [("near", format!("{path}/t")), ("far", "s3://bucket/t".into())] {
        let first = "SELECT * FROM source WHERE id < 100";
        rows(&context, &format!("COPY ({first}) TO '{folder}/a.cfd' {FAST}")).await;
        create(&context, table, &folder).await;
        let insert = format!("INSERT INTO {table} SELECT * FROM source WHERE id >= 100");
        assert_eq!(rows(&context, &insert).await, ["200"]);
        let all = format!("SELECT * FROM {table}");
        assert_eq!(rows(&context, &all).await, rows(&context, "SELECT * FROM source").await);

        assert_eq!(rows(&context, &format!("INSERT INTO {table} {all} WHERE id < 0")).await, ["0"]);
        assert_eq!(rows(&context, &format!("INSERT INTO {table} {all} WHERE id < 9")).await, ["9"]);
        assert_eq!(rows(&context, &format!("SELECT count(*) FROM {table}")).await, ["309"]);
    }
    let reader = colfold_store::open([format!("{path}/t")], &StoreOptions::new()).unwrap();
    assert_eq!((reader.rows(), reader.schema().unwrap()), (309, sample::batch(300).schema()));
}

#[tokio::test]
async fn a_declared_table_starts_empty_and_grows_by_partition() {
    let (context, folder, path) = start();
    // DataFusion's own tables take these characters for a pattern and an escape.
    let location = format!("{path}/a*b%20c/");
    let create_empty = format!(
        "CREATE EXTERNAL TABLE t (id BIGINT, note VARCHAR DEFAULT 'none', city VARCHAR) \
         STORED AS COLFOLD PARTITIONED BY (city) LOCATION '{location}' OPTIONS (sort_by 'id desc')"
    );
    rows(&context, &create_empty).await;
    assert_eq!(rows(&context, "SELECT count(*) FROM t").await, ["0"]);
    rows(&context, "INSERT INTO t (id, city) VALUES (1, '007'), (2, '007'), (3, '../50%')").await;

    create(&context, "found", &location).await;
    rows(&context, "INSERT INTO found VALUES (4, NULL, 'Oslo')").await;
    let expected = ["1|none|007", "2|none|007", "3|none|../50%", "4||Oslo"];
    assert_eq!(rows(&context, "SELECT * FROM t").await, expected);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);

    let files: Vec<_> = std::fs::read_dir(format!("{location}city=007")).unwrap().collect();
    let [Ok(file)] = &files[..] else { panic!("{files:?}") };
    let file = Reader::open(file.path()).unwrap();
    assert_eq!(file.schema().unwrap().fields().len(), 2);
    assert!(file.sorted_by().unwrap()[0].descending);
}

#[tokio::test]
async fn a_listing_table_takes_inserts() {
    let (context, _folder, path) = start();
    rows(&context, &format!("COPY (SELECT id, s FROM source) TO '{path}/a.cfd' {FAST}")).await;
    let options = ListingOptions::new(Arc::new(ColfoldFormat::new()));
    context.register_listing_table("t", format!("{path}/"), options, None, None).await.unwrap();
    rows(&context, "INSERT INTO t VALUES (-1, 'new')").await;
    assert_eq!(rows(&context, "SELECT count(*), min(id) FROM t").await, ["301|-1"]);
}

#[tokio::test]
async fn a_refused_or_failed_insert_changes_nothing() {
    let (context, folder, path) = start();
    let file = format!("{path}/a.cfd");
    rows(&context, &format!("COPY (SELECT id, j FROM source) TO '{file}' {FAST}")).await;
    for (table, location) in [
        ("t", &path),
        ("one", &file),
        ("narrow (id BIGINT)", &path),
        ("retyped (id BIGINT, j VARCHAR)", &path),
    ] {
        create(&context, table, location).await;
    }
    let fixed = ColfoldTable::from_reader(Reader::open(&file).unwrap()).await.unwrap();
    context.register_table("fixed", Arc::new(fixed)).unwrap();
    let unsortable = ColfoldTable::open([&path], &StoreOptions::new()).await.unwrap();
    let unsortable = unsortable.with_write_options(WriteOptions::new().sort_by("nope"));
    context.register_table("unsortable", Arc::new(unsortable)).unwrap();

    for (sql, cause) in [
        ("INSERT INTO one VALUES (1, 2)", "into one file"),
        ("INSERT INTO fixed VALUES (1, 2)", "from a reader"),
        ("INSERT INTO narrow VALUES (1)", "leaves out the files' \"j\""),
        ("INSERT INTO retyped VALUES (1, 'x')", "Int32 in the files"),
        ("INSERT INTO unsortable VALUES (1, 2)", "nope"),
        ("INSERT OVERWRITE t VALUES (1, 2)", "only added"),
        ("INSERT INTO t SELECT 1 / (20000 - value), 1 FROM range(30000)", "Divide by zero"),
    ] {
        fails(&context, sql, cause).await;
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}
