//! Files that a release wrote must open for good. `fixtures/README.md` describes them.

mod coverage;
mod second;

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use arrow::array::{AsArray, RecordBatch};
use arrow::ipc::reader::StreamReader;
use colfold_reader::Reader;
use colfold_writer::{Plan, WriteOptions};

use crate::support::value::{Value, values_of};
use crate::support::{Table, assert_same_rows};

fn folder(version: u16) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../fixtures/v{version}"))
}

/// The files of one version of the format, in the order of their names.
pub fn files(version: u16) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder(version)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = paths.filter(|path| path.extension() == Some("cfd".as_ref())).collect();
    assert!(!files.is_empty());
    files.sort();
    files
}

/// The bytes of a file of format 2.
pub fn bytes_of(name: &str) -> Vec<u8> {
    fs::read(folder(2).join(name).with_extension("cfd")).unwrap()
}

/// The plan that the file was written with.
fn saved_plan(file: &Path) -> Plan {
    Plan::from_json(&fs::read_to_string(file.with_extension("json")).unwrap()).unwrap()
}

/// The rows that a scan of the file must give.
fn expected(file: &Path) -> Table {
    let stream = File::open(file.with_extension("arrows")).unwrap();
    let batches = StreamReader::try_new(stream, None).unwrap();
    Table { schema: batches.schema(), batches: batches.map(Result::unwrap).collect() }
}

/// The values of each ordered dictionary, used or not.
fn categories(batch: &RecordBatch) -> Vec<Vec<Value>> {
    let columns = batch.schema_ref().fields().iter().zip(batch.columns());
    let ordered = columns.filter(|(field, _)| field.dict_is_ordered() == Some(true));
    ordered.map(|(_, column)| values_of(column.as_any_dictionary().values())).collect()
}

#[test]
fn every_file_gives_its_rows() {
    for file in [files(1), files(2)].concat() {
        let (reader, expected) = (Reader::open(&file).unwrap(), expected(&file));
        let name = file.display().to_string();
        reader.verify().unwrap();
        let found = Table::scanned(reader.scan()).unwrap();
        assert_eq!(found.schema, expected.schema, "{name}");
        assert_same_rows(&found.rows(), &expected.rows(), &name);
        assert_eq!(found.batches.first().map(categories), expected.batches.first().map(categories));
    }
}

#[test]
fn every_file_tells_the_version_that_it_needs() {
    for version in [1, 2] {
        // That one differs from a file of format 1 only in what its metadata means.
        for file in files(version).iter().filter(|file| !file.ends_with("marks.cfd")) {
            let info = Reader::open(file).unwrap().inspect().unwrap().remove(0);
            assert_eq!(info.version, version, "{}", info.name);
        }
    }
}

#[test]
fn a_saved_plan_is_followed() {
    let file = folder(1).join("plan.cfd");
    let table = expected(&file);
    let info =
        table.round_trip(WriteOptions::new().plan(saved_plan(&file))).inspect().unwrap().remove(0);
    assert_eq!(info.sort_key, ["month(day) desc"]);
    let references: Vec<_> = info.columns.into_iter().flat_map(|it| it.references).collect();
    assert_eq!(
        references,
        ["lookup(a, b, c)", "residual + x + y - z", "(lookup(a) + x) * step / 25", "copy(name)"]
    );
}
