use std::fs;
use std::path::Path;

use colfold_store::arrow::datatypes::DataType;
use colfold_store::internal::open_each;
use colfold_store::{AsyncReader, Options, Upload, open};
use futures::TryStreamExt;

use crate::{assert_fails, file, lines, read_all, table};

fn put(root: &Path, name: &str, bytes: &[u8]) {
    let path = root.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, bytes).unwrap();
}

/// Names and contents of a partitioned table with the usual litter.
pub fn partitioned() -> Vec<(&'static str, Vec<u8>)> {
    vec![
        ("year=2023/city=New%20York/part-10.cfd", file(&table(100..101, 0))),
        ("year=2023/city=New%20York/part-2.cfd", file(&table(0..1, 0))),
        ("year=2024/city=__HIVE_DEFAULT_PARTITION__/a.cfd", file(&table(200..201, 0))),
        ("year=2025/a.cfd", file(&table(300..301, 0))),
        ("_temporary/a.cfd", b"unfinished".to_vec()),
        ("year=2025/.a.cfd.tmp", b"unfinished".to_vec()),
        ("_SUCCESS", Vec::new()),
        ("marker", Vec::new()),
        ("README.md", b"About".to_vec()),
    ]
}

pub const PARTITIONED_ROWS: [&str; 4] =
    ["0,2023,New York", "1,2023,New York", "2,2024,", "3,2025,"];

#[test]
fn a_folder_is_a_table_with_typed_partitions() {
    let root = tempfile::tempdir().unwrap();
    partitioned().iter().for_each(|(name, bytes)| put(root.path(), name, bytes));
    let reader = open([root.path()], &Options::new()).unwrap();
    let all = read_all(&reader).unwrap();
    assert_eq!(lines(&all), PARTITIONED_ROWS);
    assert_eq!(all.column(1).data_type(), &DataType::Int64);
    assert_eq!(all.column(2).null_count(), 2);
    let sums = reader.aggregate(["sum(key)"]).filter("year > 2023").run().unwrap();
    assert_eq!(lines(&sums), ["5"]);
    assert_eq!(open_each([root.path()], &Options::new()).unwrap().len(), 4);

    let one_year = open([root.path().join("year=2023")], &Options::new()).unwrap();
    assert_eq!(lines(&read_all(&one_year).unwrap()), ["0,New York", "1,New York"]);
    let two = ["year=2025", "year=2024"].map(|name| root.path().join(name));
    assert_eq!(
        lines(&read_all(&open(two, &Options::new()).unwrap()).unwrap()),
        ["3,2025,", "2,2024,"]
    );
}

#[test]
fn files_are_pruned_and_holistic_aggregates_stay_exact() {
    let root = tempfile::tempdir().unwrap();
    // The files overlap, and neither's median is the table's.
    put(root.path(), "year=2023/a.cfd", &file(&table(0..900, 1)));
    put(root.path(), "year=2024/a.cfd", &file(&table(800..1100, 1)));
    let reader = open([root.path()], &Options::new()).unwrap();
    let exact = reader.aggregate(["median(key)", "count(distinct key)", "count(distinct c0)"]);
    assert_eq!(lines(&exact.run().unwrap()), ["5.5,11,1100"]);
    for filter in ["year = 2024", "key > 8"] {
        let mut scan = reader.scan().filter(filter).build().unwrap();
        assert!(scan.by_ref().map(|batch| batch.unwrap().num_rows()).sum::<usize>() >= 200);
        let explain = scan.explain();
        assert_eq!((explain.pages_skipped, explain.pages_decoded), (1, 1), "{filter}");
    }
}

#[test]
fn a_partition_keeps_its_spelling_and_yields_to_a_column() {
    let root = tempfile::tempdir().unwrap();
    put(root.path(), "month=01/key=9/a.cfd", &file(&table(0..1, 0)));
    put(root.path(), "month=11/key=9/a.cfd", &file(&table(100..101, 0)));
    let all = read_all(&open([root.path()], &Options::new()).unwrap()).unwrap();
    assert_eq!(lines(&all), ["0,01", "1,11"]);
}

#[test]
fn what_is_not_a_table_is_named() {
    let (root, options) = (tempfile::tempdir().unwrap(), Options::new());
    assert_fails(open([root.path()], &options), "no table files");
    assert_fails(open([root.path().join("absent.cfd")], &options), "absent.cfd");
    assert_fails(open([root.path().join("absent/")], &options), "no such folder");
    assert_fails(open([""; 0], &options), "no file");
    assert_fails(Upload::create(root.path().join("a.cfd"), &options), "local path");
    put(root.path(), "a.cfd", &file(&table(0..1, 0)));
    put(root.path(), "cut.cfd", b"");
    assert_fails(open([root.path()], &options), "cut.cfd");
    put(root.path(), "cut.cfd", &file(&table(0..1, 1)));
    assert!(assert_fails(open([root.path()], &options), "cut.cfd").contains("a.cfd"));
}

#[test]
fn the_async_reader_needs_no_particular_executor() {
    let (root, rows) = (tempfile::tempdir().unwrap(), table(0..1000, 1));
    put(root.path(), "a.cfd", &file(&rows));
    futures::executor::block_on(async {
        let reader = AsyncReader::open([root.path()], &Options::new()).await.unwrap();
        assert_eq!((reader.rows(), reader.schema()), (1000, rows.schema()));
        let stream = reader.scan(|scan| scan.filter("key = 3")).await.unwrap();
        let batches: Vec<_> = stream.try_collect().await.unwrap();
        assert_eq!(
            batches.iter().flat_map(lines).collect::<Vec<_>>(),
            lines(&rows.slice(300, 100))
        );
        let counts =
            reader.aggregate(["count(*)"], |query| query.filter("key < 2").group_by(["key"]));
        assert_eq!(lines(&counts.await.unwrap()), ["0,100", "1,100"]);
        assert_fails(reader.scan(|scan| scan.columns(["kye"])).await, "kye");
    });
}
