//! Splits CSV text into records and fields.
//!
//! Fields borrow from the text and remember whether they were quoted, which is what tells
//! null from the empty string. Spaces may stand around a quoted field.

use std::borrow::Cow;

use memchr::{memchr, memchr2, memrchr2};

use crate::error::Fault;
use crate::options::Quoting;
use crate::text::chunks::count_lines;

#[derive(Clone, Copy, Debug)]
pub(super) struct Dialect {
    pub delimiter: u8,
    pub quoting: Quoting,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    Bare,
    Quoted,
    /// Quoted, with escapes inside.
    Escaped(Quoting),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Field<'a> {
    /// Without the enclosing quotes, but with any escapes.
    pub raw: &'a str,
    pub form: Form,
}

impl<'a> Field<'a> {
    pub fn is_quoted(&self) -> bool {
        self.form != Form::Bare
    }

    pub fn is_blank(&self) -> bool {
        !self.is_quoted() && crate::text::trim(self.raw).is_empty()
    }

    #[inline]
    pub fn text(&self) -> Cow<'a, str> {
        let Form::Escaped(quoting) = self.form else { return Cow::Borrowed(self.raw) };
        let mut text = String::with_capacity(self.raw.len());
        let mut chars = self.raw.chars().peekable();
        while let Some(c) = chars.next() {
            let escapes = c == '"' || (c == '\\' && quoting == Quoting::Backslash);
            text.push(chars.next_if(|&next| escapes && matches!(next, '"' | '\\')).unwrap_or(c));
        }
        Cow::Owned(text)
    }
}

impl Dialect {
    /// The quote that closes a field whose text starts at `from`, and whether it has escapes.
    #[inline]
    fn closing_quote(&self, bytes: &[u8], mut from: usize) -> Option<(usize, bool)> {
        let escape = if self.quoting == Quoting::Backslash { b'\\' } else { b'"' };
        let mut escaped = false;
        loop {
            let at = from + memchr2(b'"', escape, bytes.get(from..)?)?;
            if bytes[at] == b'"' && bytes.get(at + 1) != Some(&b'"') {
                return Some((at, escaped));
            }
            (from, escaped) = (at + 2, true);
        }
    }

    fn is_padding(&self, byte: u8) -> bool {
        byte == b' ' && self.delimiter != b' '
    }

    fn ends_field(&self, byte: u8) -> bool {
        byte == self.delimiter || byte == b'\n' || byte == b'\r'
    }

    /// Where the unquoted text at `from` ends. Fields are too short for a call to `memchr`
    /// to pay, so this tests eight bytes at a time in line.
    #[inline]
    fn field_end(&self, bytes: &[u8], mut from: usize) -> usize {
        const ONES: u64 = u64::from_le_bytes([1; 8]);
        while let Some(word) = bytes[from..].first_chunk() {
            let word = u64::from_le_bytes(*word);
            let equal = |byte: u8| {
                let difference = word ^ (ONES * u64::from(byte));
                difference.wrapping_sub(ONES) & !difference
            };
            let hits = (equal(self.delimiter) | equal(b'\n') | equal(b'\r')) & (ONES << 7);
            if hits != 0 {
                return from + hits.trailing_zeros() as usize / 8;
            }
            from += 8;
        }
        from + bytes[from..].iter().take_while(|&&byte| !self.ends_field(byte)).count()
    }

    /// The end of the last whole record. This visits only quotes, and agrees with [`Records`].
    pub fn last_record_end(&self, bytes: &[u8]) -> Option<usize> {
        // A final CR may be half of a CRLF.
        let bytes = bytes.strip_suffix(b"\r").unwrap_or(bytes);
        let (mut from, mut end) = (0, None);
        loop {
            let quote = memchr(b'"', &bytes[from..])
                .filter(|_| self.quoting != Quoting::None)
                .map(|at| from + at);
            let outside = &bytes[from..quote.unwrap_or(bytes.len())];
            end = memrchr2(b'\n', b'\r', outside).map(|at| from + at + 1).or(end);
            let Some(quote) = quote else { return end };
            let before = bytes[..quote].iter().rev().find(|&&byte| !self.is_padding(byte));
            from = quote + 1;
            if before.is_none_or(|&byte| self.ends_field(byte)) {
                let Some((closing, _)) = self.closing_quote(bytes, from) else { return end };
                from = closing + 1;
            }
        }
    }
}

