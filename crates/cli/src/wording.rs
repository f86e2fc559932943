//! Sizes, lists and tables as people read them.

use std::ops::RangeBounds;

pub use colfold_tabular::wording::{counted, escape_controls, grouped, shell_word};
use unicode_width::UnicodeWidthStr;

/// `1234567` as `1.23 MB`.
pub fn size(bytes: u64) -> String {
    indicatif::DecimalBytes(bytes).to_string()
}

/// The start of a list of columns, which may have thousands.
pub fn abridged(names: &[String]) -> String {
    match names.split_at_checked(12) {
        Some((start, rest)) if rest.len() > 1 => {
            format!("{}, and {} more", start.join(", "), rest.len())
        }
        _ => names.join(", "),
    }
}

/// `rows` below their `headings`, with the columns in `figures` aligned to the right.
pub fn table<Row: IntoIterator<Item = String>>(
    headings: &[&str],
    figures: impl RangeBounds<usize>,
    rows: impl IntoIterator<Item = Row>,
) -> String {
    let mut lines: Vec<Vec<String>> = vec![headings.iter().map(|&text| text.into()).collect()];
    let escaped = |row: Row| row.into_iter().map(|cell| escape_controls(&cell)).collect();
    lines.extend(rows.into_iter().map(escaped));
    let widest = |column: usize| lines.iter().map(|line| line[column].width()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..headings.len()).map(widest).collect();
    let lines = lines.iter().map(|line| {
        let cells = line.iter().zip(&widths).enumerate().map(|(column, (cell, width))| {
            let padding = " ".repeat(width - cell.width());
            if figures.contains(&column) { padding + cell } else { format!("{cell}{padding}") }
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    });
    lines.collect::<Vec<_>>().join("\n")
}
