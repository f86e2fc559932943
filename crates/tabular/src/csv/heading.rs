//! Decides which files have a header, and whose names the others take.

use std::collections::{HashMap, HashSet};

use colfold_format::wording::{counted, excerpt};
use colfold_format::{Message, Setting, message};
use indexmap::IndexMap;

use super::dialect::Dialect;
use super::field::RawField;
use super::header::{FirstRow, first_row, has_row_names};
use super::preamble::table_start;
use super::profile::RowProfile;
use super::sample::{RowSample, SampledRow};
use crate::names::folded;
use crate::options::ReadOptions;

/// The columns that some files have in common.
#[derive(Debug, Default)]
pub(super) struct Heading {
    /// One for each column, all different.
    pub names: Vec<String>,
    /// The header's fields, trimmed. Empty if no file has one.
    pub header: Vec<String>,
    /// Whether all of those are in quotes, and whether the first is.
    pub is_quoted: bool,
    pub starts_quoted: bool,
    /// How many columns there are up to the last one that the header names.
    pub named: usize,
    pub profile: RowProfile,
}

/// Where one file's table starts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Top {
    /// The index of its first row in the file's sample.
    pub start: usize,
    pub has_header: bool,
    /// The position of its [`Heading`].
    pub heading: usize,
}

/// The headings of the files so far, by their header's names and their width.
#[derive(Default)]
pub(super) struct Headings {
    all: IndexMap<(Vec<String>, usize), Heading>,
    /// For each width, the latest heading that a header gave.
    latest: HashMap<usize, usize>,
    /// Every name of every header, folded.
    known: HashSet<String>,
    /// How many files have repeated an earlier one's names, and how many have gone on without.
    repeats: usize,
    continuations: usize,
}

impl Headings {
    /// Takes in the next file, whose sample has a row that is not blank.
    pub fn place(
        &mut self,
        part: usize,
        sample: &RowSample,
        dialect: &Dialect,
        options: &ReadOptions,
        notes: &mut Vec<Message>,
    ) -> Top {
        let (rows, width, dates) = (&sample.rows, sample.width, &options.dates);
        let is_aside = |row: &SampledRow| {
            row.len() < width.min(2) && !row.is_plain()
                || dialect.comments.marks(row.source.as_bytes())
        };
        let first = rows.iter().position(|row| !is_aside(row)).unwrap_or(0);
        let start = match options.lines_above(part) {
            Some(_) => first,
            None => table_start(sample, dialect.comments, dates),
        };
        let given = options.header_in(part);
        let shares_names = self.shares_names(&rows[start], options);
        let kind = if shares_names { FirstRow::Names } else { first_row(&rows[start..], dates) };
        let leader = self.latest.get(&width).copied().filter(|_| !shares_names);
        let continued = leader.filter(|&leader| {
            given.map_or_else(|| self.continues(leader, &rows[first..], kind, options), |it| !it)
        });
        if let Some(heading) = continued {
            self.continuations += 1;
            self.all[heading].profile.add(&rows[first..], width, dates);
            let start = if rows[first].len() == width { first } else { start };
            return Top { start, has_header: false, heading };
        }
        if !given.unwrap_or(kind > FirstRow::Data) {
            let heading = self.add(Vec::new(), rows[start].len(), notes);
            self.all[heading].profile.add(&rows[start..], width, dates);
            return Top { start, has_header: false, heading };
        }

        self.repeats += usize::from(shares_names);
        if given.is_none() && leader.is_some() {
            let remark = "the first row is read as a header with other names than an earlier \
                          file's; if it is data, pass ";
            notes.push(message![remark, Setting::new("header_once").to(true)]);
        } else if given.is_none() && kind == FirstRow::Labels {
            let remark = "the first row's numbers or dates stand out from those below, so it is \
                          read as the header; override with ";
            notes.push(message![remark, Setting::new("header").to(false)]);
        }
        let heading = self.add_header(&rows[start..], width, dialect, options, notes);
        self.latest.insert(width, heading);
        Top { start, has_header: true, heading }
    }

    fn shares_names(&self, row: &SampledRow, options: &ReadOptions) -> bool {
        let shared = row.fields.iter().filter(|it| self.known.contains(&folded(it.raw))).count();
        shared > 0 && (shared == row.filled() || row.is_words(&options.dates))
    }

