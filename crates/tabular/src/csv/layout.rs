//! Where the rows of one file are, and which of its records are data.

use std::ops::Range;
use std::sync::Arc;

use colfold_format::wording::{counted, excerpt};
use colfold_format::{Message, Setting, message};

use super::dialect::Dialect;
use super::field::RawField;
use super::heading::{Heading, Top};
use super::region::Region;
use super::sample::{RowSample, SampledRow};
use super::separator::unusual_delimiter;
use super::units::rows_under_header;
use crate::options::ReadOptions;
use crate::punctuation::Comments;
use crate::stored::Window;
use crate::text::chunks::{Cutter, count_lines};
use crate::text::temporal::DateRules;
use crate::text::trim;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum RowKind {
    Data,
    /// As many fields as the table has, all empty. It may be a row of nulls.
    Empty,
    BlankLine,
    Comment,
    RepeatedHeader,
}

/// Whether spaces before and after unquoted text are dropped.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Trimming {
    pub start: bool,
    pub end: bool,
}

#[derive(Clone, Debug)]
pub(super) struct CsvLayout {
    pub dialect: Dialect,
    pub heading: Arc<Heading>,
    /// Empty fields that rows may have beyond the header's, for trailing separators.
    pub spare: usize,
    /// Whether a row with too few fields is an error.
    pub is_strict: bool,
    /// Whether the file starts with comments, which makes later ones more likely.
    pub has_comments: bool,
    /// Whether a blank line follows every row, so that one sets nothing apart.
    pub is_double_spaced: bool,
    pub trimming: Trimming,
    pub data: Range<u64>,
    pub first_line: u64,
}

impl CsvLayout {
    /// A file that continues another's table has that one's `trimming`.
    pub fn new(
        region: &Region,
        sample: &RowSample,
        dialect: Dialect,
        (top, heading): (Top, &Arc<Heading>),
        trimming: Option<Trimming>,
        options: &ReadOptions,
        notes: &mut Vec<Message>,
    ) -> Self {
        let (above, rows) = sample.rows.split_at(top.start);
        notes.extend(note_on_titles(above, rows));
        if !top.has_header && options.header_in(region.part).is_none() {
            let names = match heading.header.is_empty() {
                true => "the columns are named column1, column2 and so on",
                false => "it continues the table of the file that has a header",
            };
            let remark = format!("the first row looks like data, so {names}; override with ");
            notes.push(message![remark, Setting::new("header").to(true)]);
        }
        let columns = heading.names.len();
        notes.extend(
            note_on_separator(rows, columns, &dialect).filter(|_| options.separator.is_none()),
        );

        let mut skipped = usize::from(top.has_header);
        if top.has_header {
            let guess = || rows_under_header(&rows[1..], &heading.profile, &options.dates);
            let under = options.skip_after_header.unwrap_or_else(guess).min(rows.len() - 1);
            if under > 0 {
                notes.push(message![
                    format!("skipped {} below the header, ", counted(under as u64, "row")),
                    format!("starting with {}; override with ", excerpt(rows[1].first_line())),
                    Setting::new("skip_after_header").to(0),
                ]);
            }
            skipped += under;
        }
        let (offset, first_line) = match rows[..skipped].last() {
            Some(row) => (
                row.offset + row.source.len() as u64,
                row.line + count_lines(row.source.as_bytes()),
            ),
            None => (rows[0].offset, rows[0].line),
        };
        let body = &rows[skipped..];
        let has_spare = body
            .iter()
            .filter(|row| !row.is_marked)
            .all(|row| row.fields.iter().skip(columns).all(RawField::is_blank));
        Self {
            dialect,
            heading: heading.clone(),
            spare: if has_spare { sample.width.saturating_sub(columns) } else { 0 },
            is_strict: false,
            is_double_spaced: [1, 3]
                .iter()
                .all(|&at| rows.get(at).is_some_and(SampledRow::is_blank)),
            has_comments: above.iter().any(|row| row.is_marked),
            trimming: trimming.unwrap_or_else(|| Trimming::of(rows, body, options, notes)),
            data: offset..region.range.end,
            first_line,
        }
    }

