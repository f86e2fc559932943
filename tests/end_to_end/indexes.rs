//! An index changes what a query reads, and never what it finds.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, BooleanArray, Decimal128Array, Float64Array, StructArray};
use arrow::datatypes::{Field, Int64Type};
use colfold_codec::{Hints, Selector};
use colfold_format::types::leaves_of;
use colfold_reader::{Error, Explain, Reader};
use colfold_writer::{Codec, Profile, RowOrder, WriteOptions};
use rand::Rng;

use crate::support::exercise::exercise;
use crate::support::options::{TINY_MEMORY, options};
use crate::support::parts::Parts;
use crate::support::schemas::schema;
use crate::support::tables::table;
use crate::support::value::Value;
use crate::support::{
    Random, Table, assert_same_rows, draws, for_seeds, ints, pick, seeded, texts,
};

/// A different random-looking text for each number.
fn hex(number: i64) -> String {
    format!("{:032x}", seeded(number as u64).random::<u128>())
}

/// A column whose values stand for small numbers, and how a filter spells each.
type Spelled = (ArrayRef, fn(i64) -> String);

fn column(random: &mut Random, numbers: &[Option<i64>]) -> Spelled {
    let each = numbers.iter().copied();
    let floats = |value: fn(i64) -> f64| -> ArrayRef {
        Arc::new(each.clone().map(|n| n.map(value)).collect::<Float64Array>())
    };
    let decimals = |unit: i128| -> ArrayRef {
        let digits: Decimal128Array = each.clone().map(|n| n.map(|n| n as i128 * unit)).collect();
        Arc::new(digits.with_precision_and_scale(38, 0).unwrap())
    };
    match random.random_range(0..8) {
        0 => (ints(each.map(|n| n.map(|n| n - 5))), |n| (n - 5).to_string()),
        1 => (ints(each.map(|n| n.map(|n| n.pow(3) * 7919))), |n| (n.pow(3) * 7919).to_string()),
        2 => (texts(each.map(|n| n.map(hex))), |n| format!("'{}'", hex(n))),
        3 => (texts(each.map(|n| n.map(|n| "ab".repeat(n as usize % 9) + &n.to_string()))), |n| {
            format!("'{}{n}'", "ab".repeat(n as usize % 9))
        }),
        4 => (floats(|n| n as f64 / 100.0), |n| format!("{:e}", n as f64 / 100.0)),
        5 => (floats(|n| (n as f64).sqrt()), |n| format!("{:e}", (n as f64).sqrt())),
        6 => (decimals(1), |n| n.to_string()),
        _ => (decimals(10i128.pow(25)), |n| (n as i128 * 10i128.pow(25)).to_string()),
    }
}

/// A test of one column as SQL, and whether each row passes it.
fn test(
    random: &mut Random,
    name: &str,
    numbers: &[Option<i64>],
    spell: fn(i64) -> String,
) -> (String, Vec<bool>) {
    let count = pick(random, &[1, 1, 3, 30]);
    let mut draw = || pick(random, numbers).unwrap_or(0) + pick(random, &[0, 0, 0, 1]);
    let wanted: Vec<i64> = (0..count).map(|_| draw()).collect();
    let list = wanted.iter().map(|&n| spell(n)).collect::<Vec<_>>().join(", ");
    let passing = |passes: &dyn Fn(Option<bool>) -> bool| {
        numbers.iter().map(|n| passes(n.map(|n| wanted.contains(&n)))).collect()
    };
    match random.random_range(0..6) {
        0 => (format!("{name} IS NULL"), passing(&|found| found.is_none())),
        1 => (format!("{name} NOT IN ({list})"), passing(&|found| found == Some(false))),
        _ if count == 1 => (format!("{name} = {list}"), passing(&|found| found == Some(true))),
        _ => (format!("{name} IN ({list})"), passing(&|found| found == Some(true))),
    }
}

fn count(reader: &Reader, filter: &str) -> (i64, Explain) {
    let (batch, explain) = reader.aggregate(["count(*)"]).filter(filter).run_explained().unwrap();
    (batch.column(0).as_primitive::<Int64Type>().value(0), explain)
}

