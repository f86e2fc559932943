//! A date and a time as a constant, and as text.

use std::fmt;

use arrow::compute::kernels::cast_utils::string_to_datetime;
use chrono::{Datelike, FixedOffset};

use super::calendar::{CYCLE_DAYS, CYCLE_YEARS, WallTime};
use super::interval::{Interval, write_time};
use super::{DAY, SECOND};

/// A date and a time of day, or one of the two infinities.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timepoint {
    /// Since 1970. `i128::MAX` and its negation are infinite.
    pub(crate) nanos: i128,
    /// Whether it is in UTC. Otherwise it is read in the zone of what it is compared with.
    pub(crate) zoned: bool,
}

impl Timepoint {
    fn infinite(sign: i128) -> Timepoint {
        Timepoint { nanos: sign * i128::MAX, zoned: false }
    }

    pub(crate) fn of_ticks(ticks: i64, tick: i64, zoned: bool) -> Timepoint {
        match ticks.checked_abs() {
            Some(i64::MAX) => Timepoint::infinite(ticks.signum().into()),
            _ => Timepoint { nanos: i128::from(ticks) * i128::from(tick), zoned },
        }
    }

    pub(crate) fn of_date(days: i32) -> Timepoint {
        match days.checked_abs() {
            Some(i32::MAX) => Timepoint::infinite(days.signum().into()),
            _ => Timepoint::of_ticks(days.into(), DAY, false),
        }
    }

    /// 1 or -1 if it is infinite.
    pub(crate) fn infinity(self) -> Option<i64> {
        (self.nanos.abs() == i128::MAX).then_some(self.nanos.signum() as i64)
    }

    /// Its day, as a date counts it.
    pub(crate) fn date(self) -> Option<i32> {
        let infinite = self.infinity().map(|sign| sign * i64::from(i32::MAX));
        infinite.unwrap_or_else(|| WallTime::of_nanos(self.nanos).days).try_into().ok()
    }

    pub(crate) fn plus(self, interval: Interval) -> Timepoint {
        if self.infinity().is_some() {
            return self;
        }
        let day = interval.on_calendar(WallTime::of_nanos(self.nanos));
        Timepoint { nanos: day.total_nanos() + interval.nanos, ..self }
    }

    /// Its text, with the time even at midnight.
    pub(crate) fn with_time_of_day(self) -> String {
        let is_midnight = !self.zoned && self.nanos % i128::from(DAY) == 0;
        format!("{self}{}", if is_midnight { " 00:00:00" } else { "" })
    }

    /// Reads `2024-01-31`, perhaps with a time and an offset or a zone, and `infinity`.
    pub(crate) fn parse(text: &str) -> Option<Timepoint> {
        let text = text.trim();
        let (sign, unsigned) = match text.strip_prefix('-') {
            Some(rest) => (-1, rest),
            None => (1, text.trim_start_matches('+')),
        };
        if unsigned.eq_ignore_ascii_case("infinity") {
            return Some(Timepoint::infinite(sign.into()));
        }
        let (year, rest) =
            unsigned.split_once('-').filter(|(year, _)| (4..=12).contains(&year.len()))?;
        let year = sign * i64::try_from(year.parse::<u64>().ok()?).ok()?;
        // Arrow reads years of four digits, and times with seconds.
        let cycles =
            if (0..=9999).contains(&year) { 0 } else { (year - 2000).div_euclid(CYCLE_YEARS) };
        let seconds = if rest.len() == "01-31 13:05".len() { ":00" } else { "" };
        let text = format!("{:04}-{rest}{seconds}", year - cycles * CYCLE_YEARS);
        let read_at = |offset| string_to_datetime(&FixedOffset::east_opt(offset)?, &text).ok();
        let time = read_at(0)?;
        let nanos = i128::from(time.timestamp()) * i128::from(SECOND)
            + i128::from(time.timestamp_subsec_nanos())
            + i128::from(cycles * CYCLE_DAYS) * i128::from(DAY);
        Some(Timepoint { nanos, zoned: read_at(3600)? == time })
    }
}

/// Midnight without a zone is shown as the date alone.
impl fmt::Display for Timepoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(sign) = self.infinity() {
            return f.write_str(if sign > 0 { "infinity" } else { "-infinity" });
        }
        let wall = WallTime::of_nanos(self.nanos);
        let (date, years) = wall.date();
        let year = i64::from(date.year()) + years;
        let sign = if year < 0 { "-" } else { "" };
        write!(f, "{sign}{:04}-{:02}-{:02}", year.abs(), date.month(), date.day())?;
        if wall.nanos != 0 || self.zoned {
            f.write_str(" ")?;
            write_time(f, wall.nanos.into())?;
        }
        f.write_str(if self.zoned { "+00:00" } else { "" })
    }
}
