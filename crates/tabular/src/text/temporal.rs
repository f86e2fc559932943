//! Dates and times as people write them.

use chrono::format::{Item, Parsed, StrftimeItems};
use chrono::{Month, NaiveDate, Timelike, Weekday};
use colfold_format::named::unusable;

use super::number::split_digits;
use crate::error::Result;

pub(super) const NANOS_PER_SECOND: i64 = 1_000_000_000;

/// How to read `01/02/2024`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// A date, a time of day, or both.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moment {
    /// Days since 1970 under each [`DateOrder`], where that order gives a real date.
    pub days: [Option<i32>; 2],
    pub nanos_of_day: Option<i64>,
    /// Seconds east of UTC.
    pub offset: Option<i32>,
}

impl Moment {
    pub fn has_date(&self) -> bool {
        self.days != [None, None]
    }

    /// Nanoseconds since 1970, in UTC if there is an offset.
    pub fn nanos(&self, order: DateOrder) -> Option<i128> {
        let seconds =
            i64::from(self.days[order as usize]?) * 86_400 - i64::from(self.offset.unwrap_or(0));
        Some(
            i128::from(seconds) * i128::from(NANOS_PER_SECOND)
                + i128::from(self.nanos_of_day.unwrap_or(0)),
        )
    }
}

/// The spellings of dates that the caller gave.
#[derive(Clone, Default)]
pub(crate) struct DateRules {
    patterns: Vec<Vec<Item<'static>>>,
    pub order: Option<DateOrder>,
}

impl DateRules {
    pub fn add(&mut self, format: &str) -> Result<()> {
        if format.eq_ignore_ascii_case("dmy") {
            self.order = Some(DateOrder::DayFirst);
        } else if format.eq_ignore_ascii_case("mdy") {
            self.order = Some(DateOrder::MonthFirst);
        } else {
            // In Python's patterns %f is a fraction; in chrono's it counts nanoseconds.
            let items = StrftimeItems::new(&format.replace(".%f", "%.f")).parse_to_owned().ok();
            self.patterns.push(items.filter(|_| format.contains('%')).ok_or_else(|| {
                unusable("date_format", "dmy, mdy or a strftime pattern like %d/%m/%Y", format)
            })?);
            let implied = match format.get(..2) {
                Some("%d") => Some(DateOrder::DayFirst),
                Some("%m") => Some(DateOrder::MonthFirst),
                _ => None,
            };
            self.order = self.order.or(implied);
        }
        Ok(())
    }

    pub fn has_patterns(&self) -> bool {
        !self.patterns.is_empty()
    }

    #[inline]
    pub fn parse(&self, text: &str) -> Option<Moment> {
        self.patterns
            .iter()
            .find_map(|pattern| by_pattern(text, pattern))
            .or_else(|| built_in(text))
    }
}

fn by_pattern(text: &str, pattern: &[Item]) -> Option<Moment> {
    let mut parsed = Parsed::new();
    chrono::format::parse(&mut parsed, text, pattern.iter()).ok()?;
    // A pattern such as %Y-%m stands for the first of the month.
    if parsed.month().is_some() && parsed.day().is_none() && parsed.ordinal().is_none() {
        parsed.set_day(1).ok()?;
    }
    let has_date =
        parsed.year().is_some() || parsed.year_mod_100().is_some() || parsed.month().is_some();
    let (date, time) = if parsed.timestamp().is_some() {
        let moment = parsed.to_naive_datetime_with_offset(parsed.offset().unwrap_or(0)).ok()?;
        (Some(moment.date()), Some(moment.time()))
    } else {
        let date = if has_date { Some(parsed.to_naive_date().ok()?) } else { None };
        (
            date,
            if parsed.hour_mod_12().is_some() || !has_date {
                Some(parsed.to_naive_time().ok()?)
            } else {
                None
            },
        )
    };
    Some(Moment {
        days: [date.map(|date| date.to_epoch_days()); 2],
        nanos_of_day: time.map(|time| {
            i64::from(time.num_seconds_from_midnight()) * NANOS_PER_SECOND
                + i64::from(time.nanosecond())
        }),
        offset: parsed.offset(),
    })
}

fn built_in(text: &str) -> Option<Moment> {
    if !(5..=64).contains(&text.len()) {
        return None;
    }
    let mut scanner = Scanner(text);
    let Some(days) = scanner.date().filter(|days| *days != [None, None]) else {
        let mut scanner = Scanner(text);
        let nanos_of_day = Some(scanner.time()?);
        return scanner.0.is_empty().then_some(Moment { nanos_of_day, ..Moment::default() });
    };
    let mut moment = Moment { days, ..Moment::default() };
    if !scanner.0.is_empty() {
        (scanner.eat("T") || scanner.eat(", ") || scanner.eat(" ")).then_some(())?;
        moment.nanos_of_day = Some(scanner.time()?);
        if !scanner.0.is_empty() {
            moment.offset = Some(scanner.offset()?);
        }
    }
    scanner.0.is_empty().then_some(moment)
}

fn day_number(year: u32, month: u32, day: u32) -> Option<i32> {
    NaiveDate::from_ymd_opt(year as i32, month, day).map(|date| date.to_epoch_days())
}

