//! Tables in folders: partitions, appends, compaction, and all of those at once.

mod appends;
mod compaction;
mod interleaving;
mod partitions;
// The store's own tests use the rest of it.
#[allow(dead_code)]
#[path = "../../../store/tests/store/servers.rs"]
mod servers;

use std::path::Path;

use colfold::arrow::array::{RecordBatch, RecordBatchIterator};
use colfold::arrow::util::display::{ArrayFormatter, FormatOptions};
use colfold::{Options, Reader, Result, Written};

fn write(batch: &RecordBatch, table: impl AsRef<Path>, options: &Options) -> Result<Written> {
    colfold::write(RecordBatchIterator::new([Ok(batch.clone())], batch.schema()), table, options)
}

fn appending() -> Options {
    Options::new().append(true)
}

/// Each row's values, with `|` between them.
fn lines_of(batch: &RecordBatch) -> Vec<String> {
    let format = FormatOptions::new().with_null("NULL");
    let columns: Vec<_> = batch
        .columns()
        .iter()
        .map(|column| ArrayFormatter::try_new(column, &format).unwrap())
        .collect();
    let line =
        |row| Vec::from_iter(columns.iter().map(|column| column.value(row).to_string())).join("|");
    (0..batch.num_rows()).map(line).collect()
}

fn scanned(scan: colfold::Scan) -> Result<Vec<String>> {
    let batches = scan.build()?.collect::<Result<Vec<_>, _>>()?;
    Ok(batches.iter().flat_map(lines_of).collect())
}

fn open(table: &Path) -> Reader {
    colfold::open(table).unwrap()
}

fn rows(table: &Path) -> Vec<String> {
    sorted(scanned(open(table).scan()).unwrap())
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort();
    items
}

/// Every file below `folder`, hidden or not, and every empty folder.
fn tree(folder: &Path) -> Vec<String> {
    let mut names = Vec::new();
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let (name, below) = (entry.file_name().into_string().unwrap(), tree(&entry.path()));
        names.extend(below.iter().map(|inner| format!("{name}/{inner}")));
        names.extend(below.is_empty().then_some(name));
    }
    sorted(names)
}

#[track_caller]
fn assert_fails<T>(result: Result<T>, parts: &[&str]) {
    let message = result.err().expect("it should have failed").to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message:?} lacks of {parts:?}");
}