    pub fn cutter<'a>(
        &'a self,
        file: &'a Window,
        range: Range<u64>,
        options: &'a ReadOptions,
    ) -> Cutter<'a, impl Fn(&[u8]) -> Option<usize> + Send> {
        let usual = options.budget().chunk_bytes();
        Cutter {
            file,
            range,
            line: self.first_line,
            // Wide tables get larger chunks, or their batches would have a handful of rows.
            chunk_bytes: (self.heading.names.len() << 10).clamp(usual, 4 * usual),
            last_record_end: |bytes: &[u8]| self.dialect.last_record_end(bytes),
            runaway_hint: message![
                "a quote may be unclosed, or an ordinary character that needs ",
                Setting::new("quoting").to("none"),
            ],
            budget: options.budget(),
        }
    }

    #[inline]
    pub fn classify(&self, fields: &[RawField], dates: &DateRules) -> RowKind {
        let (width, first) = (self.heading.names.len(), &fields[0]);
        if fields.iter().all(RawField::is_blank) {
            return if fields.len() >= width { RowKind::Empty } else { RowKind::BlankLine };
        }
        if first.has_comment_mark(self.dialect.comments) && self.is_comment(fields, dates) {
            return RowKind::Comment;
        }
        // Files that were joined end to end each bring their byte-order mark.
        let same = |(field, name): (&RawField, &String)| match field.raw.strip_prefix('\u{feff}') {
            Some(rest) => trim(rest).trim_matches('"') == name,
            None => trim(field.raw) == name,
        };
        let header = &self.heading.header;
        let repeated = width > 1
            && header.len() == fields.len()
            && fields.iter().zip(header).all(same)
            && (self.heading.starts_quoted || !first.is_quoted);
        if repeated { RowKind::RepeatedHeader } else { RowKind::Data }
    }

    /// Whether a record that starts with a comment mark is a comment, and not data like `#f00,red`.
    #[cold]
    fn is_comment(&self, fields: &[RawField], dates: &DateRules) -> bool {
        let (profile, width) = (&self.heading.profile, self.heading.names.len());
        if self.dialect.comments != Comments::Guessed || width == 1 {
            return self.dialect.comments != Comments::Guessed;
        }
        let (spaced, rest) = (fields[0].has_spaced_mark(), profile.compare(fields, 1, dates));
        let signs = [spaced, self.has_comments, profile.is_typed(0), rest.clashes > 0];
        let signs = signs.into_iter().filter(|&sign| sign).count();
        if fields.len() != width + self.spare {
            fields.len() == 1 || signs > 0
        } else if rest.matches > 0 && rest.clashes == 0 {
            // A row that was commented out.
            profile.is_typed(0) && signs > 1
        } else {
            signs > 1
        }
    }
}

fn note_on_titles(above: &[SampledRow], rows: &[SampledRow]) -> Option<Message> {
    let title = above.iter().find(|row| !row.is_blank()).or(above.first())?;
    let lines = counted(rows[0].line - above[0].line, "line");
    Some(message![
        format!("skipped {lines} above the table, starting with {}", excerpt(title.first_line())),
        "; override with ",
        Setting::new("skip_rows"),
        " or ",
        Setting::new("header_row"),
    ])
}

fn note_on_separator(rows: &[SampledRow], columns: usize, dialect: &Dialect) -> Option<Message> {
    let setting = Setting::new("delimiter");
    if dialect.delimiter() == b' ' {
        let remark = "spaces separate the fields; to read each line as one value, pass ";
        return Some(message![remark, setting.to("tab")]);
    }
    let found = unusual_delimiter(rows).filter(|_| columns == 1 && *dialect != Dialect::SHEET)?;
    Some(message![
        format!("read as one column; if {found:?} separates fields, pass it to "),
        setting
    ])
}

impl Trimming {
    #[inline]
    pub fn apply(self, text: &str) -> &str {
        let text = if self.start { text.trim_start() } else { text };
        if self.end { text.trim_end() } else { text }
    }

    fn of(
        rows: &[SampledRow],
        body: &[SampledRow],
        options: &ReadOptions,
        notes: &mut Vec<Message>,
    ) -> Self {
        if let Some(both) = options.trim {
            return Self { start: both, end: both };
        }
        let start = is_padded(rows) || is_padded(body) && rows[0].len() > 2 && body.len() > 1;
        if start {
            let remark =
                "spaces follow every separator, and are not part of the values; override with ";
            notes.push(message![remark, Setting::new("trim").to(false)]);
        }
        let mut inner =
            body.iter().filter(|row| !row.is_marked).flat_map(|row| &row.fields[..row.len() - 1]);
        let is_spaced =
            |field: &RawField| field.is_quoted || field.raw.is_empty() || field.raw.ends_with(' ');
        Self { start, end: start && inner.all(is_spaced) }
    }
}

/// Whether the spaces after separators belong to the format rather than to the values. A header
/// may be typed without them.
fn is_padded(rows: &[SampledRow]) -> bool {
    let fields = rows.iter().filter(|row| !row.is_marked).flat_map(|row| &row.fields[1..]);
    let mut bare = fields.filter(|field| !field.is_quoted && !field.raw.is_empty()).peekable();
    bare.peek().is_some() && bare.all(|field| field.raw.starts_with(' '))
}
