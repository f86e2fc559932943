//! Adds fixtures for what is new. It never replaces a file, as today's writer may give other bytes.

use std::collections::HashMap;
use std::fs::{self, File};
use std::sync::Arc;

use arrow::array::{
    ArrayRef, Date32Array, DictionaryArray, Float32Array, Float64Array, Int8Array,
    TimestampSecondArray, UInt64Array,
};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Schema, TimeUnit, UnionFields, UnionMode};
use arrow::ipc::CompressionType;
use arrow::ipc::writer::{IpcWriteOptions, StreamWriter};
use colfold_reader::Reader;
use colfold_writer::{Codec, ColumnOrder, Plan, Profile, RowOrder, ValueOrder, WriteOptions};
use rand::Rng;

use super::folder;
use crate::relations::PLANTED;
use crate::support::options::{TINY_MEMORY, forcible_codecs};
use crate::support::schemas::{dictionary, flat_types, runs};
use crate::support::tables::table;
use crate::support::{Random, Table, draws, ints, pick, seeded, texts};

#[test]
#[ignore = "it adds to fixtures/v1"]
fn missing_fixtures() {
    let (random, options) = (&mut seeded(1), WriteOptions::new);
    let as_given = || options().row_order(RowOrder::Input);
    for number in 0..3 {
        freeze(&format!("types-flat-{number}"), &of_types(random, flat_types(), 60), options());
        freeze(&format!("types-nested-{number}"), &of_types(random, nested_types(), 40), options());
    }
    freeze("types-categories", &categories(), options());
    freeze("no-rows", &of_types(random, [flat_types(), nested_types()].concat(), 0), options());
    freeze("no-columns", &of_types(random, Vec::new(), 7), options());
    for codec in forcible_codecs() {
        let table = if codec.takes_text() { prose(random, codec) } else { numbers(random) };
        freeze(&format!("codec-{}", codec.name()), &table, as_given().codec(codec));
    }
    let (numbers, survey) = (numbers(random), survey(random));
    freeze("codec-zstd-numbers", &numbers, as_given().codec(Codec::Zstd));
    freeze("profile-small", &numbers, options());
    freeze("profile-fast", &numbers, options().profile(Profile::Fast));
    for &order in RowOrder::ALL {
        freeze(&format!("rows-{}", order.name()), &survey, options().row_order(order).seed(7));
    }
    for &order in ColumnOrder::ALL {
        freeze(&format!("columns-{}", order.name()), &survey, options().column_order(order));
    }
    let by_frequency = options().column_order(ColumnOrder::Increasing);
    freeze("values-frequency", &survey, by_frequency.value_order(ValueOrder::Frequency));
    let periods = "year(t), month(t) desc, week(t), day(t), hour(t), minute(t) desc, n desc";
    freeze("sort-by", &times(random), options().sort_by(periods));
    let kept = || options().keep_order(true).column_order(ColumnOrder::Increasing);
    freeze("keep-order", &survey, kept());
    let mixed = of_types(random, nested_types()[..3].to_vec(), 900);
    freeze("segments-keep-order", &mixed, kept().memory(TINY_MEMORY));
    freeze("segments", &numbers, options().sort_by("skewed desc").memory(TINY_MEMORY));
    freeze("pages", &long(), as_given());
    for (name, make) in ["equal", "lookup", "sum", "product", "copy"].into_iter().zip(PLANTED) {
        let Table { schema, batches } = make(random, 0.02);
        let table = Table { schema, batches: vec![batches[0].slice(0, 600)] };
        freeze(&format!("reference-{name}"), &table, as_given());
    }
    let plan = Plan::from_json(&fs::read_to_string(folder().join("plan.json")).unwrap()).unwrap();
    freeze("plan", &related(random), options().plan(plan));
}

