//! Queries give what a naive implementation does.

mod aggregates;
mod expressions;
mod filters;
mod groups;
mod limits;
mod mistakes;
mod numbers;
mod pages;
mod percentiles;
mod scans;

use std::sync::Arc;

use arrow::datatypes::DataType::*;
use arrow::datatypes::{DataType, Field, Schema, TimeUnit};
use colfold_reader::Reader;
use rand::Rng;

use crate::support::options::options;
use crate::support::schemas::{dictionary, runs};
use crate::support::tables::table;
use crate::support::value::{Row, Value};
use crate::support::{Random, for_seeds, ints, pick};

/// An open table, and its rows in stored order.
struct Case {
    reader: Reader,
    /// The names that queries use, and the types of the values. Struct fields are columns here.
    columns: Vec<(String, DataType)>,
    rows: Vec<Row>,
}

#[rustfmt::skip]
fn column_type(random: &mut Random) -> DataType {
    pick(random, &[
        Boolean, Int8, Int32, Int64, Int64, UInt8, UInt64, Float32, Float64, Float64,
        Decimal128(12, 2), Decimal128(38, 4), Decimal256(60, 3), Date32,
        Timestamp(TimeUnit::Millisecond, None), Utf8, Utf8, LargeUtf8, Utf8View, Binary,
        dictionary(Int16, Utf8), runs(Int32, Field::new("", Int32, true)),
    ])
}

impl Case {
    fn of(reader: Reader, schema: &Schema, mut rows: Vec<Row>) -> Case {
        let mut columns = Vec::new();
        for (index, field) in schema.fields().iter().enumerate() {
            let (name, data_type) = match field.data_type() {
                Struct(fields) => {
                    for row in &mut rows {
                        if let Value::Nested(values) = &row[index] {
                            row[index] = values[0].clone();
                        }
                    }
                    (format!("{}.{}", field.name(), fields[0].name()), fields[0].data_type())
                }
                other => (field.name().clone(), other),
            };
            columns.push((name, colfold_format::types::logical_type(data_type).clone()));
        }
        Case { reader, columns, rows }
    }

    /// One file, or a few that each have a constant column.
    fn random(random: &mut Random) -> Case {
        let mut fields: Vec<Field> =
            ["a", "b", "c", "d"].map(|name| Field::new(name, column_type(random), true)).into();
        let inner = Field::new("x", column_type(random), true);
        fields.push(Field::new_struct("s", vec![inner], true));
        let (schema, files) = (Schema::new(fields.clone()), pick(random, &[1, 1, 1, 3]));
        let constant = Arc::new(Field::new("part", Int64, true));
        let (mut readers, mut rows) = (Vec::new(), Vec::new());
        for _ in 0..files {
            let count = pick(random, &[0, 3, 60, 400, 400, 900]) / files;
            let table = table(random, schema.clone(), count);
            let mut reader = Reader::from_bytes(table.write(options(random, &schema))).unwrap();
            let mut stored = table.assert_is_in(&reader);
            if files > 1 {
                let part = pick(random, &[None, Some(2023), Some(2024)]);
                reader = reader.with_constant(constant.clone(), ints([part])).unwrap();
                stored.iter_mut().for_each(|row| row.push(part.map_or(Value::Null, Value::int)));
            }
            readers.push(reader);
            rows.extend(stored);
        }
        fields.extend((files > 1).then(|| (*constant).clone()));
        Case::of(Reader::concat(readers).unwrap(), &Schema::new(fields), rows)
    }

    /// One of the columns whose type suits.
    fn column(&self, random: &mut Random, suits: impl Fn(&DataType) -> bool) -> Option<usize> {
        let all = 0..self.columns.len();
        let suited: Vec<usize> = all.filter(|&index| suits(&self.columns[index].1)).collect();
        (!suited.is_empty()).then(|| pick(random, &suited))
    }

    /// Up to `most` columns, which may repeat.
    fn some_columns(&self, random: &mut Random, most: usize) -> (Vec<usize>, Vec<&str>) {
        let column = |_| random.random_range(0..self.columns.len());
        let indices: Vec<usize> = (0..most).map(column).collect();
        let indices = indices[..random.random_range(0..=most)].to_vec();
        let names = indices.iter().map(|&index| &self.columns[index].0[..]).collect();
        (indices, names)
    }
}

#[test]
fn random_queries() {
    for_seeds(80, |random| {
        let case = Case::random(random);
        for _ in 0..12 {
            scans::check(&case, random);
            aggregates::check(&case, random);
        }
    });
}
