use std::fs;
use std::sync::{Arc, Mutex};

use colfold::arrow::array::*;
use colfold::arrow::datatypes::DataType;
use colfold::{NewTable, Options, TableWriter};

use crate::{appending, assert_fails, open, rows, tree, write};

fn started(batch: &RecordBatch, table: &std::path::Path, options: &Options) -> TableWriter {
    let mut writer = NewTable::create(table, options).unwrap().writer(batch.schema()).unwrap();
    writer.write(batch).unwrap();
    writer
}

#[test]
fn an_append_may_add_columns_and_widen_types() {
    let root = tempfile::tempdir().unwrap();
    let table = root.path();
    write(
        &record_batch!(("k", Utf8, ["z"]), ("n", Int16, [1])).unwrap(),
        table,
        &appending().partition_by(["k"]),
    )
    .unwrap();
    let wider = record_batch!(("note", Utf8, ["new"]), ("n", Int64, [1 << 40]), ("k", Utf8, ["a"]))
        .unwrap();
    write(&wider, table, &appending()).unwrap();
    let narrower = record_batch!(("k", Utf8, ["z"]), ("n", Int8, [3]), ("note", Null, 1)).unwrap();
    write(&narrower, table, &appending()).unwrap();
    for _ in 0..2 {
        assert_eq!(rows(table), ["a|1099511627776|new", "z|1|NULL", "z|3|NULL"]);
        assert_eq!(open(table).schema().unwrap().field(1).data_type(), &DataType::Int64);
        colfold::compact(table, &Options::new()).unwrap();
    }

    let before = tree(table);
    let text =
        record_batch!(("k", Utf8, ["z"]), ("n", Utf8, ["x"]), ("note", Utf8, ["x"])).unwrap();
    assert_fails(write(&text, table, &appending()), &["\"n\"", "Int64", "Utf8"]);
    assert_fails(
        write(&wider.project(&[1, 2]).unwrap(), table, &appending()),
        &["lack", "\"note\""],
    );
    assert_fails(write(&wider, table, &appending().partition_by(["n"])), &["partitioned by k"]);
    assert_eq!(tree(table), before);
}

#[test]
fn a_finer_unit_is_refused_if_a_value_would_overflow() {
    let times = |times: ArrayRef| RecordBatch::try_from_iter([("at", times)]).unwrap();
    let far = times(Arc::new(TimestampMicrosecondArray::from(vec![i64::MAX / 100])));
    let fine = times(Arc::new(TimestampNanosecondArray::from(vec![1])));
    for (old, new) in [(&far, &fine), (&fine, &far)] {
        let root = tempfile::tempdir().unwrap();
        write(old, root.path(), &appending()).unwrap();
        assert_fails(write(new, root.path(), &appending()), &["\"at\""]);
        assert_eq!(tree(root.path()).len(), 1);
    }
}

#[test]
fn an_append_keeps_the_indexes_and_reuses_the_plan_while_it_fits() {
    let day = |rows: i32| {
        let column = |values: i32| {
            Arc::new(Int32Array::from_iter_values((0..rows).map(|row| row * row % values))) as _
        };
        RecordBatch::try_from_iter([("few", column(3)), ("many", column(101))]).unwrap()
    };
    let root = tempfile::tempdir().unwrap();
    let plan = r#"{"colfold_plan": 1, "sort_key": [{"column": "many", "descending": true}],
        "row_order": "lex", "value_order": "natural"}"#;
    let first = appending().set("plan", plan).unwrap().set("index", "few").unwrap();
    let key = write(&day(200), root.path(), &first).unwrap().plan.sort_key();
    assert_eq!(key[0], "many desc");
    assert_eq!(write(&day(300), root.path(), &appending()).unwrap().plan.sort_key(), key);
    assert_ne!(write(&day(5000), root.path(), &appending()).unwrap().plan.sort_key(), key);
    let indexed = || {
        Vec::from_iter(
            open(root.path())
                .inspect()
                .unwrap()
                .into_iter()
                .flat_map(|file| file.indexes)
                .map(|index| index.column),
        )
    };
    assert_eq!(indexed(), ["few"; 3]);
    colfold::compact(root.path(), &Options::new()).unwrap();
    assert_eq!(indexed(), ["few"]);
}

#[test]
fn a_table_is_replaced_only_by_force_and_other_files_stay() {
    let root = tempfile::tempdir().unwrap();
    let table = root.path().join("t/");
    let batch = record_batch!(("k", Int32, [1, 2])).unwrap();
    write(&batch, &table, &Options::new().partition_by(["k"])).unwrap();
    fs::write(table.join("k=1/notes.txt"), "mine").unwrap();
    let other = record_batch!(("text", Utf8, ["x"])).unwrap();
    assert_fails(write(&other, &table, &Options::new()), &["already exists"]);

    let late = started(&other, &table, &Options::new().force(true));
    write(&batch, &table, &appending()).unwrap();
    assert_fails(late.commit(), &["changed meanwhile"]);
    assert_eq!(rows(&table), ["1", "1", "2", "2"]);

    write(&other, &table, &Options::new().force(true).max_file_size(1 << 20)).unwrap();
    assert_eq!(rows(&table), ["x"]);
    assert_eq!(tree(&table).split_last().unwrap().1, ["k=1/notes.txt"]);
    assert_fails(
        write(&other, root.path().join(""), &Options::new().force(true)),
        &["another table's"],
    );
}

