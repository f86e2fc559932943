//! Any table comes back exactly, with any options.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, DictionaryArray, Int8Array, Int16Array, ListArray, RecordBatch,
    RunArray, TimestampSecondArray, make_array,
};
use arrow::buffer::OffsetBuffer;
use arrow::datatypes::{DataType, Field, Schema};
use colfold_format::limits::NESTING;
use colfold_reader::{Error, Reader};
use colfold_writer::{Plan, RowOrder, WriteOptions};
use rand::Rng;

use crate::support::options::{TINY_MEMORY, forcible_codecs, options};
use crate::support::schemas::{self, flat_types, schema};
use crate::support::tables::table;
use crate::support::value::{Value, values_of};
use crate::support::{Random, Table, draws, for_seeds, ints, pick, seeded, texts};

fn random_table(random: &mut Random, depth: usize) -> Table {
    let (schema, rows) = (schema(random, depth), pick(random, &[0, 1, 2, 9, 70, 300, 900]));
    table(random, schema, rows)
}

#[test]
fn flat_tables() {
    for_seeds(80, |random| {
        let table = random_table(random, 0);
        table.round_trip(options(random, &table.schema));
    });
}

#[test]
fn nested_tables() {
    for_seeds(80, |random| {
        let table = random_table(random, 3);
        table.round_trip(options(random, &table.schema));
    });
}

#[test]
fn every_flat_type_with_every_codec() {
    let fields: Vec<Field> =
        flat_types().into_iter().map(|kind| Field::new(kind.to_string(), kind, true)).collect();
    for codec in forcible_codecs() {
        let uses_it = |table: Table| {
            let reader =
                table.round_trip(WriteOptions::new().codec(codec).row_order(RowOrder::Input));
            reader.inspect().unwrap()[0].columns.iter().any(|column| column.codecs.contains(&codec))
        };
        let mixed = table(&mut seeded(codec as u64), Schema::new(fields.clone()), 60);
        // Some codecs take only text that has ids in it.
        let ids = || Table::of([("id", texts((0..60u64).map(|row| format!("{:016x}", !row))))]);
        assert!(uses_it(mixed) || uses_it(ids()), "{codec:?} is unused");
    }
}

#[test]
fn a_saved_plan_fits_other_rows() {
    for_seeds(40, |random| {
        let first = random_table(random, 1);
        let plan = first.try_write(options(random, &first.schema)).unwrap().1.plan;
        let other = table(random, (*first.schema).clone(), 200);
        let options = WriteOptions::new().plan(Plan::from_json(&plan.to_json()).unwrap());
        let info = other.round_trip(options).inspect().unwrap().remove(0);
        assert_eq!((info.sort_key, info.row_order), (plan.sort_key(), plan.row_order()));
    });
}

#[test]
fn a_key_of_list_lengths_can_be_saved_and_is_no_order_of_the_lists() {
    let lengths = draws(&mut seeded(0), 2000, 5).into_iter().map(|length| length as usize);
    let offsets = OffsetBuffer::from_lengths(lengths);
    let items = ints(vec![7i64; offsets[2000] as usize]);
    let item = Field::new_list_field(DataType::Int64, true);
    let lists: ArrayRef = Arc::new(ListArray::new(item.into(), offsets, items, None));
    let table = Table::of([("lists", lists)]);
    // A plan names the lengths of lists just as it names a flat column.
    let flat = Table::of([("lists", ints([2i64, 1]))]);
    let plan = flat.try_write(WriteOptions::new().sort_by("lists")).unwrap().1.plan;
    assert_eq!(plan.sort_key(), ["lists"]);
    assert_eq!(table.round_trip(WriteOptions::new().plan(plan)).sorted_by().unwrap(), []);
}

#[test]
fn threads_do_not_change_the_bytes() {
    for_seeds(15, |random| {
        let table = random_table(random, 1);
        let options = options(random, &table.schema);
        assert!(table.write(options.clone().threads(1)) == table.write(options.threads(2)));
    });
}

#[test]
fn a_pinned_key_orders_the_whole_file_even_when_it_spills() {
    let random = &mut seeded(0);
    let times = draws(random, 3000, 5 * 86_400).into_iter().map(|time| time - 2 * 86_400);
    let times: ArrayRef = Arc::new(TimestampSecondArray::from_iter_values(times));
    let levels = (0..3000).map(|_| random.random_ratio(9, 10).then(|| random.random_range(0..50)));
    let table = Table::of([("ts", times), ("level", ints::<Option<i64>>(levels))]);
    for (memory, spills) in [(1 << 30, false), (TINY_MEMORY, true)] {
        let file = table.write(WriteOptions::new().sort_by("day(ts), level desc").memory(memory));
        let reader = Reader::from_bytes(file).unwrap();
        assert_eq!(reader.inspect().unwrap()[0].segments > 1, spills);
        assert!(table.assert_is_in(&reader).is_sorted_by_key(|row| match &row[..] {
            [Value::Int(time), Value::Int(level)] => {
                (time.as_i128().div_euclid(86_400), -level.as_i128())
            }
            [Value::Int(time), _] => (time.as_i128().div_euclid(86_400), i128::MAX),
            _ => unreachable!(),
        }));
    }
}

