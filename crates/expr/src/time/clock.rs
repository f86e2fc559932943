//! From the integers of a date or time column to the calendar, and back.

use arrow::array::timezone::Tz;
use arrow::datatypes::{DataType, TimeUnit};
use chrono::{DateTime, NaiveDateTime, Offset, TimeZone};

use super::calendar::{DatePart, WallTime};
use super::interval::Interval;
use super::{DAY, HOUR, SECOND, nanos_of};

/// How a type counts time: in *ticks* since 1970, or since midnight.
#[derive(Clone, Copy)]
pub struct Clock {
    /// The nanoseconds in a tick.
    pub tick: i64,
    ticks_per_day: i64,
    /// `None` where the ticks are those of the wall clock, as they are in UTC too.
    zone: Option<Tz>,
    /// This and its negation are infinite, as DuckDB writes them. A time of day has none.
    pub infinity: Option<i64>,
}

/// A function of a date or a time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TimeStep {
    Part(DatePart),
    Truncate(DatePart),
    /// The same reading of the wall clock, in another type.
    Convert,
    Shift(Interval),
}

impl Clock {
    /// `None` for a type that isn't a date or a time, and for a zone that isn't known.
    pub fn of(data_type: &DataType) -> Option<Clock> {
        let (tick, zone, infinity) = match data_type {
            DataType::Date32 => (DAY, None, Some(i32::MAX.into())),
            DataType::Date64 => (nanos_of(TimeUnit::Millisecond), None, Some(i64::MAX)),
            DataType::Timestamp(unit, zone) => (nanos_of(*unit), zone.as_deref(), Some(i64::MAX)),
            DataType::Time32(unit) | DataType::Time64(unit) => (nanos_of(*unit), None, None),
            _ => return None,
        };
        let zone = zone.filter(|zone| !["UTC", "Etc/UTC", "+00:00"].contains(zone));
        let zone = zone.map(str::parse).transpose().ok()?;
        Some(Clock { tick, ticks_per_day: DAY / tick, zone, infinity })
    }

    /// Whether the wall clock may go back.
    pub fn has_zone(&self) -> bool {
        self.zone.is_some()
    }

    pub fn is_infinite(&self, ticks: i64) -> bool {
        self.infinity.is_some_and(|infinity| ticks.saturating_abs() >= infinity)
    }

    fn wall_time(&self, ticks: i64) -> WallTime {
        let (days, rest) =
            (ticks.div_euclid(self.ticks_per_day), ticks.rem_euclid(self.ticks_per_day));
        let utc = WallTime { days, nanos: rest * self.tick };
        let Some(zone) = self.zone else { return utc };
        let nanos = utc.nanos + offset_nanos(zone.offset_from_utc_datetime(&to_the_second(utc)));
        WallTime { days: days + nanos.div_euclid(DAY), nanos: nanos.rem_euclid(DAY) }
    }

    /// The nanoseconds since 1970 at which the wall clock shows this. Of a time that it shows
    /// twice this is the later, and a time that it skips is read by the offset before.
    pub fn instant(&self, wall: WallTime) -> i128 {
        let offset = self.zone.map_or(0, |zone| {
            let day_before = || to_the_second(WallTime { days: wall.days - 1, ..wall });
            let offset = zone.offset_from_local_datetime(&to_the_second(wall)).latest();
            offset_nanos(offset.unwrap_or_else(|| zone.offset_from_utc_datetime(&day_before())))
        });
        wall.total_nanos() - i128::from(offset)
    }

    /// `None` if the type has no such finite value.
    fn ticks(&self, instant: i128) -> Option<i64> {
        let ticks = i64::try_from(instant.div_euclid(self.tick.into())).ok()?;
        (!self.is_infinite(ticks)).then_some(ticks)
    }
}

fn offset_nanos(offset: impl Offset) -> i64 {
    i64::from(offset.fix().local_minus_utc()) * SECOND
}

/// The time for looking up an offset, which doesn't change outside `chrono`'s range.
fn to_the_second(time: WallTime) -> NaiveDateTime {
    const FAR_DAYS: i64 = 90_000_000;
    let seconds = time.days.clamp(-FAR_DAYS, FAR_DAYS) * (DAY / SECOND) + time.nanos / SECOND;
    DateTime::from_timestamp(seconds, 0).unwrap_or_default().naive_utc()
}

impl TimeStep {
    /// The result for one value; `None` if it is out of range. `to` is the result's clock, unless
    /// that is a number. Infinity stays so where the result can be infinite, and is otherwise 0.
    pub fn apply(self, ticks: i64, from: &Clock, to: Option<&Clock>) -> Option<i64> {
        if from.is_infinite(ticks) {
            return Some(to.and_then(|to| to.infinity).unwrap_or(0) * ticks.signum());
        }
        let (wall, instant) = (from.wall_time(ticks), i128::from(ticks) * i128::from(from.tick));
        let instant = match self {
            TimeStep::Part(part) => return Some(wall.part(part)),
            TimeStep::Convert if to?.infinity.is_none() => wall.nanos.into(),
            TimeStep::Convert => to?.instant(wall),
            // As in DuckDB, an hour that the clock shows twice is one period, but its minutes aren't.
            TimeStep::Truncate(period) if period.nanos().is_some_and(|nanos| nanos < HOUR) => {
                instant - i128::from(wall.nanos - wall.truncated(period).nanos)
            }
            TimeStep::Truncate(period) => from.instant(wall.truncated(period)),
            TimeStep::Shift(interval) => {
                let later = interval.on_calendar(wall);
                let same_offset = instant + later.total_nanos() - wall.total_nanos();
                let shows_later =
                    |ticks| from.wall_time(ticks).total_nanos() == later.total_nanos();
                let keeps_offset = from.ticks(same_offset).is_some_and(shows_later);
                interval.nanos + if keeps_offset { same_offset } else { from.instant(later) }
            }
        };
        to?.ticks(instant)
    }

    /// Whether a later time never gives a smaller result, on a wall clock that never goes back.
    pub fn keeps_order(self, to: Option<&Clock>) -> bool {
        match self {
            TimeStep::Part(part) => {
                matches!(part, DatePart::Decade | DatePart::Year | DatePart::IsoYear)
            }
            TimeStep::Truncate(_) => true,
            TimeStep::Convert => to.is_some_and(|to| to.infinity.is_some() && !to.has_zone()),
            // A month on, the evening of January 30 is later than the morning of January 31.
            TimeStep::Shift(interval) => interval.months == 0,
        }
    }
}
