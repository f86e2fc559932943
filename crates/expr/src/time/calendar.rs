//! The Gregorian calendar, for any year.

use std::fmt;

use chrono::{Datelike, Months, NaiveDate};

use super::{DAY, HOUR, MINUTE, SECOND};

/// The calendar repeats after 400 years, weekdays and all. That takes `chrono` past its range.
pub const CYCLE_DAYS: i64 = 146_097;
pub const CYCLE_YEARS: i64 = 400;

/// A part of a date or a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DatePart {
    /// The year without its last digit.
    Decade,
    /// The year.
    Year,
    /// The year that the ISO week belongs to.
    IsoYear,
    /// 1 to 4.
    Quarter,
    /// 1 to 12.
    Month,
    /// The ISO week, 1 to 53. It starts on a Monday.
    Week,
    /// The ISO year and week, such as 202405.
    YearWeek,
    /// The day of the month, 1 to 31.
    Day,
    /// 0 for Sunday to 6 for Saturday.
    DayOfWeek,
    /// 1 for Monday to 7 for Sunday.
    IsoDayOfWeek,
    /// 1 to 366.
    DayOfYear,
    /// 0 to 23.
    Hour,
    /// 0 to 59.
    Minute,
    /// 0 to 59.
    Second,
    /// The milliseconds since the minute began.
    Millisecond,
    /// The microseconds since the minute began.
    Microsecond,
    /// The seconds since 1970, or those of a duration, as a double.
    Epoch,
}

/// Each part's names in SQL. The first is the one that is printed.
const NAMES: [(DatePart, &[&str]); 17] = [
    (DatePart::Decade, &["decade"]),
    (DatePart::Year, &["year"]),
    (DatePart::IsoYear, &["isoyear"]),
    (DatePart::Quarter, &["quarter"]),
    (DatePart::Month, &["month"]),
    (DatePart::Week, &["week", "weekofyear"]),
    (DatePart::YearWeek, &["yearweek"]),
    (DatePart::Day, &["day", "dayofmonth"]),
    (DatePart::DayOfWeek, &["dayofweek", "dow", "weekday"]),
    (DatePart::IsoDayOfWeek, &["isodow"]),
    (DatePart::DayOfYear, &["dayofyear", "doy"]),
    (DatePart::Hour, &["hour"]),
    (DatePart::Minute, &["minute"]),
    (DatePart::Second, &["second"]),
    (DatePart::Millisecond, &["millisecond"]),
    (DatePart::Microsecond, &["microsecond"]),
    (DatePart::Epoch, &["epoch"]),
];

impl DatePart {
    /// The part that SQL calls so, in any case and perhaps in the plural.
    pub fn named(name: &str) -> Option<DatePart> {
        let name = name.to_lowercase();
        let name = name.strip_suffix('s').unwrap_or(&name);
        NAMES.iter().find(|(_, names)| names.contains(&name)).map(|found| found.0)
    }

    pub(crate) fn all() -> impl Iterator<Item = DatePart> {
        NAMES.iter().map(|entry| entry.0)
    }

    /// The nanoseconds in one of these, if that is less than a day.
    pub(crate) fn nanos(self) -> Option<i64> {
        match self {
            DatePart::Hour => Some(HOUR),
            DatePart::Minute => Some(MINUTE),
            DatePart::Second => Some(SECOND),
            DatePart::Millisecond => Some(1_000_000),
            DatePart::Microsecond => Some(1000),
            _ => None,
        }
    }

    /// Whether it is a stretch of time, which has a start.
    pub(crate) fn is_period(self) -> bool {
        use DatePart::{Day, Decade, Month, Quarter, Week, Year};
        self.nanos().is_some() || matches!(self, Decade | Year | Quarter | Month | Week | Day)
    }
}

impl fmt::Display for DatePart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NAMES.iter().find(|(part, _)| part == self).map_or("", |found| found.1[0]))
    }
}

/// What a calendar and a clock show.
#[derive(Clone, Copy)]
pub struct WallTime {
    /// Since 1970.
    pub days: i64,
    /// Since midnight.
    pub nanos: i64,
}

impl WallTime {
    pub fn of_nanos(nanos: i128) -> WallTime {
        let day = i128::from(DAY);
        WallTime { days: nanos.div_euclid(day) as i64, nanos: nanos.rem_euclid(day) as i64 }
    }

    pub fn total_nanos(self) -> i128 {
        i128::from(self.days) * i128::from(DAY) + i128::from(self.nanos)
    }

    /// The like date in the cycle that starts in 1970, and the years from there to this one.
    pub fn date(self) -> (NaiveDate, i64) {
        let date = NaiveDate::from_epoch_days(self.days.rem_euclid(CYCLE_DAYS) as i32);
        (date.unwrap_or_default(), self.days.div_euclid(CYCLE_DAYS) * CYCLE_YEARS)
    }

    /// The days since Monday. 1970 began on a Thursday.
    fn weekday(self) -> i64 {
        (self.days + 3).rem_euclid(7)
    }

    pub fn part(self, part: DatePart) -> i64 {
        let year = || {
            let (date, years) = self.date();
            i64::from(date.year()) + years
        };
        match part {
            DatePart::Decade => year() / 10,
            DatePart::Year => year(),
            DatePart::IsoYear => i64::from(self.date().0.iso_week().year()) + self.date().1,
            DatePart::Quarter => self.date().0.quarter().into(),
            DatePart::Month => self.date().0.month().into(),
            DatePart::Week => self.date().0.iso_week().week().into(),
            DatePart::YearWeek => {
                let (year, week) = (self.part(DatePart::IsoYear), self.part(DatePart::Week));
                100 * year + if year > 0 { week } else { -week }
            }
            DatePart::Day => self.date().0.day().into(),
            DatePart::DayOfWeek => (self.weekday() + 1) % 7,
            DatePart::IsoDayOfWeek => self.weekday() + 1,
            DatePart::DayOfYear => self.date().0.ordinal().into(),
            DatePart::Hour => self.nanos / HOUR,
            DatePart::Minute => self.nanos % HOUR / MINUTE,
            DatePart::Second => self.nanos % MINUTE / SECOND,
            DatePart::Millisecond => self.nanos % MINUTE / 1_000_000,
            DatePart::Microsecond => self.nanos % MINUTE / 1000,
            DatePart::Epoch => (self.total_nanos() / i128::from(SECOND)) as i64,
        }
    }

    /// The start of the period that it lies in.
    pub fn truncated(self, period: DatePart) -> WallTime {
        if let Some(length) = period.nanos() {
            return WallTime { nanos: self.nanos - self.nanos % length, ..self };
        }
        let midnight = |days_back: i64| WallTime { days: self.days - days_back, nanos: 0 };
        let month = || self.part(DatePart::Month) - 1;
        let months_back = match period {
            DatePart::Decade => self.part(DatePart::Year) % 10 * 12 + month(),
            DatePart::Year => month(),
            DatePart::Quarter => month() % 3,
            DatePart::Month => 0,
            DatePart::Week => return midnight(self.weekday()),
            _ => return midnight(0),
        };
        midnight(self.part(DatePart::Day) - 1).plus_months(-months_back)
    }

    /// The same day of a later month, or that month's last.
    pub fn plus_months(self, months: i64) -> WallTime {
        let (cycles, months) =
            (months.div_euclid(12 * CYCLE_YEARS), months.rem_euclid(12 * CYCLE_YEARS));
        let date = self.date().0;
        let days = (date + Months::new(months as u32) - date).num_days();
        WallTime { days: self.days + cycles * CYCLE_DAYS + days, ..self }
    }
}
