//! Finds where a table starts, below any titles, comments and lists of names and values.

use super::header::{FirstRow, first_row};
use super::profile::RowProfile;
use super::sample::{PREAMBLE_ROWS, RowSample, SampledRow, holds_table};
use super::units::has_known_units;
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
    let is_padded = |row: &SampledRow| row.fields[1..].iter().any(|it| it.raw.starts_with(' '));
    // A sentence has spaces after its commas, where the table has none.
    let follows_sentence = |at: usize| {
        rows[0].fields[0].has_spaced_mark()
            && is_padded(&rows[0])
            && !is_padded(&rows[at])
            && rows[at].is_words(dates)
    };
    let first_plain = rows.iter().position(SampledRow::is_plain).filter(|_| rows[0].is_marked);
    let header_follows = first_plain.is_some_and(|at| is_header(at) || follows_sentence(at));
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
        return first + details_of_full_width(&rows[first..], width, dates);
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

/// How many rows above the header are as wide as the table. With no blank line below them, only
/// a column of numbers or dates on the left sets them apart: they have words in it, as the header has.
fn details_of_full_width(rows: &[SampledRow], width: usize, dates: &DateRules) -> usize {
    let has_label = |row: &&SampledRow| row.is_plain() && !row.fields[0].look(dates).is_typed();
    let labelled = rows.iter().take(PREAMBLE_ROWS).take_while(has_label).count();
    let profile = RowProfile::of(&rows[labelled..], width, dates);
    let could_be_data = |row: &SampledRow| profile.compare(&row.fields, 1, dates).clashes == 0;
    let is_names = |row: &SampledRow| {
        row.filled() == width && row.is_words(dates) && !could_be_data(row) && !has_known_units(row)
    };
    let header = rows[..labelled].iter().rposition(is_names).filter(|_| profile.is_typed(0));
    // Of two rows of words, the second is more likely units or data.
    let is_detail = |row: &SampledRow| !row.is_words(dates);
    header.filter(|&at| if at == 1 { is_detail(&rows[0]) } else { width == 2 }).unwrap_or(0)
}

/// Whether the first row has words above all the columns that a header would be sure to name.
fn names_the_columns(rows: &[SampledRow], width: usize, dates: &DateRules) -> bool {
    let (row, profile) = (&rows[0], RowProfile::of(&rows[1..], width, dates));
    let is_label = row.fields.iter().any(|field| field.raw.trim_end().ends_with(':'));
    let named_from_left = (0..width).take_while(|&column| row.has_value(column)).count();
    let needs_name = |column: usize| {
        let is_remark = column >= named_from_left && named_from_left * 2 > width;
        column > 0 && profile.is_dense(column) && (profile.is_typed(column) || !is_remark)
    };
    row.filled() > usize::from(row.has_value(0))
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
