//! Single values: arguments, options and the constants in filters.

use std::ptr::null_mut;

use super::context::SqlContext;
use super::types::{SqlType, SqlTypeId};
use super::{bytes, filled, lent};
use crate::failure::Result;
use arrow::datatypes::TimeUnit;
use libduckdb_sys::v2::duckdb_v2_hugeint_t;

owned!(SqlValue, duckdb_v2_value_handle, duckdb_v2_value_destroy);

/// A value of a kind that a filter can be pushed down with.
#[derive(Clone, Debug)]
pub enum SqlConstant {
    Null,
    Boolean(bool),
    /// The digits of an integer or a decimal, and how many of them follow the point.
    Exact(i128, u8),
    Float(f64),
    Text(String),
    Bytes(Vec<u8>),
    Date(i32),
    Time(i64, TimeUnit),
    Timestamp(i64, TimeUnit),
    /// A timestamp with a time zone.
    Instant(i64, TimeUnit),
}

impl SqlValue {
    pub fn of_text(context: SqlContext, text: &str) -> Result<SqlValue> {
        let factory = context.factory()?;
        unsafe { get!(duckdb_v2_value_create_varchar(factory, &lent(text))).map(SqlValue) }
    }

    pub fn of_switch(context: SqlContext, on: bool) -> Result<SqlValue> {
        let factory = context.factory()?;
        unsafe { get!(duckdb_v2_value_create_bool(factory, on)).map(SqlValue) }
    }

    pub fn null(context: SqlContext) -> Result<SqlValue> {
        let (factory, text) = (context.factory()?, SqlType::parse(context, "VARCHAR")?);
        unsafe { get!(duckdb_v2_value_create_null(factory, text.0)).map(SqlValue) }
    }

    pub fn of_setting(context: SqlContext, name: &str) -> Result<SqlValue> {
        let mut value = SqlValue(null_mut());
        unsafe {
            let config = get!(duckdb_v2_context_get_config(context.0))?;
            get!(duckdb_v2_config_get_option_value(config, &lent(name), &mut value.0))?;
        }
        Ok(value)
    }

    pub fn is_null(&self) -> Result<bool> {
        unsafe { get!(duckdb_v2_value_is_null(self.0)) }
    }

    pub fn sql_type(&self) -> Result<SqlType> {
        unsafe { get!(duckdb_v2_value_get_logical_type(self.0)).map(SqlType) }
    }

    /// The value as DuckDB prints it.
    pub fn text(&self) -> Result<String> {
        filled(|text, size, len| unsafe {
            call!(duckdb_v2_value_to_string(self.0, text, size, len))
        })
    }

    /// The items of a list, an array or a tuple, or else the value alone.
    pub fn items(self) -> Result<Vec<SqlValue>> {
        match self.sql_type()?.id()? {
            SqlTypeId::List | SqlTypeId::Array | SqlTypeId::Tuple | SqlTypeId::Struct => {
                self.children()
            }
            _ => Ok(vec![self]),
        }
    }

    /// The keys and values of a map, or of a struct whose fields have names, as text.
    pub fn entries(&self) -> Result<Option<Vec<(String, String)>>> {
        let sql_type = self.sql_type()?;
        let texts = self.children()?.iter().map(SqlValue::text).collect::<Result<Vec<_>>>()?;
        Ok(match sql_type.id()? {
            SqlTypeId::Map => {
                Some(texts.chunks(2).map(|pair| (pair[0].clone(), pair[1].clone())).collect())
            }
            SqlTypeId::Struct => {
                let names = sql_type.parameters()?.into_iter().map(|(name, _)| name);
                names.zip(texts).map(|entry| (!entry.0.is_empty()).then_some(entry)).collect()
            }
            _ => None,
        })
    }

    fn children(&self) -> Result<Vec<SqlValue>> {
        let count = unsafe { get!(duckdb_v2_value_get_child_count(self.0))? };
        let child = |index| unsafe { get!(duckdb_v2_value_get_child(self.0, index)).map(SqlValue) };
        (0..count).map(child).collect()
    }

    pub fn constant(&self) -> Result<Option<SqlConstant>> {
        use SqlConstant::{Boolean, Bytes, Date, Exact, Float, Instant, Text, Time, Timestamp};
        use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
        macro_rules! read {
            ($function:ident) => {
                unsafe { get!($function(self.0))? }
            };
        }
        if self.is_null()? {
            return Ok(Some(SqlConstant::Null));
        }
        let wide =
            |halves: duckdb_v2_hugeint_t| i128::from(halves.upper) << 64 | i128::from(halves.lower);
        Ok(Some(match self.sql_type()?.id()? {
            SqlTypeId::Boolean => Boolean(read!(duckdb_v2_value_get_bool)),
            SqlTypeId::TinyInt
            | SqlTypeId::SmallInt
            | SqlTypeId::Integer
            | SqlTypeId::BigInt
            | SqlTypeId::HugeInt
            | SqlTypeId::UTinyInt
            | SqlTypeId::USmallInt
            | SqlTypeId::UInteger
            | SqlTypeId::UBigInt => Exact(wide(read!(duckdb_v2_value_get_hugeint)), 0),
            SqlTypeId::Decimal => {
                let (mut digits, mut precision) = (duckdb_v2_hugeint_t { lower: 0, upper: 0 }, 0);
                let scale = unsafe {
                    get!(duckdb_v2_value_get_decimal(self.0, &mut digits, &mut precision))?
                };
                Exact(wide(digits), scale)
            }
            SqlTypeId::Float => Float(f64::from(read!(duckdb_v2_value_get_float))),
            SqlTypeId::Double => Float(read!(duckdb_v2_value_get_double)),
            SqlTypeId::Varchar => Text(self.text()?),
            SqlTypeId::Blob => {
                let lent = read!(duckdb_v2_value_get_blob);
                Bytes(unsafe { bytes(lent) }.to_vec())
            }
            SqlTypeId::Uuid => {
                Bytes((wide(read!(duckdb_v2_value_get_uuid)) ^ i128::MIN).to_be_bytes().into())
            }
            SqlTypeId::Date => Date(read!(duckdb_v2_value_get_date)),
            SqlTypeId::Time => Time(read!(duckdb_v2_value_get_time), Microsecond),
            SqlTypeId::TimeNs => Time(read!(duckdb_v2_value_get_time_ns), Nanosecond),
            SqlTypeId::TimestampS => Timestamp(read!(duckdb_v2_value_get_timestamp_sec), Second),
            SqlTypeId::TimestampMs => {
                Timestamp(read!(duckdb_v2_value_get_timestamp_ms), Millisecond)
            }
            SqlTypeId::Timestamp => Timestamp(read!(duckdb_v2_value_get_timestamp), Microsecond),
            SqlTypeId::TimestampNs => {
                Timestamp(read!(duckdb_v2_value_get_timestamp_ns), Nanosecond)
            }
            SqlTypeId::TimestampTz => Instant(read!(duckdb_v2_value_get_timestamp_tz), Microsecond),
            SqlTypeId::TimestampTzNs => {
                Instant(read!(duckdb_v2_value_get_timestamp_tz_ns), Nanosecond)
            }
            _ => return Ok(None),
        }))
    }
}
