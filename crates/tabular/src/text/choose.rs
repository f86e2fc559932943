//! Picks the type that holds every value of a column without loss.

use arrow::datatypes::{DataType, TimeUnit};

use super::evidence::{Evidence, Look, Numbers, Traits};
use super::number::split_digits;
use super::temporal::{DateOrder, DateRules};
use crate::error::Fault;
use crate::options::{DecimalMark, ReadOptions};
use colfold_format::wording::excerpt;

/// A column's type, and how its text is read.
#[derive(Clone, Debug)]
pub(crate) struct Reading {
    pub data_type: DataType,
    pub mark: DecimalMark,
    pub order: DateOrder,
    /// Whether the values carry offsets from UTC.
    pub zoned: bool,
    /// What the user should know about the choice.
    pub remark: Option<String>,
}

impl Reading {
    pub fn of(data_type: DataType) -> Self {
        Self {
            data_type,
            mark: DecimalMark::Point,
            order: DateOrder::DayFirst,
            zoned: false,
            remark: None,
        }
    }

    pub fn text_because(reason: impl std::fmt::Display) -> Self {
        Self { remark: Some(format!("is text, because {reason}")), ..Self::of(DataType::Utf8) }
    }
}

/// What the rest of a file says about numbers like `1,234` and `1.234`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum MarkHint {
    /// Given as an option or fixed by the format.
    Given(DecimalMark),
    /// Shown by other columns, or by commas between the fields.
    Likely(DecimalMark),
    /// Nothing speaks for a comma, so `1.234` is a fraction, but `1,234` is open.
    PointUnlessComma,
    Unknown,
}

/// The only decimal mark under which the column is numeric, if its fractions show one.
pub(crate) fn evident_mark(evidence: &Evidence) -> Option<DecimalMark> {
    let mut marks = [DecimalMark::Point, DecimalMark::Comma]
        .into_iter()
        .filter(|&mark| all_numbers(evidence, mark));
    let only = marks.next().filter(|_| marks.next().is_none())?;
    evidence.numbers(only).traits.has(Traits::FRACTION).then_some(only)
}

fn all_numbers(evidence: &Evidence, mark: DecimalMark) -> bool {
    let count = evidence.numbers(mark).count;
    count > 0 && count + evidence.non_finite == evidence.values
}

/// A column without values gets `DataType::Null`.
pub(crate) fn choose(
    name: &str,
    evidence: &Evidence,
    hint: MarkHint,
    options: &ReadOptions,
) -> Result<Reading, Fault> {
    let reading = if evidence.values == 0 {
        Ok(Reading::of(if evidence.missing_words.any() { DataType::Utf8 } else { DataType::Null }))
    } else if evidence.words.any() {
        Ok(with_words(evidence))
    } else if evidence.bools == evidence.values {
        Ok(Reading::of(DataType::Boolean))
    } else if evidence.moments == evidence.values {
        choose_moments(evidence, options)
    } else {
        choose_numbers(evidence, hint)
    };
    reading.map_err(|fault| fault.within(&format!("column {name:?}")))
}

/// How to read a column whose type the user gave.
pub(crate) fn impose(
    name: &str,
    wanted: &DataType,
    evidence: &Evidence,
    hint: MarkHint,
    options: &ReadOptions,
) -> Result<Reading, Fault> {
    let in_column = |fault: Fault| fault.within(&format!("column {name:?}"));
    let mut reading = Reading::of(wanted.clone());
    if wanted.is_numeric() {
        let fallback = if let MarkHint::Given(mark) | MarkHint::Likely(mark) = hint {
            mark
        } else {
            DecimalMark::Point
        };
        reading.mark = choose_mark(evidence, hint).map_err(in_column)?.unwrap_or(fallback);
    } else if wanted.is_temporal() {
        reading.order = choose_order(evidence, options).map_err(in_column)?;
        reading.zoned = evidence.moment_traits.has(Traits::OFFSET);
    }
    Ok(reading)
}

