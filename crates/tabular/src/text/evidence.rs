//! What the values of a column could be, gathered one value at a time.

use super::number::{self, SAFE_DIGITS, Spelling};
use super::temporal::{DateOrder, DateRules, Moment};
use super::{Sightings, is_missing_word, parse_bool};
use crate::options::DecimalMark;

/// A column with more words than this is plainly text, and is no longer examined.
pub(super) const STRAY_WORDS: u64 = 8;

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

    #[inline]
    fn set(&mut self, traits: u32, condition: bool) {
        self.0 |= if condition { traits } else { 0 };
    }

    /// Whether any of `traits` was seen.
    pub fn has(self, traits: u32) -> bool {
        self.0 & traits != 0
    }
}

/// The values that are numbers under one decimal mark.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Numbers {
    pub count: u64,
    pub traits: Traits,
    pub whole_digits: usize,
    pub scale: usize,
}

impl Numbers {
    #[inline]
    fn add(&mut self, whole_digits: usize, scale: usize) {
        self.count += 1;
        self.whole_digits = self.whole_digits.max(whole_digits);
        self.scale = self.scale.max(scale);
    }

    fn add_spelled(&mut self, number: Spelling, plain: &str) {
        self.add(number.whole_digits, number.scale);
        let integer = !number.has_mark && !number.has_exponent;
        let long = number.whole_digits + number.scale > SAFE_DIGITS;
        let traits = &mut self.traits;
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

    fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.traits.0 |= other.traits.0;
        self.whole_digits = self.whole_digits.max(other.whole_digits);
        self.scale = self.scale.max(other.scale);
    }
}

/// What one column's values say about its type. That of consecutive chunks merges.
#[derive(Clone, Debug, Default)]
pub(crate) struct Evidence {
    /// Values other than words like `NA`.
    pub values: u64,
    pub missing_words: Sightings,
    /// Values that can only be text.
    pub words: Sightings,
    pub(super) bools: u64,
    pub(super) non_finite: u64,
    /// Short integers, which read the same under either decimal mark.
    integers: Numbers,
    /// Other numbers, by [`DecimalMark`].
    marked: [Numbers; 2],
    /// Values like `1,234`, which the decimal mark changes.
    pub(super) two_readings: Sightings,
    pub(super) moments: u64,
    pub(super) moment_traits: Traits,
    /// Dates that are impossible under each [`DateOrder`].
    pub(super) against_order: [Sightings; 2],
    /// Dates that the order changes.
    pub(super) two_dates: Sightings,
}

impl Evidence {
    /// Takes a trimmed value that is not empty. `scratch` only saves allocations.
    #[inline]
    pub fn observe(&mut self, text: &str, line: u64, dates: &DateRules, scratch: &mut String) {
        if self.is_plainly_text() {
            self.values += 1;
        } else if dates.has_patterns() || !self.observe_plain_number(text) {
            self.observe_other(text, line, dates, scratch);
        }
    }

    pub fn has_finite_values(&self) -> bool {
        self.values > self.non_finite
    }

    pub fn is_plainly_text(&self) -> bool {
        self.words.count > STRAY_WORDS
    }

    #[inline]
    fn observe_plain_number(&mut self, text: &str) -> bool {
        let negative = text.starts_with('-');
        if text.len() <= SAFE_DIGITS && number::plain_integer(text).is_some() {
            self.integers.add(text.len() - usize::from(negative), 0);
            self.integers.traits.set(Traits::NEGATIVE, negative);
        } else if let Some((whole, scale)) =
            number::plain_fraction(text).filter(|&(whole, scale)| scale != 3 || whole > 3)
        {
            let point = &mut self.marked[DecimalMark::Point as usize];
            point.add(whole, scale);
            point.traits.set(Traits::FRACTION, true);
            point.traits.set(Traits::NEGATIVE, negative);
        } else {
            return false;
        }
        self.values += 1;
        true
    }

