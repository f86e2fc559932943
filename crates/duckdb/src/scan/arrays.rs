//! Fits Arrow types and arrays to what DuckDB imports without losing or misreading anything.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, UInt32Array, UnionArray, make_array};
use arrow::compute::{CastOptions, cast, cast_with_options, take};
use arrow::datatypes::{
    DECIMAL128_MAX_PRECISION, DataType, Decimal32Type, Decimal64Type, Decimal128Type, Field,
    FieldRef, Int64Type, IntervalMonthDayNanoType, IntervalUnit, TimeUnit, UnionFields, UnionMode,
};

use crate::failure::{Result, SqlFailure};
use colfold::metadata::field::DUCKDB_TYPE;

/// The longest of DuckDB's `ARRAY` types.
const MOST_ARRAY_ITEMS: i32 = 100_000;
const MILLISECONDS_PER_DAY: i64 = 86_400_000;

/// How a column's values get from the table into DuckDB.
#[derive(Clone)]
pub struct ColumnRoute {
    /// Its place in the table, and its field there; nothing for the filler.
    pub stored: Option<(usize, FieldRef)>,
    /// The field that DuckDB imports it in.
    pub fitted: FieldRef,
    /// Whether DuckDB then casts it, to the type that it was written from.
    pub is_cast: bool,
}

/// Makes names differ from each other as DuckDB needs them to, which ignores case.
#[derive(Default)]
pub struct DistinctNames(HashSet<String>);

impl DistinctNames {
    pub fn add(&mut self, name: &str) -> String {
        let name = match name {
            "" => format!("v{}", self.0.len()),
            name => name.replace('\0', "_"),
        };
        let mut distinct = name.clone();
        for number in 1.. {
            if self.0.insert(distinct.to_ascii_lowercase()) {
                break;
            }
            distinct = format!("{name}_{number}");
        }
        distinct
    }
}

/// The field in which DuckDB is given a stored field's values.
pub fn fit_field(name: &str, field: &Field) -> Result<FieldRef> {
    use DataType::{Binary, BinaryView, FixedSizeBinary, LargeBinary, LargeUtf8, Utf8, Utf8View};
    let data_type = match fit_type(field.data_type())? {
        exact if field.metadata().contains_key(DUCKDB_TYPE) => exact,
        // DuckDB reads these so from Parquet, and a query should not notice the change of format.
        DataType::Timestamp(TimeUnit::Second | TimeUnit::Millisecond, None) => {
            DataType::Timestamp(TimeUnit::Microsecond, None)
        }
        DataType::FixedSizeList(item, _) => DataType::LargeList(item),
        other => other,
    };
    // DuckDB takes the bytes of its other extension types on trust.
    let metadata = match (field.extension_type_name(), &data_type) {
        (Some("arrow.uuid"), FixedSizeBinary(16))
        | (Some("arrow.bool8"), DataType::Int8)
        | (Some("arrow.json"), Utf8 | LargeUtf8 | Utf8View)
        | (Some("geoarrow.wkb"), Binary | LargeBinary | BinaryView) => {
            let metadata = field.metadata().iter().filter(|(key, _)| key.starts_with("ARROW:"));
            metadata.map(|(key, value)| (key.clone(), value.clone())).collect()
        }
        _ => HashMap::new(),
    };
    Ok(Arc::new(Field::new(name, data_type, true).with_metadata(metadata)))
}

fn fit_type(data_type: &DataType) -> Result<DataType> {
    let no_type = || SqlFailure::invalid(format!("DuckDB has no type for {data_type}"));
    let item = |item: &Field| fit_field("item", item);
    let members = |members: &mut dyn Iterator<Item = &FieldRef>| {
        let mut names = DistinctNames::default();
        members
            .map(|member| fit_field(&names.add(member.name()), member))
            .collect::<Result<Vec<_>>>()
    };
    Ok(match data_type {
        DataType::Dictionary(_, values) => fit_type(values)?,
        DataType::RunEndEncoded(_, values) => fit_type(values.data_type())?,
        DataType::Float16 => DataType::Float32,
        DataType::Interval(IntervalUnit::DayTime) => DataType::Interval(IntervalUnit::MonthDayNano),
        &DataType::Decimal32(precision, scale)
        | &DataType::Decimal64(precision, scale)
        | &DataType::Decimal128(precision, scale)
        | &DataType::Decimal256(precision, scale) => match u8::try_from(scale) {
            Ok(scale) if scale > DECIMAL128_MAX_PRECISION => return Err(no_type()),
            Ok(scale) if scale <= precision && data_type.primitive_width() < Some(32) => {
                data_type.clone()
            }
            Ok(places) => {
                DataType::Decimal128(precision.clamp(places, DECIMAL128_MAX_PRECISION), scale)
            }
            Err(_) => {
                let digits = precision.saturating_add(scale.unsigned_abs());
                DataType::Decimal128(digits.min(DECIMAL128_MAX_PRECISION), 0)
            }
        },
        DataType::List(field) => DataType::List(item(field)?),
        DataType::FixedSizeList(field, size @ 1..=MOST_ARRAY_ITEMS) => {
            DataType::FixedSizeList(item(field)?, *size)
        }
        DataType::LargeList(field)
        | DataType::ListView(field)
        | DataType::LargeListView(field)
        | DataType::FixedSizeList(field, _) => DataType::LargeList(item(field)?),
        DataType::Map(entries, _) => {
            let DataType::Struct(pair) = entries.data_type() else { return Err(no_type()) };
            let [key, value] = &pair[..] else { return Err(no_type()) };
            let key = Field::clone(&*fit_field("key", key)?).with_nullable(false);
            let pair = vec![Arc::new(key), fit_field("value", value)?];
            DataType::Map(Arc::new(Field::new_struct("entries", pair, false)), false)
        }
        DataType::Struct(fields) => DataType::Struct(members(&mut fields.iter())?.into()),
        DataType::Union(fields, _) => {
            let members = members(&mut fields.iter().map(|(_, field)| field))?;
            DataType::Union(UnionFields::try_from_fields(members)?, UnionMode::Sparse)
        }
        flat => flat.clone(),
    })
}