fn one_column(field: Field, arrays: impl IntoIterator<Item = ArrayRef>) -> Table {
    let schema = Arc::new(Schema::new(vec![field]));
    let batch = |array| RecordBatch::try_new(schema.clone(), vec![array]).unwrap();
    Table { batches: arrays.into_iter().map(batch).collect(), schema }
}

#[test]
fn an_ordered_dictionary_keeps_its_order_and_unused_values() {
    let sizes = texts(["small", "unused", "medium", "large"].map(String::from));
    let array = DictionaryArray::new(Int8Array::from(vec![Some(3), None, Some(0), Some(2)]), sizes);
    let field = Field::new("size", array.data_type().clone(), true).with_dict_is_ordered(true);
    let reader = one_column(field, [Arc::new(array.clone()) as _]).round_trip(WriteOptions::new());
    let back = Table::scanned(reader.scan()).unwrap();
    assert_eq!(back.schema.field(0).dict_is_ordered(), Some(true));
    let entries = back.batches[0].column(0).as_any_dictionary().values();
    assert_eq!(values_of(entries), values_of(array.values()));
}

#[test]
fn narrow_keys_and_run_ends_split_the_output() {
    let words = |batch: usize| -> ArrayRef {
        let words = texts((0..100).map(|word| format!("{batch}-{word}")));
        Arc::new(DictionaryArray::new(Int8Array::from_iter_values(0..100), words))
    };
    let run = |value: i64| -> ArrayRef {
        Arc::new(RunArray::try_new(&Int16Array::from(vec![17_000]), &ints([value])).unwrap())
    };
    for arrays in [vec![words(0), words(1), words(2)], vec![run(1), run(2)]] {
        let table = one_column(Field::new("a", arrays[0].data_type().clone(), true), arrays);
        let reader = table.round_trip(WriteOptions::new().keep_order(true));
        let backwards = Table::scanned(reader.scan().rows((0..reader.rows()).rev())).unwrap();
        assert!(backwards.batches.len() > 1);
        assert!(backwards.rows().iter().eq(table.rows().iter().rev()));
    }
}

#[test]
fn null_keys_into_values_that_can_not_be_null() {
    let runs = RunArray::try_new(&Int16Array::from(vec![2]), &ints([7i64])).unwrap();
    let kind = schemas::runs(DataType::Int16, Field::new("", DataType::Int64, false));
    let runs = make_array(runs.to_data().into_builder().data_type(kind).build().unwrap());
    let array = DictionaryArray::new(Int8Array::from(vec![Some(1), None]), runs);
    Table::of([("a", Arc::new(array) as ArrayRef)]).round_trip(WriteOptions::new());
}

#[test]
fn nesting_has_a_limit() {
    let nested = |depth: usize| {
        let array = (0..depth).fold(ints([7i64]), |items, _| {
            let item = Field::new_list_field(items.data_type().clone(), true);
            Arc::new(ListArray::new(item.into(), OffsetBuffer::from_lengths([1]), items, None))
        });
        Table::of([("deep", array)])
    };
    nested(NESTING).round_trip(WriteOptions::new());
    let error = nested(NESTING + 1).try_write(WriteOptions::new()).unwrap_err();
    assert!(matches!(&error, Error::Limit(cause) if cause.contains("\"deep\" nests")), "{error}");
}

#[test]
fn a_batch_of_another_schema_is_refused() {
    let mut table = Table::of([("a", ints([1i64]))]);
    table.schema = Arc::new(Schema::new(vec![Field::new("a", DataType::Utf8, false)]));
    let error = table.try_write(WriteOptions::new()).unwrap_err();
    assert!(matches!(&error, Error::Usage(cause) if cause.contains("Int64, not Utf8")), "{error}");
}

#[test]
fn metadata_that_no_reader_would_take_is_refused() {
    let pairs =
        (0..=colfold_format::limits::METADATA_PAIRS).map(|n| (n.to_string(), String::new()));
    let schema = Schema::empty().with_metadata(pairs.collect::<std::collections::BTreeMap<_, _>>());
    let table = Table { schema: Arc::new(schema), batches: Vec::new() };
    let error = table.try_write(WriteOptions::new()).unwrap_err();
    assert!(matches!(&error, Error::Limit(cause) if cause.contains("of the schema")), "{error}");
}
