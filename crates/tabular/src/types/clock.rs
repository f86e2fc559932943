//! Arithmetic on counts of days and of fractions of a second.

use arrow::datatypes::TimeUnit;

pub const DAY_SECONDS: i64 = 86_400;
pub const SECOND_NANOS: i64 = 1_000_000_000;
/// INT96 timestamps count days as astronomers do.
pub const JULIAN_DAY_OF_1970: i64 = 2_440_588;

pub fn per_second(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1,
        TimeUnit::Millisecond => 1_000,
        TimeUnit::Microsecond => 1_000_000,
        TimeUnit::Nanosecond => SECOND_NANOS,
    }
}

/// The days from 1970 to 1 March of a Gregorian year.
pub fn days_from_march(year: i64) -> i64 {
    365 * year + year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400) - 719_468
}
