//! Text as a filter, an aggregate, a group and an order, on a small table.
#![no_main]

use std::sync::{Arc, LazyLock};

use colfold_reader::Reader;
use colfold_reader::expr::Expr;
use colfold_writer::arrow::array::{
    ArrayRef, Date32Array, Float64Array, Int64Array, RecordBatch, StringArray,
};
use colfold_writer::{WriteOptions, Writer};

static TABLE: LazyLock<Reader> = LazyLock::new(|| {
    let batch = RecordBatch::try_from_iter([
        ("i", Arc::new(Int64Array::from(vec![Some(i64::MIN), None, Some(7)])) as ArrayRef),
        ("f", Arc::new(Float64Array::from(vec![-0.0, f64::NAN, 1.5]))),
        ("s", Arc::new(StringArray::from(vec![Some("é"), Some(""), None]))),
        ("d", Arc::new(Date32Array::from(vec![0, -1, 20_000]))),
    ])
    .unwrap();
    let mut file = Vec::new();
    let mut writer = Writer::try_new(&mut file, batch.schema(), WriteOptions::new()).unwrap();
    writer.write(&batch).unwrap();
    writer.close().unwrap();
    Reader::from_bytes(file).unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = str::from_utf8(bytes) else { return };
    if let Ok(batches) = TABLE.scan().filter(text).build() {
        assert!(batches.flatten().map(|batch| batch.num_rows()).sum::<usize>() <= 3);
    }
    if let Ok(result) = TABLE.aggregate([text]).run() {
        assert_eq!(result.num_rows(), 1);
    }
    if let Ok(result) = TABLE.aggregate(["count(*)"]).group_by([text]).order_by([text]).run() {
        assert!((1..=3).contains(&result.num_rows()));
    }
    if let Ok(expr) = text.parse::<Expr>() {
        let printed = expr.to_string();
        if let Ok(again) = printed.parse::<Expr>() {
            assert_eq!(again.to_string(), printed);
        }
    }
});
