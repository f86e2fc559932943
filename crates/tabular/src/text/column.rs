//! Builds an array from values written as text.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, BooleanBuilder, Date32Builder, Decimal128Builder, Float64Builder, Int64Builder,
    NullBuilder, StringBuilder,
};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, TimeUnit};
use colfold_format::wording::excerpt;
use colfold_format::{Setting, message};

use super::reading::Reading;
use super::temporal::{DateRules, NANOS_PER_SECOND};
use super::{is_missing_word, number, parse_bool, trim};
use crate::error::Fault;
use crate::punctuation::DecimalMark;

/// The few kinds in which values are gathered. `finish` casts to the exact type.
enum Values {
    Null(NullBuilder),
    Text(StringBuilder),
    Bool(BooleanBuilder),
    Integer(Int64Builder),
    /// From `overflow` on, a value would round to infinity.
    Float {
        values: Float64Builder,
        overflow: f64,
    },
    Exact {
        values: Decimal128Builder,
        scale: i8,
        min: i128,
        max: i128,
    },
    Date(Date32Builder),
    Clock {
        values: Int64Builder,
        nanos_per_unit: i64,
        dated: bool,
    },
}

pub(crate) struct ColumnBuilder<'a> {
    values: Values,
    name: &'a str,
    reading: &'a Reading,
    dates: &'a DateRules,
    scratch: String,
}

impl<'a> ColumnBuilder<'a> {
    pub fn new(name: &'a str, reading: &'a Reading, dates: &'a DateRules, rows: usize) -> Self {
        use DataType::*;
        let exact = |scale, min, max| Values::Exact {
            values: Decimal128Builder::with_capacity(rows),
            scale,
            min,
            max,
        };
        let float =
            |overflow| Values::Float { values: Float64Builder::with_capacity(rows), overflow };
        let clock = |unit: &TimeUnit, dated| {
            let nanos_per_unit = match unit {
                TimeUnit::Second => NANOS_PER_SECOND,
                TimeUnit::Millisecond => 1_000_000,
                TimeUnit::Microsecond => 1000,
                TimeUnit::Nanosecond => 1,
            };
            Values::Clock { values: Int64Builder::with_capacity(rows), nanos_per_unit, dated }
        };
        let values = match &reading.data_type {
            Null => Values::Null(NullBuilder::new()),
            Boolean => Values::Bool(BooleanBuilder::with_capacity(rows)),
            Int64 => Values::Integer(Int64Builder::with_capacity(rows)),
            Float16 => float(65520.0),
            Float32 => float(f64::from(f32::MAX).midpoint(2f64.powi(128))),
            Float64 => float(f64::INFINITY),
            Decimal32(precision, scale)
            | Decimal64(precision, scale)
            | Decimal128(precision, scale) => {
                let max = 10i128.saturating_pow(u32::from(*precision)) - 1;
                exact(*scale, -max, max)
            }
            integer if integer.is_integer() => {
                let span = 1i128 << (8 * integer.primitive_width().unwrap_or(8));
                let min = if integer.is_signed_integer() { -span / 2 } else { 0 };
                exact(0, min, min + span - 1)
            }
            Date32 | Date64 => Values::Date(Date32Builder::with_capacity(rows)),
            Timestamp(unit, _) => clock(unit, true),
            Time32(unit) | Time64(unit) => clock(unit, false),
            _ => Values::Text(StringBuilder::with_capacity(rows, rows * 8)),
        };
        Self { values, name, reading, dates, scratch: String::new() }
    }

    pub fn is_text(&self) -> bool {
        matches!(self.values, Values::Text(_))
    }

    pub fn push_null(&mut self) {
        match &mut self.values {
            Values::Null(values) => values.append_null(),
            Values::Text(values) => values.append_null(),
            Values::Bool(values) => values.append_null(),
            Values::Integer(values) | Values::Clock { values, .. } => values.append_null(),
            Values::Float { values, .. } => values.append_null(),
            Values::Exact { values, .. } => values.append_null(),
            Values::Date(values) => values.append_null(),
        }
    }

    /// Text is taken as it is. For other types, blanks and words like `NA` are null.
    #[inline]
    pub fn push(&mut self, text: &str, line: u64) -> Result<(), Fault> {
        if let Values::Text(values) = &mut self.values {
            values.append_value(text);
            return Ok(());
        }
        let text = trim(text);
        match self.push_typed(text) {
            Some(()) => Ok(()),
            None => self.push_odd(text, line),
        }
    }

