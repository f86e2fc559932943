//! Decides the dialect of every file of the input.
//!
//! Each file starts with its separator and the plain rules: double quotes, doubled inside. Where
//! some text reads badly that way, every rival set of rules is scored on that text, and the best
//! goes to all files with that separator, except those that it would read worse.

use colfold_format::{Message, Setting, message};
use indexmap::IndexMap;
use rayon::prelude::*;

use super::dialect::{Dialect, Escape};
use super::flaws::{FAULT, Flaws};
use super::region::{Excerpt, Region};
use super::sample::RowSample;
use super::separator::{best_separators, settle};
use crate::error::{Fault, Result};
use crate::note::Note;
use crate::options::ReadOptions;
use crate::punctuation::{Comments, Quoting, Separator};
use crate::text::chunks::count_lines;
use crate::text::file::Syntax;

/// The most files whose start counts as evidence on one separator's rules.
const WITNESS_FILES: usize = 16;

/// The most lines further on that do.
const WITNESS_LINES: usize = 8;

/// Text that reads badly under the plain rules.
#[derive(Clone, Copy)]
struct Witness {
    part: usize,
    /// A line further on than the start of the file, and whether it stopped the reading.
    later: Option<(u64, bool)>,
}

pub(super) struct Dialects<'a> {
    regions: &'a [Region<'a>],
    options: &'a ReadOptions,
    plain: Vec<Dialect>,
    witnesses: Vec<Witness>,
    /// The rivals that won, each with the file and line that speak for it.
    adopted: Vec<(Dialect, usize, u64)>,
}