#[test]
fn the_same_rows_are_found_with_and_without() {
    let kinds = std::sync::Mutex::new(std::collections::BTreeSet::new());
    for_seeds(24, |random| {
        let rows = pick(random, &[1, 70, 700, 700, 2500, 9000]);
        let mut columns = Vec::new();
        for name in ["a", "b"] {
            let (limit, nulls) =
                (pick(random, &[1, 3, 200, 50_000]), pick(random, &[0, 0, 1, 9, 10]));
            let numbers = draws(random, rows, limit).into_iter();
            let numbers: Vec<_> =
                numbers.map(|n| (!random.random_ratio(nulls, 10)).then_some(n)).collect();
            columns.push((name, column(random, &numbers), numbers));
        }
        let arrays = columns.iter().map(|(name, (array, _), _)| (*name, array.clone()));
        let table = Table::of(arrays.chain([("row", ints(0..rows as i64))]));
        let keep_order = random.random_ratio(1, 3);
        let mut options =
            WriteOptions::new().profile(pick(random, Profile::ALL)).keep_order(keep_order);
        options = options.sort_by(pick(random, &["", "row", "b"]));
        if rows < 3000 && random.random() {
            options = options.memory(TINY_MEMORY);
        }
        let indexed =
            table.round_trip(options.index(pick(random, &[&["a"][..], &["b", "a"]]).to_vec()));
        let plain =
            Reader::from_bytes(table.write(WriteOptions::new().profile(Profile::Fast))).unwrap();
        let info = indexed.inspect().unwrap().remove(0);
        kinds.lock().unwrap().extend(info.indexes.into_iter().flat_map(|index| index.kinds));

        for _ in 0..12 {
            let mut one = || {
                let (name, (_, spell), numbers) = &columns[random.random_range(0..2)];
                test(random, name, numbers, *spell)
            };
            let ((left, a), (right, b)) = (one(), one());
            let (filter, passes): (_, fn(bool, bool) -> bool) = match random.random_range(0..3) {
                0 => (left, |a, _| a),
                1 => (format!("{left} AND {right}"), |a, b| a && b),
                _ => (format!("{left} OR {right}"), |a, b| a || b),
            };
            let expected = (0..rows).filter(|&row| passes(a[row], b[row]));
            let expected: Vec<_> = expected.map(|row| vec![Value::int(row as i64)]).collect();
            for (reader, in_order) in [(&indexed, keep_order), (&plain, false)] {
                let scan = reader.scan().columns(["row"]).filter(&filter);
                let mut found = Table::scanned(scan).unwrap().rows();
                if !in_order {
                    found.sort_unstable();
                }
                assert_same_rows(&found, &expected, &filter);
                assert_eq!(count(reader, &filter).0, expected.len() as i64, "{filter}");
            }
        }
    });
    assert_eq!(Vec::from_iter(kinds.into_inner().unwrap()), ["bitmap", "filter"]);
}

#[test]
fn a_count_decodes_no_page() {
    let random = &mut seeded(1);
    let (parts, flags) = (draws(random, 30_000, 2000), draws(random, 30_000, 3));
    let flag: BooleanArray = flags.iter().map(|&flag| (flag > 0).then_some(flag == 1)).collect();
    let table =
        Table::of([("part", texts(parts.iter().map(|&n| hex(n)))), ("flag", Arc::new(flag))]);
    let reader =
        table.round_trip(WriteOptions::new().row_order(RowOrder::Input).index(["part", "flag"]));
    let rows = || parts.iter().zip(&flags);
    let part = format!("part = '{}'", hex(7));
    for (filter, expected) in [
        (part.clone(), rows().filter(|row| *row.0 == 7).count()),
        ("flag = true".into(), rows().filter(|row| *row.1 == 1).count()),
        (format!("{part} AND flag IS NULL"), rows().filter(|&row| row == (&7, &0)).count()),
        (
            format!("{part} OR flag IS NULL"),
            rows().filter(|row| *row.0 == 7 || *row.1 == 0).count(),
        ),
    ] {
        let (found, explain) = count(&reader, &filter);
        assert_eq!((found, explain.pages_decoded), (expected as i64, 0), "{filter}");
        assert!(explain.to_string().contains("index pages: "), "{explain}");
    }
}

#[test]
fn one_row_of_a_unique_key_takes_a_small_share_of_the_file() {
    let names = draws(&mut seeded(2), 40_000, 15_000).into_iter().map(hex);
    let table = Table::of([("hash", texts((0..40_000).map(hex))), ("name", texts(names))]);
    let file = table.write(WriteOptions::new().row_order(RowOrder::Input).index(["hash"]));
    let reader = Reader::from_bytes(file).unwrap();
    assert_eq!(reader.inspect().unwrap()[0].indexes[0].kinds, ["filter"]);
    let mut batches = reader.scan().filter(format!("hash = '{}'", hex(31_337))).build().unwrap();
    assert_eq!(batches.by_ref().map(|batch| batch.unwrap().num_rows()).sum::<usize>(), 1);
    let explain = batches.explain();
    assert_eq!((explain.pages_decoded, &explain.indexes[..]), (1, &["hash".to_owned()][..]));
    assert!(20 * explain.bytes_read < explain.file_bytes, "{explain}");
    assert_eq!(count(&reader, &format!("hash = '{}'", hex(40_000))).1.pages_decoded, 0);
}

#[test]
fn what_can_be_indexed() {
    let id = Arc::new(Field::new("id", arrow::datatypes::DataType::Int64, true));
    let buyer: ArrayRef = Arc::new(StructArray::from(vec![(id, ints([4, 9, 4]))]));
    let mut table = Table::of([("buyer", buyer)]);
    let indexing = |names| WriteOptions::new().set("index", names).unwrap();
    let (found, explain) = count(&table.round_trip(indexing("buyer.id, buyer.id")), "buyer.id = 4");
    assert_eq!((found, explain.indexes), (2, vec!["buyer.id".to_owned()]));
    for (name, cause) in [("buyer", "only flat columns"), ("buyer.di", "did you mean")] {
        let error = table.try_write(indexing(name)).unwrap_err();
        assert!(error.is_usage() && error.to_string().contains(cause), "{error}");
    }
    table.batches.clear();
    let info = table.round_trip(indexing("buyer.id")).inspect().unwrap().remove(0);
    assert_eq!(info.indexes[0].column, "buyer.id");
}

