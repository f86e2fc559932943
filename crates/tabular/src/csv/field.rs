//! A field, which borrows from the text and remembers whether it was quoted. That is what tells
//! null from the empty string.

use std::borrow::Cow;

use super::dialect::{Dialect, Escape};
use crate::punctuation::Comments;
use crate::text::look::Look;
use crate::text::temporal::DateRules;
use crate::text::{is_spreadsheet_error, trim};

#[derive(Clone, Copy, Debug)]
pub(super) struct RawField<'a> {
    /// Without the enclosing quotes, but with any escapes.
    pub raw: &'a str,
    pub is_quoted: bool,
    pub has_escapes: bool,
}

impl<'a> RawField<'a> {
    #[inline]
    pub fn bare(raw: &'a str) -> Self {
        Self { raw, is_quoted: false, has_escapes: false }
    }

    pub fn is_blank(&self) -> bool {
        !self.is_quoted && trim(self.raw).is_empty()
    }

    pub fn look(&self, dates: &DateRules) -> Look {
        Look::of(self.raw, dates)
    }

    /// Whether a record that starts with this field starts as a comment or a code fence does.
    /// Unless the mark is given, it may still be data.
    #[inline]
    pub fn has_comment_mark(&self, comments: Comments) -> bool {
        !self.is_quoted
            && match comments {
                Comments::Guessed => {
                    matches!(
                        self.raw.as_bytes(),
                        [b'#', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..]
                    ) && !is_spreadsheet_error(self.raw)
                }
                given => given.marks(self.raw.as_bytes()),
            }
    }

    /// Whether a space follows the comment mark, as it doesn't in `#f00`.
    pub fn has_spaced_mark(&self) -> bool {
        let rest = self.raw.trim_start_matches(['#', '/', '%', ';', '-', '!']);
        rest.starts_with([' ', '`']) || (rest.is_empty() && self.raw.len() > 1)
    }

    #[inline]
    pub fn text(&self, dialect: &Dialect) -> Cow<'a, str> {
        match self.has_escapes {
            true => Cow::Owned(self.unescaped(dialect)),
            false => Cow::Borrowed(self.raw),
        }
    }

    fn unescaped(&self, dialect: &Dialect) -> String {
        let quote = dialect.quote.filter(|_| self.is_quoted).map(char::from);
        let meaning = |first: char, second: char| match dialect.escape {
            _ if Some(first) == quote => (first == second).then_some(second),
            Escape::InQuotes if first == '\\' => {
                (second == first || Some(second) == quote).then_some(second)
            }
            Escape::Anywhere(escape) if first == char::from(escape) => escaped_character(second),
            _ => None,
        };
        let mut text = String::with_capacity(self.raw.len());
        let mut chars = self.raw.chars().peekable();
        while let Some(first) = chars.next() {
            let pair = chars.peek().and_then(|&second| meaning(first, second));
            chars.next_if(|_| pair.is_some());
            text.push(pair.unwrap_or(first));
        }
        text
    }
}

/// What `c` stands for after an escape. Before any other letter, an escape is itself.
pub(super) fn escaped_character(c: char) -> Option<char> {
    match c {
        'n' => Some('\n'),
        'r' => Some('\r'),
        't' => Some('\t'),
        '0' => Some('\0'),
        _ => (c.is_ascii() && !c.is_ascii_alphanumeric()).then_some(c),
    }
}
