//! Tests of folders, S3 and the other stores, in one binary to keep linking short.

mod faithful;
mod folders;
mod s3;
mod servers;
mod web;

use std::ops::Range;
use std::sync::Arc;

use colfold_store::arrow::array::{ArrayRef, Int64Array, RecordBatch};
use colfold_store::arrow::compute::concat_batches;
use colfold_store::arrow::util::display::array_value_to_string;
use colfold_store::{Reader, Result};
use colfold_writer::{ColumnOrder, Profile, WriteOptions, Writer};

/// Rows sorted on `key`, with `wide` columns that don't compress.
fn table(rows: Range<i64>, wide: u64) -> RecordBatch {
    let noise = |row: i64, column: u64| {
        let mixed = (row as u64 * 16 + column).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) as i64
    };
    let key: ArrayRef = Arc::new(Int64Array::from_iter_values(rows.clone().map(|row| row / 100)));
    let columns = (0..wide).map(|column| {
        let values = Int64Array::from_iter_values(rows.clone().map(|row| noise(row, column)));
        (format!("c{column}"), Arc::new(values) as ArrayRef)
    });
    RecordBatch::try_from_iter([("key".to_owned(), key)].into_iter().chain(columns)).unwrap()
}

/// A file that gives back exactly `batch`.
fn file(batch: &RecordBatch) -> Vec<u8> {
    let options = WriteOptions::new().profile(Profile::Fast).column_order(ColumnOrder::Schema);
    let options = options.row_order(colfold_writer::RowOrder::Input);
    let mut bytes = Vec::new();
    let mut writer = Writer::try_new(&mut bytes, batch.schema(), options).unwrap();
    writer.write(batch).unwrap();
    writer.close().unwrap();
    bytes
}

fn read_all(reader: &Reader) -> Result<RecordBatch> {
    let batches = reader.scan().build()?.collect::<std::result::Result<Vec<_>, _>>()?;
    Ok(concat_batches(&reader.schema()?, &batches)?)
}

/// Each row's values, with commas between them.
fn lines(batch: &RecordBatch) -> Vec<String> {
    let line = |row| {
        let cells =
            batch.columns().iter().map(|column| array_value_to_string(column, row).unwrap());
        cells.collect::<Vec<_>>().join(",")
    };
    (0..batch.num_rows()).map(line).collect()
}

#[track_caller]
fn assert_fails<T>(result: Result<T>, part: &str) -> String {
    let message = result.err().expect("it should have failed").to_string();
    assert!(message.contains(part), "{part:?} is not in {message:?}");
    message
}
