//! The first pass: checks every row and gathers the evidence on every column.

use colfold_format::wording::counted;
use colfold_format::{Message, Setting, message};

use super::field::RawField;
use super::flaws::{Joining, joining};
use super::layout::{CsvLayout, RowKind};
use super::split::Records;
use crate::error::Fault;
use crate::options::ReadOptions;
use crate::text::evidence::Evidence;
use crate::text::{Sightings, is_missing_word, trim};

/// The most nulls that may stand in for absent fields in one chunk, which bounds its batch.
const MAX_ABSENT_FIELDS: usize = 1 << 24;

#[derive(Clone, Default)]
pub(super) struct ColumnSurvey {
    pub evidence: Evidence,
    /// Cells with something in them.
    pub filled: u64,
    /// Whether some value has no quotes. Words like `NULL` are not values.
    pub has_bare_values: bool,
    pub has_bare_nulls: bool,
    /// Whether some value could not do without its quotes.
    pub needs_quotes: bool,
    pub has_empty_string: bool,
}

impl ColumnSurvey {
    pub fn merge(&mut self, later: &Self) {
        self.evidence.merge(&later.evidence);
        self.filled += later.filled;
        self.has_bare_values |= later.has_bare_values;
        self.has_bare_nulls |= later.has_bare_nulls;
        self.needs_quotes |= later.needs_quotes;
        self.has_empty_string |= later.has_empty_string;
    }
}

#[derive(Default)]
pub(super) struct FileSurvey {
    pub columns: Vec<ColumnSurvey>,
    pub rows: u64,
    pub empty_rows: Sightings,
    blank_lines: Sightings,
    comments: Sightings,
    repeated_headers: Sightings,
    short_rows: Sightings,
    stray_quotes: Sightings,
    /// Records of several lines: all, those whose lines could each be a row, and those whose
    /// lines plainly are.
    long_records: u64,
    joined_lines: Sightings,
    swallowed_rows: Sightings,
}

impl FileSurvey {
    pub fn new(layout: &CsvLayout) -> Self {
        Self {
            columns: vec![ColumnSurvey::default(); layout.heading.names.len()],
            ..Self::default()
        }
    }

    pub fn of_chunk(
        text: &str,
        first_line: u64,
        layout: &CsvLayout,
        options: &ReadOptions,
    ) -> Result<Self, Fault> {
        let (mut survey, width) = (Self::new(layout), layout.heading.names.len());
        let mut records = Records::new(text, layout.dialect, first_line);
        let (mut fields, mut scratch) = (Vec::new(), String::new());
        let (mut absent, mut start) = (0, records.position);
        while let Some(line) = records.next(&mut fields)? {
            let source = &text[std::mem::replace(&mut start, records.position)..records.position];
            let kind = layout.classify(&fields, &options.dates);
            if std::mem::take(&mut records.stray_quotes) > 0 && kind == RowKind::Data {
                survey.stray_quotes.see(line, "");
            }
            if records.line > line + 1 {
                survey.observe_lines(source, line, kind, layout, options)?;
            }
            match kind {
                RowKind::Empty => survey.empty_rows.see(line, ""),
                RowKind::BlankLine => survey.blank_lines.see(line, ""),
                RowKind::Comment => survey.comments.see(line, source.trim_end()),
                RowKind::RepeatedHeader => survey.repeated_headers.see(line, ""),
                RowKind::Data => {
                    if fields.len() != width {
                        absent += width.saturating_sub(fields.len());
                        survey.check_width(&fields, line, layout, absent)?;
                    }
                    survey.observe(&fields, line, layout, options, &mut scratch);
                }
            }
        }
        Ok(survey)
    }

    /// Takes a record of several lines.
    fn observe_lines(
        &mut self,
        source: &str,
        line: u64,
        kind: RowKind,
        layout: &CsvLayout,
        options: &ReadOptions,
    ) -> Result<(), Fault> {
        if kind == RowKind::Comment {
            let cause = "a quote in this comment would hide the lines below it; pass ";
            return Err(Fault::at(line, message![cause, Setting::new("comment")]));
        }
        self.long_records += 1;
        let found = joining(source, self.columns.len(), &layout.dialect, &options.dates);
        if found != Joining::Text {
            self.joined_lines.see(line, "");
        }
        if found == Joining::Rows {
            self.swallowed_rows.see(line, "");
        }
        Ok(())
    }

    fn check_width(
        &mut self,
        fields: &[RawField],
        line: u64,
        layout: &CsvLayout,
        absent: usize,
    ) -> Result<(), Fault> {
        let (found, width) = (fields.len(), self.columns.len());
        let too_many =
            found > width + layout.spare || !fields.iter().skip(width).all(RawField::is_blank);
        let is_short = found < if layout.heading.named > 0 { layout.heading.named } else { width };
        if too_many || absent > MAX_ABSENT_FIELDS || (is_short && layout.is_strict) {
            return Err(Fault::at(line, wrong_width(fields, line, layout)));
        }
        if is_short {
            self.short_rows.see(line, "");
        }
        Ok(())
    }

