//! The tables that the frozen files were made from.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, Date32Array, DictionaryArray, Float32Array, Float64Array, Int8Array, ListArray,
    TimestampSecondArray, UInt64Array,
};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Int32Type, Schema, TimeUnit, UnionFields, UnionMode};
use colfold_writer::Codec;
use rand::Rng;

use crate::support::schemas::{dictionary, runs};
use crate::support::tables::table;
use crate::support::{Random, Table, draws, ints, pick, seeded, texts};

pub fn of_types(random: &mut Random, types: Vec<DataType>, rows: usize) -> Table {
    let field = |(number, data_type)| Field::new(format!("c{number}"), data_type, true);
    table(random, Schema::new(types.into_iter().enumerate().map(field).collect::<Vec<_>>()), rows)
}

pub fn nested_types() -> Vec<DataType> {
    use DataType::*;
    let item = |data_type| Arc::new(Field::new("item", data_type, true));
    let pair = |key| {
        Struct(vec![Field::new("key", key, false), Field::new("value", Float64, true)].into())
    };
    let unit = HashMap::from([("unit".to_owned(), "m".to_owned())]);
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
        runs(Int16, Field::new("", Float32, true)),
        runs(Int64, Field::new("", pair(Int8), true)),
        Map(Field::new("entries", pair(Int16), false).into(), false),
        Struct(vec![Field::new("either", union(UnionMode::Sparse), true)].into()),
        List(item(union(UnionMode::Dense))),
        List(Arc::new(Field::new("metres", UInt8, false).with_metadata(unit))),
    ]
}

/// An ordered dictionary with an unused value, and metadata.
pub fn categories() -> Table {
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

pub fn numbers(random: &mut Random) -> Table {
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

pub fn prose(random: &mut Random, codec: Codec) -> Table {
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
    if codec == Codec::Pattern {
        let id = |random: &mut Random| match random.random_range(0..20) {
            0 => None,
            1 => Some("unknown".to_owned()),
            _ => {
                let (hash, serial) =
                    (random.random::<u64>(), random.random_range(0..10i64.pow(11)));
                Some(format!("{hash:016x}-é-{serial:011}"))
            }
        };
        columns.push(("ids", texts((0..ROWS).map(|_| id(random)))));
    } else if codec != Codec::Numeral {
        columns.push(("sentences", texts((0..ROWS).map(|_| sentence(random)))));
    }
    Table::of(columns)
}

pub fn survey(random: &mut Random) -> Table {
    let answer = |random: &mut Random| pick(random, &[Some("yes"), Some("yes"), Some("no"), None]);
    Table::of([
        ("age", ints(draws(random, 300, 12))),
        ("answer", texts((0..300).map(|_| answer(random).map(String::from)))),
        ("region", ints(draws(random, 300, 5))),
    ])
}

pub fn times(random: &mut Random) -> Table {
    let spans = [100, 10_000, 1_000_000, 100_000_000];
    let time = |span: i64| random.random_ratio(9, 10).then(|| random.random_range(-span..span));
    let times: TimestampSecondArray = spans.into_iter().cycle().take(200).map(time).collect();
    let zoned = DataType::Timestamp(TimeUnit::Millisecond, Some("Europe/Paris".into()));
    Table::of([("t", cast(&times, &zoned).unwrap()), ("n", ints(draws(random, 200, 9)))])
}

/// Enough rows for several pages, and for pages to carry sums.
pub fn long() -> Table {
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
pub fn related(random: &mut Random) -> Table {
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

/// The columns that `plan-coded.json` names: references to dictionaries, to other domains than the
/// native one, and to leaves that have references themselves.
pub fn coded(random: &mut Random) -> Table {
    let [city, kind, shelf, net, tax, sign] =
        [40, 5, 6, 1 << 20, 1 << 16, 60].map(|limit| draws(random, ROWS, limit));
    let each = |value: &dyn Fn(usize) -> i64| ints((0..ROWS).map(value));
    let named = |noun: &str, number: &dyn Fn(usize) -> i64| {
        texts((0..ROWS).map(|row| format!("{noun} {:x}x", number(row))))
    };
    let cents = |value: &dyn Fn(usize) -> i64| -> ArrayRef {
        Arc::new(Float64Array::from_iter_values((0..ROWS).map(|row| value(row) as f64 / 100.0)))
    };
    let decimal = |value: &dyn Fn(usize) -> i64| cast(&each(value), &DataType::Decimal128(30, 0));
    Table::of([
        ("city", named("city", &|row| city[row])),
        ("country", named("country", &|row| city[row].pow(3) % 17)),
        ("zone", named("zone", &|row| (city[row].pow(3) % 17).pow(2) % 7)),
        ("kind", named("kind", &|row| kind[row])),
        ("shelf", each(&|row| shelf[row] + 100)),
        ("aisle", each(&|row| (kind[row] * 6 + shelf[row]).pow(3) % 23)),
        ("net", cents(&|row| net[row])),
        ("tax", cents(&|row| tax[row])),
        ("gross", cents(&|row| net[row] + tax[row])),
        ("debit", decimal(&|row| net[row] * 3).unwrap()),
        ("fee", decimal(&|row| kind[row].pow(9)).unwrap()),
        ("balance", decimal(&|row| net[row] * 3 - kind[row].pow(9)).unwrap()),
        ("sign", each(&|row| sign[row] - 30)),
        ("signed", each(&|row| (sign[row] - 30) * tax[row])),
    ])
}

/// Numbers of many bits, and text with every kind of byte.
pub fn noise(random: &mut Random) -> Table {
    let bell = (0..ROWS).map(|_| draws(random, 4, 40).into_iter().sum::<i64>().pow(3));
    let bell = ints(bell.collect::<Vec<_>>());
    let wide = draws(random, ROWS, 1 << 41);
    let singles = Float32Array::from_iter_values((0..ROWS).map(|row| (row as f32 + 0.3).sqrt()));
    let line = |&n: &i64| format!("line {}\n{}", n % 999, char::from_u32(n as u32 % 2000).unwrap());
    Table::of([
        ("bell", bell),
        ("singles", Arc::new(singles)),
        ("lines", texts(wide.iter().map(line))),
        ("wide", ints(wide)),
    ])
}

/// Two pages in the fast profile, with lists, text, and a last page of nulls.
pub fn two_pages() -> Table {
    let rows = || 0..17_000;
    let list = |row: i32| (row % 7 > 0).then(|| (0..row % 3).map(Some));
    Table::of([
        ("turn", ints(rows().map(|row| i64::from(row % 5)))),
        ("list", Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>(rows().map(list)))),
        ("id", texts(rows().map(|row| (row % 40 == 0 && row < 16_000).then(|| format!("n{row}"))))),
        (
            "debt",
            Arc::new(Float64Array::from_iter_values(rows().map(|row| f64::from(row % 5) / -7.0))),
        ),
    ])
}

/// Two pages that share a lookup table.
pub fn long_related(random: &mut Random) -> Table {
    let (keys, prices) = (draws(random, 3500, 40), draws(random, 40, 1 << 30));
    let keys = || keys.iter().flat_map(|&key| [key; 20]);
    Table::of([("key", ints(keys())), ("price", ints(keys().map(|key| prices[key as usize])))])
}
