//! The records of an excerpt under one dialect, and how wide their table is.

use std::collections::BTreeMap;

use super::dialect::Dialect;
use super::field::RawField;
use super::region::CsvExcerpt;
use super::split::Records;
use crate::error::Fault;
use crate::text::look::Look;
use crate::text::temporal::DateRules;

/// The most records in a sample, not counting blank lines and comments.
const SAMPLE_RECORDS: usize = 256;

/// The most lines of names and values that are taken to stand above a table.
pub(super) const PREAMBLE_ROWS: usize = 48;

pub(super) struct SampledRow<'a> {
    pub fields: Vec<RawField<'a>>,
    /// As it stands in the file, with its line end.
    pub source: &'a str,
    pub offset: u64,
    pub line: u64,
    /// Whether it starts as a comment does. It may still be data.
    pub is_marked: bool,
    pub stray_quotes: u64,
}

impl SampledRow<'_> {
    pub fn len(&self) -> usize {
        self.fields.len()
    }

    pub fn filled(&self) -> usize {
        self.fields.iter().filter(|field| !field.raw.trim().is_empty()).count()
    }

    pub fn has_value(&self, column: usize) -> bool {
        self.fields.get(column).is_some_and(|field| !field.raw.trim().is_empty())
    }

    pub fn is_blank(&self) -> bool {
        self.fields.iter().all(RawField::is_blank)
    }

    /// Whether it is neither blank nor like a comment.
    pub fn is_plain(&self) -> bool {
        !self.is_marked && !self.is_blank()
    }

    /// Whether it has no number, date or boolean.
    pub fn is_words(&self, dates: &DateRules) -> bool {
        self.fields.iter().all(|field| !field.look(dates).is_typed())
    }

    pub fn first_line(&self) -> &str {
        self.source.split(['\r', '\n']).next().unwrap_or_default().trim_end_matches('\t')
    }
}

pub(super) struct RowSample<'a> {
    pub rows: Vec<SampledRow<'a>>,
    /// How many fields the table's rows have.
    pub width: usize,
    /// What stopped the sample early.
    pub fault: Option<Fault>,
    /// Whether that was a quote that stays open to the end of the file.
    pub ran_out: bool,
}

impl<'a> RowSample<'a> {
    pub fn new(excerpt: &'a CsvExcerpt, dialect: Dialect, dates: &DateRules) -> Self {
        let text = excerpt.text.as_str();
        let mut records = Records::new(text, dialect, excerpt.line);
        let (mut rows, mut plain, mut fault) = (Vec::new(), 0, None);
        while plain < SAMPLE_RECORDS && rows.len() < 16 * SAMPLE_RECORDS {
            let (mut fields, start) = (Vec::new(), records.position);
            match records.next(&mut fields) {
                Ok(Some(line)) if excerpt.complete || records.position < text.len() => {
                    let row = SampledRow {
                        is_marked: fields[0].has_comment_mark(dialect.comments),
                        fields,
                        source: &text[start..records.position],
                        offset: excerpt.offset + start as u64,
                        line,
                        stray_quotes: std::mem::take(&mut records.stray_quotes),
                    };
                    plain += usize::from(row.is_plain());
                    rows.push(row);
                }
                outcome => {
                    fault = outcome.err().filter(|_| excerpt.complete || !records.ran_out);
                    break;
                }
            }
        }
        Self { width: table_width(&rows, dates), rows, fault, ran_out: records.ran_out }
    }

    /// The rows that say how the file splits: those that are not like comments, if there are any.
    pub fn telling_rows(&self) -> impl Iterator<Item = &SampledRow<'a>> + Clone {
        telling(&self.rows)
    }
}

fn telling<'r, 'a>(rows: &'r [SampledRow<'a>]) -> impl Iterator<Item = &'r SampledRow<'a>> + Clone {
    let with_marked = !rows.iter().any(SampledRow::is_plain);
    rows.iter().filter(move |row| !row.is_blank() && (with_marked || !row.is_marked))
}

fn commonest_width<'r, 'a: 'r>(rows: impl Iterator<Item = &'r SampledRow<'a>>) -> usize {
    let mut counts = BTreeMap::new();
    rows.for_each(|row| *counts.entry(row.len()).or_insert(0usize) += 1);
    counts.into_iter().max_by_key(|&(width, count)| (count, width)).map_or(1, |(width, _)| width)
}

/// The commonest width, unless the lines around a short table outnumber its rows.
fn table_width(rows: &[SampledRow], dates: &DateRules) -> usize {
    let common = commonest_width(telling(rows));
    let Some(top) = rows.iter().position(|row| row.is_plain() && row.len() > common) else {
        return common;
    };
    let (above, width) = (&rows[..top], rows[top].len());
    let table = rows[top..].iter().take_while(|row| !row.is_blank()).filter(|row| row.is_plain());
    let starts_table = table.clone().nth(1).is_some_and(|second| second.len() == width)
        && commonest_width(table.clone()) == width
        && !holds_table(above, dates);
    let under_titles = common == 1 && rows.len() < 32;
    let is_header = rows[top].is_words(dates)
        && (above.last().is_none_or(|row| !row.is_plain())
            || table.skip(1).all(|row| !row.is_words(dates)));
    if starts_table && (under_titles || is_header) { width } else { common }
}

/// Whether `rows` are too many or too regular to be only a description of what follows them.
pub(super) fn holds_table(rows: &[SampledRow], dates: &DateRules) -> bool {
    let rows: Vec<_> = rows.iter().filter(|row| row.is_plain()).collect();
    let Some((first, body)) = rows.split_first().filter(|(_, body)| body.len() >= 2) else {
        return false;
    };
    let is_typed = |column: usize| {
        let mut looks = body.iter().map(|row| row.fields.get(column).map(|it| it.look(dates)));
        let look = looks.next().flatten().filter(|look| look.is_typed());
        look.is_some() && looks.all(|other| other == look || other == Some(Look::Missing))
    };
    // Two columns with words in the first are names and values, which may all be numbers.
    let columns = if first.filled() > 2 { first.len() } else { 1 };
    rows.len() > PREAMBLE_ROWS || (0..columns).any(is_typed)
}
