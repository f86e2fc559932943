//! What the values of a column could be, gathered one value at a time.

use super::number::{self, SAFE_DIGITS};
use super::numbers::{NumberEvidence, Traits};
use super::temporal::{DateOrder, DateRules, Moment};
use super::{Sightings, is_missing_word, parse_bool};
use crate::punctuation::DecimalMark;

/// A column with more words than this is plainly text, and is no longer examined.
const STRAY_WORDS: u64 = 8;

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
    integers: NumberEvidence,
    /// Other numbers, by [`DecimalMark`].
    marked: [NumberEvidence; 2],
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
            point.fractions.add(text.as_bytes(), scale);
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
        } else if let Some(value) = number::non_finite(text) {
            self.moment_traits.set(Traits::NAN, value.is_nan());
            self.non_finite += 1;
        } else {
            self.words.see(line, text);
        }
    }

    fn observe_number(&mut self, text: &str, line: u64, scratch: &mut String) -> bool {
        let [point, comma] = [DecimalMark::Point, DecimalMark::Comma].map(|mark| {
            let spelling = number::normalize(text, mark, scratch)?;
            self.marked[mark as usize].add_spelled(spelling, text, scratch);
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
        if text.is_empty() || is_missing_word(text) {
            return self.missing_words.see(line, text);
        }
        self.values += 1;
        match self.words.any() {
            false if matches!(text, "infinity" | "-infinity") => self.non_finite += 1,
            false if let Some(moment) = dates.parse(text) => {
                self.observe_moment(&moment, text, line)
            }
            _ => self.words.see(line, text),
        }
    }

    pub(super) fn numbers(&self, mark: DecimalMark) -> NumberEvidence {
        let mut numbers = self.integers;
        numbers.merge(&self.marked[mark as usize]);
        numbers
    }

    /// Whether all values are dates or times, of which some may be infinite.
    pub fn is_temporal(&self) -> bool {
        let finite_only = self.moment_traits.has(Traits::NAN | Traits::TIME_ALONE);
        let infinite = if finite_only { 0 } else { self.non_finite };
        self.moments > 0 && self.moments + infinite == self.values
    }

    /// Whether all values are numbers under `mark`.
    pub(super) fn is_numeric(&self, mark: DecimalMark) -> bool {
        let count = self.numbers(mark).count;
        count > 0 && count + self.non_finite == self.values
    }

    /// Whether all values are numbers under some mark, and none has a zero in front.
    pub fn looks_numeric(&self) -> bool {
        let fits =
            |mark| self.is_numeric(mark) && !self.numbers(mark).traits.has(Traits::IDENTIFIER);
        fits(DecimalMark::Point) || fits(DecimalMark::Comma)
    }

    /// The only decimal mark under which the column is numeric, if its fractions show one.
    pub fn evident_mark(&self) -> Option<DecimalMark> {
        let marks = [DecimalMark::Point, DecimalMark::Comma].into_iter();
        let mut marks = marks.filter(|&mark| self.is_numeric(mark));
        let only = marks.next().filter(|_| marks.next().is_none())?;
        self.numbers(only).traits.has(Traits::FRACTION).then_some(only)
    }

    /// The only order under which the column's dates are real.
    pub fn evident_order(&self) -> Option<DateOrder> {
        match self.against_order.each_ref().map(Sightings::any) {
            [true, false] if self.is_temporal() => Some(DateOrder::MonthFirst),
            [false, true] if self.is_temporal() => Some(DateOrder::DayFirst),
            _ => None,
        }
    }

    /// Records which file all of this was seen in.
    pub fn locate(&mut self, part: usize) {
        let Self { missing_words, words, two_readings, two_dates, against_order, .. } = self;
        let all = [missing_words, words, two_readings, two_dates].into_iter().chain(against_order);
        all.for_each(|seen| seen.part = part);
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
        self.moment_traits.merge(later.moment_traits);
        self.two_dates.merge(&later.two_dates);
        for side in 0..2 {
            self.marked[side].merge(&later.marked[side]);
            self.against_order[side].merge(&later.against_order[side]);
        }
    }
}