#[test]
fn appends_that_overlap_are_checked_against_each_other() {
    let root = tempfile::tempdir().unwrap();
    let table = root.path().join("t");
    let batches = [
        record_batch!(("id", Int32, [1]), ("a", Int32, [7])),
        record_batch!(("id", Int64, [2]), ("b", Utf8, ["x"])),
        record_batch!(("id", Int32, [3]), ("a", Utf8, ["y"])),
    ];
    let [first, second, clashing] =
        batches.map(|batch| started(&batch.unwrap(), &table, &appending()));
    first.commit().unwrap();
    second.commit().unwrap();
    assert_fails(clashing.commit(), &["\"a\""]);
    let lines = crate::scanned(open(&table).scan().columns(["id", "a", "b"])).unwrap();
    assert_eq!(crate::sorted(lines), ["1|7|NULL", "2|NULL|x"]);
    assert_eq!(tree(&table).len(), 2);
}

#[test]
fn of_two_appends_that_clash_at_any_step_exactly_one_is_made() {
    let number = record_batch!(("id", Int32, [1]), ("a", Int32, [7])).unwrap();
    let text = record_batch!(("id", Int32, [2]), ("a", Utf8, ["x"])).unwrap();
    let mut winners = std::collections::BTreeSet::new();
    for (at, other_is_earlier) in (0..6).flat_map(|at| [(at, false), (at, true)]) {
        let root = tempfile::tempdir().unwrap();
        let table = root.path();
        let other = Arc::new(Mutex::new((0, None::<TableWriter>, false)));
        let waiting = other.clone();
        let interrupt = move |step: colfold::Progress| {
            let (steps, other, succeeded) = &mut *waiting.lock().unwrap();
            *steps += usize::from(step.stage == "publishing");
            other
                .take_if(|_| *steps > at)
                .into_iter()
                .for_each(|it| *succeeded = it.commit().is_ok());
        };
        let mut starts =
            [(&number, appending().on_progress(Arc::new(interrupt))), (&text, appending())];
        starts.rotate_left(other_is_earlier.into());
        let mut writers = starts.map(|(batch, options)| {
            std::thread::sleep(std::time::Duration::from_millis(2));
            started(batch, table, &options)
        });
        writers.rotate_left(other_is_earlier.into());
        let [ours, theirs] = writers;
        other.lock().unwrap().1 = Some(theirs);
        let ours_won = ours.commit().is_ok();
        assert_ne!(ours_won, other.lock().unwrap().2, "step {at}");
        assert_eq!(
            (rows(table), tree(table).len()),
            (vec![if ours_won { "1|7" } else { "2|x" }.into()], 1)
        );
        winners.insert((at, ours_won));
    }
    assert!(winners.contains(&(3, true)) && winners.contains(&(3, false)));
}

#[test]
fn a_text_file_gets_the_types_of_its_table() {
    let root = tempfile::tempdir().unwrap();
    let (day, table) = (root.path().join("day.csv"), root.path().join("t"));
    let append = |text: &str, options: &Options| {
        fs::write(&day, text).unwrap();
        colfold::convert(&day, &table, options)
    };
    append("price,units\n1.5,1\n", &appending()).unwrap();
    append("price,units\n2,\n", &appending()).unwrap();
    assert_fails(append("price,units\n2,0.5\n", &appending()), &["0.5", "units=TYPE"]);
    assert_eq!(rows(&table), ["1.5|1", "2.0|NULL"]);
}

#[test]
fn a_table_claims_no_extent_that_an_append_could_outdate() {
    let geo = |column: serde_json::Value| serde_json::json!({"version": "1.1.0", "columns": {"shape": column}});
    let own = geo(
        serde_json::json!({"encoding": "WKB", "bbox": [0, 0, 1, 1], "geometry_types": ["Point"]}),
    );
    let (root, mut batch) =
        (tempfile::tempdir().unwrap(), record_batch!(("shape", Binary, [b"point"])).unwrap());
    batch.schema_metadata_mut().insert("geo".to_owned(), own.to_string());
    write(&batch, root.path(), &appending()).unwrap();
    let kept: serde_json::Value =
        open(root.path()).schema().unwrap().metadata().get("geo").unwrap().parse().unwrap();
    assert_eq!(kept, geo(serde_json::json!({"encoding": "WKB", "geometry_types": []})));

    let elsewhere = tempfile::tempdir().unwrap();
    let input = elsewhere.path().join("shapes.cfd");
    write(&batch, &input, &Options::new()).unwrap();
    assert_eq!(colfold::verify_against(root.path(), &input, &Options::new()).unwrap().rows, 1);
}

#[test]
fn a_table_of_no_rows_keeps_its_partitioning() {
    let (root, batch) = (tempfile::tempdir().unwrap(), record_batch!(("k", Int32, [5])).unwrap());
    write(&batch.slice(0, 0), root.path(), &appending().partition_by(["k"])).unwrap();
    assert_eq!(rows(root.path()), [""; 0]);
    write(&batch, root.path(), &appending()).unwrap();
    assert_eq!(rows(&root.path().join("k=5")), ["5"]);
}
