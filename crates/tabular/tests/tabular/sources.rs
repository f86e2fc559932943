use std::fs;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, Float32Array, Float64Array, Int8Array, Int64Array, RecordBatch, RecordBatchIterator,
    StringArray, UInt32Array,
};
use colfold_tabular::{ExportFormat, ExportOptions, Input, ReadOptions};
use parquet::data_type::{Int96, Int96Type};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::{assert_mentions, notes, open, refusal, rows, table, typed, write};

pub fn folder(files: &[(&str, &[u8])]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    folder
}

fn column(name: &str, values: impl arrow::array::Array + 'static) -> RecordBatch {
    RecordBatch::try_from_iter([(name, Arc::new(values) as ArrayRef)]).unwrap()
}

fn parquet(batch: RecordBatch) -> Vec<u8> {
    write(&[batch], &ExportOptions::new(ExportFormat::Parquet)).unwrap()
}

fn read(folder: &tempfile::TempDir) -> colfold_tabular::Result<Input> {
    Input::open(&[folder], &ReadOptions::new())
}

#[test]
fn a_partitioned_folder_of_mixed_formats_is_one_table() {
    let folder = folder(&[
        ("y=9/c=a%20b/0.parquet", &parquet(column("n", Int8Array::from(vec![-1])))),
        ("y=10/c=__HIVE_DEFAULT_PARTITION__/0.csv", b"s,n\nx,2\n"),
        ("y=11/c=01/0.cfd", b"CFLD\0"),
        ("_SUCCESS", b"done"),
        (".hidden/0.csv", b"z\n1\n"),
        ("README.md", b"About"),
    ]);
    let options = ReadOptions::new().with_cfd_opener(|file| {
        assert_eq!(file.read(0..file.size())?, b"CFLD\0");
        let batch = column("n", UInt32Array::from(vec![3]));
        Ok((Box::new(RecordBatchIterator::new([Ok(batch.clone())], batch.schema())), 1))
    });
    let input = Input::open(&[&folder], &options).unwrap();
    let expected = r#"{"n":-1,"y":9,"c":"a b","s":null} {"n":2,"y":10,"c":null,"s":"x"} {"n":3,"y":11,"c":"01","s":null}"#;
    assert_eq!(rows(&input), expected);
    let second_pass = input.batches();
    let progress = second_pass.progress();
    assert_eq!(second_pass.count(), 3);
    assert_eq!(progress.bytes(), input.total_bytes());
}

#[test]
fn text_files_are_typed_together() {
    let folder =
        folder(&[("a.csv", b"zip,d\n10001,01/02/2024\n"), ("b.csv", b"d,zip\n13/02/2024,00501\n")]);
    assert_eq!(
        rows(&read(&folder).unwrap()),
        r#"{"zip":"10001","d":"2024-02-01"} {"zip":"00501","d":"2024-02-13"}"#
    );
}