fn freeze(name: &str, table: &Table, options: WriteOptions) {
    let path = folder().join(name).with_extension("cfd");
    if path.exists() {
        return;
    }
    let file = table.write(options);
    let reader = Reader::from_bytes(file.clone()).unwrap();
    // The scan gives the order of the rows, once it is known to give the table's.
    table.assert_is_in(&reader);
    let zstd = IpcWriteOptions::default().try_with_compression(Some(CompressionType::ZSTD));
    let stream = File::create_new(path.with_extension("arrows")).unwrap();
    let mut stream =
        StreamWriter::try_new_with_options(stream, &table.schema, zstd.unwrap()).unwrap();
    Table::scanned(reader.scan()).unwrap().batches.iter().for_each(|it| stream.write(it).unwrap());
    stream.finish().unwrap();
    fs::write(path, file).unwrap();
}

fn of_types(random: &mut Random, types: Vec<DataType>, rows: usize) -> Table {
    let field = |(number, data_type)| Field::new(format!("c{number}"), data_type, true);
    table(random, Schema::new(types.into_iter().enumerate().map(field).collect::<Vec<_>>()), rows)
}

fn nested_types() -> Vec<DataType> {
    use DataType::*;
    let item = |data_type| Arc::new(Field::new("item", data_type, true));
    let pair = |key| {
        Struct(vec![Field::new("key", key, false), Field::new("value", Float64, true)].into())
    };
    let members = || [Field::new("number", Int32, true), Field::new("text", Utf8, true)];
    let union = |mode| Union(UnionFields::try_new([5, 0], members()).unwrap(), mode);
    vec![
        List(item(Int64)),
        pair(Utf8),
        dictionary(Int8, Utf8),
        LargeList(item(List(item(pair(Date32))))),
        ListView(item(Utf8)),
        LargeListView(item(dictionary(UInt16, Decimal128(20, 2)))),
        FixedSizeList(item(Float32), 2),
        Map(Field::new("entries", pair(Utf8), false).into(), true),
        Struct(Default::default()),
        union(UnionMode::Sparse),
        union(UnionMode::Dense),
        dictionary(UInt32, Float64),
        dictionary(Int64, List(item(Boolean))),
        runs(Int32, Field::new("", Utf8, true)),
    ]
}

/// An ordered dictionary with an unused value, and metadata.
fn categories() -> Table {
    let sizes = texts(["small", "unused", "medium", "large"].map(String::from));
    let array = DictionaryArray::new(Int8Array::from(vec![Some(3), None, Some(0), Some(2)]), sizes);
    let batch = Table::of([("größe", Arc::new(array) as ArrayRef)]).batches.remove(0);
    let metadata = HashMap::from([("unit".to_owned(), "none\n".to_owned())]);
    let field = batch.schema().field(0).clone().with_dict_is_ordered(true);
    let schema = Schema::new(vec![field.with_metadata(metadata.clone())]).with_metadata(metadata);
    let schema = Arc::new(schema);
    let batch = arrow::array::RecordBatch::try_new(schema.clone(), batch.columns().to_vec());
    Table { schema, batches: vec![batch.unwrap()] }
}

/// More rows than the largest block of any codec.
const ROWS: usize = 600;

fn numbers(random: &mut Random) -> Table {
    let tenths = draws(random, ROWS - 1, 2000).into_iter().map(|number| number as f64 / 10.0);
    // Without the NaN, they would be stored as digits and need no codec for floats.
    let doubles: ArrayRef = Arc::new(Float64Array::from_iter_values(tenths.chain([f64::NAN])));
    let skewed = draws(random, ROWS, 9).into_iter().map(|n| (n != 7).then_some(n * n / 20));
    let rising = draws(random, ROWS, 3).into_iter().zip(0..).map(|(n, row)| row % 90 * 3 + n);
    Table::of([
        ("skewed", ints(skewed)),
        ("runs", ints((0..ROWS as i64).map(|row| row * row / 9000 - 20))),
        ("rising", ints(rising)),
        ("multiples", ints(draws(random, ROWS, 5000).into_iter().map(|n| n * 250 - 7))),
        ("extremes", ints((0..ROWS).map(|_| pick(random, &[i64::MIN, 0, 1, i64::MAX])))),
        ("halves", cast(&doubles, &DataType::Float16).unwrap()),
        ("singles", cast(&doubles, &DataType::Float32).unwrap()),
        ("doubles", doubles),
    ])
}

