//! Scores the separators that a file may have, and settles ties by the other files.

use std::collections::HashMap;

use super::dialect::{Dialect, Escape};
use super::region::CsvExcerpt;
use super::sample::{RowSample, SampledRow};
use crate::punctuation::{Comments, Separator};
use crate::text::look::Look;
use crate::text::temporal::DateRules;

/// In order of preference: a comma inside a value is far more common than the others.
const DELIMITERS: [u8; 4] = *b"\t;|,";

const BY_SPACES: [Separator; 3] =
    [Separator::Spaces(2), Separator::Spaces(1), Separator::Byte(b' ')];

/// How well a separator splits a file. The fields are in order of weight.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct SplitScore {
    makes_columns: bool,
    /// The share of rows that have the table's width, less those that split badly.
    regularity: f64,
    splits_first_row: bool,
}

impl SplitScore {
    const NONE: Self = Self { makes_columns: false, regularity: 0.0, splits_first_row: false };
    const PERFECT: Self = Self { makes_columns: true, regularity: 1.0, splits_first_row: true };

    fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    fn of(sample: &RowSample) -> Self {
        let splits_first_row = sample.telling_rows().next().is_some_and(|row| row.len() > 1);
        if sample.width == 1 {
            return Self { splits_first_row, ..Self::NONE };
        }
        let points = |row: &SampledRow| match row.len() {
            len if len == sample.width => 1.0 - row.stray_quotes as f64 / 2.0,
            1 => 0.0,
            _ => 0.25,
        };
        let fault = if sample.fault.is_some() { 0.5 } else { 0.0 };
        let total = sample.telling_rows().map(points).sum::<f64>() - fault;
        let regularity = total / sample.telling_rows().count() as f64;
        Self { makes_columns: true, regularity, splits_first_row }
    }
}

/// The separators that split `head` best, which is none if it has one column.
pub(super) fn best_separators(
    head: &CsvExcerpt,
    plain: Dialect,
    dates: &DateRules,
) -> Vec<Separator> {
    // A quote in an opening comment must not hide the rows below it.
    let opens_with_comment = plain.comments == Comments::Guessed && head.text.starts_with("# ");
    let comments = if opens_with_comment { Comments::HASH } else { plain.comments };
    let sample = |separator| RowSample::new(head, Dialect { separator, comments, ..plain }, dates);
    let present = DELIMITERS.into_iter().filter(|byte| head.text.as_bytes().contains(byte));
    let score = |separator: Separator| {
        let usual = sample(separator);
        let mut best = SplitScore::of(&usual);
        // The rules of quoting are decided later, so a separator is judged by those that suit it.
        if usual.rows.iter().any(|row| row.len() > 1) || usual.fault.is_some() {
            for rules in other_rules(&head.text, Dialect { separator, comments, ..plain }) {
                if best < SplitScore::PERFECT {
                    best = best.max(SplitScore::of(&RowSample::new(head, rules, dates)));
                }
            }
        }
        (separator, best)
    };
    let mut scores: Vec<_> = present.map(Separator::Byte).map(score).collect();
    let best = scores.iter().map(|&(_, score)| score).fold(SplitScore::NONE, SplitScore::max);
    if best < SplitScore::PERFECT {
        let splits_better = |&separator: &Separator| {
            let sample = sample(separator);
            SplitScore::of(&sample) > best && is_spaced_table(&sample, separator, dates)
        };
        if let Some(separator) = BY_SPACES.into_iter().find(splits_better) {
            return vec![separator];
        }
    }
    scores.retain(|&(_, score)| score == best && best > SplitScore::NONE);
    scores.into_iter().map(|(separator, _)| separator).collect()
}

/// `plain` with backslash escapes or single quotes, as far as `text` has those characters.
fn other_rules(text: &str, plain: Dialect) -> impl Iterator<Item = Dialect> {
    let escaped =
        text.contains('\\').then_some(Dialect { escape: Escape::Anywhere(b'\\'), ..plain });
    let single = text.contains('\'').then_some(Dialect { quote: Some(b'\''), ..plain });
    let both =
        escaped.zip(single).map(|(escaped, single)| Dialect { quote: single.quote, ..escaped });
    [escaped, single, both].into_iter().flatten()
}

