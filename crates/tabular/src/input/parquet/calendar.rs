//! Spark's old calendar, which is Julian before 15 October 1582.
//!
//! Spark 2 counted days in it, and later versions do on request. Arrow's calendar is Gregorian
//! throughout, so the same count is another date there. Rebasing keeps the date and the time on
//! the clock, and changes the count, as Spark itself does when it reads such a file.

use arrow::array::timezone::Tz;
use arrow::array::{Array, ArrayRef, AsArray, Int64Array, make_array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Date32Type, Int64Type, Schema};
use arrow::error::ArrowError;
use chrono::{DateTime, NaiveDate, Offset, TimeZone};
use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::schema::types::ColumnDescriptor;

use super::footer::ParquetFooter;
use crate::error::Fault;
use crate::types::clock::{DAY_SECONDS, days_from_march, per_second};

const VERSION: &str = "org.apache.spark.version";
const SCHEMA: &str = "org.apache.spark.sql.parquet.row.metadata";
const OLD_DATES: &str = "org.apache.spark.legacyDateTime";
const OLD_INT96: &str = "org.apache.spark.legacyINT96";
const ZONE: &str = "org.apache.spark.timeZone";
/// The first version whose files are Gregorian in all types unless they say otherwise.
const GREGORIAN_VERSION: &str = "3.1.0";

/// 15 October 1582.
const FIRST_GREGORIAN_DAY: i64 = -141_427;
/// The start of 1900. Before it, the old calendar gave a zone the offset that it has today.
const FIRST_ZONED_SECOND: i64 = -2_208_988_800;

pub(super) fn is_from_spark(footer: &ParquetFooter) -> bool {
    [VERSION, SCHEMA, OLD_DATES, OLD_INT96].iter().any(|key| footer.value(key).is_some())
}

/// Which of a file's types are in the old calendar.
#[derive(Clone)]
pub(super) struct Calendar {
    dates: bool,
    int96: bool,
    /// The writer's zone, and its standard offset today in seconds. `None` stands for UTC.
    zone: Option<(Tz, i64)>,
}

impl Calendar {
    pub fn of(footer: &ParquetFooter) -> Calendar {
        let version = footer.value(VERSION).and_then(|version| {
            let mut numbers = version.split('.').map(str::parse::<u32>);
            Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
        });
        let is_before = |release| version.is_some_and(|version| version < release);
        let zone = footer.value(ZONE).and_then(|name| name.parse::<Tz>().ok());
        Calendar {
            dates: footer.value(OLD_DATES).is_some() || is_before((3, 0)),
            int96: footer.value(OLD_INT96).is_some() || is_before((3, 1)),
            zone: zone.and_then(|zone| Some((zone, standard_offset(zone)?))),
        }
    }

    /// Whether this leaf has to be rebased. Spark never did so for timestamps without a zone.
    pub fn is_old(&self, column: &ColumnDescriptor) -> bool {
        use ConvertedType::{DATE, TIMESTAMP_MICROS, TIMESTAMP_MILLIS};
        match (column.logical_type_ref(), column.converted_type()) {
            _ if column.physical_type() == Type::INT96 => self.int96,
            (Some(LogicalType::Timestamp(it)), _) => self.dates && it.is_adjusted_to_u_t_c,
            (_, converted) => {
                self.dates && matches!(converted, DATE | TIMESTAMP_MILLIS | TIMESTAMP_MICROS)
            }
        }
    }

