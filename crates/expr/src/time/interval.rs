//! Lengths of time.

use std::fmt;

use arrow::datatypes::{DataType, IntervalMonthDayNano, IntervalUnit, i256};

use super::calendar::WallTime;
use super::{DAY, HOUR, MINUTE, SECOND, nanos_of};
use crate::decimal::Decimal;

/// In comparisons, and in a fraction of a month.
const MONTH_DAYS: i128 = 30;

/// A length of time. Its months and days are those of the calendar, so they vary in length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Interval {
    pub(crate) months: i32,
    pub(crate) days: i32,
    pub(crate) nanos: i128,
}

impl Interval {
    /// The value of a duration or interval type that is stored as this integer.
    pub(crate) fn of_stored(stored: i128, data_type: &DataType) -> Interval {
        let (low, second) = (stored as i32, (stored >> 32) as i32);
        let (months, days, nanos) = match data_type {
            DataType::Duration(unit) => (0, 0, stored * i128::from(nanos_of(*unit))),
            DataType::Interval(IntervalUnit::YearMonth) => (low, 0, 0),
            DataType::Interval(IntervalUnit::DayTime) => (0, low, i128::from(second) * 1_000_000),
            _ => (low, second, stored >> 64),
        };
        Interval { months, days, nanos }
    }

    pub(crate) fn total_nanos(self) -> i128 {
        (i128::from(self.months) * MONTH_DAYS + i128::from(self.days)) * i128::from(DAY)
            + self.nanos
    }

    /// One number: `total_nanos * 2^128 + months * 2^64 + days`. Such numbers are ordered by
    /// length, and adding them adds each part, so intervals aggregate as decimals do.
    pub(crate) fn packed(self) -> i256 {
        let parts = (i128::from(self.months) << 64) + i128::from(self.days);
        i256::from_parts(0, self.total_nanos()).wrapping_add(i256::from_i128(parts))
    }

    /// The least packed number whose length is this many nanoseconds.
    pub(crate) fn first_packed(total_nanos: i128) -> i256 {
        i256::from_parts(1 << 127, total_nanos - 1)
    }

    /// The total nanoseconds of a packed number.
    pub(crate) fn length_of_packed(packed: i256) -> i256 {
        packed.wrapping_sub(i256::from_i128(packed.as_i128())) >> 128
    }

    /// The packed number's interval, divided by `count`, if Arrow can hold it. What is left of the
    /// months becomes days, and what is left of those nanoseconds.
    pub(crate) fn unpacked(packed: i256, count: u64) -> Option<IntervalMonthDayNano> {
        let (parts, count) = (packed.as_i128(), i128::from(count.max(1)));
        let total = Interval::length_of_packed(packed).as_i128();
        let days = i128::from(parts as i64);
        let months = parts.checked_sub(days)? >> 64;
        let days = (days + months % count * MONTH_DAYS) / count;
        let (months, days) = ((months / count).try_into().ok()?, days.try_into().ok()?);
        let calendar = Interval { months, days, nanos: 0 }.total_nanos();
        let nanos = total.checked_sub(calendar.checked_mul(count)?)? / count;
        Some(IntervalMonthDayNano::new(months, days, nanos.try_into().ok()?))
    }

    pub(crate) fn negated(self) -> Option<Interval> {
        let (months, days) = (self.months.checked_neg()?, self.days.checked_neg()?);
        Some(Interval { months, days, nanos: -self.nanos })
    }

    /// The time that is its months and days later.
    pub(crate) fn on_calendar(self, time: WallTime) -> WallTime {
        let time = time.plus_months(self.months.into());
        WallTime { days: time.days + i64::from(self.days), ..time }
    }

    /// Reads `1 day 02:03:04`, `90 seconds`, `2h 30m ago`, and ISO 8601's `PT90S`.
    pub(crate) fn parse(text: &str) -> Option<Interval> {
        let text = text.trim().to_lowercase();
        let (text, ago) = text.strip_suffix(" ago").map_or((&text[..], false), |rest| (rest, true));
        let mut sum = Interval::default();
        if let Some(iso) = text.trim_start_matches(['+', '-']).strip_prefix('p') {
            let (date, time) = iso.split_once('t').unwrap_or((iso, ""));
            (!date.is_empty() || !time.is_empty()).then_some(())?;
            sum.add_terms(&date.replace('m', "month"))?;
            sum.add_terms(time)?;
            return if text.starts_with('-') { sum.negated() } else { Some(sum) };
        }
        sum.add_terms(Some(text).filter(|text| !text.is_empty())?)?;
        if ago { sum.negated() } else { Some(sum) }
    }

