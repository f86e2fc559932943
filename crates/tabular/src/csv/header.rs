//! Finds where the table starts among the first rows, and whether it has a header.

use super::sample::{Row, starts_like_comment};
use super::split::Field;
use crate::text::evidence::Look;
use crate::text::temporal::DateRules;

/// The index of the table's first row, below any titles and comments.
pub(super) fn table_start(rows: &[Row], width: usize, dates: &DateRules) -> usize {
    let all_words =
        |row: &Row| row.fields.iter().all(|field| !Look::of(field.raw, dates).is_typed());
    // "#id,name" is a header and "#f00,red" is data, unless a real header follows.
    let below_comments =
        rows.iter().position(|row| !row.is_blank() && !starts_like_comment(&row.fields));
    let header_follows = below_comments
        .is_some_and(|index| all_words(&rows[index]) && names_typed_column(&rows[index..], dates));
    let is_comment = |row: &Row| {
        let first = row.fields[0].raw;
        let plain = first.starts_with("```") || (width == 1 && first.starts_with("# "));
        starts_like_comment(&row.fields) && (plain || row.fields.len() != width || header_follows)
    };
    let is_gap = |row: &Row| row.is_blank() || is_comment(row);
    let Some(first) = rows.iter().position(|row| !is_gap(row)) else { return 0 };

    let most =
        rows.iter().filter(|row| row.fields.len() == width).map(Row::filled).max().unwrap_or(0);
    // The corner above a column of row labels is often empty.
    let is_full =
        |row: &Row| row.filled() + usize::from(most > 2 && row.fields[0].raw.is_empty()) >= most;
    let Some(full) =
        rows.iter().position(|row| !is_gap(row) && is_full(row)).filter(|&full| full > first)
    else {
        return first;
    };
    if all_words(&rows[full]) && names_typed_column(&rows[full..], dates) {
        return full;
    }
    // Without that evidence, a row that could be a header or data is never skipped.
    let block = rows[..full].iter().rposition(is_gap).map_or(0, |gap| gap + 1);
    let titles_only = most > 2
        && rows[block..full].iter().all(|row| row.filled() == 1 && all_words(row))
        && is_header(&rows[full..], dates);
    let substantial = rows[..block]
        .iter()
        .position(|row| !is_gap(row) && row.fields.len() >= width && row.filled() * 2 > most);
    substantial.unwrap_or(if titles_only { full } else { block })
}

/// Whether the first of `rows` names the columns.
pub(super) fn is_header(rows: &[Row], dates: &DateRules) -> bool {
    let first = rows[0].fields.iter().enumerate();
    let mut typed = first.filter(|(_, field)| Look::of(field.raw, dates).is_typed());
    // Names like 2023 and 2024 stand out from the values below them.
    let stands_out = |(column, field): (usize, &Field)| {
        let look = Look::of(field.raw, dates);
        let mut below = values_below(rows, column, dates).peekable();
        let alike = |(other, other_look): (&Field, Look)| {
            other_look == look
                && (!is_year(field.raw) || is_year(other.raw))
                && (!field.is_quoted() || other.is_quoted() || field.raw.contains(','))
        };
        below.peek().is_some() && !below.any(alike)
    };
    let missing_only = rows[0].fields.iter().all(|field| field.is_blank());
    !missing_only && (names_typed_column(rows, dates) || typed.all(stands_out))
}

fn is_year(text: &str) -> bool {
    text.trim().parse().is_ok_and(|year: u16| (1800..=2200).contains(&year))
}

fn values_below<'a>(
    rows: &'a [Row],
    column: usize,
    dates: &'a DateRules,
) -> impl Iterator<Item = (&'a Field<'a>, Look)> {
    let fields = rows[1..].iter().take(64).filter_map(move |row| row.fields.get(column));
    fields
        .map(|field| (field, Look::of(field.raw, dates)))
        .filter(|(_, look)| *look != Look::Missing)
}

/// Whether the first row has a word above a column of numbers, dates or booleans.
fn names_typed_column(rows: &[Row], dates: &DateRules) -> bool {
    let has_typed_cell = rows[0].fields.iter().any(|field| Look::of(field.raw, dates).is_typed());
    rows[0].fields.iter().enumerate().any(|(column, field)| {
        if Look::of(field.raw, dates) != Look::Word {
            return false;
        }
        let (mut typed, mut words) = (0, 0);
        for (other, look) in values_below(rows, column, dates) {
            // A word that recurs in a row of data is a placeholder such as "?".
            if has_typed_cell && other.raw == field.raw {
                return false;
            }
            *(if look.is_typed() { &mut typed } else { &mut words }) += 1;
        }
        typed > words && (words == 0 || !has_typed_cell)
    })
}
