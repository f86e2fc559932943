//! The characters that give delimited text its structure, as options spell them.

use std::str::FromStr;

use colfold_format::named::unusable;

use crate::error::{Error, Result};

/// The character before a number's fraction. The other one may group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl FromStr for DecimalMark {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "." | "point" | "dot" => Ok(Self::Point),
            "," | "comma" => Ok(Self::Comma),
            _ => Err(unusable("decimal", "point or comma", name)),
        }
    }
}

/// How a CSV file uses quotes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Quoting {
    /// Quotes enclose a field, and `""` inside it is one quote.
    #[default]
    Double,
    /// Quotes enclose a field, and `\"` and `\\` inside it are a quote and a backslash.
    Backslash,
    /// Quotes are ordinary characters.
    None,
}

impl FromStr for Quoting {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "double" => Ok(Self::Double),
            "backslash" => Ok(Self::Backslash),
            "none" => Ok(Self::None),
            _ => Err(unusable("quoting", "double, backslash or none", name)),
        }
    }
}

/// What stands between two fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Separator {
    Byte(u8),
    /// A run of at least this many spaces.
    Spaces(u8),
}

impl FromStr for Separator {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "spaces" | "whitespace" => Ok(Self::Spaces(1)),
            "aligned" => Ok(Self::Spaces(2)),
            _ => parse_delimiter(name).map(Self::Byte),
        }
    }
}

impl Separator {
    pub fn byte(self) -> u8 {
        match self {
            Self::Byte(byte) => byte,
            Self::Spaces(_) => b' ',
        }
    }
}

/// Reads a delimiter: one ASCII character, `\t`, or a name such as `tab`.
///
/// ```
/// assert_eq!(colfold_tabular::parse_delimiter("semicolon")?, b';');
/// # Ok::<(), colfold_tabular::Error>(())
/// ```
pub fn parse_delimiter(name: &str) -> Result<u8> {
    let takes = "tab, comma, semicolon, bar, space, spaces, aligned, or one ASCII character other \
                 than a quote or a line end";
    match name.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"comma" => Ok(b','),
        b"semicolon" => Ok(b';'),
        b"bar" | b"pipe" => Ok(b'|'),
        b"space" => Ok(b' '),
        &[byte] if is_delimiter(byte) => Ok(byte),
        _ => Err(unusable("delimiter", takes, name)),
    }
}

pub(crate) fn is_delimiter(byte: u8) -> bool {
    byte.is_ascii() && !matches!(byte, b'"' | b'\n' | b'\r')
}

/// Reads the character that the option `name` is given, or `none`.
pub(crate) fn parse_mark(name: &'static str, value: &str) -> Result<Option<u8>> {
    match value.as_bytes() {
        b"none" | b"" => Ok(None),
        b"single" => Ok(Some(b'\'')),
        b"double" => Ok(Some(b'"')),
        b"backslash" => Ok(Some(b'\\')),
        &[byte] if byte.is_ascii_punctuation() => Ok(Some(byte)),
        _ => Err(unusable(name, "single, double, backslash, none or a punctuation mark", value)),
    }
}

/// Which lines are comments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Comments {
    /// Those that start with a usual mark and don't fit the table.
    #[default]
    Guessed,
    None,
    /// All that start with the first `len` of these bytes.
    Marked {
        bytes: [u8; 8],
        len: usize,
    },
}

impl Comments {
    pub const HASH: Self = Self::Marked { bytes: [b'#'; 8], len: 1 };

    /// The mark that is given, or nothing.
    pub fn mark(&self) -> &str {
        let Self::Marked { bytes, len } = self else { return "" };
        str::from_utf8(&bytes[..*len]).unwrap_or_default()
    }

    #[inline]
    pub fn marks(&self, line: &[u8]) -> bool {
        matches!(self, Self::Marked { bytes, len } if line.starts_with(&bytes[..*len]))
    }
}

impl FromStr for Comments {
    type Err = Error;

    fn from_str(mark: &str) -> Result<Self> {
        if matches!(mark, "none" | "") {
            return Ok(Self::None);
        }
        let mut bytes = [0; 8];
        bytes
            .get_mut(..mark.len())
            .filter(|_| !mark.contains(['\n', '\r']))
            .ok_or_else(|| unusable("comment", "none, or a mark of up to 8 bytes", mark))?
            .copy_from_slice(mark.as_bytes());
        Ok(Self::Marked { bytes, len: mark.len() })
    }
}
