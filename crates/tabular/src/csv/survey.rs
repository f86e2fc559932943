//! The first pass: checks every row and gathers the evidence on every column.

use super::layout::Layout;
use super::sample::starts_like_comment;
use super::split::{Field, Records};
use crate::error::Fault;
use crate::options::ReadOptions;
use crate::text::evidence::Evidence;
use crate::text::{Sightings, trim};
use colfold_format::wording::{counted, excerpt};

/// The most nulls that may stand in for absent fields in one chunk, which bounds its batch.
const MAX_ABSENT_FIELDS: usize = 1 << 24;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum RowKind {
    Data,
    /// As many fields as the table has, all empty. It may be a row of nulls.
    Empty,
    BlankLine,
    Comment,
    RepeatedHeader,
}

impl Layout {
    fn fits_each_line(&self, row: &str) -> bool {
        let fields = |line: &str| line.split(char::from(self.dialect.delimiter)).count();
        self.names.len() > 1 && row.lines().all(|line| fields(line) == self.names.len())
    }

    #[inline]
    pub fn classify(&self, fields: &[Field]) -> RowKind {
        let (width, first) = (self.names.len(), &fields[0]);
        if fields.iter().all(Field::is_blank) {
            return if fields.len() >= width { RowKind::Empty } else { RowKind::BlankLine };
        }
        if fields.len() == 1 && width > 1 && starts_like_comment(fields) {
            return RowKind::Comment;
        }
        let Some(header) =
            self.header.as_ref().filter(|header| width > 1 && header.len() == fields.len())
        else {
            return RowKind::Data;
        };
        // Files that were joined end to end each bring their byte-order mark.
        let same = |(field, name): (&Field, &String)| match field.raw.strip_prefix('\u{feff}') {
            Some(rest) => trim(rest).trim_matches('"') == name,
            None => trim(field.raw) == name,
        };
        let repeated =
            fields.iter().zip(header).all(same) && (self.header_is_quoted || !first.is_quoted());
        if repeated { RowKind::RepeatedHeader } else { RowKind::Data }
    }
}

#[derive(Clone, Default)]
pub(super) struct Column {
    pub evidence: Evidence,
    /// Cells with something in them.
    pub filled: u64,
    /// Of those, the cells that were quoted though they hold no delimiter.
    pub quoted_by_choice: u64,
    pub has_empty_string: bool,
}

#[derive(Default)]
pub(super) struct Survey {
    pub columns: Vec<Column>,
    pub rows: u64,
    pub has_bare_values: bool,
    pub empty_rows: Sightings,
    blank_lines: Sightings,
    comments: Sightings,
    repeated_headers: Sightings,
    short_rows: Sightings,
    stray_quotes: Sightings,
    /// Rows of several lines, each of which could be a row if quotes meant nothing.
    joined_lines: Sightings,
    /// The last row, if it starts with a word like "Total".
    totals: Sightings,
}

impl Survey {
    pub fn new(layout: &Layout) -> Self {
        Self { columns: vec![Column::default(); layout.names.len()], ..Self::default() }
    }

    pub fn of_chunk(
        text: &str,
        first_line: u64,
        layout: &Layout,
        options: &ReadOptions,
    ) -> Result<Self, Fault> {
        let mut survey = Self::new(layout);
        let mut records = Records::new(text, layout.dialect, first_line);
        let (mut fields, mut scratch) = (Vec::new(), String::new());
        let (mut last_row, mut absent, mut start) = (None, 0, records.position);
        while let Some(line) = records.next(&mut fields)? {
            if std::mem::take(&mut records.stray_quotes) > 0 {
                survey.stray_quotes.see(line, "");
            }
            let start = std::mem::replace(&mut start, records.position);
            if records.line > line + 1 && layout.fits_each_line(&text[start..records.position]) {
                survey.joined_lines.see(line, "");
            }
            match layout.classify(&fields) {
                RowKind::Empty => survey.empty_rows.see(line, ""),
                RowKind::BlankLine => survey.blank_lines.see(line, ""),
                RowKind::Comment => survey.comments.see(line, ""),
                RowKind::RepeatedHeader => survey.repeated_headers.see(line, ""),
                RowKind::Data => {
                    if fields.len() != layout.names.len() {
                        absent += layout.names.len().saturating_sub(fields.len());
                        survey.check_width(&fields, line, layout, absent)?;
                    }
                    survey.observe(&fields, line, layout, options, &mut scratch);
                    last_row = Some((line, fields[0].raw));
                }
            }
        }
        if let Some((line, label)) = last_row.filter(|(_, label)| is_totals_label(label)) {
            survey.totals.see(line, label);
        }
        Ok(survey)
    }