    #[inline]
    fn observe(
        &mut self,
        fields: &[RawField],
        line: u64,
        layout: &CsvLayout,
        options: &ReadOptions,
        scratch: &mut String,
    ) {
        self.rows += 1;
        for (column, field) in self.columns.iter_mut().zip(fields) {
            let unescaped;
            let mut text = trim(field.raw);
            if field.has_escapes && !column.evidence.is_plainly_text() {
                unescaped = field.text(&layout.dialect);
                text = Some(trim(&unescaped)).filter(|it| !it.is_empty()).unwrap_or(text);
            }
            if text.is_empty() || options.nulls.iter().any(|null| null == text) {
                column.has_empty_string |= field.is_quoted;
                column.has_bare_nulls |= !field.is_quoted && !text.is_empty();
                continue;
            }
            column.filled += 1;
            if field.is_quoted {
                column.needs_quotes = column.needs_quotes
                    || (!column.evidence.is_plainly_text()
                        && text.as_bytes().contains(&layout.dialect.delimiter()));
            } else if !column.has_bare_values {
                let is_null = is_missing_word(text);
                column.has_bare_nulls |= is_null;
                column.has_bare_values = !is_null;
            }
            column.evidence.observe(text, line, &options.dates, scratch);
        }
    }

    pub fn merge(&mut self, later: &Self) {
        self.columns.iter_mut().zip(&later.columns).for_each(|(column, more)| column.merge(more));
        self.rows += later.rows;
        self.long_records += later.long_records;
        self.empty_rows.merge(&later.empty_rows);
        self.blank_lines.merge(&later.blank_lines);
        self.comments.merge(&later.comments);
        self.repeated_headers.merge(&later.repeated_headers);
        self.short_rows.merge(&later.short_rows);
        self.stray_quotes.merge(&later.stray_quotes);
        self.joined_lines.merge(&later.joined_lines);
        self.swallowed_rows.merge(&later.swallowed_rows);
    }

    /// A line that was read, but that another dialect might read better.
    pub fn doubtful_line(&self) -> Option<u64> {
        let doubts = [&self.swallowed_rows, &self.stray_quotes, &self.short_rows];
        doubts.into_iter().find(|seen| seen.any()).map(|seen| seen.line)
    }

    /// Fails if every record of several lines looks like rows that a quote has swallowed.
    pub fn check_joined_lines(&self) -> Result<(), Fault> {
        if !self.swallowed_rows.any() || self.swallowed_rows.count < self.long_records {
            return Ok(());
        }
        let message = message![
            "a quote joins several lines that each look like a row; if they are rows, pass ",
            Setting::new("quoting").to("none"),
            ", and if they are one value, ",
            Setting::new("quoting").to("double"),
        ];
        Err(Fault::at(self.swallowed_rows.line, message))
    }

    pub fn report(&self, notes: &mut Vec<Message>) {
        let mut tell = |seen: &Sightings, before: &str, noun: &str, after: Message| {
            if seen.any() {
                notes.push(message![before, seen.describe(noun), after]);
            }
        };
        let unquoted = || Setting::new("quoting").to("none");
        let as_data = message!["; override with ", Setting::new("comment").to("none")];
        let kept = message!["; those quotes are kept in the value, as all are with ", unquoted()];
        let joined =
            message![", though each has all the fields; if they are rows, pass ", unquoted()];
        tell(&self.blank_lines, "skipped ", "blank line", Message::default());
        tell(&self.comments, "skipped ", "comment line", as_data);
        tell(&self.repeated_headers, "skipped ", "repeated header", Message::default());
        tell(&self.short_rows, "too few fields in ", "row", "; the absent ones are null".into());
        tell(&self.stray_quotes, "text follows a closing quote in ", "row", kept);
        tell(&self.joined_lines, "quotes join several lines in ", "row", joined);
    }
}

/// Names the likeliest cause of a row's having these fields, and the option for it.
fn wrong_width(fields: &[RawField], line: u64, layout: &CsvLayout) -> Message {
    let (width, delimiter) = (layout.heading.names.len(), char::from(layout.dialect.delimiter()));
    let first = if layout.heading.header.is_empty() { "first row" } else { "header" };
    let cause = format!("{}, but the {first} has {width}; ", counted(fields.len() as u64, "field"));
    let from_here = Setting::new("skip_rows").to((line - 1) as usize);
    let advice = if layout.dialect.is_aligned() {
        let advice =
            "with spaces between fields, none can be left empty; to read whole lines, pass ";
        message![advice, Setting::new("delimiter").to("tab")]
    } else if fields.len() < width && layout.is_strict {
        message!["if a quoted value spans lines here, pass ", Setting::new("quoting").to("double")]
    } else if fields[..fields.len() - 1].iter().any(|field| field.raw.ends_with('\\')) {
        let advice = format!("if \\{delimiter} stands for {delimiter:?} in a value, pass ");
        message![advice, Setting::new("escape").to("backslash")]
    } else if line == layout.first_line && fields.len() == width + 1 {
        message![
            "if the table starts here, pass ",
            from_here,
            "; if the header has no name for the first column, ",
            Setting::new("row_names").to(true),
            ", or for the last, ",
            Setting::new("row_names").to(false),
        ]
    } else {
        message![
            format!("quote values that contain {delimiter:?}, or if the table starts here, pass "),
            from_here,
            "; see also ",
            Setting::new("delimiter"),
            " and ",
            Setting::new("skip_footer"),
        ]
    };
    message![cause, advice]
}
