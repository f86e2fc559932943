use std::fs;
use std::path::Path;
use std::sync::Arc;

use colfold::arrow::array::{Int64Array, RecordBatch};
use colfold::{FileInfo, Options, compact};

use crate::{appending, assert_fails, lines_of, open, rows, scanned, sorted, tree, write};

/// Rows that hardly compress.
fn noise(rows: i64) -> RecordBatch {
    let values =
        (0..rows).map(|row| (row * row).wrapping_mul(0x1e37_79b9_7f4a_7c15).rotate_left(29));
    RecordBatch::try_from_iter([("noise", Arc::new(Int64Array::from_iter_values(values)) as _)])
        .unwrap()
}

#[test]
fn kept_order_survives_and_large_files_are_left() {
    let (root, all) = (tempfile::tempdir().unwrap(), noise(1400));
    for (start, rows) in [(0, 50), (50, 50), (100, 1100), (1200, 100), (1300, 100)] {
        write(&all.slice(start, rows), root.path(), &appending().keep_order(true)).unwrap();
    }
    let large = tree(root.path()).remove(2);
    let done = compact(root.path(), &Options::new().max_file_size(10_000)).unwrap();
    assert_eq!((done.files_before, done.files_after, done.rows_rewritten), (5, 3, 300));
    assert_eq!((&tree(root.path())[1], done.bytes_after), (&large, open(root.path()).file_bytes()));
    assert!(scanned(open(root.path()).scan()).unwrap() == lines_of(&all));
}

#[test]
fn merged_rows_spill_and_are_cut_to_size() {
    let (root, all) = (tempfile::tempdir().unwrap(), noise(6000));
    for start in (0..6000).step_by(1000) {
        write(&all.slice(start, 1000), root.path(), &appending()).unwrap();
    }
    compact(root.path(), &Options::new().max_file_size(30_000).memory(64 << 10)).unwrap();
    let sizes =
        Vec::from_iter(open(root.path()).inspect().unwrap().iter().map(|file| file.file_bytes));
    assert!(sizes.len() == 2 && sizes.iter().all(|&size| size <= 30_000), "{sizes:?}");
    assert!(rows(root.path()) == sorted(lines_of(&all)));
}

#[test]
fn nothing_is_deleted_unless_the_new_file_has_the_rows() {
    let root = tempfile::tempdir().unwrap();
    let (table, wrong) = (root.path().join("t"), root.path().join("wrong.cfd"));
    write(&noise(7), &wrong, &Options::new()).unwrap();
    for start in (0..800).step_by(100) {
        write(&noise(800).slice(start, 100), &table, &appending()).unwrap();
    }
    let (before, watched) = (tree(&table), table.clone());
    // The second piece is swapped for other rows while the first is being checked.
    let tamper = move |step: colfold::Progress| {
        let pieces = tree(&watched).into_iter().filter(|name| name.ends_with("0.1.tmp"));
        for piece in pieces.filter(|_| step.stage == "checking") {
            fs::copy(&wrong, watched.join(piece)).unwrap();
        }
    };
    let options = Options::new().max_file_size(4000);
    assert_fails(compact(&table, &options.on_progress(Arc::new(tamper))), &["other rows"]);
    assert_eq!(tree(&table), before);
    assert_fails(compact(root.path().join("absent"), &Options::new()), &["absent", "no folder"]);
}

#[test]
fn a_marker_cannot_reach_outside_its_table() {
    let root = tempfile::tempdir().unwrap();
    let (table, outside) = (root.path().join("t"), root.path().join("outside.cfd"));
    write(&noise(1), &table, &appending()).unwrap();
    write(&noise(1), &outside, &Options::new()).unwrap();
    fs::create_dir(table.join("_colfold")).unwrap();
    let marker = r#"{"kind": "append", "add": ["../outside.cfd"], "remove": []}"#;
    fs::write(table.join(format!("_colfold/{:024x}.change", 1)), marker).unwrap();
    assert_fails(compact(&table, &Options::new()), &["outside.cfd", "no file of the table"]);
    assert!(outside.exists());
}

/// The profile of each file, and the start of its key, as recorded and as it is.
fn settings(table: &Path) -> Vec<String> {
    let of_file = |file: FileInfo| {
        let (profile, sort_by) = (file.profile.unwrap_or_default(), file.sort_by);
        let start = sort_by.map(|given| format!("{given}: {}", file.sort_key[0]));
        format!("{profile}/{}", start.unwrap_or_default())
    };
    open(table).inspect().unwrap().into_iter().map(of_file).collect()
}

#[test]
fn the_profile_and_the_start_of_the_key_last_until_others_are_given() {
    let (root, all) = (tempfile::tempdir().unwrap(), noise(900));
    let table = root.path();
    let append = |start, rows, given: &[(&str, &str)]| {
        let options = given.iter().try_fold(appending(), |all, it| all.set(it.0, it.1)).unwrap();
        write(&all.slice(start, rows), table, &options).unwrap();
    };
    append(0, 500, &[("profile", "archive")]);
    append(500, 100, &[("profile", "fast"), ("sort_by", "\"noise\" DESC")]);
    append(600, 100, &[]);
    let (fast, archive) = ("fast/\"noise\" DESC: noise desc", "archive/\"noise\" DESC: noise desc");
    assert_eq!(settings(table), ["archive/", fast, archive]);

    compact(table, &Options::new()).unwrap();
    append(700, 100, &[]);
    assert_eq!(settings(table), [archive, archive]);
    append(800, 100, &[("sort_by", "")]);
    assert_eq!(settings(table)[2], "archive/");
    compact(table, &Options::new().set("profile", "small").unwrap()).unwrap();
    assert_eq!(settings(table), ["/"]);
    assert!(rows(table) == sorted(lines_of(&all)));
}

#[test]
fn an_order_that_is_given_sets_the_recorded_one_aside() {
    for (name, value) in [("row_order", "shuffle"), ("format_version", "1")] {
        let root = tempfile::tempdir().unwrap();
        for _ in 0..2 {
            write(&noise(50), root.path(), &appending().set("sort_by", "noise").unwrap()).unwrap();
        }
        compact(root.path(), &Options::new().set(name, value).unwrap()).unwrap();
        assert_eq!(settings(root.path()), ["/"], "{name}");
    }
}
