//! The names of periods of time, as in the folder `day(ts)=2024-01-05`. All are in UTC.

use std::ops::Range;

use chrono::{DateTime, Datelike, Months, NaiveDate, NaiveDateTime, TimeDelta};
use colfold_format::layout::Period;

const MINUTE_FORMAT: &str = "%Y-%m-%d-%H-%M";
/// Ends the label of any period, to make it that of the period's first minute.
const FIRST_MINUTE: &str = "0000-01-01-00-00";
/// The label of every period outside the years 0 to 9999, such as that of an infinite date.
const FAR: &str = "out-of-range";

/// The label of the period with this number, as `period_numbering` counts them.
pub fn label(period: Period, number: i64) -> String {
    let start = start(period, number).filter(|start| (0..=9999).contains(&start.year()));
    let Some(start) = start else { return FAR.into() };
    let len = match period {
        Period::Year => 4,
        Period::Month => 7,
        Period::Hour => 13,
        Period::Minute => 16,
        _ => 10,
    };
    start.format(MINUTE_FORMAT).to_string()[..len].into()
}

/// The seconds since 1970 that are in the period with this label.
pub fn seconds(period: Period, label: &str) -> Option<Range<i64>> {
    let minute = format!("{label}{}", FIRST_MINUTE.get(label.len()..)?);
    let start = NaiveDateTime::parse_from_str(&minute, MINUTE_FORMAT).ok()?;
    let end = match (period, fixed_seconds(period)) {
        (_, Some(seconds)) => start.checked_add_signed(TimeDelta::seconds(seconds)),
        (Period::Year, None) => start.checked_add_months(Months::new(12)),
        (_, None) => start.checked_add_months(Months::new(1)),
    };
    Some(start.and_utc().timestamp()..end?.and_utc().timestamp())
}

fn start(period: Period, number: i64) -> Option<NaiveDateTime> {
    let Some(seconds) = fixed_seconds(period) else {
        let months = if period == Period::Year { number.checked_mul(12)? } else { number };
        let (year, month) = (months.div_euclid(12), months.rem_euclid(12) as u32 + 1);
        return NaiveDate::from_ymd_opt(year.try_into().ok()?, month, 1).map(Into::into);
    };
    // Week 0 starts on the Monday three days before 1970.
    let early = if period == Period::Week { 3 * 86_400 } else { 0 };
    let start = number.checked_mul(seconds)?.checked_sub(early)?;
    DateTime::from_timestamp(start, 0).map(|start| start.naive_utc())
}

fn fixed_seconds(period: Period) -> Option<i64> {
    match period {
        Period::Week => Some(7 * 86_400),
        Period::Day => Some(86_400),
        Period::Hour => Some(3600),
        Period::Minute => Some(60),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use arrow::datatypes::{DataType, TimeUnit};
    use colfold_format::layout::period_numbering;

    use super::*;

    #[test]
    fn a_label_spans_exactly_the_times_that_get_it() {
        let data_type = DataType::Timestamp(TimeUnit::Second, None);
        let label_of =
            |period, time| label(period, period_numbering(period, &data_type).unwrap()(time));
        let labels: Vec<_> =
            Period::ALL.iter().map(|&period| label_of(period, 1_709_212_345)).collect();
        let day = "2024-02-29";
        assert_eq!(
            labels,
            ["2024", "2024-02", "2024-02-26", day, "2024-02-29-13", "2024-02-29-13-12"]
        );
        for &period in Period::ALL {
            for time in (-30_000_000_000..200_000_000_000).step_by(1_234_567_891) {
                let own = label_of(period, time);
                let span = seconds(period, &own).unwrap();
                let edges = [span.start - 1, span.start, span.end - 1, span.end];
                assert_eq!(
                    edges.map(|edge| label_of(period, edge) == own),
                    [false, true, true, false]
                );
            }
            assert_eq!(seconds(period, &label_of(period, i64::MAX)), None);
        }
    }
}
