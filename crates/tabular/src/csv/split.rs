//! Splits CSV text into records and fields. Spaces may stand around a quoted field.

use colfold_format::wording::grouped;
use colfold_format::{Message, Setting, message};
use memchr::{memchr, memchr2};

use super::dialect::{Dialect, Escape};
use super::field::RawField;
use crate::error::Fault;
use crate::limits::MAX_COLUMNS;
use crate::punctuation::Separator;
use crate::text::chunks::{count_lines, line_len};

/// A field, and the offset of what ends it.
type Ended<'a> = (RawField<'a>, usize);

pub(super) struct Records<'a> {
    text: &'a str,
    dialect: Dialect,
    /// The offset and line at which the next record starts.
    pub position: usize,
    pub line: u64,
    /// Fields like `"Weird" Al`, which are taken literally, quotes and all.
    pub stray_quotes: u64,
    /// Whether the text ended inside quotes.
    pub ran_out: bool,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, dialect: Dialect, line: u64) -> Self {
        Self { text, dialect, position: 0, line, stray_quotes: 0, ran_out: false }
    }

    /// Replaces `fields` by the next record's, and gives the line on which it starts. A line with
    /// a given comment mark is one field.
    pub fn next(&mut self, fields: &mut Vec<RawField<'a>>) -> Result<Option<u64>, Fault> {
        let (line, rest) = (self.line, &self.text[self.position..]);
        if rest.is_empty() {
            return Ok(None);
        }
        fields.clear();
        let end = if self.dialect.comments.marks(rest.as_bytes()) {
            let comment = rest[..line_len(rest.as_bytes())].trim_end_matches(['\r', '\n']);
            fields.push(RawField::bare(comment));
            Ok(self.position + comment.len())
        } else {
            match (self.dialect.separator, self.dialect.escape) {
                (Separator::Spaces(gap), _) => self.aligned(fields, usize::from(gap)),
                (_, Escape::Anywhere(escape)) => {
                    self.delimited(fields, |records, start| records.escaped_field(start, escape))
                }
                _ => self.delimited(fields, Self::bare_field),
            }
        };
        let end = end.map_err(|message| Fault::at(line, message))?;
        let ending = if self.text[end..].starts_with("\r\n") { 2 } else { 1 };
        self.position = (end + ending).min(self.text.len());
        self.line += 1;
        Ok(Some(line))
    }

    /// Gives the offset of the record's line end.
    #[inline]
    fn delimited(
        &mut self,
        fields: &mut Vec<RawField<'a>>,
        unquoted: impl Fn(&mut Self, usize) -> Ended<'a>,
    ) -> Result<usize, Message> {
        let (bytes, delimiter) = (self.text.as_bytes(), self.dialect.delimiter());
        let (quote, mut start) = (self.dialect.quote.unwrap_or(b' '), self.position);
        loop {
            let (field, end) = if bytes.get(start).is_some_and(|&it| it == quote || it == b' ')
                && let Some(quoted) = self.quoted_field(start)?
            {
                quoted
            } else {
                unquoted(self, start)
            };
            fields.push(field);
            if bytes.get(end) != Some(&delimiter) {
                return Ok(end);
            }
            if fields.len() >= MAX_COLUMNS {
                return Err(too_many_fields());
            }
            start = end + 1;
        }
    }

    #[inline]
    fn bare_field(&mut self, start: usize) -> Ended<'a> {
        let end = self.dialect.field_end(self.text.as_bytes(), start);
        (RawField::bare(&self.text[start..end]), end)
    }

    fn escaped_field(&mut self, start: usize, escape: u8) -> Ended<'a> {
        let bytes = self.text.as_bytes();
        let mut end = self.dialect.field_end(bytes, start);
        while end < bytes.len() && self.dialect.is_escaped(bytes, end) {
            end = self.dialect.field_end(bytes, end + 1);
        }
        let raw = &self.text[start..end];
        if raw.as_bytes() == [escape, b'N'] {
            return (RawField::bare(""), end);
        }
        let has_escapes = memchr(escape, raw.as_bytes()).is_some();
        if has_escapes {
            self.line += count_lines(raw.as_bytes());
        }
        (RawField { has_escapes, ..RawField::bare(raw) }, end)
    }

    /// As [`delimited`](Self::delimited), for a line whose fields have `gap` spaces or more
    /// between them.
    fn aligned(&mut self, fields: &mut Vec<RawField<'a>>, gap: usize) -> Result<usize, Message> {
        let rest = &self.text[self.position..];
        let line = rest[..line_len(rest.as_bytes())].trim_end_matches(['\r', '\n']);
        let (mut rest, spaces) = (line.trim_matches(' '), &"  "[..gap]);
        while fields.is_empty() || !rest.is_empty() {
            let mut within_line = Self::new(rest, self.dialect, self.line);
            let is_apart = |&(_, end): &Ended| end == rest.len() || rest[end..].starts_with(spaces);
            let (field, end) = within_line.quoted_field(0)?.filter(is_apart).unwrap_or_else(|| {
                let end = rest.find(spaces).unwrap_or(rest.len());
                (RawField::bare(&rest[..end]), end)
            });
            if fields.len() >= MAX_COLUMNS {
                return Err(too_many_fields());
            }
            fields.push(field);
            rest = rest[end..].trim_start_matches(' ');
        }
        Ok(self.position + line.len())
    }

    fn quoted_field(&mut self, start: usize) -> Result<Option<Ended<'a>>, Message> {
        let (bytes, dialect) = (self.text.as_bytes(), &self.dialect);
        let skip_padding = |from: usize| {
            from + bytes[from..].iter().take_while(|&&byte| dialect.is_padding(byte)).count()
        };
        let opening = skip_padding(start);
        let Some(quote) = dialect.quote.filter(|quote| bytes.get(opening) == Some(quote)) else {
            return Ok(None);
        };
        let Some((closing, has_escapes)) = dialect.closing_quote(quote, bytes, opening + 1) else {
            self.ran_out = true;
            return Err(self.misquoted(opening, "a quote is never closed"));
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
            return Ok(Some((RawField { raw, is_quoted: true, has_escapes }, end)));
        }
        let escaped = raw.ends_with('\\') && dialect.escape == Escape::Doubled;
        if escaped || lines > 0 || raw.as_bytes().contains(&dialect.delimiter()) {
            return Err(self.misquoted(opening, "text follows the closing quote of a field"));
        }
        self.stray_quotes += 1;
        Ok(None)
    }

    /// What is wrong with the field whose quote opens at `opening`, and what would read it.
    #[cold]
    fn misquoted(&self, opening: usize, cause: &str) -> Message {
        let (bytes, quote) = (self.text.as_bytes(), self.text.as_bytes()[opening]);
        let next = memchr(quote, &bytes[opening + 1..]).map(|at| opening + 1 + at);
        let quoting = Setting::new("quoting");
        if self.dialect.escape == Escape::Doubled && next.is_some_and(|at| bytes[at - 1] == b'\\') {
            message!["a quote has a backslash before it; pass ", quoting.to("backslash")]
        } else {
            let advice = "; repair it, or if quotes are ordinary characters in this file, pass ";
            message![cause, advice, quoting.to("none")]
        }
    }
}

fn too_many_fields() -> Message {
    format!("more fields than the limit of {} columns", grouped(MAX_COLUMNS as u64)).into()
}
