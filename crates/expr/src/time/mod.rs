//! Dates, times and lengths of time.

mod calendar;
mod clock;
mod interval;
mod timepoint;

pub use calendar::{DatePart, WallTime};
pub use clock::{Clock, TimeStep};
pub use interval::Interval;
pub use timepoint::Timepoint;

use arrow::datatypes::TimeUnit;

pub const SECOND: i64 = 1_000_000_000;
pub const MINUTE: i64 = 60 * SECOND;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

/// The decimal places of a count of these units, as a number of seconds.
pub fn places_of(unit: TimeUnit) -> i32 {
    match unit {
        TimeUnit::Second => 0,
        TimeUnit::Millisecond => 3,
        TimeUnit::Microsecond => 6,
        TimeUnit::Nanosecond => 9,
    }
}

pub fn nanos_of(unit: TimeUnit) -> i64 {
    SECOND / 10i64.pow(places_of(unit) as u32)
}
