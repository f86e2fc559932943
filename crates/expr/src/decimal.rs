//! Exact numbers.

use std::fmt;

use arrow::datatypes::{DataType, i256};

/// The most decimal places that a result may have.
pub const MAX_SCALE: i32 = 76;

/// The number `digits / 10^scale`, exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decimal {
    pub(crate) digits: i256,
    pub(crate) scale: i32,
}

impl Decimal {
    /// The number with these digits, of which `scale` come after the point.
    pub fn new(digits: i256, scale: i8) -> Decimal {
        Decimal { digits, scale: scale.into() }
    }

    /// The nearest double.
    pub fn to_f64(self) -> f64 {
        format!("{}e{}", self.digits, -self.scale).parse().unwrap_or(f64::NAN)
    }

    pub(crate) fn power(exponent: i32) -> Option<i256> {
        i256::from_i128(10).checked_pow(exponent.try_into().ok()?)
    }

    pub(crate) fn whole(value: impl Into<i128>) -> Decimal {
        Decimal { digits: i256::from_i128(value.into()), scale: 0 }
    }

    pub(crate) fn parse(text: &str) -> Option<Decimal> {
        let text = text.trim().replace('_', "");
        let (number, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let (negative, whole) =
            whole.strip_prefix('-').map_or((false, whole.trim_start_matches('+')), |w| (true, w));
        let all = [whole, fraction].concat();
        let mut digits = (!all.is_empty()).then_some(i256::ZERO)?;
        for digit in all.chars() {
            let digit = i256::from_i128(digit.to_digit(10)?.into());
            digits = digits.checked_mul(i256::from_i128(10))?.checked_add(digit)?;
        }
        let scale = i32::try_from(fraction.len()).ok()? - i32::from(exponent.parse::<i16>().ok()?);
        Some(Decimal { digits: if negative { digits.wrapping_neg() } else { digits }, scale })
    }

    /// Its digits at a scale that is no smaller, if they fit.
    pub(crate) fn at_scale(self, scale: i32) -> Option<i256> {
        self.digits.checked_mul(Self::power(scale - self.scale)?)
    }

    pub(crate) fn negated(self) -> Decimal {
        Decimal { digits: self.digits.wrapping_neg(), ..self }
    }

    pub(crate) fn plus(self, other: Decimal) -> Option<Decimal> {
        let scale = self.scale.max(other.scale);
        Some(Decimal { digits: self.at_scale(scale)?.checked_add(other.at_scale(scale)?)?, scale })
    }

    pub(crate) fn times(self, other: Decimal) -> Option<Decimal> {
        let scale = self.scale.checked_add(other.scale)?;
        Some(Decimal { digits: self.digits.checked_mul(other.digits)?, scale })
    }

    /// Among the digits of numbers with this scale: the first that is not below it, and the first
    /// that is above it.
    pub(crate) fn cuts(self, scale: i32) -> (i256, i256) {
        if scale < self.scale {
            return divided(self.digits, Self::power(self.scale - scale).unwrap_or(i256::MAX));
        }
        let beyond = if self.digits.is_negative() { i256::MIN } else { i256::MAX };
        match self.at_scale(scale).or((self.digits == i256::ZERO).then_some(i256::ZERO)) {
            Some(digits) => (digits, digits.checked_add(i256::ONE).unwrap_or(digits)),
            None => (beyond, beyond),
        }
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.scale {
            0 => write!(f, "{}", self.digits),
            1..=MAX_SCALE => {
                let (text, places) = (self.digits.to_string(), self.scale as usize);
                let (sign, digits) = text.split_at(self.digits.is_negative().into());
                let padded = format!("{digits:0>width$}", width = places + 1);
                let (whole, fraction) = padded.split_at(padded.len() - places);
                write!(f, "{sign}{whole}.{fraction}")
            }
            scale => write!(f, "{}e{}", self.digits, -scale),
        }
    }
}

/// The cuts of `value / unit` among the integers.
pub fn divided(value: i256, unit: i256) -> (i256, i256) {
    let (quotient, rest) = (value.wrapping_div(unit), value.wrapping_rem(unit));
    let above = if rest.is_negative() { quotient } else { quotient.wrapping_add(i256::ONE) };
    (if rest == i256::ZERO { quotient } else { above }, above)
}

/// The value, if it fits in 64 bits.
pub fn narrowed(value: i256) -> Option<i64> {
    value.to_i128()?.try_into().ok()
}

/// The decimal places of a type.
pub fn scale_of(data_type: &DataType) -> i32 {
    use DataType::{Decimal32, Decimal64, Decimal128, Decimal256};
    match *data_type {
        Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale) => {
            scale.into()
        }
        _ => 0,
    }
}

/// The type of exact results with this scale.
pub fn decimal_type(scale: i32, wide: bool) -> DataType {
    if wide || scale > 38 {
        DataType::Decimal256(76, scale as i8)
    } else {
        DataType::Decimal128(38, scale as i8)
    }
}

/// The value of digits with this many decimal places, as a double.
pub fn digits_to_f64(digits: i256, scale: i32) -> f64 {
    match narrowed(digits) {
        Some(digits) => digits as f64 / 10f64.powi(scale),
        None => Decimal { digits, scale }.to_f64(),
    }
}
