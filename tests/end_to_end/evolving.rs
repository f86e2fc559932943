//! Tables whose files differ in their columns, against Arrow's casts of the same rows.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use arrow::array::*;
use arrow::compute::{cast, concat_batches};
use arrow::datatypes::{DataType, DataType::*, Field, Int32Type, TimeUnit};
use colfold_reader::{Error, LazyFile, Reader, widened};
use colfold_writer::{Profile, WriteOptions, Writer};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

fn file(batch: &RecordBatch) -> Reader {
    let options = WriteOptions::new().keep_order(true);
    let mut writer = Writer::try_new(Vec::new(), batch.schema(), options).unwrap();
    writer.write(batch).unwrap();
    Reader::from_bytes(writer.into_inner().unwrap().0).unwrap()
}

fn lazy(batch: &RecordBatch) -> LazyFile {
    let reader = file(batch);
    LazyFile::new("part".into(), Arc::new(move || Ok(reader.clone())))
}

fn batch(columns: Vec<(&str, ArrayRef)>) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable(columns.into_iter().map(|(n, a)| (n, a, true)))
        .unwrap()
}

fn grown(old: &RecordBatch, new: &RecordBatch) -> Reader {
    Reader::lazy(vec![lazy(old), lazy(new).schema_tag("new")]).unwrap()
}

fn read(table: &Reader) -> RecordBatch {
    let batches: Vec<_> = table.scan().build().unwrap().map(Result::unwrap).collect();
    concat_batches(&table.schema().unwrap(), &batches).unwrap()
}

/// Numbers with nulls: a few values, which get a dictionary, or many.
fn numbers(rng: &mut SmallRng, few: bool, data_type: &DataType) -> ArrayRef {
    let mut number = || if few { rng.random_range(0..3) * 61 } else { rng.random_range(0..60) };
    let values: Int32Array = (0..300).map(|row| (row % 7 != 0).then(&mut number)).collect();
    let via = if data_type.is_temporal() && data_type.primitive_width() == Some(8) {
        Int64
    } else {
        Int32
    };
    let values = cast(&cast(&values, &via).unwrap(), data_type).unwrap();
    match data_type {
        Float32 => Arc::new(Float32Array::from_iter(
            values
                .as_primitive::<arrow::datatypes::Float32Type>()
                .iter()
                .map(|it| it.map(|it| it / 10.0 - 5.0)),
        )),
        _ => values,
    }
}

#[test]
fn a_widened_column_reads_as_its_cast_in_every_kind_of_query() {
    let rng = &mut SmallRng::seed_from_u64(16);
    let dictionary = Dictionary(Int8.into(), Utf8.into());
    let stamp = |unit| Timestamp(unit, None);
    for (from, to) in [
        (Int8, Int64),
        (UInt8, Int16),
        (UInt16, UInt64),
        (Int32, Float64),
        (Float32, Float64),
        (Float16, Float32),
        (Int32, Decimal128(20, 2)),
        (Int64, Decimal128(38, 0)),
        (Decimal64(6, 1), Decimal256(50, 3)),
        (Decimal128(30, 2), Decimal128(38, 2)),
        (stamp(TimeUnit::Second), stamp(TimeUnit::Nanosecond)),
        (Time32(TimeUnit::Second), Time64(TimeUnit::Microsecond)),
        (Utf8, LargeUtf8),
        (dictionary, Utf8),
    ] {
        assert_eq!(widened(&from, &to).as_ref(), Some(&to), "{from}");
        for few in [true, false] {
            let (old, new) = (numbers(rng, few, &from), numbers(rng, few, &to));
            // The copy is coded from the column, which must still give it the stored numbers.
            let table = grown(
                &batch(vec![("x", old.clone()), ("copy", old.clone())]),
                &batch(vec![("copy", numbers(rng, few, &from)), ("x", new.clone())]),
            );
            let all = read(&table);
            assert_eq!(&all["copy"].slice(0, 300), &old, "{from}");
            let expected = arrow::compute::concat(&[&cast(&old, &to).unwrap(), &new]).unwrap();
            assert_eq!(&all["x"], &expected, "{from}");

            let whole = file(&batch(vec![("x", expected)]));
            let mut aggregates = vec!["min(x)", "max(x)", "count(x)", "count(distinct x)"];
            aggregates.extend((to.is_numeric() && !to.is_floating()).then_some("sum(x)"));
            let filter = if to.is_numeric() { "x > 3 OR x IS NULL" } else { "x IS NOT NULL" };
            for (filter, groups) in [("true", vec![]), (filter, vec![]), (filter, vec!["x"])] {
                let ask = |table: &Reader| {
                    let query = table.aggregate(aggregates.clone()).filter(filter);
                    query.group_by(groups.clone()).run().unwrap()
                };
                assert_eq!(ask(&table), ask(&whole), "{from} where {filter}");
            }
        }
    }
}

