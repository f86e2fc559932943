//! Weighs whether the first row of a table names its columns.

use super::field::RawField;
use super::sample::SampledRow;
use crate::text::is_missing_word;
use crate::text::look::Look;
use crate::text::temporal::DateRules;

/// What the first row is, by the strongest evidence that it shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum FirstRow {
    /// It has numbers or dates like those below them.
    Data,
    /// It has only words, but so have the rows below. Such a row is taken for a header.
    Words,
    /// It has numbers or dates that stand out from those below, as years do.
    Labels,
    /// It has a word above a column of numbers, dates or booleans.
    Names,
}

pub(super) fn first_row(rows: &[SampledRow], dates: &DateRules) -> FirstRow {
    let fields = || rows[0].fields.iter().enumerate();
    let typed: Vec<_> = fields().filter(|(_, field)| field.look(dates).is_typed()).collect();
    let stands_out = |&(column, field): &(usize, &RawField)| {
        let look = field.look(dates);
        let mut below = values_below(rows, column, dates).peekable();
        let alike = |(other, other_look): (&RawField, Look)| {
            other_look == look
                && (!is_year(field.raw) || is_year(other.raw))
                && (!field.is_quoted || other.is_quoted || field.raw.contains(','))
        };
        below.peek().is_some() && !below.any(alike)
    };
    let is_absent_value = |(column, field): (usize, &RawField)| {
        let mut below = values_below(rows, column, dates).peekable();
        !field.is_quoted
            && is_missing_word(field.raw)
            && below.peek().is_some()
            && below.all(|(_, look)| look.is_typed())
    };
    if rows[0].is_blank() {
        FirstRow::Data
    } else if names_typed_column(rows, !typed.is_empty(), dates) {
        FirstRow::Names
    } else if typed.is_empty() {
        if fields().any(is_absent_value) { FirstRow::Data } else { FirstRow::Words }
    } else if typed.iter().all(stands_out) || is_series(rows, &typed, dates) {
        FirstRow::Labels
    } else {
        FirstRow::Data
    }
}

fn is_year(text: &str) -> bool {
    text.trim().parse().is_ok_and(|year: u16| (1800..=2200).contains(&year))
}

/// Whether the `typed` fields of the first row count along, as years, hours and bins do, where
/// the rows below them don't.
fn is_series(rows: &[SampledRow], typed: &[(usize, &RawField)], dates: &DateRules) -> bool {
    let steps = |row: &SampledRow| -> Option<Vec<i64>> {
        let value = |&(column, _): &(usize, _)| row.fields.get(column)?.raw.trim().parse().ok();
        let values: Vec<i32> = typed.iter().map(value).collect::<Option<_>>()?;
        Some(values.windows(2).map(|pair| i64::from(pair[1]) - i64::from(pair[0])).collect())
    };
    let is_even = |steps: &[i64]| steps.iter().all(|&step| step == steps[0] && step != 0);
    let Some(own) = steps(&rows[0]).filter(|steps| !steps.is_empty()) else { return false };
    let below: Vec<_> = rows[1..].iter().filter(|row| row.is_plain()).take(64).collect();
    let even_below = below.iter().filter(|row| steps(row).is_some_and(|it| is_even(&it))).count();
    let same_below = below.iter().filter(|row| steps(row).as_ref() == Some(&own)).count();
    let alone = match own[..] {
        [step] => step.abs() == 1 && same_below == 0 && below.len() > 1,
        _ => is_even(&own) && even_below * 8 < below.len(),
    };
    if typed.iter().all(|(_, field)| is_year(field.raw)) {
        let values = || typed.iter().flat_map(|&(column, _)| values_below(rows, column, dates));
        let years = values().filter(|(field, _)| is_year(field.raw)).count();
        let ordered = own.iter().all(|&step| step > 0) || own.iter().all(|&step| step < 0);
        let few_years = years * 2 <= values().count() && !below.is_empty();
        return alone || (ordered && few_years);
    }
    let numbers_the_columns = typed.len() == rows[0].len() && typed[0].1.raw == "0" && own[0] == 1;
    let has_corner = typed[0].0 > 0;
    let least = if has_corner || numbers_the_columns { 3 } else { 4 };
    alone && below.len() > 1 && own[0] > 0 && typed.len() >= least
}

fn values_below<'a>(
    rows: &'a [SampledRow],
    column: usize,
    dates: &'a DateRules,
) -> impl Iterator<Item = (&'a RawField<'a>, Look)> {
    let least = rows[0].len().min(2);
    let is_row = move |row: &&SampledRow| {
        row.len() >= least && !(row.is_marked && row.fields[0].has_spaced_mark())
    };
    let fields =
        rows[1..].iter().filter(is_row).take(64).filter_map(move |row| row.fields.get(column));
    fields.map(|field| (field, field.look(dates))).filter(|(_, look)| *look != Look::Missing)
}

fn names_typed_column(rows: &[SampledRow], has_typed_cell: bool, dates: &DateRules) -> bool {
    rows[0].fields.iter().enumerate().any(|(column, field)| {
        if field.look(dates) != Look::Word {
            return false;
        }
        let (mut typed, mut words) = (0, 0);
        for (_, look) in values_below(rows, column, dates) {
            *(if look.is_typed() { &mut typed } else { &mut words }) += 1;
        }
        // Beside a number, a word is a name only if it can't be a placeholder such as "?".
        let is_name = words == 0 && field.raw.contains(char::is_alphabetic);
        typed > words && (is_name || !has_typed_cell)
    })
}

/// Whether the rows start with names of their own, above which the header has no field.
pub(super) fn has_row_names(rows: &[SampledRow], delimiter: u8, dates: &DateRules) -> bool {
    let (header, body) = (&rows[0], rows[1..].iter().filter(|row| row.is_plain()));
    let mut names: Vec<_> = body.clone().map(|row| row.fields[0]).collect();
    let is_quoted = header.fields.iter().chain(&names).all(|field| field.is_quoted);
    // One more field may also come of a decimal comma, or of one inside text, as in `Lee, Ann`.
    let has_point = |field: &RawField| field.raw.contains('.') && field.look(dates) == Look::Number;
    let fields = || body.clone().flat_map(|row| &row.fields);
    let commas_separate = fields().any(has_point) && fields().all(|it| !it.raw.starts_with(' '));
    let is_likely = is_quoted
        || ((delimiter != b',' || commas_separate) && header.len() > 1 && names.len() > 1);
    names.sort_by_key(|name| name.raw);
    is_likely
        && header.is_words(dates)
        && body.clone().all(|row| row.len() == header.len() + 1 && row.has_value(0))
        && body.clone().any(|row| !row.fields[header.len()].is_blank())
        && names.windows(2).all(|pair| pair[0].raw != pair[1].raw)
}
