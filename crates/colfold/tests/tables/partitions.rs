use std::fs;
use std::sync::Arc;

use colfold::Options;
use colfold::arrow::array::*;
use colfold::arrow::compute::cast;
use colfold::arrow::datatypes::{DataType, Int8Type, TimeUnit};

use crate::{appending, assert_fails, lines_of, open, rows, scanned, sorted, tree, write};

fn keyed(name: &str, keys: ArrayRef) -> RecordBatch {
    let ids = Arc::new(Int32Array::from_iter_values(0..keys.len() as i32));
    RecordBatch::try_from_iter([(name, keys), ("id", ids as _)]).unwrap()
}

fn folders(table: &std::path::Path) -> Vec<String> {
    tree(table).iter().map(|file| file.rsplit_once('/').unwrap().0.to_owned()).collect()
}

#[test]
fn any_text_comes_back_and_stays_inside_the_folder() {
    let values = [
        "",
        ".",
        "..",
        "../../up",
        "/root",
        "a\\b",
        "50%",
        "%2F",
        "a=b",
        "007",
        "7",
        " x ",
        "é\n\0",
        "NULL",
        "__HIVE_DEFAULT_PARTITION__",
    ];
    let keys = Arc::new(StringArray::from_iter(values.map(Some).into_iter().chain([None])));
    for name in ["key", "_id", ".hidden", "../a=b", "day(id)"] {
        let (root, batch) = (tempfile::tempdir().unwrap(), keyed(name, keys.clone()));
        let table = root.path().join("t");
        write(&batch, &table, &Options::new().partition_by([name])).unwrap();
        write(&batch.slice(0, 0), &table, &appending()).unwrap();
        let files = tree(root.path());
        assert!(
            files.iter().all(|file| file.starts_with("t/") && file.split('/').count() == 3),
            "{files:?}"
        );
        assert_eq!((files.len(), rows(&table)), (keys.len(), sorted(lines_of(&batch))), "{name}");
        let matching = |test: &str| {
            scanned(open(&table).scan().columns(["id"]).filter(format!("\"{name}\" {test}")))
                .unwrap()
        };
        for (id, value) in values.iter().enumerate().filter(|_| name == "key") {
            assert_eq!(matching(&format!("= '{value}'")), [id.to_string()]);
        }
        assert_eq!(matching("IS NULL"), [values.len().to_string()]);
    }
}

#[test]
fn keys_keep_their_types_and_their_place() {
    let numbers: ArrayRef = Arc::new(Int32Array::from(vec![Some(1), None, Some(0), Some(1)]));
    let zoned = DataType::Timestamp(TimeUnit::Millisecond, Some("Europe/Oslo".into()));
    let types = [
        DataType::UInt8,
        DataType::Utf8,
        DataType::Boolean,
        DataType::Float32,
        DataType::Decimal128(9, 2),
        DataType::Date32,
        zoned,
    ];
    let categories =
        Arc::new(DictionaryArray::<Int8Type>::from_iter([Some("b"), None, Some("a"), Some("b")]));
    for keys in types.iter().map(|to| cast(&numbers, to).unwrap()).chain([categories as _]) {
        let (root, batch) = (tempfile::tempdir().unwrap(), keyed("key", keys));
        write(&batch, root.path(), &Options::new().partition_by(["key"])).unwrap();
        assert_eq!(open(root.path()).schema().unwrap(), batch.schema());
        assert_eq!((tree(root.path()).len(), rows(root.path())), (3, sorted(lines_of(&batch))));

        let copy = root.path().join("_copy.cfd");
        colfold::convert(root.path(), &copy, &Options::new()).unwrap();
        assert_eq!(open(&copy).schema().unwrap().field(0), batch.schema().field(0));
        assert_eq!(rows(&copy), rows(root.path()));
    }
}

