//! Text that contains the values of other columns.

use std::sync::Arc;

use arrow::array::{ArrayRef, ListBuilder, StringBuilder};
use colfold_reader::Reader;
use colfold_writer::{Plan, Profile, Technique, WriteOptions};
use rand::Rng;

use crate::format_versions::{assert_fits_format_1, features};
use crate::support::exercise::exercise;
use crate::support::parts::Parts;
use crate::support::{Table, ints, seeded, texts};

/// Packages, whose files and dependencies are named after them, but for some that are not.
fn packages(rows: usize) -> Table {
    let random = &mut seeded(1);
    let (mut names, mut versions, mut ids, mut files) = (vec![], vec![], vec![], vec![]);
    let mut needs = ListBuilder::new(StringBuilder::new());
    for _ in 0..rows {
        let name: String = (0..9).map(|_| char::from(random.random_range(b'g'..=b'z'))).collect();
        let version = format!("{}.{}", random.random::<u8>(), random.random::<u16>());
        let id = random.random_range(-9_000_000..9_000_000i64);
        files.push(match random.random_range(0..20) {
            0 => None,
            1 => Some("ÿþ unrelated".to_owned()),
            _ => Some(format!("pool/{name}/{name}_{version}.deb?id={id}")),
        });
        let need = |at| (at != 2).then(|| format!("{name}-part{at} (= {version})"));
        let list = (0..random.random_range(0..5)).map(need);
        needs.append_option(random.random_bool(0.9).then_some(list));
        versions.push(if random.random_bool(0.3) { format!("1:{version}") } else { version });
        names.push(random.random_bool(0.97).then_some(name));
        ids.push(random.random_bool(0.97).then_some(id));
    }
    Table::of([
        ("name", texts(names)),
        ("version", texts(versions)),
        ("id", ints(ids)),
        ("file", texts(files)),
        ("needs", Arc::new(needs.finish()) as ArrayRef),
    ])
}

fn references(reader: &Reader, column: usize) -> String {
    reader.inspect().unwrap()[0].columns[column].references.join(", ")
}

#[test]
fn pieces_are_found_and_save_most_of_the_text() {
    let table = packages(1000);
    let reader = table.round_trip(WriteOptions::new());
    let without = table.round_trip(WriteOptions::new().without(Technique::Splices));
    for (column, sources) in [(3, &["name", "version", "id"][..]), (4, &["name", "version"])] {
        let found = references(&reader, column);
        assert!(sources.iter().all(|source| found.contains(source)), "{found}");
        let bytes = |reader: &Reader| reader.inspect().unwrap()[0].columns[column].bytes;
        assert!(3 * bytes(&reader) < bytes(&without), "{} bytes", bytes(&reader));
    }
    assert_eq!(features(&table.write(WriteOptions::new())) & 4, 4);
    assert_fits_format_1(&table, WriteOptions::new());
}

#[test]
fn a_few_rows_of_one_column_are_those_of_the_whole_table() {
    let table = packages(600);
    for profile in [Profile::Small, Profile::Archive] {
        let reader = table.round_trip(WriteOptions::new().profile(profile).keep_order(true));
        let (all, wanted) = (table.rows(), [0, 1, 77, 78, 300, 599]);
        for (column, name) in [(3, "file"), (4, "needs")] {
            let found = Table::scanned(reader.scan().columns([name]).rows(wanted)).unwrap().rows();
            assert_eq!(found, wanted.map(|row| vec![all[row as usize][column].clone()]));
        }
    }
}

#[test]
fn a_saved_plan_keeps_its_splices() {
    let table = packages(300);
    let first = table.round_trip(WriteOptions::new());
    let json = Plan::of_file(first.stored_plan().unwrap()).to_json();
    let again = table.round_trip(WriteOptions::new().plan(Plan::from_json(&json).unwrap()));
    assert!(references(&again, 4).starts_with("splice("), "{json}");
}

#[test]
fn a_splice_of_the_wrong_leaves_never_panics() {
    let file = packages(100).write(WriteOptions::new());
    for (column, leaf) in [(3, 0), (4, 1)] {
        for (place, named) in (0..2).flat_map(|place| (0..7).map(move |named| (place, named))) {
            let mut parts = Parts::of(&file);
            let reference = &mut parts.columns[column].stored[leaf].chunks[0].reference;
            reference.splice.as_mut().unwrap().leaves[place] = named;
            let refused = exercise(parts.sealed()).is_err();
            assert!(refused || named < 5, "column {column} takes leaf {named}");
        }
    }
}