impl<'a> Dialects<'a> {
    pub fn decide(regions: &'a [Region<'a>], options: &'a ReadOptions) -> Result<Self> {
        let candidates = for_each(regions, options, |region| {
            Ok(match options.separator.or(region.declared.map(Separator::Byte)) {
                _ if region.file.syntax == Syntax::Sheet => Vec::new(),
                Some(given) => vec![given],
                None => {
                    let plain = plain_dialect(Separator::Byte(b','), options);
                    best_separators(&region.head(0)?, plain, &options.dates)
                }
            })
        })?;
        let plain = regions.iter().zip(settle(&candidates)).map(|(region, separator)| match region
            .file
            .syntax
        {
            Syntax::Sheet if options.comments == Comments::Guessed => Dialect::SHEET,
            Syntax::Sheet => Dialect { comments: options.comments, ..Dialect::SHEET },
            _ => plain_dialect(separator, options),
        });
        let plain = plain.collect();
        let mut dialects = Self { regions, options, plain, witnesses: vec![], adopted: vec![] };
        let flawed = for_each(regions, options, |region| {
            let (part, plain) = (region.part, dialects.plain[region.part]);
            Ok(plain != Dialect::SHEET
                && dialects.flaws(Witness { part, later: None }, plain)?.points > 0)
        })?;
        let mut by_separator: IndexMap<Separator, Vec<usize>> = IndexMap::new();
        for part in (0..regions.len()).filter(|&part| flawed[part]) {
            by_separator.entry(dialects.plain[part].separator).or_default().push(part);
        }
        for parts in by_separator.into_values() {
            let spread = parts.iter().step_by(parts.len().div_ceil(WITNESS_FILES));
            dialects.witnesses.extend(spread.map(|&part| Witness { part, later: None }));
            dialects.choose_rules(parts[0])?;
        }
        Ok(dialects)
    }

    /// The dialect of one file.
    pub fn of(&self, part: usize) -> Result<Dialect, Fault> {
        let (plain, start) = (self.plain[part], Witness { part, later: None });
        Ok(match self.rival_of(part) {
            Some(rival) if self.flaws(start, rival)?.points <= self.flaws(start, plain)?.points => {
                rival
            }
            _ => plain,
        })
    }

    /// Whether the dialect of this file is a guess that a row of another width would disprove.
    pub fn is_bold_guess(&self, part: usize, dialect: &Dialect) -> bool {
        dialect.quote != self.plain[part].quote && dialect.quote.is_none() || dialect.is_aligned()
    }

    /// Takes in a line that read badly, or `stopped` the reading. Gives whether that changes
    /// the decision.
    pub fn reconsider(&mut self, part: usize, line: u64, stopped: bool) -> Result<bool> {
        let later = self.witnesses.iter().filter(|witness| witness.later.is_some()).count();
        let limit = if stopped { 2 * WITNESS_LINES } else { WITNESS_LINES };
        if later >= limit || self.regions[part].file.syntax == Syntax::Sheet {
            return Ok(false);
        }
        let before = self.rival_of(part);
        if self.witnesses.iter().all(|witness| witness.part != part) {
            self.witnesses.push(Witness { part, later: None });
        }
        self.witnesses.push(Witness { part, later: Some((line, stopped)) });
        self.choose_rules(part)?;
        Ok(self.rival_of(part) != before)
    }

    pub fn notes(&self) -> impl Iterator<Item = Note> {
        self.adopted.iter().map(|&(rival, part, line)| {
            self.regions[part].file.note(explain(&rival, &self.plain[part], line))
        })
    }

    fn rival_of(&self, part: usize) -> Option<Dialect> {
        let found =
            self.adopted.iter().find(|(_, other, _)| self.plain[*other] == self.plain[part]);
        found.map(|&(rival, ..)| rival)
    }

    /// Chooses the rules for all files that have the separator of this one.
    fn choose_rules(&mut self, part: usize) -> Result<()> {
        let plain = self.plain[part];
        let witnesses = self.witnesses.iter().filter(|witness| self.plain[witness.part] == plain);
        let mut scores: Vec<_> =
            rivals(plain, self.options).map(|it| (it, Flaws::default())).collect();
        let (mut baseline, mut worst, mut rows) = (0, (0, part, 1), 0);
        for &witness in witnesses {
            let failed = self.regions[witness.part].file.failed();
            let own = self.flaws(witness, plain).map_err(&failed)?;
            baseline += own.points;
            if witness.later.is_none() {
                rows += count_lines(
                    self.regions[witness.part].head(0).map_err(&failed)?.text.as_bytes(),
                );
            }
            if own.points > worst.0 {
                worst = (own.points, witness.part, own.line.unwrap_or(1));
            }
            for (rival, total) in &mut scores {
                total.merge(&self.flaws(witness, *rival).map_err(&failed)?);
            }
        }
        // A header and one row are too little to go by.
        let is_enough = rows > 2 || self.regions.len() > 1;
        scores.retain(|(rival, flaws)| {
            is_enough && flaws.points < baseline && flaws.bear_out(rival, &plain)
        });
        self.adopted.retain(|&(_, other, _)| self.plain[other] != plain);
        let best = scores.into_iter().min_by_key(|(_, flaws)| flaws.points);
        self.adopted.extend(best.map(|(rival, _)| (rival, worst.1, worst.2)));
        Ok(())
    }

    fn flaws(&self, witness: Witness, dialect: Dialect) -> Result<Flaws, Fault> {
        let (region, dates) = (&self.regions[witness.part], &self.options.dates);
        self.options.budget().proceed()?;
        let head = region.head(0)?;
        let width = RowSample::new(&head, dialect, dates).width;
        let excerpt = match witness.later {
            Some((line, _)) => region.starting_at(line)?,
            None => head,
        };
        let sample = RowSample::new(&excerpt, dialect, dates);
        let mut flaws = Flaws::of(&sample, width, &dialect, dates);
        let plain = self.plain[witness.part];
        if let Some((line, true)) = witness.later
            && sample.fault.is_none()
            && sample
                .rows
                .first()
                .is_none_or(|row| dialect == plain || row.len() != width && !row.is_marked)
        {
            flaws.add(FAULT, line);
        } else if dialect.quote != plain.quote && is_cut_short(&excerpt, plain, self.options) {
            flaws.add(FAULT, excerpt.line);
        }
        Ok(flaws)
    }
}

