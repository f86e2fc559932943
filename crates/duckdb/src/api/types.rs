//! DuckDB's types.

use std::ptr::null_mut;

use libduckdb_sys::v2 as sys;
use sys::DUCKDB_V2_LOGICAL_TYPE_ID as Id;

use super::context::SqlContext;
use super::{filled, lent, string};
use crate::failure::Result;

owned!(SqlType, duckdb_v2_logical_type_handle, duckdb_v2_logical_type_destroy);
owned!(
    /// A number, a name or a type that is part of a type.
    TypeParameter,
    duckdb_v2_value_handle,
    duckdb_v2_value_destroy
);

// SAFETY: a type is never changed, and DuckDB counts references to its parts atomically.
unsafe impl Send for SqlType {}
unsafe impl Sync for SqlType {}

macro_rules! type_ids {
    ($($name:ident = $id:ident,)*) => {
        /// A type without its parameters.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum SqlTypeId {
            $($name,)*
            Other,
        }

        impl SqlTypeId {
            fn of(id: u32) -> SqlTypeId {
                $(if id == Id::$id as u32 { return SqlTypeId::$name; })*
                SqlTypeId::Other
            }
        }
    };
}

type_ids! {
    Null = DUCKDB_V2_LOGICAL_TYPE_ID_SQLNULL,
    Boolean = DUCKDB_V2_LOGICAL_TYPE_ID_BOOLEAN,
    TinyInt = DUCKDB_V2_LOGICAL_TYPE_ID_TINYINT,
    SmallInt = DUCKDB_V2_LOGICAL_TYPE_ID_SMALLINT,
    Integer = DUCKDB_V2_LOGICAL_TYPE_ID_INTEGER,
    BigInt = DUCKDB_V2_LOGICAL_TYPE_ID_BIGINT,
    HugeInt = DUCKDB_V2_LOGICAL_TYPE_ID_HUGEINT,
    UTinyInt = DUCKDB_V2_LOGICAL_TYPE_ID_UTINYINT,
    USmallInt = DUCKDB_V2_LOGICAL_TYPE_ID_USMALLINT,
    UInteger = DUCKDB_V2_LOGICAL_TYPE_ID_UINTEGER,
    UBigInt = DUCKDB_V2_LOGICAL_TYPE_ID_UBIGINT,
    UHugeInt = DUCKDB_V2_LOGICAL_TYPE_ID_UHUGEINT,
    BigNum = DUCKDB_V2_LOGICAL_TYPE_ID_BIGNUM,
    Decimal = DUCKDB_V2_LOGICAL_TYPE_ID_DECIMAL,
    Float = DUCKDB_V2_LOGICAL_TYPE_ID_FLOAT,
    Double = DUCKDB_V2_LOGICAL_TYPE_ID_DOUBLE,
    Date = DUCKDB_V2_LOGICAL_TYPE_ID_DATE,
    Time = DUCKDB_V2_LOGICAL_TYPE_ID_TIME,
    TimeNs = DUCKDB_V2_LOGICAL_TYPE_ID_TIME_NS,
    TimeTz = DUCKDB_V2_LOGICAL_TYPE_ID_TIME_TZ,
    TimestampS = DUCKDB_V2_LOGICAL_TYPE_ID_TIMESTAMP_SEC,
    TimestampMs = DUCKDB_V2_LOGICAL_TYPE_ID_TIMESTAMP_MS,
    Timestamp = DUCKDB_V2_LOGICAL_TYPE_ID_TIMESTAMP,
    TimestampNs = DUCKDB_V2_LOGICAL_TYPE_ID_TIMESTAMP_NS,
    TimestampTz = DUCKDB_V2_LOGICAL_TYPE_ID_TIMESTAMP_TZ,
    TimestampTzNs = DUCKDB_V2_LOGICAL_TYPE_ID_TIMESTAMP_TZ_NS,
    Interval = DUCKDB_V2_LOGICAL_TYPE_ID_INTERVAL,
    Varchar = DUCKDB_V2_LOGICAL_TYPE_ID_VARCHAR,
    Blob = DUCKDB_V2_LOGICAL_TYPE_ID_BLOB,
    Bit = DUCKDB_V2_LOGICAL_TYPE_ID_BIT,
    Uuid = DUCKDB_V2_LOGICAL_TYPE_ID_UUID,
    Geometry = DUCKDB_V2_LOGICAL_TYPE_ID_GEOMETRY,
    Enum = DUCKDB_V2_LOGICAL_TYPE_ID_ENUM,
    List = DUCKDB_V2_LOGICAL_TYPE_ID_LIST,
    Array = DUCKDB_V2_LOGICAL_TYPE_ID_ARRAY,
    Map = DUCKDB_V2_LOGICAL_TYPE_ID_MAP,
    Struct = DUCKDB_V2_LOGICAL_TYPE_ID_STRUCT,
    Tuple = DUCKDB_V2_LOGICAL_TYPE_ID_TUPLE,
    Union = DUCKDB_V2_LOGICAL_TYPE_ID_UNION,
}

