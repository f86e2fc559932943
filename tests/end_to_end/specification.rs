//! The file that `format-spec.md` walks through is the one that the writer makes.

use colfold_writer::WriteOptions;

use crate::support::{Table, ints, texts};

/// The bytes at the start of each line of the example.
fn example() -> Vec<u8> {
    let spec = include_str!("../../format-spec.md");
    let lines = spec.split("```hex").nth(1).unwrap().split("```").next().unwrap().lines();
    let bytes = lines.flat_map(|line| line.split("  ").next().unwrap().split_whitespace());
    bytes.map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

#[test]
fn the_example_is_what_the_writer_makes() {
    let cities = ["Oslo", "Lima", "Oslo", "Lima", "Lima", "Oslo"].map(String::from);
    let units = [Some(7), Some(3), None, Some(5), Some(3), Some(4)];
    let table = Table::of([("city", texts(cities)), ("n", ints(units))]);
    let options = WriteOptions::new().column_order(colfold_writer::ColumnOrder::Schema);
    let hex = |bytes: Vec<u8>| format!("{bytes:02x?}");
    assert_eq!(hex(table.write(options)), hex(example()));
}
