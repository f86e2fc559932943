//! Finds the rows below a header that give units or types, or only underline it.

use super::profile::RowProfile;
use super::sample::SampledRow;
use crate::text::look::Look;
use crate::text::temporal::DateRules;

/// The most rows between a header and its data.
const UNIT_ROWS: usize = 3;

const UNITS: &str = "m km cm mm nm ft in mi g kg mg t lb s ms sec min h l ml m2 m3 c f k deg degc \
    v mv a ma w kw mw kwh mwh j kj pa hpa kpa mbar bar psi hz khz db ppm ppb rpm mph eur usd gbp \
    chf jpy pcs utc yyyy-mm-dd metre meter kilometre kilometer gram kilogram tonne litre liter \
    second minute hour day year degree celsius kelvin volt watt knot dollar euro count percent \
    unit date time avg text string str int integer int64 float float64 double number numeric bool \
    boolean";

/// How many such rows `body` starts with.
pub(super) fn rows_under_header(
    body: &[SampledRow],
    profile: &RowProfile,
    dates: &DateRules,
) -> usize {
    let describes =
        |&at: &usize| is_rule(&body[at]) || is_units(&body[at], &body[at + 1..], profile, dates);
    (0..body.len().min(UNIT_ROWS)).take_while(describes).count()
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
        .partition(|&(column, _)| profile.is_typed(column));
    // A word that comes again among the data stands for a missing value.
    let recurs = |&(column, word): &(usize, &str)| {
        let mut fields = below.iter().filter_map(|row| row.fields.get(column));
        fields.any(|field| field.raw.trim() == word)
    };
    let Some(&(_, first)) = over_typed.first().filter(|_| !over_typed.iter().any(recurs)) else {
        return false;
    };
    if profile.width() == 1 {
        return is_bracketed(first);
    }
    let units = over_typed.iter().filter(|(_, word)| is_unit(word)).count();
    let dashes = over_typed.iter().filter(|(_, word)| *word == "-").count();
    let text_is_bare = over_text.iter().all(|&(_, word)| word == "-" || is_unit(word));
    let differ = over_typed.iter().any(|&(_, word)| word != first);
    let is_keyless = over_text.is_empty() && !row.has_value(0);
    (text_is_bare && (units + dashes) * 2 >= over_typed.len())
        || (units * 2 >= over_typed.len() && (units > 1 || is_bracketed(first)))
        || (differ && (is_keyless || over_typed.len() > 2))
}

/// Whether a good part of the words in `row` are known as units.
pub(super) fn has_known_units(row: &SampledRow) -> bool {
    row.fields.iter().filter(|field| is_unit(field.raw.trim())).count() * 2 > row.filled()
}

fn is_bracketed(text: &str) -> bool {
    matches!(text.as_bytes(), [b'[', .., b']'] | [b'(', .., b')'] | [b'<', .., b'>'])
}

fn is_unit(text: &str) -> bool {
    let has_symbol = text.contains(['/', '%', '°', '²', '³', 'µ', '€', '$', '£', '^']);
    let is_known = |word: &str| {
        let singular = word.strip_suffix('s').filter(|it| it.len() > 2).unwrap_or(word);
        word == "per" || UNITS.split(' ').any(|unit| unit.eq_ignore_ascii_case(singular))
    };
    is_bracketed(text) || (has_symbol && text.len() <= 12) || text.split(' ').all(is_known)
}
