//! Scores a dialect by what goes wrong when an excerpt is read with it.

use super::dialect::{Dialect, Escape};
use super::field::{RawField, escaped_character};
use super::sample::{RowSample, SampledRow};
use crate::text::chunks::count_lines;
use crate::text::look::Look;
use crate::text::temporal::DateRules;

/// The weight of a record that can't be split at all.
pub(super) const FAULT: u64 = 1000;
const SWALLOWED_ROWS: u64 = 5;
const WRONG_WIDTH: u64 = 4;
const STRAY_QUOTE: u64 = 2;
/// That of a field which has quotes of another kind around it, or an escape that means nothing.
const ODD_FIELD: u64 = 1;

/// What speaks against a dialect, and which of its features the text makes use of.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Flaws {
    pub points: u64,
    /// The line of the first.
    pub line: Option<u64>,
    rows: usize,
    quoted_fields: usize,
    /// Bare fields that start and end with a double quote.
    enclosed_fields: usize,
    escapes: usize,
    comments: usize,
    /// Comments that could well be data, like `#f00`.
    doubtful_comments: usize,
}

impl Flaws {
    /// Those of a `sample` of a table whose rows have `width` fields.
    pub fn of(sample: &RowSample, width: usize, dialect: &Dialect, dates: &DateRules) -> Self {
        let mut flaws = Self::default();
        for row in sample.rows.iter().filter(|row| row.is_marked) {
            flaws.comments += 1;
            flaws.doubtful_comments += usize::from(!row.fields[0].has_spaced_mark());
        }
        // Titles say nothing of the dialect, unless they are all there is.
        let is_title = |row: &&SampledRow| row.len() < width && sample.width == width;
        let table: Vec<_> = sample.telling_rows().skip_while(is_title).collect();
        let single_quoted = dialect.quote == Some(b'"') && is_single_quoted(&table, dates);
        let mark = sample.rows.first().and_then(|row| dialect.opening_mark(row.source));
        for row in table {
            let is_like_opening =
                flaws.rows > 0 && mark.is_some() && dialect.opening_mark(row.source) == mark;
            flaws.rows += 1;
            let swallows = joining(row.source, width, dialect, dates) == Joining::Rows;
            let mut points = u64::from(row.len() != width) * WRONG_WIDTH
                + u64::from(swallows) * SWALLOWED_ROWS
                + u64::from(is_like_opening) * WRONG_WIDTH
                + row.stray_quotes * STRAY_QUOTE;
            for field in &row.fields {
                let enclosed = dialect.quote != Some(b'"') && is_enclosed(field, '"');
                let (known, unknown) = count_escapes(field, dialect);
                flaws.quoted_fields += usize::from(field.is_quoted);
                flaws.enclosed_fields += usize::from(enclosed);
                flaws.escapes += known;
                let odd = enclosed || unknown > 0 || (single_quoted && is_enclosed(field, '\''));
                points += u64::from(odd) * ODD_FIELD;
            }
            flaws.add(points, row.line);
        }
        if let Some(fault) = &sample.fault {
            flaws.add(FAULT, fault.line().unwrap_or(1));
        }
        flaws
    }

    pub fn add(&mut self, points: u64, line: u64) {
        self.points += points;
        self.line = self.line.or((points > 0).then_some(line));
    }

    pub fn merge(&mut self, other: &Self) {
        self.points += other.points;
        self.line = self.line.or(other.line);
        self.rows += other.rows;
        self.quoted_fields += other.quoted_fields;
        self.enclosed_fields += other.enclosed_fields;
        self.escapes += other.escapes;
        self.comments += other.comments;
        self.doubtful_comments += other.doubtful_comments;
    }

    /// Whether the text uses everything by which `rival` differs from `plain`. Otherwise the rival
    /// does well only by overlooking what is wrong.
    pub fn bear_out(&self, rival: &Dialect, plain: &Dialect) -> bool {
        let quote = match rival.quote {
            same if same == plain.quote => true,
            Some(_) => self.quoted_fields > 0,
            None => self.enclosed_fields * 2 < self.rows,
        };
        let escape = rival.escape == plain.escape || self.escapes > 0;
        let marked = self.comments > 0 && self.doubtful_comments == 0;
        quote && escape && (rival.comments == plain.comments || marked)
    }
}

fn is_enclosed(field: &RawField, quote: char) -> bool {
    let text = field.raw.trim_matches(' ');
    !field.is_quoted && text.len() > 1 && text.starts_with(quote) && text.ends_with(quote)
}

/// Whether single quotes enclose the whole first row, or all the text below it.
fn is_single_quoted(table: &[&SampledRow], dates: &DateRules) -> bool {
    let Some((first, body)) = table.split_first() else { return false };
    let enclosed = |field: &RawField| is_enclosed(field, '\'');
    let fields = || body.iter().flat_map(|row| &row.fields);
    let is_not_text = |field: &RawField| !field.is_quoted && field.look(dates) != Look::Word;
    first.fields.iter().all(enclosed)
        || (fields().any(enclosed) && fields().all(|it| enclosed(it) || is_not_text(it)))
}

/// How many backslashes in `field` escape something, and how many don't.
fn count_escapes(field: &RawField, dialect: &Dialect) -> (usize, usize) {
    let (mut known, mut unknown, mut chars) = (0, 0, field.raw.chars());
    while field.has_escapes && dialect.escape != Escape::Doubled && chars.any(|c| c == '\\') {
        let means_something = chars.next().and_then(escaped_character).is_some();
        *(if means_something { &mut known } else { &mut unknown }) += 1;
    }
    (known, if dialect.escape == Escape::InQuotes { 0 } else { unknown })
}

/// What the lines of one record are, if quotes are taken to mean nothing.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Joining {
    /// The record is one line, or its lines could not be rows.
    Text,
    /// Each has as many fields as a row.
    Unclear,
    /// Each is a row, with numbers and dates in the same columns.
    Rows,
}

pub(super) fn joining(source: &str, width: usize, dialect: &Dialect, dates: &DateRules) -> Joining {
    let source = source.trim_end_matches(['\r', '\n']);
    let delimiter = char::from(dialect.delimiter());
    let lines = || source.split(['\r', '\n']).filter(|line| !line.is_empty());
    if width < 2
        || dialect.quote.is_none()
        || count_lines(source.as_bytes()) == 0
        || lines().any(|line| line.split(delimiter).count() != width)
    {
        return Joining::Text;
    }
    let (mut typed, mut words) = (vec![0; width], vec![0; width]);
    for (column, text) in lines().flat_map(|line| line.split(delimiter).enumerate()) {
        let look = Look::of(text, dates);
        typed[column] += usize::from(look.is_typed());
        words[column] += usize::from(look == Look::Word);
    }
    if typed.iter().zip(&words).any(|(&typed, &words)| typed > 0 && words > 0) {
        Joining::Text
    } else if delimiter == '\t' || typed.iter().any(|&count| count > 1) {
        // A tab inside a value is rare, and as many tabs as a row has are rarer still.
        Joining::Rows
    } else {
        Joining::Unclear
    }
}