#[test]
fn periods_make_folders_and_no_column() {
    let times =
        TimestampSecondArray::from(vec![Some(-1), Some(0), Some(86_399), Some(86_400), None]);
    let (root, batch) = (tempfile::tempdir().unwrap(), keyed("ts", Arc::new(times)));
    write(&batch, root.path(), &Options::new().partition_by(["DAY(ts)"])).unwrap();
    let days = ["1969-12-31", "1970-01-01", "1970-01-02", "__HIVE_DEFAULT_PARTITION__"];
    assert_eq!(folders(root.path()), days.map(|day| format!("day(ts)={day}")));
    write(&batch.slice(1, 1), root.path(), &appending()).unwrap();
    assert_eq!(rows(&root.path().join("day(ts)=1970-01-01")).len(), 3);
    assert_eq!(open(root.path()).schema().unwrap(), batch.schema());
    let late = open(root.path()).scan().columns(["id"]).filter("ts >= '1970-01-01 23:59:59'");
    assert_eq!(scanned(late).unwrap(), ["2", "3"]);
}

#[test]
fn partitions_keep_the_input_order_when_rows_spill() {
    let keys = Arc::new(Int32Array::from_iter_values((0..20_000).map(|row| row * row % 7)));
    let (root, batch) = (tempfile::tempdir().unwrap(), keyed("key", keys));
    let options = Options::new().partition_by(["key"]).keep_order(true).memory(256 << 10);
    assert_eq!(write(&batch, root.path(), &options).unwrap().files, Some(4));
    let mut expected = lines_of(&batch);
    expected.sort_by_key(|line| line.as_bytes()[0]);
    assert!(scanned(open(root.path()).scan()).unwrap() == expected);
}

#[test]
fn unusable_keys_are_refused_and_leave_nothing() {
    let root = tempfile::tempdir().unwrap();
    let text = keyed("key", Arc::new(StringArray::from(vec!["/".repeat(90)])));
    let bytes = keyed("key", Arc::new(BinaryArray::from_vec(vec![b"a"])));
    for (batch, keys, part) in [
        (&text, "key", "at most 255"),
        (&text, "kye", "no column \"kye\""),
        (&text, "id, id", "twice"),
        (&text, "day(id)", "dates or timestamps"),
        (&bytes, "key", "Binary"),
    ] {
        let options = Options::new().set("partition_by", keys).unwrap();
        assert_fails(write(batch, root.path().join("new/t"), &options), &[part]);
        assert_eq!(tree(root.path()), [""; 0]);
    }
}

#[test]
fn a_folder_that_spark_wrote_is_read_appended_to_and_compacted() {
    let (root, part) =
        (tempfile::tempdir().unwrap(), "part-00000-0a1b2c3d-1111-2222-3333-444455556666-c000.cfd");
    for (id, folder) in
        [(1, "_c0=a%3Ab c"), (2, "_c0=__HIVE_DEFAULT_PARTITION__"), (3, "_temporary/0")]
    {
        let folder = root.path().join(folder);
        fs::create_dir_all(&folder).unwrap();
        write(&record_batch!(("id", Int64, [id])).unwrap(), folder.join(part), &Options::new())
            .unwrap();
        fs::write(folder.join(format!(".{part}.crc")), "crc").unwrap();
    }
    fs::write(root.path().join("_SUCCESS"), "").unwrap();
    assert_eq!(rows(root.path()), ["1|a:b c", "2|NULL"]);
    let more = record_batch!(("_c0", Utf8, ["a:b c"]), ("id", Int32, [4])).unwrap();
    write(&more, root.path(), &appending()).unwrap();
    assert_eq!(rows(&root.path().join("_c0=a%3Ab c")).len(), 2);
    assert_eq!(rows(root.path()), ["1|a:b c", "2|NULL", "4|a:b c"]);
    assert_eq!(colfold::compact(root.path(), &Options::new()).unwrap().files_after, 2);
    assert_eq!(rows(root.path()), ["1|a:b c", "2|NULL", "4|a:b c"]);
}

#[test]
fn a_file_without_the_key_joins_a_table_that_stores_it() {
    let root = tempfile::tempdir().unwrap();
    let own = record_batch!(("key", Int16, [7]), ("id", Int64, [1])).unwrap();
    write(&own, root.path(), &Options::new().partition_by(["key"])).unwrap();
    let other = record_batch!(("id", Int64, [2])).unwrap();
    write(&other, root.path().join("key=7/other.cfd"), &Options::new()).unwrap();
    assert_eq!(rows(root.path()), ["7|1", "7|2"]);
    assert_eq!(
        colfold::compact(root.path().join("key=7"), &Options::new()).unwrap().files_after,
        1
    );
    assert_eq!(rows(root.path()), ["7|1", "7|2"]);
}