#[test]
fn nested_columns_unify_by_name() {
    let nested = |json: &str| parquet(table(&open(json, &ReadOptions::new()).unwrap()).unwrap());
    let folder = folder(&[
        ("a", &nested(r#"{"l":[{"x":1}]}"#)),
        ("b", &nested(r#"{"l":[{"y":true,"x":0.5}]}"#)),
    ]);
    assert_eq!(
        rows(&read(&folder).unwrap()),
        r#"{"l":[{"x":1.0,"y":null}]} {"l":[{"x":0.5,"y":true}]}"#
    );
}

#[test]
fn conflicts_and_lossy_widening_are_errors() {
    let big = parquet(column("n", Int64Array::from(vec![(1 << 53) + 1])));
    let clash =
        folder(&[("one", &big), ("two", &parquet(column("n", StringArray::from(vec!["x"]))))]);
    assert_mentions(
        &crate::with_flags(&read(&clash).unwrap_err().message()),
        &["\"n\"", "one", "two", "--type"],
    );
    let lossy =
        folder(&[("one", &big), ("two", &parquet(column("n", Float32Array::from(vec![0.5]))))]);
    assert_mentions(
        &table(&read(&lossy).unwrap()).unwrap_err().to_string(),
        &["one", "9007199254740993"],
    );
}

#[test]
fn compressed_text() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(b"a\n1\n").unwrap();
    for bytes in [gzip.finish().unwrap(), zstd::encode_all(&b"a\n1\n"[..], 1).unwrap()] {
        assert_eq!(rows(&open(&bytes, &ReadOptions::new()).unwrap()), r#"{"a":1}"#);
        assert_mentions(&refusal(&bytes[..bytes.len() - 3], &ReadOptions::new()), &["decompress"]);
    }
}

#[test]
fn other_files_are_named() {
    let cases: [(&[u8], _); 4] = [
        (b"PK\x03\x04\0xl/workbook.xml", ".xlsx"),
        (b"%PDF-1.7", "PDF"),
        (b"<!DOCTYPE html>", "HTML"),
        (b"", "empty"),
    ];
    for (bytes, what) in cases {
        assert_mentions(&refusal(bytes, &ReadOptions::new()), &[what]);
    }
}

#[test]
fn a_file_that_changes_is_an_error() {
    let folder = folder(&[("a.csv", b"a\n1\n2\n")]);
    let input = read(&folder).unwrap();
    fs::write(folder.path().join("a.csv"), "a\n1\n").unwrap();
    assert_mentions(&table(&input).unwrap_err().to_string(), &["changed"]);
}

#[test]
fn damaged_binary_files_give_errors_rather_than_panics() {
    for format in [ExportFormat::Parquet, ExportFormat::Arrow] {
        let bytes = write(
            &[column("s", StringArray::from(vec![Some("ab"), None]))],
            &ExportOptions::new(format),
        )
        .unwrap();
        let fails = |bytes: &[u8]| {
            open(bytes, &ReadOptions::new())
                .and_then(|input| input.batches().try_for_each(|batch| batch.map(drop)))
                .is_err()
        };
        assert!((8..bytes.len()).all(|len| fails(&bytes[..len])));
        let flips = (0..bytes.len()).filter(|&at| {
            let mut damaged = bytes.clone();
            damaged[at] ^= 0x10;
            fails(&damaged)
        });
        assert!(flips.count() > 20);
    }
}

#[test]
fn a_parquet_page_with_a_wrong_checksum_is_refused() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/checksums.parquet");
    let mut bytes = std::fs::read(path).unwrap();
    assert!(rows(&open(&bytes, &ReadOptions::new()).unwrap()).contains("intact"));
    let value = bytes.windows(6).position(|window| window == b"intact").unwrap();
    bytes[value] ^= 1;
    assert_mentions(&refusal(bytes, &ReadOptions::new()), &["checksum"]);
}

#[test]
fn a_note_that_holds_for_many_files_is_given_once() {
    let text = b"a;b\n1,5;x\n";
    let notes = notes(&read(&folder(&[("1", text), ("2", text), ("3", text)])).unwrap());
    assert_eq!(notes.lines().count(), 1);
    assert_mentions(&notes, &["2 other files", "decimal comma"]);
}

#[test]
fn a_delta_lake_table_is_refused() {
    let folder = folder(&[("_delta_log/0.json", b"{}"), ("a.csv", b"a\n1\n")]);
    assert_mentions(&read(&folder).unwrap_err().to_string(), &["Delta Lake", "deleted"]);
}

#[test]
fn a_given_type_drops_nothing_from_a_typed_file() {
    let text = |value| parquet(column("a", StringArray::from(vec![value])));
    for (name, fits, expected, too_much) in [
        ("decimal(5,2)", "1.5", "1.50", "1.005"),
        ("date", "2024-01-31", r#""2024-01-31""#, "2024-01-31T10:00:00"),
        ("time", "10:00:00.5", r#""10:00:00.500""#, "10:00:00.000000001"),
        ("timestamp", "9999-12-31", r#""9999-12-31T00:00:00""#, "2024-01-31T10:00:00.000000001"),
        ("float32", "0.1", "0.1", "1e39"),
    ] {
        assert_eq!(rows(&open(text(fits), &typed(name)).unwrap()), format!("{{\"a\":{expected}}}"));
        assert_mentions(&refusal(text(too_much), &typed(name)), &["\"a\"", too_much]);
    }
    let two = parquet(column("a", Float64Array::from(vec![2.0])));
    assert_mentions(&refusal(two, &typed("bool")), &["cannot hold 2"]);
}

#[test]
fn int96_timestamps_reach_past_2262() {
    let file = |nanoseconds: u32, julian_day: u32| {
        let schema = Arc::new(parse_message_type("message m { required int96 t; }").unwrap());
        let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
        let mut group = file.next_row_group().unwrap();
        let mut column = group.next_column().unwrap().unwrap();
        let value = Int96::from(vec![nanoseconds, 0, julian_day]);
        column.typed::<Int96Type>().write_batch(&[value], None, None).unwrap();
        column.close().unwrap();
        group.close().unwrap();
        file.into_inner().unwrap()
    };
    let read = |bytes| rows(&open(bytes, &ReadOptions::new()).unwrap());
    assert_eq!(read(file(1, 2_440_588)), r#"{"t":"1970-01-01T00:00:00.000000001"}"#);
    assert_eq!(read(file(1000, 5_373_484)), r#"{"t":"9999-12-31T00:00:00.000001"}"#);
    assert_mentions(&refusal(file(1, 5_373_484), &ReadOptions::new()), &["\"t\"", "2262"]);
}