#[test]
fn every_nan_stays_itself_in_a_wider_float() {
    let bits = [0x7fc0_0000, 0x7f80_0001, 0xffc0_0000, 0x7fc0_0001, 0x8000_0000_u32];
    let old = Float32Array::from_iter_values(bits.repeat(50).into_iter().map(f32::from_bits));
    let new = Float64Array::from(vec![1.0]);
    let all = read(&grown(&batch(vec![("x", Arc::new(old))]), &batch(vec![("x", Arc::new(new))])));
    let found = all["x"].as_primitive::<arrow::datatypes::Float64Type>().values()[..5].iter();
    let expected =
        [0x7ff8 << 48, 0x7ff0_0000_2000_0000, 0xfff8 << 48, 0x7ff8_0000_2000_0000, 1 << 63];
    assert_eq!(found.map(|value| value.to_bits()).collect::<Vec<_>>(), expected);
}

#[test]
fn added_columns_and_fields_are_null_in_older_files() {
    let json = |fields: Vec<Field>, rows: &str| {
        let builder =
            arrow::json::ReaderBuilder::new(Arc::new(arrow::datatypes::Schema::new(fields)));
        builder.build(rows.as_bytes()).unwrap().next().unwrap().unwrap()
    };
    let field = |name, data_type| Field::new(name, data_type, true);
    let items =
        |fields: Vec<Field>| field("items", DataType::new_list(Struct(fields.into()), true));
    let old_rows = r#"{"items": [{"n": 1}, null, {}]} {} {"items": [{"n": 2}]}"#;
    let new_rows = r#"{"items": [{"tags": ["a"], "n": 3}], "later": [4], "text": "b"}"#;
    let old = json(vec![items(vec![field("n", Int8)]), field("later", Null)], old_rows);
    let fields = vec![
        field("text", Utf8),
        items(vec![field("tags", DataType::new_list(Utf8, true)), field("n", Int64)]),
        field("later", DataType::new_list(Int32, true)),
    ];
    let table = grown(&old, &json(fields.clone(), new_rows));
    assert_eq!(read(&table), json(fields, &format!("{old_rows} {new_rows}")));
    let nulls = table.aggregate(["count(*) AS n"]).filter("text IS NULL").run().unwrap();
    assert_eq!(nulls["n"].as_ref(), &Int64Array::from(vec![3]));

    let vectors = [Some([Some(1), Some(2)])];
    let vectors: ArrayRef =
        Arc::new(FixedSizeListArray::from_iter_primitive::<Int32Type, _, _>(vectors, 2));
    let id = |ids: Vec<i32>| ("id", Arc::new(Int32Array::from(ids)) as ArrayRef);
    let all = read(&grown(
        &batch(vec![id(vec![1, 2])]),
        &batch(vec![id(vec![3]), ("v", vectors.clone())]),
    ));
    assert_eq!((all["v"].null_count(), &all["v"].slice(2, 1)), (2, &vectors));
}

#[test]
fn what_would_lose_a_value_is_refused_by_name() {
    for (a, b) in
        [(Int64, Float64), (Int64, UInt64), (Decimal128(30, 2), Decimal128(38, 4)), (Int8, Utf8)]
    {
        assert_eq!((widened(&a, &b), widened(&b, &a)), (None, None), "{a} and {b}");
    }
    let far = batch(vec![("at", Arc::new(TimestampSecondArray::from(vec![1 << 40])))]);
    let fine = batch(vec![("at", Arc::new(TimestampNanosecondArray::from(vec![1])))]);
    let other = batch(vec![("other", Arc::new(Int32Array::from(vec![1])))]);
    for (old, new, name) in
        [(&far, &fine, "\"at\""), (&fine, &far, "\"at\""), (&other, &fine, "\"other\"")]
    {
        let table = Reader::lazy(vec![lazy(old), lazy(new).schema_tag("new")]);
        let error = table.and_then(|table| table.aggregate(["max(at)"]).run()).unwrap_err();
        assert!(error.to_string().contains(name), "{error}");
    }
}

#[test]
fn a_query_starts_again_when_files_are_gone_and_gives_up_in_the_end() {
    let rows = batch(vec![("n", Arc::new(Int32Array::from(vec![1, 2])))]);
    let stale = || {
        let gone = || {
            Err(Error::Io { context: "old".into(), source: std::io::ErrorKind::NotFound.into() })
        };
        let (day, value) = (Field::new("day", Int32, true), Int32Array::from(vec![1]));
        Reader::lazy(vec![
            LazyFile::new("old".into(), Arc::new(gone)).partition(day.into(), Arc::new(value)),
        ])
    };
    let error = stale().unwrap().relisting(Arc::new(stale)).scan().build().err().unwrap();
    assert!(error.to_string().contains("the table changed"), "{error}");

    let (fresh, listings) = (file(&rows), AtomicUsize::new(0));
    let relist =
        move || if listings.fetch_add(1, Relaxed) == 0 { stale() } else { Ok(fresh.clone()) };
    assert_eq!(read(&stale().unwrap().relisting(Arc::new(relist))), rows);
}

