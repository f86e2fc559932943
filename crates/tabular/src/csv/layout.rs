//! Where the rows of a CSV file are, and what its columns are called.

use std::collections::HashMap;
use std::ops::Range;

use super::header::{is_header, table_start};
use super::sample::{Row, Sample, unusual_delimiter};
use super::split::{Dialect, Field};
use crate::error::Fault;
use crate::input::stored::Window;
use crate::limits::MAX_RECORD_BYTES;
use crate::options::{ReadOptions, is_delimiter};
use crate::text::chunks::count_lines;
use colfold_format::wording::{counted, excerpt};

const HEAD_BYTES: usize = 256 << 10;

#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub dialect: Dialect,
    pub names: Vec<String>,
    /// The header's fields, trimmed, if there is a header.
    pub header: Option<Vec<String>>,
    pub header_is_quoted: bool,
    /// How many columns there are up to the last one that the header names.
    pub named: usize,
    /// Empty fields that rows may have beyond the header's, for trailing separators.
    pub spare: usize,
    /// Whether spaces before and after unquoted text are dropped.
    pub trim_start: bool,
    pub trim_end: bool,
    pub data: Range<u64>,
    pub first_line: u64,
}

impl Layout {
    pub fn detect(
        file: &Window,
        start: u64,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self, Fault> {
        let end = data_end(file, start, options.skip_footer, notes)?;
        let mut want = HEAD_BYTES;
        loop {
            let bytes = file.read_range(start, (end - start).min(want as u64) as usize)?;
            let complete = start + bytes.len() as u64 == end;
            let head = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            let (skipped, declared) = skip_lines(head, options.skip_rows);
            let (text, line) = (&head[skipped..], 1 + count_lines(&bytes[..skipped]));
            let sample = match options.delimiter.or(declared) {
                Some(delimiter) => Sample::new(
                    text,
                    line,
                    complete,
                    Dialect { delimiter, quoting: options.quoting },
                ),
                None => Sample::detect(text, line, complete, options.quoting),
            };
            if complete || sample.rows.len() >= 8 || want >= MAX_RECORD_BYTES {
                if skipped > 0 {
                    let reason = if options.skip_rows.is_some() {
                        "as --skip-rows asks"
                    } else {
                        "which names the separator"
                    };
                    notes.push(format!(
                        "skipped {} at the top, {reason}",
                        counted(line - 1, "line")
                    ));
                }
                return Self::from_sample(
                    sample,
                    text,
                    start + skipped as u64..end,
                    options,
                    notes,
                );
            }
            want *= 4;
        }
    }

    fn from_sample(
        sample: Sample,
        text: &str,
        range: Range<u64>,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self, Fault> {
        let Sample { dialect, rows, width, fault, .. } = sample;
        if rows.iter().all(Row::is_blank) {
            let limit = MAX_RECORD_BYTES >> 20;
            let too_long = range.end - range.start > text.len() as u64 && rows.is_empty();
            let message = if too_long {
                format!("the first row is longer than the limit of {limit} MiB")
            } else {
                "the file has no rows".into()
            };
            return Err(fault.unwrap_or_else(|| Fault::new(message)));
        }
        let start =
            if options.skip_rows.is_some() { 0 } else { table_start(&rows, width, &options.dates) };
        if let Some(title) =
            rows[..start].iter().find(|row| !row.is_blank()).or(rows[..start].first())
        {
            let lines = counted(rows[start].line - rows[0].line, "line");
            let first =
                excerpt(text[title.offset..].split(['\r', '\n']).next().unwrap_or_default());
            notes.push(format!(
                "skipped {lines} above the table, starting with {first}; override with --skip-rows"
            ));
        }
        let rows = &rows[start..];
        let has_header = options.header.unwrap_or_else(|| is_header(rows, &options.dates));
        if !has_header && options.header.is_none() {
            notes.push(
                "the first row looks like data, so the columns are named column1, column2 and so \
                 on; override with --header"
                    .into(),
            );
        }

        let first = &rows[0];
        let header: Option<Vec<String>> =
            has_header.then(|| first.fields.iter().map(header_name).collect());
        let is_named = |column: usize| has_header && !first.fields[column].is_blank();
        let name = |column: usize| match &header {
            Some(header) if is_named(column) => header[column].clone(),
            _ => format!("column{}", column + 1),
        };
        let columns = first.fields.len();
        let body = &rows[usize::from(has_header)..];
        if columns == 1
            && options.delimiter.is_none()
            && let Some(delimiter) = unusual_delimiter(rows)
        {
            notes.push(format!(
                "read as one column; if {delimiter:?} separates fields, pass it to --delimiter"
            ));
        }
        let has_spare = body.iter().all(|row| row.fields.iter().skip(columns).all(Field::is_blank));

        let trim_start = options.trim.unwrap_or_else(|| is_padded(rows));
        let trim_end = options.trim.unwrap_or_else(|| trim_start && is_aligned(body));
        if trim_start && options.trim.is_none() {
            notes.push(
                "spaces follow every separator, and are not part of the values; override with \
                 --no-trim"
                    .into(),
            );
        }
        let (offset, first_line) =
            if has_header { end_of(first, text, dialect)? } else { (first.offset, first.line) };
        Ok(Self {
            dialect,
            names: distinct((0..columns).map(name).collect(), notes),
            header_is_quoted: has_header && first.fields.iter().any(Field::is_quoted),
            named: (0..columns).rposition(is_named).map_or(1, |last| last + 1),
            header: header.map(|names| names.iter().map(|name| name.trim().to_owned()).collect()),
            spare: if has_spare { width.saturating_sub(columns) } else { 0 },
            trim_start,
            trim_end,
            data: range.start + offset as u64..range.end,
            first_line,
        })
    }
}

/// Numbers the names that repeat, so that a query can tell their columns apart.
fn distinct(mut names: Vec<String>, notes: &mut Vec<String>) -> Vec<String> {
    // For each name that is taken, the next number to try after it; 0 until its column is passed.
    let mut taken: HashMap<String, usize> = names.iter().map(|name| (name.clone(), 0)).collect();
    let mut renamed = Vec::new();
    for name in &mut names {
        let free =
            |number: &usize| *number == 0 || !taken.contains_key(&format!("{name}_{number}"));
        let number = (taken[name]..).find(free).unwrap_or_default();
        taken.insert(name.clone(), number + 1);
        if number > 0 {
            *name = format!("{name}_{number}");
            taken.insert(name.clone(), 1);
            renamed.push(excerpt(name));
        }
    }
    if let Some(first) = renamed.first() {
        let columns = counted(renamed.len() as u64, "column");
        notes
            .push(format!("names repeat in the header; numbered {columns}, starting with {first}"));
    }
    names
}

fn header_name(field: &Field) -> String {
    if field.is_quoted() { field.text().into_owned() } else { field.raw.trim().to_owned() }
}

/// The offset and line just after `row`.
fn end_of(row: &Row, text: &str, dialect: Dialect) -> Result<(usize, u64), Fault> {
    let mut records = super::split::Records::new(&text[row.offset..], dialect, row.line);
    records.next(&mut Vec::new())?;
    Ok((row.offset + records.position, records.line))
}

/// Whether the spaces after separators belong to the format rather than to the values.
fn is_padded(rows: &[Row]) -> bool {
    let padded = |rows: &[Row]| {
        let fields = rows.iter().flat_map(|row| &row.fields[1..]);
        let mut bare =
            fields.filter(|field| !field.is_quoted() && !field.raw.is_empty()).peekable();
        bare.peek().is_some() && bare.all(|field| field.raw.starts_with(' '))
    };
    // A header may be typed without the spaces, but then one padded column proves nothing.
    padded(rows) || (rows.len() > 2 && rows[0].fields.len() > 2 && padded(&rows[1..]))
}

/// Whether spaces come before the separators too.
fn is_aligned(rows: &[Row]) -> bool {
    let mut fields = rows.iter().flat_map(|row| &row.fields[..row.fields.len() - 1]);
    fields.all(|field| field.is_quoted() || field.raw.is_empty() || field.raw.ends_with(' '))
}

/// The bytes taken by `--skip-rows` or by Excel's `sep=;` line, and the delimiter it names.
fn skip_lines(text: &str, lines: Option<usize>) -> (usize, Option<u8>) {
    let line_len = |text: &str| {
        text.find(['\r', '\n'])
            .map_or(text.len(), |at| at + if text[at..].starts_with("\r\n") { 2 } else { 1 })
    };
    let first = &text[..line_len(text)];
    let declared = match first.trim_end_matches(['\r', '\n']).trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter] if is_delimiter(*delimiter) => {
            Some(*delimiter)
        }
        _ => None,
    };
    let lines = lines.unwrap_or(0).max(usize::from(declared.is_some())).min(text.len());
    ((0..lines).fold(0, |offset, _| offset + line_len(&text[offset..])), declared)
}

/// Where the rows end, above the lines of `--skip-footer` and a DOS end-of-file mark.
fn data_end(
    file: &Window,
    start: u64,
    footer: usize,
    notes: &mut Vec<String>,
) -> Result<u64, Fault> {
    let offset = file.len().saturating_sub(if footer > 0 { 1 << 20 } else { 1 }).max(start);
    let bytes = file.read_range(offset, usize::MAX)?;
    let mut tail = bytes.strip_suffix(b"\x1a").unwrap_or(&bytes);
    for _ in 0..footer {
        let last = memchr::memrchr2(b'\n', b'\r', tail.trim_ascii_end());
        tail = &tail[..=last.ok_or_else(|| {
            Fault::new("--skip-footer leaves no rows, or reaches more than 1 MiB from the end")
        })?];
    }
    if footer > 0 {
        notes.push(format!(
            "skipped {} at the end, as --skip-footer asks",
            counted(footer as u64, "line")
        ));
    }
    Ok(offset + tail.len() as u64)
}