/// Converts an array to the type that `fit_field` chose for it.
pub fn fit_array(array: &ArrayRef, to: &DataType) -> Result<ArrayRef> {
    let with_children = |types: &mut dyn Iterator<Item = &FieldRef>| {
        let data = array.to_data();
        let children = data.child_data().iter().zip(types).map(|(child, field)| {
            Ok(fit_array(&make_array(child.clone()), field.data_type())?.to_data())
        });
        let children = children.collect::<Result<_>>()?;
        Ok(make_array(data.into_builder().data_type(to.clone()).child_data(children).build()?))
    };
    match (array.data_type(), to) {
        (DataType::Dictionary(..), _) => {
            let array = array.as_any_dictionary();
            fit_array(&take(array.values(), array.keys(), None)?, to)
        }
        (DataType::RunEndEncoded(_, values), _) => fit_array(&cast(array, values.data_type())?, to),
        (
            DataType::ListView(item)
            | DataType::LargeListView(item)
            | DataType::FixedSizeList(item, _),
            DataType::LargeList(_),
        ) => fit_array(&cast(array, &DataType::LargeList(item.clone()))?, to),
        (_, DataType::Union(members, _)) => as_sparse(array.as_union(), members),
        (_, DataType::Struct(fields)) => with_children(&mut fields.iter()),
        (
            _,
            DataType::List(item)
            | DataType::LargeList(item)
            | DataType::FixedSizeList(item, _)
            | DataType::Map(item, _),
        ) => with_children(&mut [item].into_iter()),
        (from, _) => {
            let strict = CastOptions { safe: false, ..CastOptions::default() };
            let array = cast_with_options(array, to, &strict).map_err(|cause| {
                SqlFailure::invalid(format!("DuckDB cannot hold a value of {from}: {cause}"))
            })?;
            check_values(&array).map(|()| array)
        }
    }
}

/// DuckDB imports only sparse unions, whose members are numbered from 0.
fn as_sparse(union: &UnionArray, members: &UnionFields) -> Result<ArrayRef> {
    let (mut numbers, mut children) = (vec![0; union.len()], Vec::new());
    for ((id, _), (number, member)) in union.fields().iter().zip(members.iter()) {
        let places = (0..union.len()).map(|row| {
            let chosen = union.type_id(row) == id;
            numbers[row] = if chosen { number } else { numbers[row] };
            chosen.then(|| union.value_offset(row) as u32)
        });
        let places = UInt32Array::from_iter(places);
        children.push(take(&fit_array(union.child(id), member.data_type())?, &places, None)?);
    }
    Ok(Arc::new(UnionArray::try_new(members.clone(), numbers.into(), None, children)?))
}

/// Refuses the values of a flat array that DuckDB would cut short.
pub fn check_values(array: &ArrayRef) -> Result<()> {
    let data_type = array.data_type();
    let all = |test: &dyn Fn(i64) -> bool| {
        let counts = cast(array, &DataType::Int64)?;
        Ok::<_, SqlFailure>(counts.as_primitive::<Int64Type>().iter().flatten().all(test))
    };
    let (fits, fault) = match *data_type {
        DataType::Duration(TimeUnit::Nanosecond) => {
            (all(&|count| count % 1000 == 0)?, "has a part of a microsecond")
        }
        DataType::Interval(IntervalUnit::MonthDayNano) => {
            let mut intervals = array.as_primitive::<IntervalMonthDayNanoType>().iter().flatten();
            (intervals.all(|it| it.nanoseconds % 1000 == 0), "has a part of a microsecond")
        }
        DataType::Date64 => {
            let is_day = |count: i64| {
                count % MILLISECONDS_PER_DAY == 0
                    && i32::try_from(count / MILLISECONDS_PER_DAY).is_ok()
            };
            (all(&is_day)?, "is not a date")
        }
        DataType::Time32(unit) | DataType::Time64(unit) => {
            let day = match unit {
                TimeUnit::Second => MILLISECONDS_PER_DAY / 1000,
                TimeUnit::Millisecond => MILLISECONDS_PER_DAY,
                TimeUnit::Microsecond => MILLISECONDS_PER_DAY * 1000,
                TimeUnit::Nanosecond => MILLISECONDS_PER_DAY * 1_000_000,
            };
            (all(&|count| (0..=day).contains(&count))?, "is not a time of day")
        }
        // DuckDB narrows these to the integers that their precision needs.
        DataType::Decimal32(precision @ ..=4, _) => {
            let digits = array.as_primitive::<Decimal32Type>();
            (digits.validate_decimal_precision(precision).is_ok(), "has too many digits")
        }
        DataType::Decimal64(precision @ ..=9, _) => {
            let digits = array.as_primitive::<Decimal64Type>();
            (digits.validate_decimal_precision(precision).is_ok(), "has too many digits")
        }
        DataType::Decimal128(precision @ ..=18, _) => {
            let digits = array.as_primitive::<Decimal128Type>();
            (digits.validate_decimal_precision(precision).is_ok(), "has too many digits")
        }
        _ => return Ok(()),
    };
    match fits {
        true => Ok(()),
        false => Err(SqlFailure::invalid(format!(
            "DuckDB cannot hold a value of {data_type} that {fault}"
        ))),
    }
}