    fn add_terms(&mut self, text: &str) -> Option<()> {
        let mut rest = text;
        while !rest.is_empty() {
            let (amount, after) = split_where(rest, |c| !c.is_ascii_digit() && !"+-.:".contains(c));
            let (unit, after) = split_where(after.trim_start(), |c| !c.is_ascii_alphabetic());
            match amount.split(':').collect::<Vec<_>>()[..] {
                [amount] if unit.is_empty() && amount == text => self.add(amount, "s")?,
                [amount] => self.add(amount, unit)?,
                [hours, ref later @ ..] if unit.is_empty() && later.len() <= 2 => {
                    self.add(hours, "h")?;
                    let sign = if hours.starts_with('-') { "-" } else { "" };
                    for (amount, unit) in later.iter().zip(["m", "s"]) {
                        amount.starts_with(|c: char| c.is_ascii_digit()).then_some(())?;
                        self.add(&format!("{sign}{amount}"), unit)?;
                    }
                }
                _ => return None,
            }
            rest = after.trim_start_matches([' ', ',']);
        }
        Some(())
    }

    fn add(&mut self, amount: &str, unit: &str) -> Option<()> {
        const BILLION: i128 = SECOND as i128;
        /// No duration is longer, and sums of such can't overflow.
        const MOST_NANOS: i128 = 1 << 96;
        let singular = unit.strip_suffix('s').filter(|rest| rest.len() > 1).unwrap_or(unit);
        let (months, days, nanos) = match singular {
            "decade" => (120, 0, 0),
            "year" | "yr" | "y" => (12, 0, 0),
            "quarter" => (3, 0, 0),
            "month" | "mon" => (1, 0, 0),
            "week" | "w" => (0, 7, 0),
            "day" | "d" => (0, 1, 0),
            "hour" | "hr" | "h" => (0, 0, HOUR),
            "minute" | "min" | "m" => (0, 0, MINUTE),
            "second" | "sec" | "s" => (0, 0, SECOND),
            "millisecond" | "msec" | "ms" => (0, 0, 1_000_000),
            "microsecond" | "usec" | "us" => (0, 0, 1000),
            "nanosecond" | "nsec" | "ns" => (0, 0, 1),
            _ => return None,
        };
        let billionths = Decimal::parse(amount)?.at_scale(9)?.to_i128()?;
        let months = billionths.checked_mul(months)?;
        let days = billionths.checked_mul(days)?.checked_add(months % BILLION * MONTH_DAYS)?;
        let nanos = billionths.checked_mul(nanos.into())? / BILLION;
        self.months = self.months.checked_add((months / BILLION).try_into().ok()?)?;
        self.days = self.days.checked_add((days / BILLION).try_into().ok()?)?;
        self.nanos += nanos + days % BILLION * i128::from(DAY / SECOND);
        (self.nanos.abs() < MOST_NANOS).then_some(())
    }
}

fn split_where(text: &str, ends: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(ends).unwrap_or(text.len()))
}

/// Writes nanoseconds as `13:05:07.25`, with as many hours as it takes.
pub fn write_time(f: &mut fmt::Formatter<'_>, nanos: i128) -> fmt::Result {
    let sign = if nanos < 0 { "-" } else { "" };
    let (seconds, fraction) = (nanos.abs() / i128::from(SECOND), nanos.abs() % i128::from(SECOND));
    write!(f, "{sign}{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)?;
    f.write_str(format!(".{fraction:09}").trim_end_matches('0').trim_end_matches('.'))
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (count, unit) in [(self.months, "months"), (self.days, "days")] {
            if count != 0 {
                write!(f, "{count} {unit} ")?;
            }
        }
        write_time(f, self.nanos)
    }
}