    fn check_width(
        &mut self,
        fields: &[Field],
        line: u64,
        layout: &Layout,
        absent: usize,
    ) -> Result<(), Fault> {
        let (found, width) = (fields.len(), layout.names.len());
        let too_many =
            found > width + layout.spare || !fields.iter().skip(width).all(Field::is_blank);
        if too_many || absent > MAX_ABSENT_FIELDS {
            let (found, delimiter) =
                (counted(found as u64, "field"), char::from(layout.dialect.delimiter));
            let first = if layout.header.is_some() { "header" } else { "first row" };
            let message = format!(
                "{found}, but the {first} has {width}; quote values that contain {delimiter:?}, \
                 or see --delimiter and --skip-rows"
            );
            return Err(Fault::at(line, message));
        }
        if found < layout.named.max(if layout.header.is_some() { 0 } else { width }) {
            self.short_rows.see(line, "");
        }
        Ok(())
    }

    #[inline]
    fn observe(
        &mut self,
        fields: &[Field],
        line: u64,
        layout: &Layout,
        options: &ReadOptions,
        scratch: &mut String,
    ) {
        self.rows += 1;
        for (column, field) in self.columns.iter_mut().zip(fields) {
            let text = trim(field.raw);
            if text.is_empty() {
                column.has_empty_string |= field.is_quoted();
                continue;
            }
            self.has_bare_values |= !field.is_quoted();
            if options.nulls.iter().any(|null| null == text) {
                column.has_empty_string |= field.is_quoted();
                continue;
            }
            column.filled += 1;
            if field.is_quoted()
                && !column.evidence.is_plainly_text()
                && !text.as_bytes().contains(&layout.dialect.delimiter)
            {
                column.quoted_by_choice += 1;
            }
            column.evidence.observe(text, line, &options.dates, scratch);
        }
    }

    pub fn merge(&mut self, later: Self) {
        for (column, later) in self.columns.iter_mut().zip(&later.columns) {
            column.evidence.merge(&later.evidence);
            column.filled += later.filled;
            column.quoted_by_choice += later.quoted_by_choice;
            column.has_empty_string |= later.has_empty_string;
        }
        self.rows += later.rows;
        self.has_bare_values |= later.has_bare_values;
        self.empty_rows.merge(&later.empty_rows);
        self.blank_lines.merge(&later.blank_lines);
        self.comments.merge(&later.comments);
        self.repeated_headers.merge(&later.repeated_headers);
        self.short_rows.merge(&later.short_rows);
        self.stray_quotes.merge(&later.stray_quotes);
        self.joined_lines.merge(&later.joined_lines);
        if later.rows > 0 {
            self.totals = later.totals;
        }
    }

    pub fn report(&self, notes: &mut Vec<String>) {
        for (seen, noun) in [
            (&self.blank_lines, "blank line"),
            (&self.comments, "comment line"),
            (&self.repeated_headers, "repeated header"),
        ] {
            if seen.any() {
                notes.push(format!("skipped {}", seen.describe(noun)));
            }
        }
        if self.short_rows.any() {
            notes.push(format!(
                "too few fields in {}; the absent ones are null",
                self.short_rows.describe("row")
            ));
        }
        if self.stray_quotes.any() {
            notes.push(format!(
                "text follows a closing quote in {}; those quotes are kept in the value",
                self.stray_quotes.describe("row")
            ));
        }
        if self.joined_lines.any() {
            notes.push(format!(
                "quotes join several lines in {}, though each has all the fields; if they are rows, \
                 pass --quoting none",
                self.joined_lines.describe("row")
            ));
        }
        if self.totals.any() {
            let (line, label) = (self.totals.line, excerpt(&self.totals.example));
            notes.push(format!(
                "line {line} starts with {label} and is read as a row; if it is a totals row, \
                 pass --skip-footer 1"
            ));
        }
    }
}

fn is_totals_label(text: &str) -> bool {
    let word = text.trim().trim_end_matches(':');
    ["total", "totals", "grand total", "sum", "summe", "gesamt"]
        .iter()
        .any(|label| word.eq_ignore_ascii_case(label))
}
