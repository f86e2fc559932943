//! Finds the lines below a table that are not its rows: counts, totals and remarks.

use colfold_format::wording::{counted, excerpt};
use colfold_format::{Message, Setting, message};

use super::field::RawField;
use super::layout::{CsvLayout, RowKind};
use super::split::Records;
use super::totals::{TailLine, is_totals};
use crate::error::Fault;
use crate::options::ReadOptions;
use crate::stored::Window;
use crate::text::chunks::{count_lines, line_len};
use crate::text::look::Look;
use crate::text::number::split_digits;
use crate::text::temporal::DateRules;

const TAIL_BYTES: u64 = 16 << 10;

/// The most lines of a footer.
const FOOTER_LINES: usize = 32;

impl TailLine<'_> {
    fn is_blank(&self) -> bool {
        self.fields.iter().all(RawField::is_blank)
    }
}

/// Ends the rows of `layout` above its footer, if it has one.
pub(super) fn cut_footer(
    layout: &mut CsvLayout,
    file: &Window,
    options: &ReadOptions,
    notes: &mut Vec<Message>,
) -> Result<(), Fault> {
    let start = layout.data.end.saturating_sub(TAIL_BYTES).max(layout.data.start);
    let bytes = file.read_range(start, (layout.data.end - start) as usize)?;
    let cut = if start > layout.data.start { line_len(&bytes) } else { 0 };
    let Ok(text) = str::from_utf8(&bytes[cut..]) else { return Ok(()) };
    let lines = last_lines(text, start + cut as u64, layout);

    let mut top = lines.len();
    for at in (0..lines.len()).rev().filter(|&at| !lines[at].is_blank()) {
        let block = lines[..at].iter().rev().take_while(|line| !line.is_blank());
        // A blank line sets a remark apart only if no row stands between them.
        let set_apart = !layout.is_double_spaced
            && block.clone().count() < at
            && block.clone().all(|line| is_remark(line, true, layout, &options.dates));
        let line = &lines[at];
        if layout.classify(&line.fields, &options.dates) == RowKind::Comment {
            continue;
        }
        let is_footer = is_remark(line, set_apart, layout, &options.dates)
            || is_totals(line, set_apart, layout, file, options, notes)?;
        if !is_footer {
            break;
        }
        top = at;
    }
    let Some(first) =
        lines.get(top).filter(|first| first.offset > layout.data.start || is_row_count(first.text))
    else {
        return Ok(());
    };
    let blanks = lines[..top].iter().rev().take_while(|line| line.is_blank()).last();
    let end = blanks.unwrap_or(first).offset;
    let footer = &bytes[(end - start) as usize..];
    let count = count_lines(footer) + u64::from(!matches!(footer, [.., b'\n' | b'\r']));
    notes.push(message![
        format!("skipped {} below the table, ", counted(count, "line")),
        format!("starting with {}; override with ", excerpt(first.text.trim_end())),
        Setting::new("skip_footer").to(0),
    ]);
    layout.data.end = end;
    Ok(())
}

/// The last lines of `text`, as far back as each is surely a record by itself.
fn last_lines<'a>(text: &'a str, offset: u64, layout: &CsvLayout) -> Vec<TailLine<'a>> {
    let (mut starts, mut at) = (Vec::new(), 0);
    while at < text.len() {
        starts.push(at);
        at += line_len(&text.as_bytes()[at..]);
    }
    let dialect = layout.dialect;
    let whole = starts.into_iter().rev().take(FOOTER_LINES).map_while(|start| {
        let line = &text[start..start + line_len(&text.as_bytes()[start..])];
        let quotes = line.bytes().filter(|&byte| Some(byte) == dialect.quote).count();
        let continues = start > 0 && dialect.is_escaped(text.as_bytes(), start - 1);
        let mut fields = Vec::new();
        Records::new(line, dialect, 1).next(&mut fields).ok()?;
        // The last line of a quoted value has an odd number of quotes, unless another opens there.
        let has_loose_quote = |field: &RawField| {
            !field.is_quoted && field.raw.ends_with(char::from(dialect.quote.unwrap_or(b'\n')))
        };
        let is_inside = quotes % 2 == 1 || (fields.len() > 1 && fields.iter().any(has_loose_quote));
        (!is_inside && !continues).then_some(TailLine {
            text: line,
            offset: offset + start as u64,
            fields,
        })
    });
    let mut lines: Vec<_> = whole.collect();
    lines.reverse();
    lines
}

/// Whether `line` is a sentence or a count of rows, where a row would be something else.
fn is_remark(line: &TailLine, set_apart: bool, layout: &CsvLayout, dates: &DateRules) -> bool {
    let (profile, width) = (&layout.heading.profile, layout.heading.names.len());
    let (label, fields) = (line.fields[0].raw.trim(), &line.fields);
    let is_short = fields.len() < width.min(layout.heading.named.max(2));
    let is_alone = fields[1..].iter().all(RawField::is_blank);
    let clashes = profile.is_typed(0) && Look::of(label, dates) == Look::Word;
    if is_row_count(line.text) {
        return set_apart || is_short || profile.is_typed(0);
    }
    let is_rule = label.len() > 2 && line.text.chars().all(|c| "-=+*_ \t\r\n".contains(c));
    let has_words =
        label.chars().filter(|c| c.is_alphabetic()).count() > if set_apart { 0 } else { 2 };
    if width == 1 || Look::of(label, dates) != Look::Word || !(has_words || is_rule) {
        return false;
    }
    let rest = profile.compare(fields, 1, dates);
    let is_sentence = label.contains(": ")
        || label.ends_with(':')
        || label.split(' ').count() > 3
        || label.to_lowercase().starts_with("end of ");
    let misses_numbers = (1..width).any(|at| profile.is_typed(at) && profile.is_dense(at));
    if fields.len() != width && !is_alone && !is_short && !set_apart {
        // Too many fields are an error, unless the line is plainly something else.
        return clashes && rest.matches == 0 && is_sentence;
    }
    match (clashes, set_apart) {
        (true, true) => true,
        (true, false) => {
            is_short || (is_sentence && rest.matches == 0) || (is_alone && label.contains(' '))
        }
        (false, true) => {
            is_short || (rest.matches == 0 && (misses_numbers || (is_alone && is_sentence)))
        }
        (false, false) => {
            is_short && (is_rule || (is_sentence && rest.matches == 0 && misses_numbers))
        }
    }
}

/// Whether `line` is like `(3 rows affected)` or `12 records`.
fn is_row_count(line: &str) -> bool {
    let line = line.trim_matches(|c: char| !c.is_alphanumeric());
    let (count, rest) = split_digits(line);
    let rest = rest.trim_start().to_lowercase();
    !count.is_empty()
        && ["row", "record"].iter().any(|noun| rest.starts_with(noun))
        && rest.chars().all(|c| c.is_alphanumeric() || " ().".contains(c))
}