    /// Whether the first of `rows`, which has no name that is known, is data under `leader`.
    fn continues(
        &self,
        leader: usize,
        rows: &[SampledRow],
        kind: FirstRow,
        options: &ReadOptions,
    ) -> bool {
        let found = self.all[leader].profile.compare(&rows[0].fields, 0, &options.dates);
        let resembles_values = |(column, field): (usize, &RawField)| {
            let mut below = rows[1..].iter().filter_map(|row| row.fields.get(column));
            let has_digit = |field: &RawField| field.raw.contains(|c: char| c.is_ascii_digit());
            let is_code = has_digit(field) && !self.all[leader].profile.is_typed(column);
            !field.is_blank()
                && below.any(|other| other.raw == field.raw || (is_code && has_digit(other)))
        };
        match kind {
            FirstRow::Data => true,
            _ if self.repeats > 0 && self.continuations == 0 => false,
            _ if rows[0].len() != self.all[leader].names.len() => false,
            FirstRow::Words if found.clashes == 0 => true,
            _ => {
                found.matches > 0
                    || self.continuations > 0
                    || rows[0].fields.iter().enumerate().any(resembles_values)
            }
        }
    }

    fn add_header(
        &mut self,
        rows: &[SampledRow],
        width: usize,
        dialect: &Dialect,
        options: &ReadOptions,
        notes: &mut Vec<Message>,
    ) -> usize {
        let name = |field: &RawField| {
            let text = field.text(dialect);
            (!field.is_blank()).then(|| {
                if field.is_quoted && *dialect != Dialect::SHEET { &text } else { text.trim() }
                    .to_owned()
            })
        };
        let mut names: Vec<_> = rows[0].fields.iter().map(name).collect();
        if width == names.len() + 1 {
            let guess = || has_row_names(rows, dialect.delimiter(), &options.dates).then_some(true);
            let first = options.row_names.or_else(guess);
            if let Some(first) = first {
                names.insert(if first { 0 } else { names.len() }, None);
            }
            if first.is_some() && options.row_names.is_none() {
                let remark = "the rows have one more field than the header, which is taken to \
                              have no name for the first; if it is the last, pass ";
                notes.push(message![remark, Setting::new("row_names").to(false)]);
            }
        }
        let (columns, count) = (names.len(), self.all.len());
        let index = self.add(names, columns, notes);
        let heading = &mut self.all[index];
        if index == count {
            heading.header = rows[0].fields.iter().map(|it| it.raw.trim().to_owned()).collect();
            heading.is_quoted = rows[0].fields.iter().all(|it| it.is_quoted || it.is_blank());
            heading.starts_quoted = rows[0].fields[0].is_quoted;
            self.known
                .extend(heading.header.iter().filter(|it| !it.is_empty()).map(|it| folded(it)));
        }
        heading.profile.add(&rows[1..], columns, &options.dates);
        index
    }

    /// The position of the heading with these names, of which some or all may be absent.
    fn add(
        &mut self,
        given: Vec<Option<String>>,
        columns: usize,
        notes: &mut Vec<Message>,
    ) -> usize {
        let name = |column: usize| given.get(column).cloned().flatten();
        let names = (0..columns).map(|at| name(at).unwrap_or_else(|| format!("column{}", at + 1)));
        let named = given.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
        let entry = self.all.entry((names.collect(), named));
        let index = entry.index();
        entry.or_insert_with_key(|(names, _)| Heading {
            names: distinct(names.clone(), notes),
            named,
            ..Heading::default()
        });
        index
    }

    /// Gives a file that came before the header of its table that header's names.
    pub fn settle(self, tops: &mut [Top]) -> Vec<Heading> {
        let headings: Vec<_> = self.all.into_values().collect();
        for top in tops.iter_mut().filter(|top| headings[top.heading].header.is_empty()) {
            let width = headings[top.heading].names.len();
            top.heading = self.latest.get(&width).copied().unwrap_or(top.heading);
        }
        headings
    }
}

/// Numbers the names that repeat, so that a query can tell their columns apart.
fn distinct(mut names: Vec<String>, notes: &mut Vec<Message>) -> Vec<String> {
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
        let note = format!("names repeat in the header; numbered {columns}, starting with {first}");
        notes.push(note.into());
    }
    names
}