    /// Says what is rebased, and takes from the metadata whatever would have it done again.
    pub fn settle(&self, footer: &ParquetFooter, schema: &mut Schema, notes: &mut Vec<String>) {
        let columns = footer.leaves().columns();
        if columns.iter().any(|column| self.is_old(column)) {
            let zone = if self.zone.is_some() { footer.value(ZONE) } else { None };
            notes.push(format!(
                "is in Spark's old Julian calendar, so dates before 1582 and timestamps before \
                 1900 are rebased to the Gregorian, in the zone {}",
                zone.unwrap_or("UTC")
            ));
            for key in [OLD_DATES, OLD_INT96, ZONE] {
                schema.metadata.remove(key);
            }
            if schema.metadata.get(VERSION).is_some_and(|it| it.as_str() < GREGORIAN_VERSION) {
                schema.metadata.insert(VERSION, GREGORIAN_VERSION);
            }
        } else if footer.value(SCHEMA).is_some() && footer.value(VERSION).is_none() {
            let all_old = Calendar { dates: true, int96: true, zone: None };
            if columns.iter().any(|column| all_old.is_old(column)) {
                notes.push(
                    "was written by a Spark that doesn't name its calendar; if that was the \
                     Julian, dates before 1582 are off by some days"
                        .into(),
                );
            }
        }
    }

    /// Rebases an array of dates or timestamps.
    pub fn rebase(&self, array: &ArrayRef) -> Result<ArrayRef, Fault> {
        let data = match array.data_type() {
            DataType::Date32 => {
                let days = array.as_primitive::<Date32Type>();
                days.unary::<_, Date32Type>(|day| rebase_day(day.into()) as i32).into_data()
            }
            DataType::Timestamp(unit, _) => {
                let (counts, per_second) = (cast(array, &DataType::Int64)?, per_second(*unit));
                let rebased: Int64Array =
                    counts.as_primitive::<Int64Type>().try_unary(|count| {
                        let shift =
                            self.shift(count.div_euclid(per_second)).checked_mul(per_second);
                        shift.and_then(|shift| count.checked_add(shift)).ok_or_else(|| {
                            ArrowError::ComputeError(format!("cannot rebase the timestamp {count}"))
                        })
                    })?;
                rebased.into_data().into_builder().data_type(array.data_type().clone()).build()?
            }
            other => return Err(Fault::new(format!("cannot rebase values of type {other}"))),
        };
        Ok(make_array(data))
    }

    /// The seconds that rebasing adds to an instant.
    pub fn shift(&self, second: i64) -> i64 {
        if second >= FIRST_ZONED_SECOND {
            return 0;
        }
        let old_offset = self.zone.map_or(0, |(_, offset)| offset);
        let day = (second + old_offset).div_euclid(DAY_SECONDS);
        let on_the_clock = second + old_offset + (rebase_day(day) - day) * DAY_SECONDS;
        let offset = self.zone.and_then(|(zone, _)| {
            let time = DateTime::from_timestamp(on_the_clock, 0)?.naive_utc();
            let offset = zone.offset_from_local_datetime(&time).latest();
            Some(offset.unwrap_or_else(|| zone.offset_from_utc_datetime(&time)).fix())
        });
        on_the_clock - offset.map_or(0, |it| i64::from(it.local_minus_utc())) - second
    }
}

/// Summer time adds to the standard offset, in January or in July.
fn standard_offset(zone: Tz) -> Option<i64> {
    let offset = |month| {
        let date = NaiveDate::from_ymd_opt(2030, month, 1)?;
        Some(i64::from(zone.offset_from_utc_date(&date).fix().local_minus_utc()))
    };
    offset(1).min(offset(7))
}

/// The Gregorian day with the year, month and day that `day` has in the old calendar. A 29
/// February that only the Julian calendar has becomes 1 March.
pub(super) fn rebase_day(day: i64) -> i64 {
    /// 1 March of the Julian year 0.
    const JULIAN_ORIGIN: i64 = -719_470;
    if day >= FIRST_GREGORIAN_DAY {
        return day;
    }
    // Years that start in March end with their leap day, and four of them have 1,461 days.
    let quarters = 4 * (day - JULIAN_ORIGIN) + 3;
    days_from_march(quarters.div_euclid(1461)) + quarters.rem_euclid(1461) / 4
}