/// A file for each of 12 days and 3 shops, and the files that have been opened.
fn partitioned(tagged: bool) -> (Reader, RecordBatch, Arc<Mutex<Vec<usize>>>) {
    let opened = Arc::<Mutex<Vec<usize>>>::default();
    let (mut files, mut batches) = (Vec::new(), Vec::new());
    for number in 0..36 {
        let (day, shop) = (number as i64 / 3, [Some("10"), Some("9"), None][number % 3]);
        let times = [0, 3600, 86_399].map(|second| (day * 86_400 + second) * 1000);
        let rows = batch(vec![
            ("at", Arc::new(TimestampMillisecondArray::from(times.to_vec()))),
            ("shop", Arc::new(StringArray::from(vec![shop; 3]))),
            ("n", Arc::new(Int32Array::from(vec![1, 2, number as i32]))),
        ]);
        let (reader, opened) = (file(&rows), opened.clone());
        let open = move || {
            opened.lock().unwrap().push(number);
            Ok(reader.clone())
        };
        // Folders named shop=10 and shop=9 look like numbers.
        let guess = cast(&StringArray::from(vec![shop]), &Int64).unwrap();
        let file = LazyFile::new(number.to_string(), Arc::new(open))
            .partition(Field::new("shop", Int64, true).into(), guess)
            .within("at".into(), day * 86_400..(day + 1) * 86_400);
        files.push(if tagged { file.schema_tag("a") } else { file });
        batches.push(rows);
    }
    (Reader::lazy(files).unwrap(), concat_batches(&batches[0].schema(), &batches).unwrap(), opened)
}

#[test]
fn a_filter_opens_only_the_files_that_their_folders_leave() {
    for (filter, files) in [
        ("shop = '9'", 12),
        ("shop < '9'", 12),
        ("shop IS NULL AND n > 1", 12),
        ("NOT (shop IN ('9', '10'))", 1),
        ("shop = '9' OR n = 0", 36),
        ("at = '1970-01-03 01:00:00'", 3),
        ("at >= '1970-01-03' AND at < '1970-01-05' AND shop = '10'", 2),
        ("at > '1970-01-11 23:59:59.999'", 3),
        ("at <> '1970-01-03'", 36),
        ("at IS NULL", 1),
    ] {
        for tagged in [true, false] {
            let (table, rows, opened) = partitioned(tagged);
            let ask = |table: &Reader| {
                table.aggregate(["count(*)", "sum(n)"]).filter(filter).run().unwrap()
            };
            assert_eq!(ask(&table), ask(&file(&rows)), "{filter}");
            let scanned =
                table.scan().filter(filter).build().unwrap().map(|it| it.unwrap().num_rows());
            assert_eq!(
                ask(&table).column(0).as_ref(),
                &Int64Array::from(vec![scanned.sum::<usize>() as i64])
            );
            let opened = opened.lock().unwrap().len();
            // Where the guess at a type misleads, one more file is opened, for the schema.
            let expected = if tagged {
                files..=files + usize::from(filter.contains("< '9'"))
            } else {
                36..=36
            };
            assert!(expected.contains(&opened), "{filter}: {opened}");
        }
    }
}

#[test]
fn files_that_are_not_held_open_are_found_gone_or_replaced() {
    let folder = tempfile::tempdir().unwrap();
    let paths: Vec<_> = (0..80).map(|number| folder.path().join(format!("{number}.cfd"))).collect();
    let put = |path, seed| {
        let mut rng = SmallRng::seed_from_u64(seed);
        let noise = Int64Array::from_iter_values((0..700).map(|_| rng.random::<i64>()));
        let rows = batch(vec![("noise", Arc::new(noise))]);
        let mut writer =
            Writer::create(path, rows.schema(), WriteOptions::new().profile(Profile::Fast))
                .unwrap();
        writer.write(&rows).unwrap();
        writer.close().unwrap();
    };
    paths.iter().for_each(|path| put(path, 1));
    let listed = paths.clone();
    let open = move || {
        let file =
            |path: PathBuf| LazyFile::new(String::new(), Arc::new(move || Reader::open(&path)));
        Reader::lazy(listed.iter().cloned().map(file).collect())
    };
    let fixed = open().unwrap();
    let relisting = fixed.clone().relisting(Arc::new(open.clone()));
    let last_row = relisting.scan().row_range(80 * 700 - 1..80 * 700).build().unwrap();
    let mut started = relisting.scan().build().unwrap();
    started.next().unwrap().unwrap();

    paths.iter().for_each(|path| put(path, 2));
    let median = |table: &Reader| table.aggregate(["median(noise)"]).run();
    assert!(median(&fixed).unwrap_err().to_string().contains("the table changed"));
    assert!(started.find_map(Result::err).unwrap().to_string().contains("the table changed"));
    assert_eq!(median(&relisting).unwrap(), median(&open().unwrap()).unwrap());
    let expected = read(&Reader::open(&paths[79]).unwrap()).slice(699, 1);
    assert_eq!(last_row.map(Result::unwrap).collect::<Vec<_>>(), [expected]);
}