/// Small files with each kind of index, and a filter that reads all of it.
fn small_files() -> [(Vec<u8>, String); 2] {
    let with_nulls = |limit: i64| (0..16).map(move |row| (row % 5 > 0).then_some(row * 7 % limit));
    let options = WriteOptions::new().row_order(RowOrder::Input).codec(Codec::Bitpack).index(["a"]);
    let hashes = texts(with_nulls(100).map(|n| n.map(|n| hex(n)[..12].to_owned())));
    [
        (ints(with_nulls(3)), "1".to_owned(), "bitmap"),
        (hashes, format!("'{}'", &hex(7)[..12]), "filter"),
    ]
    .map(|(array, value, kind)| {
        let file = Table::of([("a", array)]).write(options.clone());
        assert_eq!(Parts::of(&file).chunk(0).index.unwrap().kind.name(), kind);
        (file, format!("a = {value} OR a IS NULL"))
    })
}

#[test]
fn any_flipped_bit_or_cut() {
    for (file, filter) in small_files() {
        let index = Parts::of(&file).chunk(0).index.unwrap().range();
        for bit in 0..8 * file.len() {
            let mut damaged = file.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            let open = || Reader::from_bytes(damaged.clone());
            let mut errors = vec![open().and_then(|reader| reader.verify()).unwrap_err()];
            if index.contains(&(bit as u64 / 8)) {
                errors.extend(Table::scanned(open().unwrap().scan().filter(&filter)).err());
                let blamed = errors.iter().filter(|error| error.to_string().contains(", index "));
                assert_eq!(blamed.count(), 2, "{errors:?}");
            }
            assert!(
                errors.iter().all(|error| matches!(error, Error::Damaged { .. })),
                "{errors:?}"
            );
        }
        for len in 0..file.len() {
            assert!(matches!(Reader::from_bytes(file[..len].to_vec()), Err(Error::Damaged { .. })));
        }
    }
}

#[test]
fn verify_finds_an_index_of_other_values() {
    let options = WriteOptions::new().row_order(RowOrder::Input).codec(Codec::Bitpack).index(["a"]);
    let mut parts = Parts::of(&Table::of([("a", ints([0, 1, 0, 1, 1, 0]))]).write(options));
    let page = parts.chunk(0).pages[0].block.range();
    let swapped = Selector::fast().ints(vec![1, 0, 0, 1, 1, 0], Hints::default()).finish();
    parts.data[page.start as usize..page.end as usize].copy_from_slice(&swapped);
    let error = Reader::from_bytes(parts.sealed()).unwrap().verify().unwrap_err().to_string();
    assert!(error.contains("index: damaged: it disagrees"), "{error}");
}

#[test]
fn damage_under_valid_checksums_causes_no_panic() {
    let (random, mut refused) = (&mut seeded(3), 0);
    for (file, filter) in small_files() {
        for _ in 0..100 {
            let mut parts = Parts::of(&file);
            let index = parts.chunk(0).index.unwrap();
            let at = random.random_range(index.range().start..index.directory.offset);
            parts.data[at as usize] = random.random();
            let file = parts.sealed();
            let _ =
                Table::scanned(Reader::from_bytes(file.clone()).unwrap().scan().filter(&filter));
            refused +=
                usize::from(exercise(file).is_err_and(|e| !e.to_string().contains("checksum")));
        }
    }
    assert!(refused > 150, "{refused} of 200 reached a check");
}

#[test]
fn any_flat_type_can_be_indexed() {
    for_seeds(30, |random| {
        let schema = schema(random, 1);
        let leaves = schema.fields().iter().flat_map(|field| leaves_of(field));
        let flat = leaves.filter(|leaf| !leaf.is_shape && leaf.parent.is_none());
        let names: Vec<String> = flat.map(|leaf| leaf.name).collect();
        let options = options(random, &schema).index(&names);
        let info = table(random, schema, 150).round_trip(options).inspect().unwrap().remove(0);
        assert_eq!(Vec::from_iter(info.indexes.into_iter().map(|index| index.column)), names);
    });
}

#[test]
fn a_damaged_index_costs_a_salvage_no_rows() {
    for (mut file, filter) in small_files() {
        let rows = |file: &[u8]| {
            let scan = Reader::from_bytes(file.to_vec()).unwrap().scan();
            Table::scanned(scan.filter(&filter).salvage(true)).unwrap().rows()
        };
        let (intact, index) = (rows(&file), Parts::of(&file).chunk(0).index.unwrap());
        file[index.directory.offset as usize] ^= 1;
        assert!(intact.len() > 4);
        assert_same_rows(&rows(&file), &intact, &filter);
    }
}
