//! Decides whether a column of digits holds numbers, under which decimal mark and of which type.

use arrow::datatypes::DataType;
use colfold_format::wording::excerpt;
use colfold_format::{Message, Setting, message};

use super::evidence::Evidence;
use super::numbers::{NumberEvidence, Traits};
use super::reading::{Finding, Reading};
use crate::punctuation::DecimalMark::{self, Comma, Point};

/// What the rest of the input says about numbers like `1,234` and `1.234`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum MarkHint {
    /// The format marks which values are numbers, and writes them with a point.
    Fixed,
    /// Given as an option.
    Given(DecimalMark),
    /// Shown by other columns, or by commas between the fields.
    Likely(DecimalMark),
    /// Other columns show a point, so that `1,2` is more likely a list than a number.
    PointBesideCommas,
    /// The same, but without commas between the fields to settle `1.234`.
    BothMarks,
    /// Nothing speaks for a comma, so `1.234` is a fraction, but `1,234` is open.
    PointUnlessComma,
    Unknown,
}

impl MarkHint {
    pub(super) fn likeliest(self) -> DecimalMark {
        if let Self::Given(mark) | Self::Likely(mark) = self { mark } else { Point }
    }
}

pub(super) fn choose_mark(
    evidence: &Evidence,
    hint: MarkHint,
) -> Result<Option<DecimalMark>, Finding> {
    use MarkHint::*;
    let both = &evidence.two_readings;
    Ok(match (evidence.is_numeric(Point), evidence.is_numeric(Comma), hint) {
        (.., Fixed | Given(_)) => Some(hint.likeliest()).filter(|&mark| evidence.is_numeric(mark)),
        (false, false, _) => None,
        (true, false, _) => Some(Point),
        // Without a fraction or a hint, 123.456.789 is not a number.
        (false, true, Likely(Point) | PointBesideCommas | BothMarks | PointUnlessComma) => {
            evidence.numbers(Comma).traits.has(Traits::FRACTION).then_some(Comma)
        }
        (false, true, _) => Some(Comma),
        _ if !both.any() => Some(Point),
        (.., Likely(mark)) => Some(mark),
        (.., PointUnlessComma | PointBesideCommas)
            if !evidence.numbers(Point).traits.has(Traits::GROUPED) =>
        {
            Some(Point)
        }
        _ => {
            let message = message![
                excerpt(&both.example),
                " could have a fraction or a thousands separator; ",
                "say which mark starts a fraction with ",
                decimal("point"),
                " or ",
                decimal("comma"),
            ];
            return Err(Finding::at(both, message));
        }
    })
}

fn decimal(mark: &str) -> Setting {
    Setting::new("decimal").to(mark)
}

pub(super) fn choose_numbers(
    name: &str,
    evidence: &Evidence,
    hint: MarkHint,
) -> Result<Reading, Finding> {
    let Some(mark) = choose_mark(evidence, hint)? else {
        return Ok(if evidence.has_finite_values() {
            Reading::text_because("its values are not all written as one kind of number or date")
        } else {
            Reading::of(DataType::Utf8)
        });
    };
    let numbers = evidence.numbers(mark);
    let has = |traits| numbers.traits.has(traits);
    let fractional = has(Traits::FRACTION | Traits::EXPONENT);
    let is_identifier = has(Traits::IDENTIFIER)
        || (!fractional
            && (has(Traits::SPACED | Traits::ACCOUNTING)
                || (has(Traits::PLUS) && !has(Traits::NEGATIVE))));
    if is_identifier {
        return Ok(Reading::of(DataType::Utf8));
    }
    let as_float = || Setting::new("types").for_column(name, "float64");
    if let Some(codes) = kind_of_code(name, &numbers, mark, hint) {
        let reason = format!("its values look like {codes}; if they are numbers, pass ");
        return Ok(Reading::text_because(message![reason, as_float()]));
    }
    let Some(data_type) = number_type(&numbers, evidence.non_finite > 0) else {
        let reason = "no numeric type holds all its digits; round them with ";
        return Ok(Reading::text_because(message![reason, as_float()]));
    };
    let remark = remark_on_mark(evidence, mark, hint).map(Finding::general);
    Ok(Reading { mark, remark, ..Reading::of(data_type) })
}

/// What the values more likely are than numbers, if anything.
fn kind_of_code(
    name: &str,
    numbers: &NumberEvidence,
    mark: DecimalMark,
    hint: MarkHint,
) -> Option<&'static str> {
    let (has, fractions) = (|traits| numbers.traits.has(traits), &numbers.fractions);
    let like_money = has(Traits::GROUPED | Traits::NEGATIVE | Traits::EXPONENT)
        || (numbers.scale >= 2 && !fractions.scales_differ());
    let commas_list = match hint {
        MarkHint::Fixed => return None,
        MarkHint::PointBesideCommas | MarkHint::BothMarks => !like_money,
        MarkHint::PointUnlessComma => !like_money && fractions.has_padding,
        _ => false,
    };
    if numbers.addresses == numbers.count {
        Some("IP addresses")
    } else if has(Traits::LOT_CODE) && !has(Traits::FRACTION | Traits::SCIENTIFIC) {
        Some("codes such as 12E3")
    } else if mark == Comma && commas_list {
        Some("lists such as 1,2")
    } else {
        fractions.are_versions(name).then_some("versions or codes, in which 2.10 is not 2.1")
    }
}

fn remark_on_mark(evidence: &Evidence, mark: DecimalMark, hint: MarkHint) -> Option<Message> {
    let has = |traits| evidence.numbers(mark).traits.has(traits);
    let (remark, other) = match (mark, hint) {
        (_, MarkHint::Fixed | MarkHint::Given(_)) => return None,
        (Comma, _) if has(Traits::FRACTION) => ("a decimal comma; override with", "point"),
        (Comma, _) => ("points between thousands; override with", "point"),
        (_, MarkHint::PointUnlessComma | MarkHint::PointBesideCommas)
            if evidence.two_readings.any() && evidence.is_numeric(Comma) =>
        {
            ("a decimal point; if its points separate thousands, pass", "comma")
        }
        _ if has(Traits::GROUPED) => ("commas between thousands; override with", "comma"),
        _ => return None,
    };
    Some(message![format!("is read with {remark} "), decimal(other)])
}

fn number_type(numbers: &NumberEvidence, non_finite: bool) -> Option<DataType> {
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
