//! Numbers as people write them.

use std::io::{Cursor, Write};

use crate::punctuation::DecimalMark;

/// The most significant digits that every `f64` keeps.
pub(super) const SAFE_DIGITS: usize = 15;

/// An integer of up to 18 digits, written exactly as it would be printed.
#[inline]
pub(super) fn plain_integer(text: &str) -> Option<i64> {
    let (negative, digits) = split_minus(text.as_bytes());
    if digits.is_empty() || digits.len() > 18 || (digits[0] == b'0' && digits.len() > 1) {
        return None;
    }
    let mut value = 0;
    for &byte in digits {
        if !byte.is_ascii_digit() {
            return None;
        }
        value = value * 10 + i64::from(byte - b'0');
    }
    Some(if negative { -value } else { value })
}

/// The digits before and after the point of a short number like `-12.5`.
#[inline]
pub(super) fn plain_fraction(text: &str) -> Option<(usize, usize)> {
    let (_, body) = split_minus(text.as_bytes());
    let whole = body.iter().position(|byte| !byte.is_ascii_digit())?;
    let fraction = &body[whole + 1..];
    let plain = body[whole] == b'.'
        && (whole == 1 || (whole > 1 && body[0] != b'0'))
        && !fraction.is_empty()
        && body.len() <= SAFE_DIGITS + 1
        && fraction.iter().all(u8::is_ascii_digit);
    plain.then_some((whole, fraction.len()))
}

#[inline]
fn split_minus(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        _ => (false, text),
    }
}

pub(crate) fn non_finite(text: &str) -> Option<f64> {
    let word = text.strip_prefix(['-', '+']).unwrap_or(text);
    let known = ["nan", "inf", "infinity"].iter().any(|name| word.eq_ignore_ascii_case(name));
    if known { text.parse().ok() } else { None }
}

/// How a number was written.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct NumberSpelling {
    pub negative: bool,
    pub plus: bool,
    /// Negative by parentheses or by a trailing minus.
    pub accounting: bool,
    pub leading_zero: bool,
    /// The character between groups of thousands.
    pub grouping: Option<char>,
    pub has_mark: bool,
    pub has_exponent: bool,
    pub whole_digits: usize,
    pub scale: usize,
}

/// Reads `text` as a number, and leaves it in `plain` in the form `-1234.5e6`.
pub(super) fn normalize(
    text: &str,
    mark: DecimalMark,
    plain: &mut String,
) -> Option<NumberSpelling> {
    let mut spelling = NumberSpelling::default();
    let body = if let Some(rest) = text.strip_prefix(['-', '\u{2212}']) {
        spelling.negative = true;
        rest
    } else if let Some(rest) = text.strip_prefix('+') {
        spelling.plus = true;
        rest
    } else if let Some(rest) =
        text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).or(text.strip_suffix('-'))
    {
        (spelling.negative, spelling.accounting) = (true, true);
        rest
    } else {
        text
    };
    plain.clear();
    if spelling.negative {
        plain.push('-');
    }
    let (point, other) = match mark {
        DecimalMark::Point => ('.', ','),
        DecimalMark::Comma => (',', '.'),
    };

    let (first, mut rest) = split_digits(body);
    plain.push_str(first);
    spelling.whole_digits = first.len();
    let is_grouping = |c: &char| {
        *c == other || matches!(c, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '\u{2019}')
    };
    if let Some(separator) = rest.chars().next().filter(is_grouping) {
        let mut last = 0;
        while let Some(after) = rest.strip_prefix(separator) {
            let group;
            (group, rest) = split_digits(after);
            // Indian grouping has pairs before the last three digits: 12,34,567.
            let pair = group.len() == 2 && separator == ',' && last != 3 && first.len() <= 2;
            if group.len() != 3 && !pair {
                return None;
            }
            plain.push_str(group);
            spelling.whole_digits += group.len();
            last = group.len();
        }
        if last != 3 || !(1..=3).contains(&first.len()) || first.starts_with('0') {
            return None;
        }
        spelling.grouping = Some(separator);
    }
    spelling.leading_zero = first.len() > 1 && first.starts_with('0');

    if let Some(after) = rest.strip_prefix(point) {
        let fraction;
        (fraction, rest) = split_digits(after);
        plain.push('.');
        plain.push_str(fraction);
        (spelling.has_mark, spelling.scale) = (true, fraction.len());
        if mark == DecimalMark::Comma && (fraction.is_empty() || first.is_empty()) {
            return None;
        }
    }
    if let Some(exponent) = rest.strip_prefix(['e', 'E']) {
        exponent.parse::<i16>().ok()?;
        plain.push('e');
        plain.push_str(exponent);
        (spelling.has_exponent, rest) = (true, "");
    }
    (rest.is_empty() && spelling.whole_digits + spelling.scale > 0).then_some(spelling)
}

pub(crate) fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().position(|byte| !byte.is_ascii_digit()).unwrap_or(text.len()))
}

/// The value of `text`, to the precision of a float.
pub(crate) fn approximate(text: &str, mark: DecimalMark) -> Option<f64> {
    let mut plain = String::new();
    normalize(text, mark, &mut plain).and_then(|_| fast_float2::parse(plain).ok())
}

/// Whether the nearest `f64` prints back with all the digits of a normalized number.
pub(super) fn float_keeps(plain: &str) -> bool {
    fn significant(number: &[u8]) -> impl Iterator<Item = u8> {
        let mantissa = number.split(|&byte| byte == b'e').next().unwrap_or_default();
        let nonzero = |byte: &u8| matches!(byte, b'1'..=b'9');
        let start = mantissa.iter().position(nonzero).unwrap_or(0);
        let end = mantissa.iter().rposition(nonzero).map_or(0, |last| last + 1);
        mantissa[start..end].iter().copied().filter(u8::is_ascii_digit)
    }
    let Ok(value) = fast_float2::parse::<f64, _>(plain) else { return false };
    let digits = significant(plain.as_bytes()).count();
    if digits == 0 || (digits <= SAFE_DIGITS && value.is_normal()) {
        return true;
    }
    let prints_back = |format: std::fmt::Arguments| {
        let mut printed = Cursor::new([0; 64]);
        printed.write_fmt(format).is_ok()
            && significant(&printed.get_ref()[..printed.position() as usize])
                .eq(significant(plain.as_bytes()))
    };
    // Programs print either the shortest digits that identify a float, or a fixed number.
    value.is_finite()
        && (prints_back(format_args!("{value:e}"))
            || (digits < 50 && prints_back(format_args!("{value:.*e}", digits - 1))))
}

/// A normalized number times ten to the `scale`, if that is a whole number in range.
pub(super) fn scaled(plain: &str, scale: i8) -> Option<i128> {
    let (mantissa, exponent) = plain.split_once('e').unwrap_or((plain, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let mut digits = whole.bytes().chain(fraction.bytes()).filter(u8::is_ascii_digit);
    let value = digits.try_fold(0i128, |value, digit| {
        value.checked_mul(10)?.checked_add(i128::from(digit - b'0'))
    })?;
    let shift = exponent.parse::<i64>().ok()? + i64::from(scale) - fraction.len() as i64;
    let factor = 10i128.checked_pow(u32::try_from(shift.unsigned_abs()).ok()?)?;
    let value = if shift >= 0 {
        value.checked_mul(factor)?
    } else {
        (value % factor == 0).then_some(value / factor)?
    };
    Some(if plain.starts_with('-') { -value } else { value })
}