/// Whether a quote opens on the last line and never closes, as in a file that was cut short.
fn is_cut_short(excerpt: &Excerpt, plain: Dialect, options: &ReadOptions) -> bool {
    let sample = RowSample::new(excerpt, plain, &options.dates);
    let read: usize = sample.rows.iter().map(|row| row.source.len()).sum();
    excerpt.complete && sample.ran_out && !excerpt.text[read..].contains(['\r', '\n'])
}

fn for_each<T: Send>(
    regions: &[Region],
    options: &ReadOptions,
    examine: impl Fn(&Region) -> Result<T, Fault> + Sync,
) -> Result<Vec<T>> {
    let examine = |region: &Region| {
        let found = options.budget().proceed().map_err(Fault::from).and_then(|()| examine(region));
        found.map_err(region.file.failed())
    };
    // The first error in the order of the files, whichever thread meets one first.
    regions.par_iter().map(examine).collect::<Vec<_>>().into_iter().collect()
}

/// The rules that are given, and the usual ones for the rest.
fn plain_dialect(separator: Separator, options: &ReadOptions) -> Dialect {
    let quote =
        Some(options.quote.unwrap_or(b'"')).filter(|_| options.quoting != Some(Quoting::None));
    let escape = match (options.escape.flatten(), options.quoting) {
        (Some(escape), _) if Some(escape) != quote => Escape::Anywhere(escape),
        (None, Some(Quoting::Backslash)) => Escape::InQuotes,
        _ => Escape::Doubled,
    };
    Dialect { separator, quote, escape, comments: options.comments }
}

/// The dialects that differ from `plain` in what is not given, the least unusual first.
fn rivals(plain: Dialect, options: &ReadOptions) -> impl Iterator<Item = Dialect> {
    let (mut quotes, mut escapes, mut comments) =
        (vec![plain.quote], vec![plain.escape], vec![plain.comments]);
    if options.quoting.is_none() && options.quote.is_none() {
        quotes.push(Some(b'\''));
        // Only tab-separated files are often written without any quoting.
        quotes.extend((plain.delimiter() == b'\t').then_some(None));
    }
    if options.quoting.is_none() && options.escape.is_none() && !plain.is_aligned() {
        escapes.extend([Escape::InQuotes, Escape::Anywhere(b'\\')]);
    }
    comments.extend((plain.comments == Comments::Guessed).then_some(Comments::HASH));
    let mut all = Vec::new();
    for comments in comments {
        for &quote in &quotes {
            all.extend(escapes.iter().map(|&escape| Dialect { quote, escape, comments, ..plain }));
        }
    }
    all.into_iter().skip(1)
}

fn explain(rival: &Dialect, plain: &Dialect, line: u64) -> Message {
    let quoting = |style| Setting::new("quoting").to(style);
    let quote =
        if rival.quote.is_some() { Setting::new("quote").to("single") } else { quoting("none") };
    let escape = match rival.escape {
        Escape::InQuotes => quoting("backslash"),
        _ => Setting::new("escape").to("backslash"),
    };
    let differences = [
        (rival.quote != plain.quote, quote, quoting("double")),
        (rival.escape != plain.escape, escape, quoting("double")),
        (
            rival.comments != plain.comments,
            Setting::new("comment").to("#"),
            Setting::new("comment").to("none"),
        ),
    ];
    let (mut message, mut undo) = (Message::from("read as if with "), None);
    for (_, setting, opposite) in differences.into_iter().filter(|&(differs, ..)| differs) {
        message = message![message, if undo.is_some() { " and " } else { "" }, setting];
        undo = undo.or(Some(opposite));
    }
    let message = message![message, format!(", as line {line} calls for; override with ")];
    undo.into_iter().fold(message, Message::and)
}