/// Spaces are common inside values, so they separate fields only where the result is plainly a
/// table: of one width throughout, and with columns of numbers or dates.
fn is_spaced_table(sample: &RowSample, separator: Separator, dates: &DateRules) -> bool {
    let (width, rows) = (sample.width, sample.telling_rows());
    // A header may lack a field above the names of the rows.
    let is_top = |row: &SampledRow| row.len() == width || (width > 2 && row.len() + 1 == width);
    let titles = rows.clone().take_while(|row| !is_top(row)).count();
    let mut rows = rows.skip(titles);
    let table: Vec<_> =
        rows.next().into_iter().chain(rows.take_while(|row| row.len() == width)).collect();
    let [first, body @ ..] = &table[..] else { return false };
    let is_typed = |&column: &usize| {
        let looks = body.iter().take(32).map(|row| row.fields[column].look(dates));
        let (typed, words) = looks.fold((0, 0), |(typed, words), look| {
            (typed + usize::from(look.is_typed()), words + usize::from(look == Look::Word))
        });
        typed > words
    };
    let below = sample.telling_rows().count() - titles - table.len();
    let is_one_value = |row: &&SampledRow| Look::of(row.source, dates).is_typed();
    if width < 2 || body.len() < 2 || below > 3 || body.iter().take(32).all(is_one_value) {
        return false;
    }
    let typed = (0..width).filter(is_typed).count();
    let has_runs =
        table.iter().filter(|row| row.source.trim().contains("  ")).count() * 2 > table.len();
    let is_lined_up = has_runs && separator != Separator::Byte(b' ');
    let is_quoted = first.fields.iter().all(|field| field.is_quoted);
    let has_names = first.is_words(dates);
    let mostly_typed = typed == width || (has_names && width > 2 && typed * 2 >= width);
    // A line above with fewer words is more likely the name of one column than a title.
    let stands_apart = titles == 0 || (has_names && typed > 0);
    let is_wide = is_lined_up && width > 2 && separator == Separator::Spaces(2);
    stands_apart
        && (has_names || first.len() == width)
        && (is_quoted || mostly_typed || is_wide || (is_lined_up && typed > 0))
}

/// One separator for each file, from those that split it best. A tie goes to the one that most
/// files have, and a file of one column takes that too.
pub(super) fn settle(candidates: &[Vec<Separator>]) -> Vec<Separator> {
    let mut votes: HashMap<Separator, f64> = HashMap::new();
    for tied in candidates {
        tied.iter().for_each(|&one| *votes.entry(one).or_default() += 1.0 / tied.len() as f64);
    }
    let favourite = |tied: &[Separator]| {
        tied.iter().rev().max_by(|a, b| votes[a].total_cmp(&votes[b])).copied()
    };
    let known: Vec<_> =
        DELIMITERS.map(Separator::Byte).into_iter().filter(|it| votes.contains_key(it)).collect();
    // With nothing to go by the file has one column, and a comma in it is an error.
    let usual = favourite(&known).unwrap_or(Separator::Byte(b','));
    candidates.iter().map(|tied| favourite(tied).unwrap_or(usual)).collect()
}

/// A character that is too common in values to be detected as a delimiter, yet is in each of
/// these rows of one field equally often.
pub(super) fn unusual_delimiter(rows: &[SampledRow]) -> Option<char> {
    [' ', ':', '^', '~', '\x01', '\x1f'].into_iter().find(|&delimiter| {
        let filled = rows.iter().filter(|row| !row.is_blank());
        let mut counts = filled.map(|row| row.fields[0].raw.trim().matches(delimiter).count());
        rows.len() > 2 && counts.next().is_some_and(|first| first > 0 && counts.all(|n| n == first))
    })
}
