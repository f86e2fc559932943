//! Constants as SQL spells them.

use arrow::compute::kernels::cast_utils::string_to_time_nanoseconds;
use sqlparser::ast::{DataType, DateTimeField, TimezoneInfo, Value};

use crate::builder::lit;
use crate::decimal::Decimal;
use crate::expr::{CastTarget, Expr, Op};
use crate::literal::Literal;
use crate::time::{Interval, Timepoint};

pub fn value(value: &Value) -> Option<Literal> {
    Some(match value {
        Value::Null => Literal::Null,
        Value::Boolean(value) => Literal::Bool(*value),
        Value::Number(text, _) => Literal::Number(Decimal::parse(text)?),
        Value::SingleQuotedString(text) | Value::EscapedStringLiteral(text) => {
            Literal::Text(text.clone())
        }
        Value::HexStringLiteral(hex) => Literal::Bytes(parse_hex(hex)?),
        _ => return None,
    })
}

/// `operand::data_type`, if that is supported.
pub fn cast(operand: Expr, data_type: &DataType) -> Option<Expr> {
    let target = match data_type {
        DataType::Date => Some(CastTarget::Date),
        DataType::Time(_, TimezoneInfo::None) => Some(CastTarget::Time),
        DataType::Timestamp(..) | DataType::Datetime(_) => Some(CastTarget::Timestamp),
        DataType::Interval { .. } => Some(CastTarget::Interval),
        DataType::Double(_) | DataType::DoublePrecision | DataType::Float8 => {
            Some(CastTarget::Double)
        }
        _ => None,
    };
    let has_zone =
        matches!(data_type, DataType::Timestamp(_, TimezoneInfo::Tz | TimezoneInfo::WithTimeZone));
    match operand.op() {
        Op::Literal(Literal::Null) => Some(operand),
        // Text that isn't read here is read by the type of the column, whose name the error has.
        Op::Literal(Literal::Text(text)) => {
            Some(target.and_then(|target| read(text, target)).map_or_else(|| operand.clone(), lit))
        }
        _ => Some(operand.cast(target.filter(|_| !has_zone)?)),
    }
}

fn read(text: &str, target: CastTarget) -> Option<Literal> {
    Some(match target {
        CastTarget::Date => {
            Literal::Date(Timepoint::parse(text).filter(|time| !time.zoned)?.date()?)
        }
        CastTarget::Time => Literal::Time(string_to_time_nanoseconds(text.trim()).ok()?),
        CastTarget::Timestamp => Literal::Timestamp(Timepoint::parse(text)?),
        CastTarget::Interval => Literal::Interval(Interval::parse(text)?),
        CastTarget::Double => Literal::Float(text.trim().parse().ok()?),
    })
}

/// `INTERVAL '1 day'` or `INTERVAL 90 SECOND`.
pub fn interval(amount: &Expr, unit: Option<&DateTimeField>) -> Result<Expr, String> {
    let amount = match amount.constant() {
        Some(Literal::Text(text)) => text,
        Some(Literal::Number(number)) => number.to_string(),
        _ => return Err("INTERVAL takes a constant, as in INTERVAL '90 seconds'".into()),
    };
    let text = unit.map_or_else(|| amount.clone(), |unit| format!("{amount} {unit}"));
    let interval = Interval::parse(&text).ok_or_else(|| {
        format!("{text:?} is not a length of time, such as '90 seconds' or '1 day 02:30:00'")
    })?;
    Ok(lit(Literal::Interval(interval)))
}

fn parse_hex(hex: &str) -> Option<Vec<u8>> {
    let digit = |at: usize| char::from(*hex.as_bytes().get(at)?).to_digit(16);
    (0..hex.len()).step_by(2).map(|at| Some((16 * digit(at)? + digit(at + 1)?) as u8)).collect()
}

/// The 16 bytes of a UUID, which may have dashes and braces.
pub fn parse_uuid(text: &str) -> Option<Vec<u8>> {
    parse_hex(&text.trim().trim_matches(['{', '}']).replace('-', ""))
        .filter(|bytes| bytes.len() == 16)
}

/// The bytes of text in which `\xFF` stands for one byte.
pub fn parse_blob(text: &str) -> Vec<u8> {
    let mut pieces = text.split(r"\x");
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.split_at_checked(2).and_then(|(hex, rest)| Some((parse_hex(hex)?, rest))) {
            Some((byte, rest)) => bytes.extend(byte.into_iter().chain(rest.bytes())),
            None => bytes.extend(r"\x".bytes().chain(piece.bytes())),
        }
    }
    bytes
}
