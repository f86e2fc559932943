//! Finds the rows around a header that are not data: titles above it, and units below.

use super::header::{FirstRow, first_row};
use super::profile::RowProfile;
use super::sample::{PREAMBLE_ROWS, RowSample, SampledRow, holds_table};
use crate::punctuation::Comments;
use crate::text::look::Look;
use crate::text::temporal::DateRules;

/// The index of the table's first row, below any titles and comments.
pub(super) fn table_start(sample: &RowSample, comments: Comments, dates: &DateRules) -> usize {
    let (rows, width) = (&sample.rows[..], sample.width);
    let is_header = |at: usize| match first_row(&rows[at..], dates) {
        FirstRow::Names => rows[at].is_words(dates) || rows[at].filled() > 2,
        kind => kind == FirstRow::Labels,
    };
    // "#id,name" is a header and "#f00,red" is data, unless a real header follows.
    let header_follows =
        rows[0].is_marked && rows.iter().position(SampledRow::is_plain).is_some_and(is_header);
    let is_comment = |row: &SampledRow| {
        let first = row.fields[0].raw;
        let plain = first.starts_with("```") || (width == 1 && first.starts_with("# "));
        let certain = comments != Comments::Guessed || plain;
        row.is_marked && (certain || row.len() != width || header_follows)
    };
    let is_gap = |row: &SampledRow| row.is_blank() || is_comment(row);
    let Some(first) = rows.iter().position(|row| !is_gap(row)) else { return 0 };

    let most =
        rows.iter().filter(|row| row.len() == width).map(SampledRow::filled).max().unwrap_or(0);
    // The corner above a column of row labels is often empty.
    let is_full =
        |row: &SampledRow| row.filled() + usize::from(most > 2 && !row.has_value(0)) >= most;
    let is_header_after_gap = |&at: &usize| {
        rows[at - 1].is_blank()
            && rows[at].len() == width
            && width > 1
            && !is_gap(&rows[at])
            && rows[at].is_words(dates)
            && (is_full(&rows[at]) || names_the_columns(&rows[at..], width, dates))
            && is_header(at)
    };
    if let Some(top) = (first + 1..rows.len().min(first + PREAMBLE_ROWS)).find(is_header_after_gap)
        && is_description(&rows[first..top], &rows[top..], width, dates)
    {
        return top;
    }
    let Some(full) =
        rows.iter().position(|row| !is_gap(row) && is_full(row)).filter(|&at| at > first)
    else {
        return first;
    };
    // A summary may stand above a longer table, but one table is not the title of another.
    let follows_table = |at: usize| at * 2 >= rows.len() && holds_table(&rows[..at], dates);
    // A header need not be the fullest row: a column of remarks often has no name.
    let is_sparse_header = |&at: &usize| {
        !is_gap(&rows[at]) && names_the_columns(&rows[at..], width, dates) && is_header(at)
    };
    let block = rows[..full].iter().rposition(is_gap).map_or(0, |gap| gap + 1);
    if let Some(top) = (block..full).find(is_sparse_header) {
        return top;
    }
    if rows[full].is_words(dates) && is_header(full) && !follows_table(full) {
        return full;
    }
    // Without that evidence, a row that could be a header or data is never skipped.
    let is_title = |row: &SampledRow| row.filled() == 1 && row.is_words(dates);
    let titles_only = most > 2
        && rows[block..full].iter().all(is_title)
        && first_row(&rows[full..], dates) > FirstRow::Data;
    let is_narrow =
        |row: &SampledRow| row.len() * 2 <= width && row.fields[0].look(dates) == Look::Word;
    let details_only = rows[block..full].iter().all(is_narrow) && is_header(full);
    let substantial = rows[..block]
        .iter()
        .position(|row| !is_gap(row) && row.len() >= width && row.filled() * 2 > most);
    let top = substantial.unwrap_or(if titles_only || details_only { full } else { block });
    if follows_table(top) { first } else { top }
}

/// Whether the first row has words above all the columns that a header would be sure to name.
fn names_the_columns(rows: &[SampledRow], width: usize, dates: &DateRules) -> bool {
    let (row, profile) = (&rows[0], RowProfile::of(&rows[1..], width, dates));
    let is_label = row.fields.iter().any(|field| field.raw.trim_end().ends_with(':'));
    let named_from_left = (0..width).take_while(|&column| row.has_value(column)).count();
    let needs_name = |column: usize| {
        let is_last_of_many = column + 1 == width && named_from_left > 2;
        column > 0 && profile.is_dense(column) && (profile.is_typed(column) || !is_last_of_many)
    };
    row.filled() > 1
        && row.is_words(dates)
        && !is_label
        && (0..width).all(|column| row.has_value(column) || !needs_name(column))
}

