//! The reports for a terminal, and the wording that the page shares with them.

use std::fmt;

use super::analysis::{Analysis, KeyRuns};
use super::comparison::{Comparison, Measured};
use crate::wording::{abridged, counted, escape_controls, grouped, table, wrapped};

/// Of a long list of column orders, this many of the best and of the worst are shown.
const SHOWN_KEYS: (usize, usize) = (9, 3);

pub const INDEX: &str = "\"Index bytes\" is the size of a bitmap index on every column.";

pub const MODEL: &str = "\"Expected\" is what independent, uniform columns of the same \
    cardinalities would give. Far fewer runs mean that values are skewed or related.";

impl fmt::Display for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&analysis(self))
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&comparison(self))
    }
}

fn analysis(analysis: &Analysis) -> String {
    let mut parts = vec![shape(analysis)];
    let columns = analysis.columns.iter().map(|column| {
        let counts = [column.input_runs, column.sorted_runs, column.expected_runs];
        let mut cells = vec![column.name.clone(), grouped(column.cardinality.into())];
        cells.extend(counts.map(grouped));
        cells
    });
    let headings = ["column", "cardinality", "input runs", "sorted runs", "expected"];
    parts.push(table(&headings, 1.., columns));

    let mut orders: Vec<_> = analysis.orders.iter().collect();
    orders.sort_by_key(|order| order.runs);
    let orders = orders.into_iter().map(|order| {
        vec![
            order.column_order.to_owned(),
            order.row_order.to_owned(),
            grouped(order.runs),
            times(order.runs, analysis.lower_bound),
            order.expected_runs.map(grouped).unwrap_or_default(),
            grouped(order.index_bytes),
        ]
    });
    let headings = ["column order", "row order", "runs", "over bound", "expected", "index bytes"];
    parts.push(table(&headings, 2.., orders));

    if analysis.column_orders.len() > 1 {
        let keys = shown_keys(analysis)
            .map(|(rank, key)| vec![key.columns.join(", "), grouped(key.runs), rank.to_string()]);
        let heading = format!("lex on each of {} column orders", analysis.column_orders.len());
        parts.push(table(&[&heading, "runs", "rank"], 1.., keys));
    }
    let sorted = "\"Sorted\" is lexicographic, by increasing cardinality.";
    let notes =
        [&bounds(analysis), sorted, MODEL, INDEX, &frequency_order(analysis), &choice(analysis)];
    parts.push(notes.map(wrapped).join("\n"));
    parts.join("\n\n")
}

fn comparison(comparison: &Comparison) -> String {
    let formats = comparison.formats.iter().map(|measured| {
        let mut cells = vec![measured.name.clone()];
        cells.extend(figures(measured));
        cells
    });
    let first = if comparison.truncated { "the first " } else { "" };
    let rows = counted(comparison.rows, "row");
    let mut text =
        format!("{first}{rows}, {}\n\n", counted(comparison.columns.len() as u64, "column"));
    text += &table(&FORMAT_HEADINGS, 1.., formats);
    for skipped in &comparison.skipped_formats {
        text += &format!("\n{} was skipped: {}", skipped.name, escape_controls(&skipped.reason));
    }
    text
}

pub const FORMAT_HEADINGS: [&str; 5] = ["format", "bytes", "ratio", "write", "scan"];

/// What goes under all but the first of [`FORMAT_HEADINGS`].
pub fn figures(measured: &Measured) -> Vec<String> {
    let time = |seconds: f64| match seconds * 1e3 {
        millis if millis < 10.0 => format!("{millis:.1} ms"),
        millis => format!("{} ms", grouped(millis.round() as u64)),
    };
    let ratio = format!("{:.2}×", measured.ratio);
    vec![grouped(measured.bytes), ratio, time(measured.write_seconds), time(measured.scan_seconds)]
}

pub fn shape(analysis: &Analysis) -> String {
    let mut text = format!(
        "{}{} ({} distinct), {}",
        if analysis.truncated { "The first " } else { "" },
        counted(analysis.rows, "row"),
        grouped(analysis.distinct_rows),
        counted(analysis.columns.len() as u64, "column"),
    );
    if !analysis.skipped_columns.is_empty() {
        let names = escape_controls(&abridged(&analysis.skipped_columns));
        text += &format!("; not counted, as rows can't be sorted on them: {names}");
    }
    text
}

pub fn bounds(analysis: &Analysis) -> String {
    format!(
        "No order has fewer than {} (the bound n + c - 1). Sorting by increasing cardinality is \
         within μ = {:.3} times the best order, and within {:.3} as a Gray code.",
        counted(analysis.lower_bound, "run"),
        analysis.mu,
        analysis.mu_gray,
    )
}

pub fn frequency_order(analysis: &Analysis) -> String {
    format!(
        "With values ordered by frequency, a lexicographic sort by increasing cardinality gives {}.",
        counted(analysis.frequency_order_runs, "run")
    )
}

pub fn choice(analysis: &Analysis) -> String {
    match analysis.sort_key.as_slice() {
        [] => "convert goes by bytes, not runs, and leaves the rows in input order.".into(),
        key => format!("convert goes by bytes, not runs, and sorts on: {}.", abridged(key)),
    }
}

/// The column orders worth showing, each with its rank.
pub fn shown_keys(analysis: &Analysis) -> impl Iterator<Item = (usize, &KeyRuns)> {
    let (count, (best, worst)) = (analysis.column_orders.len(), SHOWN_KEYS);
    (1..)
        .zip(&analysis.column_orders)
        .filter(move |(rank, _)| *rank <= best || rank + worst > count)
}

/// `part` as a multiple of `whole`.
pub fn times(part: u64, whole: u64) -> String {
    if whole == 0 { String::new() } else { format!("{:.2}×", part as f64 / whole as f64) }
}
