//! Reads a file in every way. The fuzz target for whole files shares this.

use colfold_reader::arrow::array::RecordBatch;
use colfold_reader::arrow::datatypes::DataType;
use colfold_reader::{Layout, Reader, Result, Scan};

/// Valid files can hold any number of rows in a few bytes.
const MOST_ROWS: u64 = 100_000;

fn drain(scan: Scan) -> Result<Vec<RecordBatch>> {
    let batches: Vec<RecordBatch> = scan.build()?.collect::<std::result::Result<_, _>>()?;
    for column in batches.iter().flat_map(RecordBatch::columns) {
        column.to_data().validate_full().expect("the reader made an invalid array");
    }
    Ok(batches)
}

fn row_of(batches: &[RecordBatch], mut row: usize) -> RecordBatch {
    for batch in batches {
        match row.checked_sub(batch.num_rows()) {
            Some(later) => row = later,
            None => return batch.slice(row, 1),
        }
    }
    panic!("a row is missing")
}

/// Compares the columns that Arrow compares by their values.
fn assert_same_row(found: RecordBatch, expected: RecordBatch) {
    use DataType::{Binary, Utf8};
    let is_plain = |it: &DataType| it.is_primitive() || matches!(it, Binary | Utf8);
    for (found, expected) in found.columns().iter().zip(expected.columns()) {
        let comparable = match found.data_type() {
            DataType::List(item) => is_plain(item.data_type()),
            other => is_plain(other),
        };
        assert!(!comparable || found == expected, "a point read differs from a scan");
    }
}

/// Queries may fail, but not panic. Returns what `verify` says.
pub fn exercise(file: Vec<u8>) -> Result<()> {
    exercise_columns(file, 0, 8)
}

/// Like [`exercise`], with filters and aggregates on `count` columns, from the `first` on and around.
pub fn exercise_columns(file: Vec<u8>, first: usize, count: usize) -> Result<()> {
    let reader = Reader::from_bytes(file)?;
    let (schema, rows) = (reader.schema()?, reader.rows());
    if rows > MOST_ROWS {
        return Ok(());
    }
    let _ = (reader.inspect(), reader.sorted_by());
    // Only the first read of a dictionary or a lookup table picks its entries.
    let few = [rows / 3, rows.saturating_sub(1)];
    let (picked, all) = (drain(reader.scan().rows(few)), drain(reader.scan()));
    for layout in [Layout::Dictionary, Layout::RunEnd] {
        let _ = drain(reader.scan().layout(layout).salvage(layout == Layout::Dictionary));
    }
    let _ = all.is_err().then(|| drain(reader.scan().salvage(true)));
    let _ = drain(reader.scan().layout(Layout::View).rows([rows / 2, 0]));
    let fields = schema.fields();
    for field in fields.iter().cycle().skip(first).take(count.min(fields.len())) {
        let name = format!("\"{}\"", field.name().replace('"', "\"\""));
        let _ =
            drain(reader.scan().filter(format!("{name} IN ('1', '15', '30') OR {name} IS NULL")));
        let common = if field.data_type() == &DataType::Utf8 { "'no'" } else { "0" };
        let _ = reader.aggregate(["count(*)"]).filter(format!("{name} = {common}")).run();
        let _ = reader.aggregate(["count(*)"]).group_by([field.name()]).run();
        for functions in [["min", "count"], ["sum", "avg"], ["median", "mode"]] {
            let _ = reader.aggregate(functions.map(|function| format!("{function}({name})"))).run();
        }
    }
    reader.verify()?;
    if let (Ok(all), true) = (all, rows > 1) {
        let picked = picked.expect("a point read fails where a scan doesn't");
        for (at, row) in few.into_iter().enumerate() {
            assert_same_row(row_of(&picked, at), row_of(&all, row as usize));
        }
    }
    Ok(())
}