pub(super) struct Records<'a> {
    text: &'a str,
    dialect: Dialect,
    /// The offset and line at which the next record starts.
    pub position: usize,
    pub line: u64,
    /// Fields like `"Weird" Al`, which are taken literally, quotes and all.
    pub stray_quotes: u64,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, dialect: Dialect, line: u64) -> Self {
        Self { text, dialect, position: 0, line, stray_quotes: 0 }
    }

    /// Replaces `fields` by the next record's, and gives the line on which it starts.
    pub fn next(&mut self, fields: &mut Vec<Field<'a>>) -> Result<Option<u64>, Fault> {
        let bytes = self.text.as_bytes();
        if self.position == bytes.len() {
            return Ok(None);
        }
        let (line, mut start) = (self.line, self.position);
        fields.clear();
        loop {
            let end = if matches!(bytes.get(start), Some(b'"' | b' '))
                && let Some((field, end)) = self.quoted_field(start)?
            {
                fields.push(field);
                end
            } else {
                let end = self.dialect.field_end(bytes, start);
                fields.push(Field { raw: &self.text[start..end], form: Form::Bare });
                end
            };
            if bytes.get(end) != Some(&self.dialect.delimiter) {
                self.position =
                    (end + if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 }).min(bytes.len());
                self.line += 1;
                return Ok(Some(line));
            }
            if fields.len() >= crate::limits::MAX_COLUMNS {
                return Err(Fault::at(
                    line,
                    format!("more fields than the limit of {} columns", crate::limits::MAX_COLUMNS),
                ));
            }
            start = end + 1;
        }
    }

    fn quoted_field(&mut self, start: usize) -> Result<Option<(Field<'a>, usize)>, Fault> {
        let (bytes, dialect) = (self.text.as_bytes(), self.dialect);
        let skip_padding = |from: usize| {
            from + bytes[from..].iter().take_while(|&&byte| dialect.is_padding(byte)).count()
        };
        let opening = skip_padding(start);
        if bytes.get(opening) != Some(&b'"') || dialect.quoting == Quoting::None {
            return Ok(None);
        }
        let Some((closing, escaped)) = dialect.closing_quote(bytes, opening + 1) else {
            return Err(Fault::at(
                self.line,
                "a quote is never closed; if quotes are ordinary characters in this file, pass \
                 --quoting none",
            ));
        };
        let raw = &self.text[opening + 1..closing];
        let lines = if memchr2(b'\n', b'\r', raw.as_bytes()).is_some() {
            count_lines(raw.as_bytes())
        } else {
            0
        };
        let end = skip_padding(closing + 1);
        if bytes.get(end).is_none_or(|&byte| dialect.ends_field(byte)) {
            self.line += lines;
            let form = if escaped { Form::Escaped(dialect.quoting) } else { Form::Quoted };
            return Ok(Some((Field { raw, form }, end)));
        }
        if raw.ends_with('\\') && dialect.quoting == Quoting::Double {
            return Err(Fault::at(
                self.line,
                "a quote is escaped as \\\" rather than \"\"; pass --quoting backslash",
            ));
        }
        if lines > 0 || raw.as_bytes().contains(&dialect.delimiter) {
            let message = "text follows the closing quote of a field; double the quotes inside it, or pass \
                 --quoting none if quotes are ordinary characters";
            return Err(Fault::at(self.line, message));
        }
        self.stray_quotes += 1;
        Ok(None)
    }
}