impl SqlType {
    pub fn parse(context: SqlContext, text: &str) -> Result<SqlType> {
        let factory = context.factory()?;
        unsafe { get!(duckdb_v2_factory_create_type_from_text(factory, &lent(text))).map(SqlType) }
    }

    /// The type of a parameter that takes anything.
    pub fn any(context: SqlContext) -> Result<SqlType> {
        let (factory, id) = (context.factory()?, Id::DUCKDB_V2_LOGICAL_TYPE_ID_ANY);
        unsafe {
            get!(duckdb_v2_factory_create_type_from_id(factory, id, null_mut(), null_mut(), 0))
        }
        .map(SqlType)
    }

    pub fn id(&self) -> Result<SqlTypeId> {
        // DuckDB has ids that the interface doesn't list, which no Rust enum could hold.
        let mut id = 0u32;
        unsafe { call!(duckdb_v2_logical_type_get_id(self.0, (&raw mut id).cast()))? };
        Ok(SqlTypeId::of(id))
    }

    /// The type as SQL spells it.
    pub fn text(&self) -> Result<String> {
        filled(|text, size, len| unsafe {
            call!(duckdb_v2_logical_type_to_text(self.0, text, size, len))
        })
    }

    fn parameter_count(&self) -> Result<u64> {
        unsafe { get!(duckdb_v2_logical_type_get_param_count(self.0)) }
    }

    /// A decimal's precision and scale, an enum's values, the members of a nested type and so on,
    /// each with its name if it has one.
    pub fn parameters(&self) -> Result<Vec<(String, TypeParameter)>> {
        let parameter = |index| unsafe {
            let mut name = sys::duckdb_v2_str::default();
            let value = get!(duckdb_v2_logical_type_get_param(self.0, index, &mut name))?;
            Ok((string(name), TypeParameter(value)))
        };
        (0..self.parameter_count()?).map(parameter).collect()
    }

    /// The bytes that a vector has for each row, if they don't point into memory.
    pub(super) fn width(&self) -> Result<Option<usize>> {
        use SqlTypeId::*;
        Ok(Some(match self.id()? {
            Boolean | TinyInt | UTinyInt => 1,
            SmallInt | USmallInt => 2,
            Integer | UInteger | Float | Date => 4,
            BigInt | UBigInt | Double | Time | TimeNs => 8,
            TimestampS | TimestampMs | Timestamp | TimestampNs | TimestampTz | TimestampTzNs => 8,
            Uuid | Interval | List | Map => 16,
            Decimal => match self.parameters()?[0].1.number()? {
                ..=4 => 2,
                5..=9 => 4,
                10..=18 => 8,
                _ => 16,
            },
            Enum => match self.parameter_count()? {
                ..=0xff => 1,
                0x100..=0xffff => 2,
                _ => 4,
            },
            _ => return Ok(None),
        }))
    }
}

impl TypeParameter {
    pub fn number(&self) -> Result<i64> {
        unsafe { get!(duckdb_v2_value_get_bigint(self.0)) }
    }

    pub fn text(&self) -> Result<String> {
        unsafe { get!(duckdb_v2_value_get_varchar(self.0)).map(|text| string(text)) }
    }

    pub fn sql_type(&self) -> Result<SqlType> {
        unsafe { get!(duckdb_v2_value_get_type(self.0)).map(SqlType) }
    }
}