    fn push_odd(&mut self, text: &str, line: u64) -> Result<(), Fault> {
        if self.push_infinite(text).is_some() {
            return Ok(());
        }
        if text.is_empty() || is_missing_word(text) {
            self.push_null();
            return Ok(());
        }
        let (name, value, data_type) = (self.name, excerpt(text), &self.reading.data_type);
        let spelling = if data_type.is_temporal() { "date_format" } else { "decimal" };
        let message = message![
            format!("column {name:?}: {value} does not fit {data_type}; see "),
            Setting::new("types"),
            ", ",
            Setting::new("null"),
            " and ",
            Setting::new(spelling),
        ];
        Err(Fault::at(line, message))
    }

    /// An infinite date or timestamp is the largest count of either sign, as in DuckDB.
    fn push_infinite(&mut self, text: &str) -> Option<()> {
        let sign = number::non_finite(text).filter(|value| value.is_infinite())?.signum() as i32;
        let keeps_count = match self.reading.data_type {
            DataType::Timestamp(_, Some(_)) => self.reading.zoned,
            DataType::Timestamp(_, None) | DataType::Date32 => true,
            _ => false,
        };
        match &mut self.values {
            Values::Date(values) if keeps_count => values.append_value(sign * i32::MAX),
            Values::Clock { values, .. } if keeps_count => {
                values.append_value(i64::from(sign) * i64::MAX)
            }
            _ => return None,
        }
        Some(())
    }

    #[inline]
    fn push_typed(&mut self, text: &str) -> Option<()> {
        let Reading { mark, order, .. } = *self.reading;
        let plain = &mut self.scratch;
        let mut scaled =
            |scale| number::normalize(text, mark, plain).and_then(|_| number::scaled(plain, scale));
        match &mut self.values {
            Values::Null(_) | Values::Text(_) => return None,
            Values::Bool(values) => {
                let digit = || matches!(text, "0" | "1").then_some(text == "1");
                values.append_value(parse_bool(text).or_else(digit)?);
            }
            Values::Integer(values) => values
                .append_value(number::plain_integer(text).or_else(|| scaled(0)?.try_into().ok())?),
            Values::Exact { values, scale, min, max } => {
                values.append_value(scaled(*scale).filter(|value| (*min..=*max).contains(value))?)
            }
            Values::Float { values, overflow } => {
                let direct =
                    if mark == DecimalMark::Point { fast_float2::parse(text).ok() } else { None };
                let value: Option<f64> = direct.or_else(|| {
                    number::normalize(text, mark, plain)
                        .and_then(|_| fast_float2::parse(&*plain).ok())
                });
                let in_range = value.filter(|value| value.abs() < *overflow);
                values.append_value(in_range.or_else(|| number::non_finite(text))?);
            }
            Values::Date(values) => {
                let moment = self
                    .dates
                    .parse(text)
                    .filter(|moment| moment.nanos_of_day.unwrap_or(0) == 0)?;
                values.append_value(moment.days[order as usize]?);
            }
            Values::Clock { values, nanos_per_unit, dated } => {
                let moment = self.dates.parse(text).filter(|moment| moment.has_date() == *dated)?;
                let nanos = if *dated { moment.nanos(order)? } else { moment.nanos_of_day?.into() };
                let whole = moment.nanos_of_day.unwrap_or(0) % *nanos_per_unit == 0;
                values.append_value(
                    (nanos / i128::from(*nanos_per_unit)).try_into().ok().filter(|_| whole)?,
                );
            }
        }
        Some(())
    }

    pub fn finish(self) -> Result<ArrayRef, Fault> {
        let cast = |array: ArrayRef, to: &DataType| {
            let cast = cast_with_options(
                &array,
                to,
                &CastOptions { safe: false, ..CastOptions::default() },
            );
            cast.map_err(|cause| Fault::from(cause).within(&format!("column {:?}", self.name)))
        };
        let data_type = &self.reading.data_type;
        let array: ArrayRef = match self.values {
            Values::Null(mut values) => Arc::new(values.finish()),
            Values::Text(mut values) => Arc::new(values.finish()),
            Values::Bool(mut values) => Arc::new(values.finish()),
            Values::Integer(mut values) => Arc::new(values.finish()),
            Values::Float { mut values, .. } => Arc::new(values.finish()),
            Values::Exact { mut values, scale, .. } => {
                Arc::new(values.finish().with_precision_and_scale(38, scale)?)
            }
            Values::Date(mut values) => Arc::new(values.finish()),
            Values::Clock { mut values, .. } => {
                let counts = Arc::new(values.finish());
                match data_type {
                    // Times without an offset are local to the zone that was asked for.
                    DataType::Timestamp(unit, Some(_)) if !self.reading.zoned => {
                        cast(counts, &DataType::Timestamp(*unit, None))?
                    }
                    DataType::Time32(_) => cast(counts, &DataType::Int32)?,
                    _ => counts,
                }
            }
        };
        cast(array, data_type)
    }
}
