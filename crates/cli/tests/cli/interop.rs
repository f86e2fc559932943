//! Files written by other implementations, which live outside the repository.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::{Array, Int32Array, RecordBatchReader, StructArray};
use arrow::datatypes::SchemaRef;
use arrow::ipc::reader::{FileReader, StreamReader};
use arrow::row::{RowConverter, SortField};
use arrow::util::display::{ArrayFormatter, FormatOptions};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde_json::Value;

use crate::{Sandbox, sorted};

fn files(folder: &str) -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/interop").join(folder);
    let files: Vec<_> = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!files.is_empty(), "{folder:?} is empty");
    sorted(files)
}

/// Each row in Arrow's row format, which keeps every bit of a float. That format takes no
/// dictionary of nested values, so such a table's rows are printed instead.
fn rows(reader: impl RecordBatchReader) -> Vec<Vec<u8>> {
    let schema = reader.schema();
    let fields = schema.fields().iter().map(|field| SortField::new(field.data_type().clone()));
    let converter = RowConverter::new(fields.collect());
    let mut rows = Vec::new();
    for batch in reader {
        let batch = batch.unwrap();
        if let Ok(converter) = &converter {
            let converted = converter.convert_columns(batch.columns()).unwrap();
            rows.extend(converted.iter().map(|row| row.data().to_vec()));
        } else {
            let options = FormatOptions::new().with_null("<null>");
            let whole = StructArray::from(batch);
            let printer = ArrayFormatter::try_new(&whole, &options).unwrap();
            rows.extend((0..whole.len()).map(|row| printer.value(row).to_string().into_bytes()));
        }
    }
    rows
}

/// Converts `path` and scans it back in `format`.
fn round_trip(path: &Path, flags: &str, order: &str, format: &str) -> Result<Vec<u8>, String> {
    let sandbox = Sandbox::new();
    let mut output = Vec::new();
    for line in [
        format!("convert `{}` -o a.cfd {flags} {order}", path.display()),
        format!("verify a.cfd --against `{}` {flags}", path.display()),
        format!("scan a.cfd --format {format}"),
    ] {
        let ran = sandbox.run(&line);
        if !ran.0.status.success() {
            return Err(format!("{line}: {}", ran.err()));
        }
        output = ran.0.stdout;
    }
    Ok(output)
}

fn failure(path: &Path, schema: SchemaRef, expected: Vec<Vec<u8>>) -> Option<String> {
    ["", "--keep-order"].into_iter().find_map(|order| {
        let stream = match round_trip(path, "", order, "arrows") {
            Ok(stream) => stream,
            Err(failure) => return Some(failure),
        };
        let reader = StreamReader::try_new(&stream[..], None).unwrap();
        if reader.schema() != schema {
            return Some(format!("{path:?} {order}: {:?} is not {schema:?}", reader.schema()));
        }
        let same = match order {
            "" => sorted(rows(reader)) == sorted(expected.clone()),
            _ => rows(reader) == expected,
        };
        (!same).then(|| format!("{path:?} {order}: the rows differ"))
    })
}

#[test]
#[cfg_attr(not(has_interop), ignore = "../shared/interop is absent")]
fn parquet_files() {
    let failures = files("parquet").into_iter().filter_map(|path| {
        // The parquet crate refuses the first of these and finds no rows in the second, so the
        // answers are pyarrow's.
        let first_column = match path.file_name().unwrap().to_str().unwrap() {
            "dict-page-offset-zero.parquet" => vec![1552; 39],
            "repeated_no_annotation.parquet" => (1..=6).collect(),
            "int96_from_spark.parquet" => {
                // The crate wraps this year around to 1816.
                let csv = round_trip(&path, "", "", "csv").unwrap();
                assert!(String::from_utf8(csv).unwrap().contains("\n9999-12-31T03:00:00\n"));
                return None;
            }
            _ => {
                let builder = ParquetRecordBatchReaderBuilder::try_new(File::open(&path).unwrap());
                let builder = builder.unwrap();
                return failure(&path, builder.schema().clone(), rows(builder.build().unwrap()));
            }
        };
        for order in ["", "--keep-order"] {
            let stream = round_trip(&path, "", order, "arrows").unwrap();
            let batch = StreamReader::try_new(&stream[..], None).unwrap().next().unwrap().unwrap();
            let found = match order {
                "" => arrow::compute::sort(batch.column(0), None).unwrap(),
                _ => Arc::clone(batch.column(0)),
            };
            assert_eq!(found.as_ref(), &Int32Array::from(first_column.clone()), "{path:?}");
        }
        None
    });
    assert_eq!(failures.collect::<Vec<_>>().join("\n"), "");
}

#[test]
#[cfg_attr(not(has_interop), ignore = "../shared/interop is absent")]
fn arrow_files() {
    let failures = files("arrow").into_iter().filter_map(|path| {
        let file = File::open(&path).unwrap();
        let reader: Box<dyn RecordBatchReader> = match path.extension().unwrap() == "stream" {
            true => Box::new(StreamReader::try_new(file, None).unwrap()),
            false => Box::new(FileReader::try_new(file, None).unwrap()),
        };
        failure(&path, reader.schema(), rows(reader))
    });
    assert_eq!(failures.collect::<Vec<_>>().join("\n"), "");
}

#[test]
#[cfg_attr(not(has_interop), ignore = "../shared/interop is absent")]
fn csv_files() {
    for path in files("csv").iter().filter(|path| path.extension().unwrap() == "csv") {
        let mut expected = fs::read_to_string(path.with_extension("json")).unwrap();
        // A checkout may have turned the CRLF files into LF files, quoted line ends included.
        if !fs::read(path).unwrap().contains(&b'\r') {
            expected = expected.replace("\\r\\n", "\\n");
        }
        let expected: Vec<Value> = serde_json::from_str(&expected).unwrap();
        // The answers have every value as text, so a detected number is compared as it prints.
        let text = |row: &Value| -> Vec<(String, String)> {
            let spelled = |value: &Value| value.as_str().map_or(value.to_string(), str::to_owned);
            let fields = row.as_object().unwrap().iter();
            sorted(fields.map(|(name, value)| (name.clone(), spelled(value))).collect())
        };
        let scanned = |flags, order| -> Vec<Value> {
            let lines = round_trip(path, flags, order, "jsonl").unwrap();
            serde_json::Deserializer::from_slice(&lines).into_iter().map(Result::unwrap).collect()
        };
        assert_eq!(scanned("--all-text", "--keep-order"), expected, "{path:?}");
        let mut found: Vec<_> = scanned("", "").iter().map(text).collect();
        // In a column of numbers, the empty string is null.
        let nulls = found.iter_mut().flatten().filter(|(_, value)| value == "null");
        nulls.for_each(|(_, value)| value.clear());
        assert_eq!(sorted(found), sorted(expected.iter().map(text).collect()), "{path:?}");
    }
}
