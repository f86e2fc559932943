//! Constants.

use arrow::array::Array;
use arrow::datatypes::{DataType, TimeUnit, i256};
use colfold_format::types::{Domain, Flat, Kind, logical_type, shred, wide_from_bytes};
use colfold_format::{Error, Result};

use crate::decimal::{Decimal, scale_of};
use crate::time::{Interval, Timepoint, nanos_of};

/// A constant. It is compared by its value, so its type need not be just that of the column.
///
/// ```
/// use arrow::array::Decimal128Array;
/// use colfold_expr::Literal;
///
/// let prices = Decimal128Array::from(vec![1999]).with_precision_and_scale(9, 2)?;
/// assert_eq!(Literal::from_array(&prices, 0)?, Literal::decimal(1999, 2));
/// # Ok::<(), colfold_format::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Literal {
    /// The null of any type.
    Null,
    /// True or false.
    Bool(bool),
    /// An integer or a decimal. Beside a column of floats, it is the nearest of those.
    Number(Decimal),
    /// A double, just as it is. What is compared with it is compared as a double.
    Float(f64),
    /// Text, which is read as whatever it is compared with.
    Text(String),
    /// Binary data.
    Bytes(Vec<u8>),
    /// Days since 1970. `i32::MAX` and its negation are infinite.
    Date(i32),
    /// A date and a time.
    Timestamp(Timepoint),
    /// Nanoseconds since midnight.
    Time(i64),
    /// A length of time.
    Interval(Interval),
}

impl Literal {
    /// The number with these digits, of which `scale` come after the point.
    pub fn decimal(digits: i128, scale: i8) -> Literal {
        Literal::Number(Decimal::new(i256::from_i128(digits), scale))
    }

    /// The time that is so many units after 1970: in UTC if it is `zoned`, or else on the clock of
    /// whatever it is compared with. `i64::MAX` and its negation are infinite.
    pub fn timestamp(value: i64, unit: TimeUnit, zoned: bool) -> Literal {
        Literal::Timestamp(Timepoint::of_ticks(value, nanos_of(unit), zoned))
    }

    /// The time of day that is so many units after midnight.
    pub fn time(value: i64, unit: TimeUnit) -> Literal {
        Literal::Time(value.saturating_mul(nanos_of(unit)))
    }

    /// A length of time. In comparisons, a month is 30 days.
    pub fn interval(months: i32, days: i32, nanos: i64) -> Literal {
        Literal::Interval(Interval { months, days, nanos: nanos.into() })
    }

    /// Exactly the value in one row of an array of any flat type.
    pub fn from_array(array: &dyn Array, row: usize) -> Result<Literal> {
        let data_type = logical_type(array.data_type());
        if data_type.is_nested() {
            return Err(Error::Usage(format!("a value of {data_type} can't be a constant")));
        }
        if row >= array.len() {
            return Err(Error::Usage(format!("the array of constants has no row {row}")));
        }
        let (kind, mut leaves) = (Kind::of(data_type), Vec::new());
        shred(&array.slice(row, 1), None, &mut leaves)?;
        let value = Flat::of(kind, &leaves);
        Ok(match (&value, kind) {
            _ if value.is_null(0) => Literal::Null,
            (Flat::Text { values, .. }, Kind::Wide(_)) => {
                Literal::of_integer(wide_from_bytes(values.get(0)), data_type)
            }
            (Flat::Text { values, .. }, _) if data_type.is_string() => {
                Literal::Text(String::from_utf8_lossy(values.get(0)).into())
            }
            (Flat::Text { values, .. }, _) => Literal::Bytes(values.get(0).to_vec()),
            (Flat::Ints { values, domain: Domain::Digits(places), .. }, Kind::Float(float)) => {
                Literal::Float(float.value(float.of_digits(values[0], *places)))
            }
            (Flat::Ints { values, .. }, Kind::Float(float)) => {
                Literal::Float(float.value(values[0]))
            }
            (Flat::Ints { values, .. }, Kind::Unsigned(8)) => {
                ((values[0] ^ i64::MIN) as u64).into()
            }
            (Flat::Ints { values, .. }, _) => {
                Literal::of_integer(i256::from_i128(values[0].into()), data_type)
            }
        })
    }

    /// The value of this type that an integer stands for.
    fn of_integer(value: i256, data_type: &DataType) -> Literal {
        let ticks = value.as_i128() as i64;
        match data_type {
            DataType::Boolean => Literal::Bool(ticks != 0),
            DataType::Date32 => Literal::Date(ticks as i32),
            DataType::Date64 => Literal::timestamp(ticks, TimeUnit::Millisecond, false),
            DataType::Timestamp(unit, zone) => Literal::timestamp(ticks, *unit, zone.is_some()),
            DataType::Time32(unit) | DataType::Time64(unit) => Literal::time(ticks, *unit),
            DataType::Duration(_) | DataType::Interval(_) => {
                Literal::Interval(Interval::of_stored(value.as_i128(), data_type))
            }
            _ => Literal::Number(Decimal { digits: value, scale: scale_of(data_type) }),
        }
    }
}

macro_rules! conversions {
    ($($($from:ty)|+ => $make:expr,)*) => {$($(
        impl From<$from> for Literal {
            fn from(value: $from) -> Literal {
                let make: fn($from) -> Literal = $make;
                make(value)
            }
        }
    )+)*};
}

conversions! {
    bool => Literal::Bool,
    i8 | i16 | i32 | i64 | i128 | u8 | u16 | u32 | u64 => |n| Literal::Number(Decimal::whole(n)),
    f32 => |value| Literal::Float(value.into()),
    f64 => Literal::Float,
    &str => |text| Literal::Text(text.into()),
    String => Literal::Text,
    &[u8] => |bytes| Literal::Bytes(bytes.into()),
    Vec<u8> => Literal::Bytes,
}

impl<T: Into<Literal>> From<Option<T>> for Literal {
    fn from(value: Option<T>) -> Literal {
        value.map_or(Literal::Null, Into::into)
    }
}
