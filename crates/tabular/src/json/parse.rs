//! JSON records as trees that borrow from the text.
//!
//! A general parser would round long numbers and refuse what scripts really write: `NaN`,
//! a comma after the last item, a comment. Only string escapes are left to `serde_json`.

use std::borrow::Cow;

use crate::error::Fault;
use crate::limits::MAX_JSON_DEPTH;
use crate::text::Sightings;
use crate::text::number::non_finite;
use colfold_format::wording::excerpt;

pub(super) type Members<'a> = Vec<(Cow<'a, str>, Value<'a>)>;

/// Arrays and objects keep their source, for columns that can only be text.
pub(super) enum Value<'a> {
    Null,
    Bool(&'a str),
    Number(&'a str),
    String(Cow<'a, str>),
    Array(Vec<Value<'a>>, &'a str),
    Object(Members<'a>, &'a str),
}

pub(super) struct Parser<'a> {
    text: &'a str,
    position: usize,
    line: u64,
    /// Arrays of records opened, less those closed.
    pub open_arrays: i64,
    pub comments: Sightings,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, line: u64) -> Self {
        Self { text, position: 0, line, open_arrays: 0, comments: Sightings::default() }
    }

    /// The next outermost object, with its line. Brackets and commas around it are passed
    /// over, so JSON Lines and arrays read alike from any record on.
    pub fn next_record(&mut self) -> Result<Option<(Value<'a>, u64)>, Fault> {
        loop {
            match self.peek() {
                None => return Ok(None),
                Some(b'{') => {
                    let line = self.line;
                    return Ok(Some((self.value(0)?, line)));
                }
                Some(b'[') => self.open_arrays += 1,
                Some(b']') => self.open_arrays -= 1,
                Some(b',') => {}
                Some(_) => return Err(self.unexpected("an object, as each row of a table is one")),
            }
            self.position += 1;
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    /// The next byte that is not white space or part of a comment.
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.text.as_bytes().get(self.position)? {
                b' ' | b'\t' => {}
                b'\n' => self.line += 1,
                b'\r' => self.line += u64::from(!self.rest().starts_with("\r\n")),
                0xef if self.rest().starts_with('\u{feff}') => self.position += 2,
                b'/' | b'#' | b'`' if is_comment(self.rest().as_bytes()) => {
                    self.comments.see(self.line, "");
                    self.position +=
                        self.rest().find(['\n', '\r']).unwrap_or(self.rest().len()) - 1;
                }
                byte => return Some(byte),
            }
            self.position += 1;
        }
    }

    fn unexpected(&self, wanted: &str) -> Fault {
        match self.rest().split(['\n', '\r']).next().filter(|found| !found.is_empty()) {
            Some(found) => Fault::at(
                self.line,
                format!("invalid JSON: expected {wanted}, but found {}", excerpt(found)),
            ),
            None => Fault::at(
                self.line,
                format!("invalid JSON: expected {wanted}, but the text ends; it may be cut short"),
            ),
        }
    }

    fn value(&mut self, depth: usize) -> Result<Value<'a>, Fault> {
        let (first, start) = (self.peek(), self.position);
        if matches!(first, Some(b'{' | b'[')) && depth >= MAX_JSON_DEPTH {
            return Err(Fault::at(
                self.line,
                format!("JSON is nested deeper than the limit of {MAX_JSON_DEPTH} levels"),
            ));
        }
        Ok(match first {
            Some(b'"') => Value::String(self.string()?),
            Some(b'[') => Value::Array(
                self.items(b']', |parser| parser.value(depth + 1))?,
                &self.text[start..self.position],
            ),
            Some(b'{') => Value::Object(
                self.items(b'}', |parser| parser.member(depth + 1))?,
                &self.text[start..self.position],
            ),
            _ => {
                let len = self
                    .rest()
                    .bytes()
                    .take_while(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(byte))
                    .count();
                let value = match &self.rest()[..len] {
                    "null" => Value::Null,
                    word @ ("true" | "false") => Value::Bool(word),
                    word if is_number(word) => Value::Number(word),
                    _ => return Err(self.unexpected("a value")),
                };
                self.position += len;
                value
            }
        })
    }

    fn items<T>(
        &mut self,
        close: u8,
        item: impl Fn(&mut Self) -> Result<T, Fault>,
    ) -> Result<Vec<T>, Fault> {
        let mut items = Vec::new();
        self.position += 1;
        while self.peek() != Some(close) {
            items.push(item(self)?);
            match self.peek() {
                Some(b',') => self.position += 1,
                Some(byte) if byte == close => {}
                _ => return Err(self.unexpected(&format!("a comma or {}", char::from(close)))),
            }
        }
        self.position += 1;
        Ok(items)
    }

    fn member(&mut self, depth: usize) -> Result<(Cow<'a, str>, Value<'a>), Fault> {
        if self.peek() != Some(b'"') {
            return Err(self.unexpected("a key in double quotes"));
        }
        let key = self.string()?;
        if self.peek() != Some(b':') {
            return Err(self.unexpected("a colon"));
        }
        self.position += 1;
        Ok((key, self.value(depth)?))
    }

    fn string(&mut self) -> Result<Cow<'a, str>, Fault> {
        let rest = self.rest();
        let Some((len, escaped)) = string_len(rest.as_bytes()) else {
            return Err(Fault::at(
                self.line,
                "invalid JSON: a string is not closed on its line; the file may be cut short",
            ));
        };
        self.position += len;
        if !escaped {
            return Ok(Cow::Borrowed(&rest[1..len - 1]));
        }
        let decoded = serde_json::from_str(&rest[..len]).map(Cow::Owned);
        decoded.map_err(|_| {
            Fault::at(
                self.line,
                format!(
                    "invalid JSON: a bad escape or control character in {}",
                    excerpt(&rest[1..len - 1])
                ),
            )
        })
    }
}

