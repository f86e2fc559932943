//! Flat values as text. Most are spelled by Arrow, and the rest here: those that it would print as
//! bare numbers or bytes, or not at all.

use std::fmt::Write;

use arrow::array::{Array, AsArray, FixedSizeBinaryArray, Int64Array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Int64Type, TimeUnit};
use arrow::util::display::{ArrayFormatter, FormatOptions};
use chrono::{Datelike, NaiveDate};
use colfold_format::metadata::field::TIME_IN_UTC;

use crate::error::Fault;
use crate::types::clock::{DAY_SECONDS, per_second};
use crate::types::infinity;
use crate::types::marks::Mark;

static FORMAT: FormatOptions<'static> = FormatOptions::new().with_display_error(false);

/// The Gregorian calendar repeats after 400 years.
const ERA_DAYS: i64 = 146_097;

pub(super) enum LeafText<'a> {
    Usual(ArrayFormatter<'a>),
    Uuid(&'a FixedSizeBinaryArray),
    Temporal {
        /// `None` if Arrow doesn't know the zone.
        usual: Option<ArrayFormatter<'a>>,
        counts: Int64Array,
        data_type: &'a DataType,
        is_utc_time: bool,
    },
}

impl<'a> LeafText<'a> {
    pub fn new(array: &'a dyn Array, field: &Field) -> Result<Self, Fault> {
        use DataType::*;
        let usual = ArrayFormatter::try_new(array, &FORMAT);
        Ok(match array.data_type() {
            FixedSizeBinary(16) if Mark::of(field) == Some(Mark::Uuid) => {
                Self::Uuid(array.as_fixed_size_binary())
            }
            data_type @ (Date32 | Date64 | Time32(_) | Time64(_) | Timestamp(..) | Duration(_)) => {
                Self::Temporal {
                    usual: usual.ok(),
                    counts: cast(array, &Int64)?.as_primitive::<Int64Type>().clone(),
                    data_type,
                    is_utc_time: matches!(data_type, Time32(_) | Time64(_))
                        && field.metadata().contains_key(TIME_IN_UTC),
                }
            }
            _ => Self::Usual(usual?),
        })
    }

    /// Appends a value that is not null.
    pub fn write(&self, row: usize, out: &mut String) -> Result<(), Fault> {
        match self {
            Self::Usual(formatter) => formatter.value(row).write(out)?,
            Self::Uuid(array) => {
                for (at, byte) in array.value(row).iter().enumerate() {
                    let dash = if matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" };
                    write!(out, "{dash}{byte:02x}").map_err(|it| Fault::new(it.to_string()))?;
                }
            }
            Self::Temporal { usual, counts, data_type, is_utc_time } => {
                let (count, start) = (counts.value(row), out.len());
                if infinity::of(data_type).is_some_and(|it| count == it || count == -it) {
                    out.push_str(if count < 0 { "-infinity" } else { "infinity" });
                } else if usual.as_ref().is_none_or(|it| it.value(row).write(out).is_err())
                    || out.ends_with("<invalid>")
                {
                    out.replace_range(start.., &beyond_range(count, data_type));
                }
                // ISO 8601 puts a plus before a year of five digits, where DuckDB takes none.
                if out[start..].starts_with('+') {
                    out.remove(start);
                }
                if *is_utc_time {
                    out.push_str("+00:00");
                }
            }
        }
        Ok(())
    }
}

/// A value past the reach of Arrow's calendar or clock, such as the time 24:00, in the usual form.
fn beyond_range(count: i64, data_type: &DataType) -> String {
    let (sign, size) = (if count < 0 { "-" } else { "" }, count.unsigned_abs());
    let moment = |unit, zone: &str| {
        let per_day = DAY_SECONDS * per_second(unit);
        let (day, time) = (count.div_euclid(per_day), count.rem_euclid(per_day));
        format!("{}T{}{zone}", date(day), clock(time as u64, unit))
    };
    match data_type {
        DataType::Date64 => moment(TimeUnit::Millisecond, ""),
        DataType::Timestamp(unit, zone) => moment(*unit, if zone.is_some() { "Z" } else { "" }),
        DataType::Time32(unit) | DataType::Time64(unit) => format!("{sign}{}", clock(size, *unit)),
        DataType::Duration(unit) => {
            let (seconds, fraction) = seconds(size, *unit);
            format!("{sign}PT{seconds}{fraction}S")
        }
        _ => date(count),
    }
}

fn date(day: i64) -> String {
    let near = NaiveDate::from_epoch_days(day.rem_euclid(ERA_DAYS) as i32).unwrap_or_default();
    let year = i64::from(near.year()) + 400 * day.div_euclid(ERA_DAYS);
    let sign = if year < 0 { "-" } else { "" };
    format!("{sign}{:04}-{:02}-{:02}", year.abs(), near.month(), near.day())
}

fn clock(count: u64, unit: TimeUnit) -> String {
    let (seconds, fraction) = seconds(count, unit);
    format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// The whole seconds, and the point and the digits of any fraction.
fn seconds(count: u64, unit: TimeUnit) -> (u64, String) {
    let per_second = per_second(unit) as u64;
    let (fraction, digits) = (count % per_second, per_second.ilog10() as usize);
    (
        count / per_second,
        if fraction == 0 { String::new() } else { format!(".{fraction:0digits$}") },
    )
}
