//! Picks the type that holds every value of a column without loss.

use arrow::datatypes::{DataType, TimeUnit};
use colfold_format::wording::excerpt;
use colfold_format::{Setting, message};

use super::evidence::Evidence;
use super::look::Look;
use super::number::split_digits;
use super::numbers::Traits;
use super::numeric::{MarkHint, choose_mark, choose_numbers};
use super::reading::{Finding, Reading};
use super::temporal::{DateOrder, DateRules};

/// How to read the column `name`. One without values gets `DataType::Null`, unless the caller has
/// given the type that is `wanted`.
pub(crate) fn choose(
    name: &str,
    wanted: Option<&DataType>,
    evidence: &Evidence,
    hint: MarkHint,
    dates: &DateRules,
) -> Result<Reading, Finding> {
    let reading = if let Some(wanted) = wanted {
        impose(name, wanted, evidence, hint, dates)
    } else if evidence.values == 0 {
        Ok(Reading::of(if evidence.missing_words.any() { DataType::Utf8 } else { DataType::Null }))
    } else if evidence.words.any() {
        Ok(with_words(evidence).shown_by(&evidence.words))
    } else if evidence.bools == evidence.values {
        Ok(Reading::of(DataType::Boolean))
    } else if evidence.is_temporal() {
        choose_moments(name, evidence, dates)
    } else {
        choose_numbers(name, evidence, hint)
    };
    reading.map_err(|finding| finding.after(format!("column {name:?}: ")))
}

fn impose(
    name: &str,
    wanted: &DataType,
    evidence: &Evidence,
    hint: MarkHint,
    dates: &DateRules,
) -> Result<Reading, Finding> {
    let mut reading = Reading::of(wanted.clone());
    if wanted.is_numeric() {
        reading.mark = choose_mark(evidence, hint)?.unwrap_or(hint.likeliest());
    } else if wanted.is_temporal() {
        reading.order = choose_order(name, evidence, dates)?;
        reading.zoned = evidence.moment_traits.has(Traits::OFFSET);
    }
    Ok(reading)
}

fn with_words(evidence: &Evidence) -> Reading {
    let (words, example) = (&evidence.words, excerpt(&evidence.words.example));
    if has_short_year(&words.example) {
        Reading::text_because(message![
            format!("{example} has no four-digit year; to read dates, give a pattern like "),
            Setting::new("date_format").to("%d/%m/%y"),
        ])
    } else if is_amount(&words.example) {
        Reading::text_because(format!("a number would lose the unit of {example}"))
    } else if !evidence.is_plainly_text() && evidence.values >= 3 * words.count {
        Reading::text_because(message![
            format!("of {example} on line {}; if that means no value, pass it to ", words.line),
            Setting::new("null"),
        ])
    } else {
        Reading::of(DataType::Utf8)
    }
}

/// Whether `text` is like `$12.50` or `8 %`.
fn is_amount(text: &str) -> bool {
    let number = text.replace(['$', '€', '£', '¥', '%'], "");
    number.len() < text.len() && Look::of(&number, &DateRules::default()) == Look::Number
}

/// Whether `text` starts like `1/31/24`.
fn has_short_year(text: &str) -> bool {
    let parts: Vec<_> = text.split(' ').next().unwrap_or_default().split('/').collect();
    parts.len() == 3
        && parts.iter().all(|part| matches!(part.len(), 1 | 2) && split_digits(part).1.is_empty())
}

fn choose_order(name: &str, evidence: &Evidence, dates: &DateRules) -> Result<DateOrder, Finding> {
    let [not_day_first, not_month_first] = &evidence.against_order;
    let open = &evidence.two_dates;
    let format = || Setting::new("date_format");
    match (not_day_first.any(), not_month_first.any(), dates.order) {
        (true, true, _) => {
            let (a, b) = (excerpt(&not_month_first.example), excerpt(&not_day_first.example));
            let file =
                if not_day_first.part == not_month_first.part { "" } else { " of another file" };
            let message = message![
                format!("{a} has the day first but {b} on line {}{file} ", not_day_first.line),
                "has the month first; repair the dates, or keep them with ",
                Setting::new("types").for_column(name, "text"),
            ];
            Err(Finding::at(not_month_first, message))
        }
        (.., Some(order)) if evidence.against_order[order as usize].any() => {
            let against = &evidence.against_order[order as usize];
            let cause = " contradicts the order of day and month in ";
            Err(Finding::at(against, message![excerpt(&against.example), cause, format()]))
        }
        (.., Some(order)) => Ok(order),
        (true, ..) => Ok(DateOrder::MonthFirst),
        (_, false, _) if open.any() => {
            let message = message![
                excerpt(&open.example),
                " could have the day or the month first, and no row settles it; pass ",
                format().to("dmy"),
                " or ",
                format().to("mdy"),
            ];
            Err(Finding::at(open, message))
        }
        _ => Ok(DateOrder::DayFirst),
    }
}

fn choose_moments(name: &str, evidence: &Evidence, dates: &DateRules) -> Result<Reading, Finding> {
    let has = |traits| evidence.moment_traits.has(traits);
    let unit = if has(Traits::NANOSECONDS) { TimeUnit::Nanosecond } else { TimeUnit::Microsecond };
    let zoned = has(Traits::OFFSET);
    let data_type = if !has(Traits::DATE | Traits::DATE_AND_TIME) {
        DataType::Time64(unit)
    } else if has(Traits::TIME_ALONE) {
        return Ok(Reading::text_because("it mixes dates with times of day"));
    } else if zoned && has(Traits::NO_OFFSET) {
        return Ok(Reading::text_because(message![
            "only some of its times have an offset; ",
            Setting::new("types").for_column(name, "timestamptz"),
            " takes the others as UTC",
        ]));
    } else if has(Traits::NANOSECONDS) && has(Traits::BEYOND_NANOSECONDS) {
        return Ok(Reading::text_because(
            "timestamps with nanoseconds reach only from 1678 to 2261",
        ));
    } else if has(Traits::DATE_AND_TIME) {
        DataType::Timestamp(unit, zoned.then(|| "UTC".into()))
    } else {
        DataType::Date32
    };
    Ok(Reading { order: choose_order(name, evidence, dates)?, zoned, ..Reading::of(data_type) })
}
