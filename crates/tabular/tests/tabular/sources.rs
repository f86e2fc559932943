use std::fs;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, Float32Array, Int8Array, Int64Array, RecordBatch, RecordBatchIterator, StringArray,
    UInt32Array,
};
use colfold_tabular::{Input, OutputFormat, OutputOptions, ReadOptions};

use crate::{assert_mentions, open, refusal, rows, table, write};

fn folder(files: &[(&str, &[u8])]) -> tempfile::TempDir {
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
    write(&[batch], &OutputOptions::new(OutputFormat::Parquet)).unwrap()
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
    assert_mentions(&read(&clash).unwrap_err().to_string(), &["\"n\"", "one", "two", "--type"]);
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
    for format in [OutputFormat::Parquet, OutputFormat::Arrow] {
        let bytes = write(
            &[column("s", StringArray::from(vec![Some("ab"), None]))],
            &OutputOptions::new(format),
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
    assert!(rows(&crate::open(&bytes, &ReadOptions::new()).unwrap()).contains("intact"));
    let value = bytes.windows(6).position(|window| window == b"intact").unwrap();
    bytes[value] ^= 1;
    crate::assert_mentions(&crate::refusal(bytes, &ReadOptions::new()), &["checksum"]);
}
