//! The first records of a file, and the delimiter that splits them best.

use std::collections::BTreeMap;

use super::split::{Dialect, Field, Records};
use crate::error::Fault;
use crate::options::Quoting;

const SAMPLE_RECORDS: usize = 256;

/// In order of preference: a comma inside a value is far more common than the others.
const DELIMITERS: [u8; 4] = *b"\t;|,";

pub(super) struct Row<'a> {
    pub fields: Vec<Field<'a>>,
    pub line: u64,
    /// Where the row starts in the sampled text.
    pub offset: usize,
}

impl Row<'_> {
    pub fn filled(&self) -> usize {
        self.fields.iter().filter(|field| !field.raw.trim().is_empty()).count()
    }

    pub fn is_blank(&self) -> bool {
        self.fields.iter().all(Field::is_blank)
    }
}

/// Whether a record starts as a comment or a code fence does. It may still be data.
pub(super) fn starts_like_comment(fields: &[Field]) -> bool {
    !fields[0].is_quoted() && ["#", "//", "```"].iter().any(|mark| fields[0].raw.starts_with(mark))
}

/// A character that is too common in values to be detected as a delimiter, yet is in each of
/// these rows of one field equally often.
pub(super) fn unusual_delimiter(rows: &[Row]) -> Option<char> {
    [' ', ':', '^', '~', '\x01', '\x1f'].into_iter().find(|&delimiter| {
        let filled = rows.iter().filter(|row| !row.is_blank());
        let mut counts = filled.map(|row| row.fields[0].raw.trim().matches(delimiter).count());
        rows.len() > 2 && counts.next().is_some_and(|first| first > 0 && counts.all(|n| n == first))
    })
}

pub(super) struct Sample<'a> {
    pub dialect: Dialect,
    pub rows: Vec<Row<'a>>,
    /// The most common number of fields.
    pub width: usize,
    /// What stopped the sample early.
    pub fault: Option<Fault>,
    /// The share of rows that have `width` fields, less those that split badly.
    score: f64,
}

impl<'a> Sample<'a> {
    /// If `text` is not `complete`, its last record may be cut short and is left out.
    pub fn new(text: &'a str, line: u64, complete: bool, dialect: Dialect) -> Self {
        let mut records = Records::new(text, dialect, line);
        let (mut rows, mut fault) = (Vec::new(), None);
        while rows.len() < SAMPLE_RECORDS {
            let (mut fields, offset) = (Vec::new(), records.position);
            match records.next(&mut fields) {
                Ok(Some(line)) if complete || records.position < text.len() => {
                    rows.push(Row { fields, line, offset })
                }
                outcome => {
                    fault = outcome.err();
                    break;
                }
            }
        }

        let mut counts = BTreeMap::new();
        for with_comments in [false, true] {
            for row in rows
                .iter()
                .filter(|row| !row.is_blank() && starts_like_comment(&row.fields) == with_comments)
            {
                *counts.entry(row.fields.len()).or_insert(0usize) += 1;
            }
            if !counts.is_empty() {
                break;
            }
        }
        // Titles can outnumber the rows of a short table, which is what the sample ends with.
        let last = rows.iter().rfind(|row| !row.is_blank()).map_or(0, |row| row.fields.len());
        let titles_outnumber =
            last > 1 && counts.get(&last).is_some_and(|&count| count > 1 && rows.len() < 32);
        let common = counts
            .iter()
            .filter(|&(&width, _)| width > 1 || !titles_outnumber)
            .max_by_key(|&(&width, &count)| (count, width));
        let (&width, &count) = common.unwrap_or((&1, &0));
        let penalty =
            records.stray_quotes as f64 / 2.0 + if complete && fault.is_some() { 0.5 } else { 0.0 };
        let score = (count as f64 - penalty) / counts.values().sum::<usize>().max(1) as f64;
        Self { dialect, rows, width, fault, score }
    }

    /// Tries each usual delimiter.
    pub fn detect(text: &'a str, line: u64, complete: bool, quoting: Quoting) -> Self {
        let sample = |delimiter| Self::new(text, line, complete, Dialect { delimiter, quoting });
        let rank = |sample: &Self| {
            let first = sample.rows.iter().find(|row| !row.is_blank());
            let splits_first_row = first.is_some_and(|row| row.fields.len() > 1);
            // With nothing to go by the file has one column, and a comma in it is an error.
            let fallback = sample.dialect.delimiter == b',';
            if sample.width > 1 {
                (2, sample.score, splits_first_row)
            } else {
                (u8::from(splits_first_row), 0.0, fallback)
            }
        };
        let mut best = sample(DELIMITERS[0]);
        for candidate in DELIMITERS[1..].iter().map(|&delimiter| sample(delimiter)) {
            if rank(&candidate) > rank(&best) {
                best = candidate;
            }
        }
        best
    }
}