fn is_number(word: &str) -> bool {
    let digits = word.strip_prefix('-').unwrap_or(word);
    let numeric = digits.starts_with(|c: char| c.is_ascii_digit())
        && fast_float2::parse::<f64, _>(word).is_ok();
    numeric || non_finite(word).is_some()
}

fn is_comment(text: &[u8]) -> bool {
    text.starts_with(b"//") || text.starts_with(b"#") || text.starts_with(b"```")
}

/// The length of the string that `text` starts with, and whether it has escapes.
fn string_len(text: &[u8]) -> Option<(usize, bool)> {
    let (mut at, mut escaped) = (1, false);
    loop {
        at += memchr::memchr3(b'"', b'\\', b'\n', text.get(at..)?)?;
        match text[at] {
            b'"' => return Some((at + 1, escaped)),
            b'\\' => (at, escaped) = (at + 2, true),
            _ => return None,
        }
    }
}

/// The end of the last whole record in text that starts between records.
pub(super) fn last_record_end(text: &[u8]) -> Option<usize> {
    let (mut at, mut depth, mut end) = (0, 0usize, None);
    while let Some(&byte) = text.get(at) {
        let rest = &text[at..];
        let line_len = || memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        at += match byte {
            b'"' => string_len(rest).map_or_else(line_len, |(len, _)| len),
            b'/' | b'#' | b'`' if is_comment(rest) => line_len(),
            b'{' => {
                depth += 1;
                1
            }
            b'}' => {
                depth = depth.saturating_sub(1);
                end = if depth == 0 { Some(at + 1) } else { end };
                1
            }
            _ => 1,
        };
    }
    end
}

/// Whether text starts as JSON does, rather than as a CSV header like `[id],[name]`.
pub(crate) fn is_json(head: &[u8]) -> bool {
    let mut parser = Parser::new(head.utf8_chunks().next().map_or("", |chunk| chunk.valid()), 1);
    let first = parser.peek();
    if !matches!(first, Some(b'{' | b'[')) {
        return false;
    }
    parser.position += 1;
    match (first, parser.peek()) {
        (Some(b'{'), second) => matches!(second, None | Some(b'"' | b'}' | b'\'')),
        (_, None | Some(b'{' | b'[' | b']' | b'"')) => true,
        _ => parser.value(0).is_ok() && matches!(parser.peek(), Some(b',' | b']')),
    }
}
