//! The kind of a single value, for telling rows of data from the lines around them.

use super::temporal::DateRules;
use super::{is_missing_word, number, parse_bool};
use crate::punctuation::DecimalMark;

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
