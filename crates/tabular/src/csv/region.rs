//! The stretch of a file that may hold its table, and excerpts of it.

use std::ops::Range;

use colfold_format::wording::counted;
use colfold_format::{Setting, message};

use crate::error::Fault;
use crate::limits::MAX_RECORD_BYTES;
use crate::note::Note;
use crate::options::ReadOptions;
use crate::punctuation::is_delimiter;
use crate::stored::Window;
use crate::text::chunks::{count_lines, line_len, skip_lines};
use crate::text::file::TextFile;

const EXCERPT_BYTES: usize = 64 << 10;

/// An excerpt grows to hold this many lines, within reason.
const EXCERPT_LINES: u64 = 32;
pub(super) const REASONABLE_BYTES: usize = 4 << 20;

/// Text that starts with a record.
pub(super) struct CsvExcerpt {
    pub text: String,
    pub offset: u64,
    pub line: u64,
    /// Whether it reaches the end of its region. If not, its last record may be cut short.
    pub complete: bool,
}

/// A file, less the lines that options cut from it.
pub(super) struct Region<'a> {
    pub file: &'a TextFile,
    /// The position of the file among those that are read together.
    pub part: usize,
    pub range: Range<u64>,
    pub line: u64,
    /// The delimiter that Excel's `sep=;` line names.
    pub declared: Option<u8>,
}

impl<'a> Region<'a> {
    pub fn of(
        file: &'a TextFile,
        part: usize,
        options: &ReadOptions,
        notes: &mut Vec<Note>,
    ) -> Result<Self, Fault> {
        let text = file.stored.open()?;
        let first = text.read_range(file.start, 16)?;
        let declared = declared_delimiter(&first[..line_len(&first)]);
        let given = options.lines_above(part).unwrap_or(0) as u64;
        let lines = given.max(u64::from(declared.is_some()));
        let start = skip_lines(&text, file.start, lines)?;
        if lines > 0 {
            let reason = if given > 0 { "as asked" } else { "which names the separator" };
            notes.push(
                file.note(format!("skipped {} at the top, {reason}", counted(lines, "line"))),
            );
        }
        let footer = options.skip_footer.unwrap_or(0);
        let end = rows_end(&text, start, footer)?;
        if footer > 0 {
            let lines = counted(footer as u64, "line");
            notes.push(file.note(format!("skipped {lines} at the end, as asked")));
        }
        Ok(Self { file, part, range: start..end, line: lines.saturating_add(1), declared })
    }

    /// The first lines, and at least `least` bytes.
    pub fn head(&self, least: usize) -> Result<CsvExcerpt, Fault> {
        self.excerpt(&self.file.stored.open()?, self.range.start, self.line, least)
    }

    /// The lines from `line` on, and those just above that a backslash may join to it.
    pub fn starting_at(&self, mut line: u64) -> Result<CsvExcerpt, Fault> {
        let text = self.file.stored.open()?;
        let end = skip_lines(&text, self.range.start, line.saturating_sub(self.line))?;
        let end = end.min(self.range.end);
        let start = end.saturating_sub(EXCERPT_BYTES as u64).max(self.range.start);
        let bytes = text.read_range(start, (end - start) as usize)?;
        let mut above = &bytes[..];
        while let Some(joined) = above.strip_suffix(b"\\\n")
            && let Some(ending) = memchr::memrchr2(b'\n', b'\r', joined)
        {
            (above, line) = (&joined[..=ending], line - 1);
        }
        self.excerpt(&text, start + above.len() as u64, line, 0)
    }

    fn excerpt(
        &self,
        text: &Window,
        offset: u64,
        line: u64,
        least: usize,
    ) -> Result<CsvExcerpt, Fault> {
        let (left, mut want) = (self.range.end - offset, least.max(EXCERPT_BYTES));
        loop {
            let bytes = text.read_range(offset, left.min(want as u64) as usize)?;
            let complete = bytes.len() as u64 == left;
            let enough = if want < REASONABLE_BYTES { EXCERPT_LINES } else { 1 };
            if complete || count_lines(&bytes) >= enough {
                let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
                return Ok(CsvExcerpt { text: valid.to_owned(), offset, line, complete });
            }
            if want >= MAX_RECORD_BYTES {
                let limit = MAX_RECORD_BYTES >> 20;
                return Err(Fault::at(
                    line,
                    format!("the line is longer than the limit of {limit} MiB"),
                ));
            }
            want = (want * 4).min(MAX_RECORD_BYTES);
        }
    }
}

fn declared_delimiter(line: &[u8]) -> Option<u8> {
    let line = str::from_utf8(line).ok()?.trim_end_matches(['\r', '\n']).trim_matches('"');
    let (&delimiter, word) = line.as_bytes().split_last()?;
    (word.eq_ignore_ascii_case(b"sep=") && is_delimiter(delimiter)).then_some(delimiter)
}

/// Where the rows end, above `footer` lines that are not blank and a DOS end-of-file mark.
fn rows_end(file: &Window, start: u64, footer: usize) -> Result<u64, Fault> {
    let offset = file.len().saturating_sub(if footer > 0 { 1 << 20 } else { 1 }).max(start);
    let bytes = file.read_range(offset, usize::MAX)?;
    let mut tail = bytes.strip_suffix(b"\x1a").unwrap_or(&bytes);
    for _ in 0..footer {
        let last = memchr::memrchr2(b'\n', b'\r', tail.trim_ascii_end());
        tail = &tail[..=last.ok_or_else(|| {
            let cause = " leaves no rows, or reaches more than 1 MiB from the end";
            Fault::new(message![Setting::new("skip_footer"), cause])
        })?];
    }
    Ok(offset + tail.len() as u64)
}
