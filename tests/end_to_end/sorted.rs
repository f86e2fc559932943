//! The order that a file claims.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, Int32Array, RecordBatch};
use colfold_reader::Reader;
use colfold_writer::{WriteOptions, Writer};

#[test]
fn the_claimed_order_ends_where_floats_are_in_dispute() {
    let claimed = |floats: &[f64], repeats: usize| {
        let x: ArrayRef = Arc::new(Float64Array::from(floats.repeat(repeats)));
        let n: ArrayRef = Arc::new(Int32Array::from_iter_values((0..x.len() as i32).rev()));
        let batch = RecordBatch::try_from_iter([("x", x), ("n", n)]).unwrap();
        let options = WriteOptions::new().sort_by("x, n");
        let mut writer = Writer::try_new(Vec::new(), batch.schema(), options).unwrap();
        writer.write(&batch).unwrap();
        let reader = Reader::from_bytes(writer.into_inner().unwrap().0).unwrap();
        reader.sorted_by().unwrap().into_iter().map(|column| column.name).collect::<Vec<_>>()
    };
    for repeats in [1, 200] {
        assert_eq!(claimed(&[1.5, 0.0, -2.0], repeats), ["x", "n"]);
        assert_eq!(claimed(&[f64::INFINITY, 0.1 + 0.2], repeats), ["x", "n"]);
        assert_eq!(claimed(&[-0.0, 0.0, 1.0], repeats), ["x"]);
        assert_eq!(claimed(&[1.0, f64::NAN], repeats), [""; 0]);
        assert_eq!(claimed(&[-f64::NAN, 1.0], repeats), [""; 0]);
    }
}
