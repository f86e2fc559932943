//! How the numbers of a column are written, taken together.

use super::codes::{FractionEvidence, is_address, is_lot_code};
use super::number::{self, NumberSpelling, SAFE_DIGITS};

/// A set of things that were true of at least one value.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Traits(u32);

impl Traits {
    pub const NEGATIVE: u32 = 1;
    pub const PLUS: u32 = 1 << 1;
    pub const ACCOUNTING: u32 = 1 << 2;
    /// Has a decimal mark.
    pub const FRACTION: u32 = 1 << 3;
    pub const EXPONENT: u32 = 1 << 4;
    /// Thousands grouped by a point or a comma.
    pub const GROUPED: u32 = 1 << 5;
    /// Thousands grouped by an ordinary space, as phone numbers are too.
    pub const SPACED: u32 = 1 << 6;
    /// A leading zero, or a plus before many digits.
    pub const IDENTIFIER: u32 = 1 << 7;
    pub const BEYOND_I64: u32 = 1 << 8;
    pub const BEYOND_U64: u32 = 1 << 9;
    pub const BEYOND_F64: u32 = 1 << 10;

    pub const DATE: u32 = 1 << 11;
    pub const DATE_AND_TIME: u32 = 1 << 12;
    pub const TIME_ALONE: u32 = 1 << 13;
    pub const OFFSET: u32 = 1 << 14;
    pub const NO_OFFSET: u32 = 1 << 15;
    pub const NANOSECONDS: u32 = 1 << 16;
    pub const BEYOND_NANOSECONDS: u32 = 1 << 17;
    pub const NAN: u32 = 1 << 18;

    /// An exponent as in `12E3`, which no program prints.
    pub const LOT_CODE: u32 = 1 << 19;
    /// An exponent as programs print it.
    pub const SCIENTIFIC: u32 = 1 << 20;

    #[inline]
    pub fn set(&mut self, traits: u32, condition: bool) {
        self.0 |= if condition { traits } else { 0 };
    }

    pub fn merge(&mut self, other: Self) {
        self.0 |= other.0;
    }

    /// Whether any of `traits` was seen.
    pub fn has(self, traits: u32) -> bool {
        self.0 & traits != 0
    }
}

/// The values that are numbers under one decimal mark.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct NumberEvidence {
    pub count: u64,
    pub traits: Traits,
    pub whole_digits: usize,
    pub scale: usize,
    pub fractions: FractionEvidence,
    /// Those like `192.168.100.101`.
    pub addresses: u64,
}

impl NumberEvidence {
    #[inline]
    pub fn add(&mut self, whole_digits: usize, scale: usize) {
        self.count += 1;
        self.whole_digits = self.whole_digits.max(whole_digits);
        self.scale = self.scale.max(scale);
    }

    pub fn add_spelled(&mut self, number: NumberSpelling, text: &str, plain: &str) {
        self.add(number.whole_digits, number.scale);
        let integer = !number.has_mark && !number.has_exponent;
        let long = number.whole_digits + number.scale > SAFE_DIGITS;
        if number.has_mark && !number.has_exponent {
            self.fractions.add(plain.as_bytes(), number.scale);
        }
        self.addresses += u64::from(number.grouping == Some('.') && is_address(plain));
        let traits = &mut self.traits;
        if number.has_exponent
            && let Some(is_code) = is_lot_code(text)
        {
            traits.set(if is_code { Traits::LOT_CODE } else { Traits::SCIENTIFIC }, true);
        }
        traits.set(Traits::NEGATIVE, number.negative);
        traits.set(Traits::PLUS, number.plus);
        traits.set(Traits::ACCOUNTING, number.accounting);
        traits.set(Traits::FRACTION, number.has_mark);
        traits.set(Traits::EXPONENT, number.has_exponent);
        traits.set(Traits::GROUPED, matches!(number.grouping, Some('.' | ',')));
        traits.set(Traits::SPACED, number.grouping == Some(' '));
        let phone = number.plus
            && integer
            && number.whole_digits >= 7
            && !matches!(number.grouping, Some('.' | ','));
        traits.set(Traits::IDENTIFIER, number.leading_zero || phone);
        traits.set(Traits::BEYOND_I64, integer && long && plain.parse::<i64>().is_err());
        traits.set(Traits::BEYOND_U64, integer && long && plain.parse::<u64>().is_err());
        if (long || number.has_exponent) && !traits.has(Traits::BEYOND_F64) {
            traits.set(Traits::BEYOND_F64, !number::float_keeps(plain));
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.traits.merge(other.traits);
        self.fractions.merge(&other.fractions);
        self.addresses += other.addresses;
        self.whole_digits = self.whole_digits.max(other.whole_digits);
        self.scale = self.scale.max(other.scale);
    }
}