/// Whether the rows `above` a header only describe its `table`, and are no part of it.
fn is_description(
    above: &[SampledRow],
    table: &[SampledRow],
    width: usize,
    dates: &DateRules,
) -> bool {
    let profile = RowProfile::of(&table[1..], width, dates);
    let could_be_data = |row: &&SampledRow| {
        let found = profile.compare(&row.fields, 0, dates);
        row.len() == width && row.filled() * 2 > width && found.matches > 0 && found.clashes == 0
    };
    let plain = || above.iter().filter(|row| row.is_plain());
    plain().all(|row| row.first_line() != table[0].first_line())
        && plain().filter(could_be_data).count() * 2 < plain().count().max(1)
        && !holds_table(above, dates)
}

/// How many of the rows below a header give units or types, or only underline it.
pub(super) fn rows_under_header(
    body: &[SampledRow],
    profile: &RowProfile,
    dates: &DateRules,
) -> usize {
    let describes =
        |&at: &usize| is_rule(&body[at]) || is_units(&body[at], &body[at + 1..], profile, dates);
    (0..body.len().min(3)).take_while(describes).count()
}

fn is_rule(row: &SampledRow) -> bool {
    let is_drawn = |text: &str| text.chars().all(|c| "-=+: ".contains(c));
    row.fields.iter().all(|field| !field.is_quoted && is_drawn(field.raw))
        && row.filled() + 2 >= row.len()
        && (row.filled() > 1 || row.source.contains('+'))
        && (row.source.contains("---") || row.source.contains("==="))
}

fn is_units(
    row: &SampledRow,
    below: &[SampledRow],
    profile: &RowProfile,
    dates: &DateRules,
) -> bool {
    if row.is_marked || !row.is_words(dates) {
        return false;
    }
    let words = row.fields.iter().enumerate().filter(|(_, field)| field.look(dates) == Look::Word);
    let (over_typed, over_text): (Vec<_>, Vec<_>) = words
        .map(|(column, field)| (column, field.raw.trim()))
        .filter(|(_, word)| *word != "-")
        .partition(|&(column, _)| profile.is_typed(column));
    // A word that comes again in its column stands for a missing value.
    let recurs = |&(column, word): &(usize, &str)| {
        below.iter().any(|row| row.fields.get(column).is_some_and(|field| field.raw.trim() == word))
    };
    let Some(&(_, first)) = over_typed.first().filter(|_| !over_typed.iter().any(recurs)) else {
        return false;
    };
    if profile.width() == 1 {
        return is_bracketed(first);
    }
    let units = over_typed.iter().filter(|(_, word)| is_unit(word)).count();
    let text_is_bare = over_text.iter().all(|(_, word)| is_unit(word));
    let differ = over_typed.iter().any(|&(_, word)| word != first);
    (units * 2 >= over_typed.len() && (text_is_bare || units > 1 || is_bracketed(first)))
        || (differ && (over_text.is_empty() || over_typed.len() > 2))
}

fn is_bracketed(word: &str) -> bool {
    matches!(word.as_bytes(), [b'[', .., b']'] | [b'(', .., b')'] | [b'<', .., b'>'])
}

fn is_unit(word: &str) -> bool {
    const UNITS: &str = "m km cm mm nm ft in mi g kg mg t lb s ms sec min h hours days years l ml \
        m2 m3 c f k deg degc degrees v mv a ma w kw mw kwh mwh j kj pa hpa kpa mbar bar psi hz khz \
        db ppm ppb rpm mph knots eur usd gbp chf jpy pcs count percent unit units utc date time \
        yyyy-mm-dd text string str int integer int64 float float64 double number numeric bool boolean";
    let has_symbol = word.contains(['/', '%', '°', '²', '³', 'µ', '€', '$', '£', '^']);
    is_bracketed(word)
        || (has_symbol && word.len() <= 12)
        || UNITS.split(' ').any(|unit| unit.eq_ignore_ascii_case(word))
}
