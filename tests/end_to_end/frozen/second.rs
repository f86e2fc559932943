//! What the frozen files of format 2 must give besides a scan: a few rows, lookups and a table.

use arrow::datatypes::DataType;
use arrow::util::display::array_value_to_string;
use colfold_reader::Reader;
use colfold_writer::WriteOptions;

use super::{expected, files, folder, saved_plan};
use crate::relations::references;
use crate::support::value::{Row, Value};
use crate::support::{Table, assert_same_rows};

#[test]
fn a_few_rows_are_those_of_a_scan() {
    for file in files(2) {
        let all = expected(&file).rows();
        for row in [0, all.len() / 3, 3 * all.len() / 4, all.len() - 1] {
            let found = Table::scanned(Reader::open(&file).unwrap().scan().rows([row as u64]));
            assert_same_rows(&found.unwrap().rows(), &all[row..=row], &format!("{file:?}"));
        }
    }
}

#[test]
fn every_index_finds_its_rows() {
    let mut answered = 0;
    for name in ["index-bitmap", "index-domains", "index-filter", "index-pages"] {
        let file = folder(2).join(name).with_extension("cfd");
        let (reader, table) = (Reader::open(&file).unwrap(), expected(&file));
        let all = table.rows();
        for (column, field) in table.schema.fields().iter().enumerate() {
            for row in [0, 5, all.len() - 2] {
                let value = array_value_to_string(table.batches[0].column(column), row).unwrap();
                let test = match field.data_type() {
                    _ if all[row][column] == Value::Null => "IS NULL".to_owned(),
                    DataType::Utf8 => format!("= '{value}'"),
                    _ => format!("= {value}"),
                };
                let filter = format!("{} {test}", field.name());
                let mut batches = reader.scan().filter(&filter).build().unwrap();
                let found = Table {
                    schema: table.schema.clone(),
                    batches: batches.by_ref().map(Result::unwrap).collect(),
                };
                let wanted = all.iter().filter(|it| it[column] == all[row][column]);
                assert_same_rows(&found.rows(), &wanted.cloned().collect::<Vec<Row>>(), &filter);
                answered += usize::from(batches.explain().index_pages_read > 0);
            }
        }
    }
    assert!(answered >= 30, "an index answered only {answered} of 33 filters");
}

#[test]
fn every_saved_plan_is_followed() {
    let planned = files(2).into_iter().filter(|file| file.with_extension("json").exists());
    let check = |file: &std::path::PathBuf| {
        let again = expected(file).round_trip(WriteOptions::new().plan(saved_plan(file)));
        assert_eq!(references(&again), references(&Reader::open(file).unwrap()), "{file:?}");
    };
    assert!(planned.inspect(check).count() > 0);
}

#[test]
fn a_table_has_the_rows_that_its_markers_leave_it() {
    let root = folder(2).join("table");
    let (table, expected) = (colfold::open(&root).unwrap(), expected(&root));
    let sorted = |filter: &str| {
        let found = Table::scanned(table.scan().filter(filter)).unwrap();
        assert_eq!(found.schema, expected.schema);
        let mut rows = found.rows();
        rows.sort_unstable();
        rows
    };
    let all = expected.rows();
    assert_same_rows(&sorted("true"), &all, "the table");
    for (filter, row) in [("region = 'a/b'", 1), ("region IS NULL", 2), ("ts >= '2024-02-01'", 4)] {
        assert_same_rows(&sorted(filter), &all[row..=row], filter);
    }
}
