//! The rules by which text splits into records and fields.

use memchr::{memchr, memchr2, memrchr2};

use crate::punctuation::{Comments, Separator};
use crate::text::chunks::line_len;

/// How a value holds a character that would otherwise end it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Escape {
    /// A quote is written twice.
    Doubled,
    /// Inside quotes, a backslash stands before a quote or a backslash.
    InQuotes,
    /// This character stands before any other, and makes `n`, `r`, `t` and `0` control characters.
    Anywhere(u8),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Dialect {
    pub separator: Separator,
    pub quote: Option<u8>,
    pub escape: Escape,
    pub comments: Comments,
}

impl Dialect {
    /// That of [`Syntax::Sheet`](crate::text::file::Syntax::Sheet).
    pub const SHEET: Self = Self {
        separator: Separator::Byte(b'\t'),
        quote: Some(b'"'),
        escape: Escape::Anywhere(b'\\'),
        comments: Comments::None,
    };

    #[inline]
    pub fn delimiter(&self) -> u8 {
        self.separator.byte()
    }

    pub fn is_aligned(&self) -> bool {
        matches!(self.separator, Separator::Spaces(_))
    }

    /// A comment mark that is too rare to be guessed, unless the `text` of a file opens with it.
    pub fn opening_mark(&self, text: &str) -> Option<&'static str> {
        let opens = |mark: &&str| text.strip_prefix(mark).is_some_and(|rest| rest.starts_with(' '));
        let found = ["%", ";", "--", "!"].into_iter().find(opens);
        found.filter(|mark| {
            self.comments == Comments::Guessed && mark.as_bytes() != [self.delimiter()]
        })
    }

    /// The `quote` that closes a field whose text starts at `from`, and whether it has escapes.
    #[inline]
    pub fn closing_quote(&self, quote: u8, bytes: &[u8], mut from: usize) -> Option<(usize, bool)> {
        let escape = match self.escape {
            Escape::Doubled => quote,
            Escape::InQuotes => b'\\',
            Escape::Anywhere(escape) => escape,
        };
        let mut escaped = false;
        loop {
            let at = from + memchr2(quote, escape, bytes.get(from..)?)?;
            if bytes[at] == quote && bytes.get(at + 1) != Some(&quote) {
                return Some((at, escaped));
            }
            (from, escaped) = (at + 2, true);
        }
    }

    pub fn is_padding(&self, byte: u8) -> bool {
        byte == b' ' && self.delimiter() != b' '
    }

    pub fn ends_field(&self, byte: u8) -> bool {
        byte == self.delimiter() || byte == b'\n' || byte == b'\r'
    }

    /// Where the unquoted text at `from` ends. Fields are too short for a call to `memchr`
    /// to pay, so this tests eight bytes at a time in line.
    #[inline]
    pub fn field_end(&self, bytes: &[u8], mut from: usize) -> usize {
        const ONES: u64 = u64::from_le_bytes([1; 8]);
        let delimiter = self.delimiter();
        while let Some(word) = bytes[from..].first_chunk() {
            let word = u64::from_le_bytes(*word);
            let equal = |byte: u8| {
                let difference = word ^ (ONES * u64::from(byte));
                difference.wrapping_sub(ONES) & !difference
            };
            let hits = (equal(delimiter) | equal(b'\n') | equal(b'\r')) & (ONES << 7);
            if hits != 0 {
                return from + hits.trailing_zeros() as usize / 8;
            }
            from += 8;
        }
        from + bytes[from..].iter().take_while(|&&byte| !self.ends_field(byte)).count()
    }

    /// Whether the byte at `at` follows an escape that is not itself escaped.
    pub fn is_escaped(&self, bytes: &[u8], at: usize) -> bool {
        let Escape::Anywhere(escape) = self.escape else { return false };
        let at = at - usize::from(bytes[at] == b'\n' && bytes[..at].ends_with(b"\r"));
        bytes[..at].iter().rev().take_while(|&&byte| byte == escape).count() % 2 == 1
    }

    /// The end of the last whole record. This visits only quotes, and agrees with
    /// [`Records`](super::split::Records).
    pub fn last_record_end(&self, bytes: &[u8]) -> Option<usize> {
        // A final CR may be half of a CRLF.
        let bytes = bytes.strip_suffix(b"\r").unwrap_or(bytes);
        let quote = self.quote.filter(|_| !self.is_aligned());
        let (mut from, mut end) = (0, None);
        loop {
            let found =
                quote.and_then(|quote| Some((quote, from + memchr(quote, &bytes[from..])?)));
            end = self.last_line_end(bytes, from, found.map_or(bytes.len(), |(_, at)| at)).or(end);
            let Some((quote, at)) = found else { return end };
            let before = bytes[..at].iter().rposition(|&byte| !self.is_padding(byte));
            from = at + 1;
            if self.comments.marks(&bytes[end.unwrap_or(0)..]) {
                let rest = &bytes[at..];
                from = (at + line_len(rest) - 1).max(from);
            } else if before
                .is_none_or(|it| self.ends_field(bytes[it]) && !self.is_escaped(bytes, it))
            {
                let Some((closing, _)) = self.closing_quote(quote, bytes, from) else { return end };
                from = closing + 1;
            }
        }
    }

    /// Just after the last line end between `from` and `to` that is not escaped.
    #[inline]
    fn last_line_end(&self, bytes: &[u8], from: usize, mut to: usize) -> Option<usize> {
        loop {
            to = from + memrchr2(b'\n', b'\r', &bytes[from..to])?;
            if !self.is_escaped(bytes, to) {
                return Some(to + 1);
            }
        }
    }
}