    fn observe_other(&mut self, text: &str, line: u64, dates: &DateRules, scratch: &mut String) {
        let moment = dates.parse(text);
        if let Some(moment) = &moment {
            self.observe_moment(moment, text, line);
        } else if is_missing_word(text) {
            return self.missing_words.see(line, text);
        }
        self.values += 1;
        // A pattern like %Y%m%d matches some numbers, and the other values decide.
        let number =
            (moment.is_none() || dates.has_patterns()) && self.observe_number(text, line, scratch);
        if number || moment.is_some() {
            return;
        }
        if parse_bool(text).is_some() {
            self.bools += 1;
        } else if number::non_finite(text).is_some() {
            self.non_finite += 1;
        } else {
            self.words.see(line, text);
        }
    }

    fn observe_number(&mut self, text: &str, line: u64, scratch: &mut String) -> bool {
        let [point, comma] = [DecimalMark::Point, DecimalMark::Comma].map(|mark| {
            let spelling = number::normalize(text, mark, scratch)?;
            self.marked[mark as usize].add_spelled(spelling, scratch);
            Some(spelling.has_mark)
        });
        if point.zip(comma).is_some_and(|(point, comma)| point != comma) {
            self.two_readings.see(line, text);
        }
        point.is_some() || comma.is_some()
    }

    fn observe_moment(&mut self, moment: &Moment, text: &str, line: u64) {
        self.moments += 1;
        let traits = &mut self.moment_traits;
        traits.set(Traits::NANOSECONDS, moment.nanos_of_day.is_some_and(|nanos| nanos % 1000 != 0));
        if !moment.has_date() {
            return traits.set(Traits::TIME_ALONE, true);
        }
        traits.set(
            if moment.nanos_of_day.is_some() { Traits::DATE_AND_TIME } else { Traits::DATE },
            true,
        );
        traits.set(if moment.offset.is_some() { Traits::OFFSET } else { Traits::NO_OFFSET }, true);
        const DAYS_IN_RANGE: u32 = (i64::MAX / 86_400_000_000_000) as u32 - 1;
        let far = moment.days.iter().flatten().any(|days| days.unsigned_abs() >= DAYS_IN_RANGE);
        traits.set(Traits::BEYOND_NANOSECONDS, far);
        match moment.days {
            [None, _] => self.against_order[DateOrder::DayFirst as usize].see(line, text),
            [_, None] => self.against_order[DateOrder::MonthFirst as usize].see(line, text),
            [a, b] if a != b => self.two_dates.see(line, text),
            _ => {}
        }
    }

    /// Takes a value that is a date or else text, as a JSON string is.
    pub fn observe_string(&mut self, text: &str, line: u64, dates: &DateRules) {
        self.values += 1;
        match self.words.any() {
            false if let Some(moment) = dates.parse(text) => {
                self.observe_moment(&moment, text, line)
            }
            _ => self.words.see(line, text),
        }
    }

    pub(super) fn numbers(&self, mark: DecimalMark) -> Numbers {
        let mut numbers = self.integers;
        numbers.merge(&self.marked[mark as usize]);
        numbers
    }

    pub fn merge(&mut self, later: &Self) {
        self.values += later.values;
        self.missing_words.merge(&later.missing_words);
        self.words.merge(&later.words);
        self.bools += later.bools;
        self.non_finite += later.non_finite;
        self.integers.merge(&later.integers);
        self.two_readings.merge(&later.two_readings);
        self.moments += later.moments;
        self.moment_traits.0 |= later.moment_traits.0;
        self.two_dates.merge(&later.two_dates);
        for side in 0..2 {
            self.marked[side].merge(&later.marked[side]);
            self.against_order[side].merge(&later.against_order[side]);
        }
    }
}

/// What one value looks like on its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Look {
    Missing,
    Word,
    Bool,
    Number,
    Moment,
}

impl Look {
    pub fn of(text: &str, dates: &DateRules) -> Self {
        let text = super::trim(text);
        let is_number = |mark| number::normalize(text, mark, &mut String::new()).is_some();
        if text.is_empty() || is_missing_word(text) || number::non_finite(text).is_some() {
            Self::Missing
        } else if parse_bool(text).is_some() {
            Self::Bool
        } else if !text.bytes().any(|byte| byte.is_ascii_digit()) {
            Self::Word
        } else if dates.parse(text).is_some() {
            Self::Moment
        } else if is_number(DecimalMark::Point) || is_number(DecimalMark::Comma) {
            Self::Number
        } else {
            Self::Word
        }
    }

    pub fn is_typed(self) -> bool {
        !matches!(self, Self::Missing | Self::Word)
    }
}
