//! Random schemas, of every Arrow type.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::datatypes::DataType::{self, *};
use arrow::datatypes::IntervalUnit::{DayTime, MonthDayNano, YearMonth};
use arrow::datatypes::TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
use arrow::datatypes::{Field, Schema, UnionFields, UnionMode};
use rand::Rng;

use super::{Random, pick};

#[rustfmt::skip]
pub fn flat_types() -> Vec<DataType> {
    vec![
        Null, Boolean, Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64,
        Float16, Float32, Float64, Date32, Date64, Time32(Second), Time32(Millisecond),
        Time64(Microsecond), Time64(Nanosecond), Duration(Second), Duration(Millisecond),
        Duration(Microsecond), Duration(Nanosecond),
        Timestamp(Second, None), Timestamp(Millisecond, Some("+05:30".into())),
        Timestamp(Microsecond, Some("Europe/Paris".into())), Timestamp(Nanosecond, None),
        Interval(YearMonth), Interval(DayTime), Interval(MonthDayNano),
        Decimal32(9, 2), Decimal64(18, -3), Decimal128(38, 10), Decimal256(76, 0),
        Utf8, LargeUtf8, Utf8View, Binary, LargeBinary, BinaryView,
        FixedSizeBinary(0), FixedSizeBinary(5),
    ]
}

pub fn dictionary(keys: DataType, values: DataType) -> DataType {
    Dictionary(keys.into(), values.into())
}

pub fn runs(ends: DataType, values: Field) -> DataType {
    RunEndEncoded(Field::new("run_ends", ends, false).into(), values.with_name("values").into())
}

/// Whether an array of the type may have nulls that no validity mask of its own shows.
fn has_inner_nulls(data_type: &DataType) -> bool {
    match data_type {
        Dictionary(_, values) => has_inner_nulls(values),
        RunEndEncoded(_, values) => has_inner_nulls(values.data_type()),
        other => matches!(other, Null | Union(..)),
    }
}

fn metadata(random: &mut Random) -> HashMap<String, String> {
    let pairs = [("ARROW:extension:name", "example.thing"), ("", ""), ("clé", "{\"a\": 1}\n")];
    let kept = pairs.into_iter().filter(|_| random.random_ratio(1, 8));
    kept.map(|(key, value)| (key.into(), value.into())).collect()
}

fn field(random: &mut Random, depth: usize) -> Field {
    let name = pick(random, &["a", "b", "c", "d", "e", "f", "g", "", "a.b", "größe \"x\""]);
    let data_type = data_type(random, depth);
    let nullable = has_inner_nulls(&data_type) || random.random_ratio(2, 3);
    Field::new(name, data_type, nullable)
        .with_dict_is_ordered(random.random())
        .with_metadata(metadata(random))
}

/// One that nests at most `depth` levels.
fn data_type(random: &mut Random, depth: usize) -> DataType {
    if depth == 0 || random.random() {
        return pick(random, &flat_types());
    }
    let child = |random: &mut Random| Arc::new(field(random, depth - 1));
    match random.random_range(0..13) {
        0 => List(child(random)),
        1 => LargeList(child(random)),
        2 => ListView(child(random)),
        3 => LargeListView(child(random)),
        4 => FixedSizeList(child(random), random.random_range(0..3)),
        5 => {
            let key = Field::new("key", pick(random, &[Utf8, Int32]), false);
            let pair = Struct(vec![key.into(), child(random)].into());
            Map(Field::new("entries", pair, false).into(), random.random())
        }
        6 | 7 => Struct((0..random.random_range(0..4)).map(|_| child(random)).collect()),
        8 => {
            let ids = &[5, 0, 127][..random.random_range(1..4)];
            let mut members: Vec<_> = ids.iter().map(|_| field(random, depth - 1)).collect();
            // The writer refuses a dictionary's null key into a union that can't hold a null.
            members[0].set_nullable(true);
            let members = UnionFields::try_new(ids.iter().copied(), members).unwrap();
            Union(members, pick(random, &[UnionMode::Sparse, UnionMode::Dense]))
        }
        9 => runs(pick(random, &[Int16, Int32, Int64]), field(random, depth - 1)),
        _ => {
            let keys = pick(random, &[Int8, UInt8, Int16, UInt16, Int32, UInt32, Int64, UInt64]);
            dictionary(keys, data_type(random, depth - 1))
        }
    }
}

pub fn schema(random: &mut Random, depth: usize) -> Schema {
    let fields: Vec<Field> = (0..random.random_range(0..6)).map(|_| field(random, depth)).collect();
    Schema::new_with_metadata(fields, metadata(random))
}