fn with_words(evidence: &Evidence) -> Reading {
    let (words, example) = (&evidence.words, excerpt(&evidence.words.example));
    if has_short_year(&words.example) {
        Reading::text_because(format_args!(
            "{example} has no four-digit year; to read dates, give a pattern like --date-format \
             %d/%m/%y"
        ))
    } else if is_amount(&words.example) {
        Reading::text_because(format_args!("a number would lose the unit of {example}"))
    } else if !evidence.is_plainly_text() && evidence.values >= 3 * words.count {
        Reading::text_because(format_args!(
            "of {example} on line {}; if that means no value, pass it to --null",
            words.line
        ))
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

fn choose_mark(evidence: &Evidence, hint: MarkHint) -> Result<Option<DecimalMark>, Fault> {
    use DecimalMark::{Comma, Point};
    let both = &evidence.two_readings;
    Ok(match (all_numbers(evidence, Point), all_numbers(evidence, Comma), hint) {
        (.., MarkHint::Given(mark)) => all_numbers(evidence, mark).then_some(mark),
        (false, false, _) => None,
        (true, false, _) => Some(Point),
        // Without a fraction or a hint, 192.168.100.200 is not a number.
        (false, true, MarkHint::Likely(Point) | MarkHint::PointUnlessComma) => {
            evidence.numbers(Comma).traits.has(Traits::FRACTION).then_some(Comma)
        }
        (false, true, _) => Some(Comma),
        _ if !both.any() => Some(Point),
        (.., MarkHint::Likely(mark)) => Some(mark),
        (.., MarkHint::PointUnlessComma)
            if !evidence.numbers(Point).traits.has(Traits::GROUPED) =>
        {
            Some(Point)
        }
        _ => {
            let example = excerpt(&both.example);
            let message = format!(
                "{example} could have a fraction or a thousands separator; say which mark starts \
                 a fraction with --decimal point or --decimal comma"
            );
            return Err(Fault::at(both.line, message));
        }
    })
}

fn choose_numbers(evidence: &Evidence, hint: MarkHint) -> Result<Reading, Fault> {
    let Some(mark) = choose_mark(evidence, hint)? else {
        let mixed = evidence.non_finite < evidence.values;
        return Ok(if mixed {
            Reading::text_because("its values are not all written as one kind of number or date")
        } else {
            Reading::of(DataType::Utf8)
        });
    };
    let numbers = evidence.numbers(mark);
    let has = |traits| numbers.traits.has(traits);
    let fractional = has(Traits::FRACTION | Traits::EXPONENT);
    let is_code = has(Traits::IDENTIFIER)
        || (!fractional
            && (has(Traits::SPACED | Traits::ACCOUNTING)
                || (has(Traits::PLUS) && !has(Traits::NEGATIVE))));
    if is_code {
        return Ok(Reading::of(DataType::Utf8));
    }
    let Some(data_type) = number_type(&numbers, evidence.non_finite > 0) else {
        return Ok(Reading::text_because(
            "no numeric type holds all its digits; round them with --type COLUMN=float64",
        ));
    };
    let remark = match (mark, hint) {
        (_, MarkHint::Given(_)) => None,
        (DecimalMark::Comma, _) => {
            Some("is read with a decimal comma; override with --decimal point")
        }
        (_, MarkHint::PointUnlessComma)
            if evidence.two_readings.any() && all_numbers(evidence, DecimalMark::Comma) =>
        {
            Some(
                "is read with a decimal point; if its points separate thousands, pass --decimal \
                 comma",
            )
        }
        _ => has(Traits::GROUPED)
            .then_some("is read with commas between thousands; override with --decimal comma"),
    };
    Ok(Reading { mark, remark: remark.map(str::to_owned), ..Reading::of(data_type) })
}

fn number_type(numbers: &Numbers, non_finite: bool) -> Option<DataType> {
    let has = |traits| numbers.traits.has(traits);
    let needs_float = non_finite || has(Traits::EXPONENT);
    let integer = !needs_float && !has(Traits::FRACTION);
    if integer && !has(Traits::BEYOND_I64) {
        Some(DataType::Int64)
    } else if integer && !has(Traits::BEYOND_U64 | Traits::NEGATIVE) {
        Some(DataType::UInt64)
    } else if !integer && !has(Traits::BEYOND_F64) {
        Some(DataType::Float64)
    } else {
        (!needs_float && numbers.whole_digits + numbers.scale <= 38)
            .then_some(DataType::Decimal128(38, numbers.scale as i8))
    }
}

fn choose_order(evidence: &Evidence, options: &ReadOptions) -> Result<DateOrder, Fault> {
    let [not_day_first, not_month_first] = &evidence.against_order;
    let open = &evidence.two_dates;
    match (not_day_first.any(), not_month_first.any(), options.dates.order) {
        (true, true, _) => {
            let (a, b) = (excerpt(&not_month_first.example), excerpt(&not_day_first.example));
            let message = format!(
                "{a} has the day first but {b} on line {} has the month first; repair the dates, \
                 or keep them with --type COLUMN=text",
                not_day_first.line
            );
            Err(Fault::at(not_month_first.line, message))
        }
        (.., Some(order)) if evidence.against_order[order as usize].any() => {
            let against = &evidence.against_order[order as usize];
            Err(Fault::at(
                against.line,
                format!(
                    "{} contradicts the order of day and month in --date-format",
                    excerpt(&against.example)
                ),
            ))
        }
        (.., Some(order)) => Ok(order),
        (true, ..) => Ok(DateOrder::MonthFirst),
        (_, false, _) if open.any() => {
            let example = excerpt(&open.example);
            let message = format!(
                "{example} could have the day or the month first, and no row settles it; pass \
                 --date-format dmy or --date-format mdy"
            );
            Err(Fault::at(open.line, message))
        }
        _ => Ok(DateOrder::DayFirst),
    }
}

fn choose_moments(evidence: &Evidence, options: &ReadOptions) -> Result<Reading, Fault> {
    let has = |traits| evidence.moment_traits.has(traits);
    let unit = if has(Traits::NANOSECONDS) { TimeUnit::Nanosecond } else { TimeUnit::Microsecond };
    let zoned = has(Traits::OFFSET);
    let data_type = if !has(Traits::DATE | Traits::DATE_AND_TIME) {
        DataType::Time64(unit)
    } else if has(Traits::TIME_ALONE) {
        return Ok(Reading::text_because("it mixes dates with times of day"));
    } else if zoned && has(Traits::NO_OFFSET) {
        return Ok(Reading::text_because(
            "only some of its times have an offset; --type COLUMN=timestamptz takes the others \
             as UTC",
        ));
    } else if has(Traits::NANOSECONDS) && has(Traits::BEYOND_NANOSECONDS) {
        return Ok(Reading::text_because(
            "timestamps with nanoseconds reach only from 1678 to 2261",
        ));
    } else if has(Traits::DATE_AND_TIME) {
        DataType::Timestamp(unit, zoned.then(|| "UTC".into()))
    } else {
        DataType::Date32
    };
    Ok(Reading { order: choose_order(evidence, options)?, zoned, ..Reading::of(data_type) })
}
