//! Dates and timestamps, rounded down.

use arrow::datatypes::{DataType, TimeUnit};
use chrono::Datelike;

use crate::named;

named! {
    /// What a date or timestamp is rounded down to, in UTC, when it is part of a sort key.
    Period, "period" {
        /// A calendar year.
        Year = "year",
        /// A calendar month.
        Month = "month",
        /// A week from Monday.
        Week = "week",
        /// A day.
        Day = "day",
        /// An hour.
        Hour = "hour",
        /// A minute.
        Minute = "minute",
    }
}

/// What numbers the periods of a type's values; `None` unless they are dates or timestamps.
pub fn period_numbering(
    period: Period,
    data_type: &DataType,
) -> Option<impl Fn(i64) -> i64 + use<>> {
    let per_day: i64 = match data_type {
        DataType::Date32 => 1,
        DataType::Timestamp(TimeUnit::Second, _) => 86_400,
        DataType::Date64 | DataType::Timestamp(TimeUnit::Millisecond, _) => 86_400_000,
        DataType::Timestamp(TimeUnit::Microsecond, _) => 86_400_000_000,
        DataType::Timestamp(TimeUnit::Nanosecond, _) => 86_400_000_000_000,
        _ => return None,
    };
    Some(move |value: i64| {
        let day = value.div_euclid(per_day);
        // The calendar repeats every 400 years, which keeps any day within chrono's range.
        let month = || {
            let date = chrono::NaiveDate::from_epoch_days(day.rem_euclid(146_097) as i32);
            let within = date.map_or(0, |date| date.year() * 12 + date.month0() as i32);
            day.div_euclid(146_097) * 4800 + i64::from(within)
        };
        match period {
            Period::Year => month().div_euclid(12),
            Period::Month => month(),
            Period::Week => (day + 3).div_euclid(7),
            Period::Day => day,
            Period::Hour => value.div_euclid((per_day / 24).max(1)),
            Period::Minute => value.div_euclid((per_day / 1440).max(1)),
        }
    })
}