fn prose(random: &mut Random, codec: Codec) -> Table {
    const WORDS: [&str; 8] = ["the", "of", "rows", "runs", "naïve", "日本", "columns", "sorted"];
    let sentence = |random: &mut Random| {
        let words = (0..random.random_range(0..7)).map(|_| pick(random, &WORDS));
        Some(words.collect::<Vec<_>>().join(" ")).filter(|_| random.random_ratio(19, 20))
    };
    let ids = |random: &mut Random, limit| draws(random, ROWS, limit).into_iter();
    let mut columns = vec![
        ("padded", texts(ids(random, 100_000).map(|id| format!("INV-{id:05}")))),
        ("unpadded", texts(ids(random, 100_000).map(|id| id.to_string()))),
    ];
    if codec != Codec::Numeral {
        columns.push(("sentences", texts((0..ROWS).map(|_| sentence(random)))));
    }
    Table::of(columns)
}

fn survey(random: &mut Random) -> Table {
    let answer = |random: &mut Random| pick(random, &[Some("yes"), Some("yes"), Some("no"), None]);
    Table::of([
        ("age", ints(draws(random, 300, 12))),
        ("answer", texts((0..300).map(|_| answer(random).map(String::from)))),
        ("region", ints(draws(random, 300, 5))),
    ])
}

fn times(random: &mut Random) -> Table {
    let spans = [100, 10_000, 1_000_000, 100_000_000];
    let time = |span: i64| random.random_ratio(9, 10).then(|| random.random_range(-span..span));
    let times: TimestampSecondArray = spans.into_iter().cycle().take(200).map(time).collect();
    let zoned = DataType::Timestamp(TimeUnit::Millisecond, Some("Europe/Paris".into()));
    Table::of([("t", cast(&times, &zoned).unwrap()), ("n", ints(draws(random, 200, 9)))])
}

/// Enough rows for several pages, and for pages to carry sums.
fn long() -> Table {
    let steps = || (0..140_000).map(|row| row / 9000);
    Table::of([
        ("count", ints(steps().map(|step| (step % 5 > 0).then_some(step - 3)))),
        (
            "huge",
            Arc::new(UInt64Array::from_iter_values(steps().map(|step| u64::MAX - step as u64))),
        ),
        ("price", Arc::new(Float32Array::from_iter_values(steps().map(|step| step as f32 / 4.0)))),
        ("ratio", Arc::new(Float64Array::from_iter_values(steps().map(|step| step as f64 / 7.0)))),
        ("late", texts(steps().map(|step| (step > 9).then(|| "constant".to_owned())))),
    ])
}

/// The columns that `plan.json` names.
fn related(random: &mut Random) -> Table {
    let [a, b, c, x, y, z, step, day] =
        [4, 3, 2, 1 << 12, 1 << 12, 1 << 12, 40, 70].map(|limit| draws(random, ROWS, limit));
    let each = |value: &dyn Fn(usize) -> i64| {
        ints((0..ROWS).map(|row| (row % 97 > 0).then(|| value(row))))
    };
    let names = || draws(&mut seeded(0), ROWS, 1 << 40).into_iter().map(|n| format!("{n:x}"));
    let alias = |(row, name): (usize, String)| match row % 50 {
        0 => None,
        1 => Some(name.to_uppercase()),
        _ => Some(name),
    };
    Table::of([
        ("day", Arc::new(Date32Array::from_iter_values(day.iter().map(|&day| day as i32))) as _),
        ("a", ints(a.clone())),
        ("b", ints(b.clone())),
        ("c", ints(c.clone())),
        ("x", ints(x.clone())),
        ("y", ints(y.clone())),
        ("z", ints(z.clone())),
        ("step", ints(step.iter().map(|step| 25 * (step + 1)))),
        ("name", texts(names())),
        ("looked_up", each(&|row| (a[row] * 6 + b[row] * 2 + c[row]).pow(3) % 101)),
        ("total", each(&|row| x[row] + y[row] - z[row] + c[row])),
        ("cost", each(&|row| (a[row].pow(5) + x[row]) * (step[row] + 1))),
        ("alias", texts(names().enumerate().map(alias))),
    ])
}