/// The text that is left to read.
struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    #[inline]
    fn eat(&mut self, prefix: &str) -> bool {
        self.0.strip_prefix(prefix).map(|rest| self.0 = rest).is_some()
    }

    #[inline]
    fn digits(&mut self, fewest: usize, most: usize) -> Option<u32> {
        let (digits, rest) = split_digits(self.0);
        (fewest..=most).contains(&digits.len()).then(|| {
            self.0 = rest;
            digits.bytes().fold(0, |value, digit| value * 10 + u32::from(digit - b'0'))
        })
    }

    fn word(&mut self) -> &'a str {
        let word;
        (word, self.0) =
            self.0.split_at(self.0.bytes().take_while(u8::is_ascii_alphabetic).count());
        word
    }

    fn separator(&mut self) -> Option<u8> {
        let byte =
            self.0.bytes().next().filter(|byte| matches!(byte, b'-' | b'/' | b'.' | b' '))?;
        self.0 = &self.0[1..];
        Some(byte)
    }

    fn skip_punctuation(&mut self) {
        self.0 = self.0.trim_start_matches([' ', ',', '.', '-', '/']);
    }

    fn month_name(&mut self) -> Option<u32> {
        let word = self.word();
        let month =
            if word.eq_ignore_ascii_case("sept") { Month::September } else { word.parse().ok()? };
        self.skip_punctuation();
        Some(month.number_from_month())
    }

    fn day_of_month(&mut self) -> Option<u32> {
        let day = self.digits(1, 2)?;
        let _ordinal = ["st", "nd", "rd", "th"].iter().any(|suffix| self.eat(suffix));
        self.skip_punctuation();
        Some(day)
    }

    fn date(&mut self) -> Option<[Option<i32>; 2]> {
        let start = self.0;
        if let Some(days) = self.iso_date() {
            return Some([Some(days); 2]);
        }
        self.numeric_date().or_else(|| {
            self.0 = start;
            Some([self.named_date(); 2])
        })
    }

    /// A short way for the commonest spelling, `2024-01-31`.
    #[inline]
    fn iso_date(&mut self) -> Option<i32> {
        let (&[a, b, c, d, b'-', e, f, b'-', g, h], rest) =
            self.0.as_bytes().split_first_chunk()?
        else {
            return None;
        };
        let digits = [a, b, c, d, e, f, g, h].map(|byte| u32::from(byte.wrapping_sub(b'0')));
        if digits.iter().any(|&digit| digit > 9) || rest.first().is_some_and(u8::is_ascii_digit) {
            return None;
        }
        let pair = |at: usize| digits[at] * 10 + digits[at + 1];
        let days = day_number(pair(0) * 100 + pair(2), pair(4), pair(6))?;
        self.0 = &self.0[10..];
        Some(days)
    }

    fn numeric_date(&mut self) -> Option<[Option<i32>; 2]> {
        let year = self.digits(4, 4);
        let first = year.or_else(|| self.digits(1, 2))?;
        let separator = self.separator().filter(|&byte| byte != b' ')?;
        // 2024.1.3 is a version number.
        let fewest = if year.is_some() && separator == b'.' { 2 } else { 1 };
        let second = self.digits(fewest, 2)?;
        self.separator().filter(|&byte| byte == separator)?;
        if year.is_some() {
            return Some([day_number(first, second, self.digits(fewest, 2)?); 2]);
        }
        let year = self.digits(4, 4)?;
        Some([day_number(year, second, first), day_number(year, first, second)])
    }

    fn named_date(&mut self) -> Option<i32> {
        let start = self.0;
        if self.word().parse::<Weekday>().is_ok() {
            self.skip_punctuation();
        } else {
            self.0 = start;
        }
        let (day, month) = match self.day_of_month() {
            Some(day) => (day, self.month_name()?),
            None => {
                let month = self.month_name()?;
                (self.day_of_month()?, month)
            }
        };
        day_number(self.digits(4, 4)?, month, day)
    }

    fn time(&mut self) -> Option<i64> {
        let mut hour = self.digits(1, 2)?;
        self.eat(":").then_some(())?;
        let minute = self.digits(2, 2)?;
        let (mut second, mut nanos) = (0, 0);
        if self.eat(":") {
            second = self.digits(2, 2)?;
            if self.eat(".") || self.eat(",") {
                let before = self.0.len();
                nanos = self.digits(1, 9)? * 10u32.pow((9 - (before - self.0.len())) as u32);
            }
        }
        let mut ahead = Scanner(self.0.trim_start_matches([' ', '\u{202f}']));
        let half = ahead.word();
        if half.eq_ignore_ascii_case("am") || half.eq_ignore_ascii_case("pm") {
            (1..=12).contains(&hour).then_some(())?;
            hour = hour % 12 + if half.eq_ignore_ascii_case("pm") { 12 } else { 0 };
            self.0 = ahead.0;
        }
        (hour < 24 && minute < 60 && second < 60).then(|| {
            i64::from(hour * 3600 + minute * 60 + second) * NANOS_PER_SECOND + i64::from(nanos)
        })
    }

    fn offset(&mut self) -> Option<i32> {
        self.eat(" ");
        if (self.eat("Z") || self.eat("z") || self.eat("UTC") || self.eat("GMT"))
            && self.0.is_empty()
        {
            return Some(0);
        }
        let sign = if self.eat("+") { 1 } else { self.eat("-").then_some(-1)? };
        let (hours, minutes) = match self.digits(4, 4) {
            Some(both) => (both / 100, both % 100),
            None => (self.digits(1, 2)?, if self.eat(":") { self.digits(2, 2)? } else { 0 }),
        };
        (hours < 24 && minutes < 60).then_some(sign * (hours * 3600 + minutes * 60) as i32)
    }
}
