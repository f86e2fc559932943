//! Files written by other implementations, which live outside the repository.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use arrow::array::{Int32Array, RecordBatch, RecordBatchReader};
use arrow::datatypes::SchemaRef;
use arrow::ipc::reader::{FileReader, StreamReader};
use colfold_tabular::{ExportFormat, ExportOptions, Input, ReadOptions};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use serde_json::Value;

use crate::{open, table, text, write};

fn files(folder: &str) -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/interop").join(folder);
    let files: Vec<_> = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!files.is_empty(), "{folder:?} is empty");
    files
}

fn drain(reader: impl RecordBatchReader) -> (SchemaRef, Vec<RecordBatch>) {
    (reader.schema(), reader.map(Result::unwrap).filter(|batch| batch.num_rows() > 0).collect())
}

fn check(path: &Path, schema: SchemaRef, batches: Vec<RecordBatch>) {
    let input = Input::open(&[path], &ReadOptions::new()).unwrap();
    assert_eq!(input.schema(), schema, "{path:?}");
    assert!(drain(input.batches().into_reader()).1 == batches, "{path:?}");
    if batches.is_empty() {
        return;
    }
    let rows: usize = batches.iter().map(RecordBatch::num_rows).sum();
    let names: BTreeSet<_> = schema.fields().iter().map(|field| field.name()).collect();
    if names.len() == schema.fields().len() {
        let json = text(&batches, ExportFormat::JsonLines);
        let parsed = json.lines().filter(|line| serde_json::from_str::<Value>(line).is_ok());
        assert_eq!(parsed.count(), rows, "{path:?}");
    }
    assert_eq!(text(&batches, ExportFormat::Table).lines().count(), rows + 2, "{path:?}");
    let csv =
        open(text(&batches, ExportFormat::Csv), &ReadOptions::new().with_keep_blank_rows(true))
            .unwrap();
    let csv = table(&csv).unwrap();
    assert_eq!((csv.num_rows(), csv.num_columns()), (rows, schema.fields().len()), "{path:?}");
    let arrow = open(
        write(&batches, &ExportOptions::new(ExportFormat::Arrow)).unwrap(),
        &ReadOptions::new(),
    )
    .unwrap();
    assert!(drain(arrow.batches().into_reader()) == (schema, batches), "{path:?}");
}

#[test]
#[cfg_attr(not(has_interop), ignore = "../shared/interop is absent")]
fn parquet_files() {
    for path in files("parquet") {
        let Ok(builder) = ParquetRecordBatchReaderBuilder::try_new(File::open(&path).unwrap())
        else {
            // The reference reader refuses Dremio's footer; these are pyarrow's values.
            assert!(path.ends_with("dict-page-offset-zero.parquet"), "{path:?}");
            let input = Input::open(&[&path], &ReadOptions::new()).unwrap();
            assert_eq!(crate::rows(&input), [r#"{"l_partkey":1552}"#; 39].join(" "));
            continue;
        };
        if path.ends_with("repeated_no_annotation.parquet") {
            // Its footer says 0 rows, which the reference reader believes; pyarrow finds six.
            let found = table(&Input::open(&[&path], &ReadOptions::new()).unwrap()).unwrap();
            assert_eq!(found["id"].as_ref(), &Int32Array::from_iter_values(1..=6));
            continue;
        }
        if path.ends_with("int96_from_spark.parquet") {
            // The reference reader wraps this year around to 1816.
            let input = Input::open(&[&path], &ReadOptions::new()).unwrap();
            assert!(crate::rows(&input).contains("9999-12-31T03:00:00"));
            continue;
        }
        let schema = builder.schema().clone();
        let (_, batches) = drain(builder.with_batch_size(1 << 16).build().unwrap());
        let batches =
            batches.into_iter().map(|batch| batch.with_schema(schema.clone()).unwrap()).collect();
        check(&path, schema, batches);
    }
}

#[test]
#[cfg_attr(not(has_interop), ignore = "../shared/interop is absent")]
fn arrow_files() {
    for path in files("arrow") {
        let file = File::open(&path).unwrap();
        let (schema, batches) = if path.extension().unwrap() == "stream" {
            drain(StreamReader::try_new(file, None).unwrap())
        } else {
            drain(FileReader::try_new(file, None).unwrap())
        };
        check(&path, schema, batches);
    }
}
