//! Decides the dialect of every file of the input.
//!
//! Each file starts with its separator and the plain rules: double quotes, doubled inside. Where
//! some text reads badly that way, every rival set of rules is scored on that text, and the best
//! goes to all files with that separator, except those that it would read worse.

use indexmap::IndexMap;
use rayon::prelude::*;

use super::dialect::Dialect;
use super::flaws::{FAULT, Flaws};
use super::region::{CsvExcerpt, Region};
use super::rivals::{explain, plain_dialect, rivals};
use super::sample::{RowSample, SampledRow};
use super::separator::{best_separators, settle};
use crate::error::{Fault, Result};
use crate::note::Note;
use crate::options::ReadOptions;
use crate::punctuation::{Comments, Separator};
use crate::text::chunks::count_lines;
use crate::text::file::Syntax;
use crate::text::temporal::DateRules;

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
        let plain_of = |(region, separator): (&Region, Separator)| match region.file.syntax {
            Syntax::Sheet if options.comments == Comments::Guessed => Dialect::SHEET,
            Syntax::Sheet => Dialect { comments: options.comments, ..Dialect::SHEET },
            _ => plain_dialect(separator, options),
        };
        let plain = regions.iter().zip(settle(&candidates)).map(plain_of).collect();
        let mut dialects = Self { regions, options, plain, witnesses: vec![], adopted: vec![] };
        let flawed = for_each(regions, options, |region| {
            let (part, plain) = (region.part, dialects.plain[region.part]);
            Ok(region.file.syntax != Syntax::Sheet
                && dialects.scorer(Witness { part, later: None })?(plain).points > 0)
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
        let plain = self.plain[part];
        let Some(rival) = self.rival_of(part) else { return Ok(plain) };
        let score = self.scorer(Witness { part, later: None })?;
        Ok(if score(rival).points <= score(plain).points { rival } else { plain })
    }

    /// Whether the dialect of this file is a guess that a row of another width would disprove.
    pub fn is_bold_guess(&self, part: usize, dialect: &Dialect) -> bool {
        (dialect.quote.is_none() && self.plain[part].quote.is_some()) || dialect.is_aligned()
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
        let opening = self.regions[part].head(0).map_err(self.regions[part].file.failed())?;
        let rivals = rivals(plain, &opening.text, self.options);
        let mut scores: Vec<_> = rivals.into_iter().map(|it| (it, Flaws::default())).collect();
        let (mut baseline, mut worst) = (0, (0, part, 1));
        for &witness in witnesses {
            let failed = self.regions[witness.part].file.failed();
            let score = self.scorer(witness).map_err(&failed)?;
            let own = score(plain);
            baseline += own.points;
            if own.points > worst.0 {
                worst = (own.points, witness.part, own.line.unwrap_or(1));
            }
            scores.iter_mut().for_each(|(rival, total)| total.merge(&score(*rival)));
        }
        // A backslash in the only row is too little to go by.
        let has_rows =
            self.regions.len() > 1 || !opening.complete || count_lines(opening.text.as_bytes()) > 2;
        scores.retain(|(rival, flaws)| {
            (has_rows || rival.escape == plain.escape)
                && flaws.points < baseline
                && flaws.bear_out(rival, &plain)
        });
        self.adopted.retain(|&(_, other, _)| self.plain[other] != plain);
        let best = scores.into_iter().min_by_key(|(_, flaws)| flaws.points);
        self.adopted.extend(best.map(|(rival, _)| (rival, worst.1, worst.2)));
        Ok(())
    }

    /// Reads the text of `witness`, to score any dialect on it.
    fn scorer(&self, witness: Witness) -> Result<impl Fn(Dialect) -> Flaws, Fault> {
        let (region, plain) = (&self.regions[witness.part], self.plain[witness.part]);
        let (head, dates) = (region.head(0)?, &self.options.dates);
        self.options.budget().proceed()?;
        let later = witness.later.map(|(line, _)| region.starting_at(line)).transpose()?;
        Ok(move |dialect: Dialect| {
            let (start, excerpt) =
                (RowSample::new(&head, dialect, dates), later.as_ref().unwrap_or(&head));
            let width = start.width;
            let sample =
                later.as_ref().map_or(start, |later| RowSample::new(later, dialect, dates));
            let mut flaws = Flaws::of(&sample, width, &dialect, dates);
            // An excerpt may end before it shows what stopped the reading.
            let is_read =
                |row: &SampledRow| dialect != plain && (row.len() == width || row.is_marked);
            let stops = matches!(witness.later, Some((_, true)))
                && sample.fault.is_none()
                && !sample.rows.first().is_some_and(is_read);
            if stops || (dialect.quote != plain.quote && is_cut_short(excerpt, plain, dates)) {
                flaws.add(FAULT, excerpt.line);
            }
            flaws
        })
    }
}

/// Whether a quote opens on the last line and never closes, as in a file that was cut short.
fn is_cut_short(excerpt: &CsvExcerpt, plain: Dialect, dates: &DateRules) -> bool {
    let sample = RowSample::new(excerpt, plain, dates);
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
