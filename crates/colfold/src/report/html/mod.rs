//! One page with every chart. It has no scripts, and its policy forbids loading anything.

mod markup;
mod strips;

use std::cmp::Reverse;

use markup::{Bar, BarRow, bar_table, element, escape};

use super::analysis::Analysis;
use super::comparison::{Comparison, Measured};
use super::formats::ComparedFormat;
use super::text;
use crate::wording::{grouped, size};

/// The most rows in a chart by column.
const CHARTED_COLUMNS: usize = 60;

/// What a page starts with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lead {
    /// The runs, as for [`analyze`](crate::analyze).
    Runs,
    /// The sizes, as for [`compare`](crate::compare).
    Sizes,
}

pub fn page(name: &str, analysis: &Analysis, comparison: &Comparison, lead: Lead) -> String {
    let picture = strips::section(&analysis.picture, analysis.columns.len());
    let runs = [picture, runs_by_order(analysis), runs_by_key(analysis), runs_by_column(analysis)];
    let sizes = [size_by_format(comparison), bytes_by_column(comparison), codecs(comparison)];
    let sections = match lead {
        Lead::Runs => runs.concat() + &sizes.concat(),
        Lead::Sizes => sizes.concat() + &runs.concat(),
    };
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name} · colfold</title>
<style>
{style}</style>
</head>
<body>
<h1>{name}</h1>
{shape}{tiles}{sections}<footer><p>Made by colfold {version}. The bounds and the model are from
D. Lemire and O. Kaser, “Reordering Columns for Smaller Indexes” (2011).</p></footer>
</body>
</html>
"#,
        name = escape(name),
        style = include_str!("style.css"),
        shape = element("p", &text::shape(analysis)),
        tiles = tiles(analysis, comparison),
        version = env!("CARGO_PKG_VERSION"),
    )
}

fn tiles(analysis: &Analysis, comparison: &Comparison) -> String {
    let mut tiles = Vec::new();
    let parquet = comparison.find(ComparedFormat::ParquetZstd);
    if let Some(parquet) = parquet {
        tiles.push((size(parquet.bytes), "as Parquet with zstd".to_owned()));
    }
    for (format, what) in [
        (ComparedFormat::ReorderedParquet, "reordered Parquet"),
        (ComparedFormat::Colfold, "colfold"),
    ] {
        if let Some(ours) = comparison.find(format) {
            let share = parquet.map(|parquet| 100.0 * ours.bytes as f64 / parquet.bytes as f64);
            let share = share.map(|share| format!(" ({share:.0}%)")).unwrap_or_default();
            tiles.push((size(ours.bytes), format!("as {what}{share}")));
        }
    }
    let (before, after) = analysis.runs_before_and_after();
    tiles.push((grouped(after), format!("runs, from {} in the input", grouped(before))));
    let tiles = tiles.iter().map(|(figure, caption)| {
        format!("<div>{}{}</div>\n", element("b", figure), escape(caption))
    });
    format!("<div class=\"tiles\">\n{}</div>\n", tiles.collect::<String>())
}

fn section(heading: &str, about: &str, chart: String) -> String {
    element("h2", heading) + &element("p", about) + &chart
}

fn format_row(measured: &Measured, ours: bool) -> BarRow {
    BarRow {
        label: measured.name.clone(),
        bars: vec![Bar { length: measured.bytes, ours }],
        figures: text::figures(measured),
        marked: measured.format == ComparedFormat::Colfold,
    }
}

/// The formats that aren't compressed get no bar, which would flatten all the others.
fn size_by_format(comparison: &Comparison) -> String {
    let mut formats: Vec<_> = comparison.formats.iter().collect();
    formats.retain(|measured| ComparedFormat::MAIN.contains(&measured.format));
    formats.sort_by_key(|measured| measured.bytes);
    let rows = formats.into_iter().map(|measured| {
        let format = measured.format;
        let mut row =
            format_row(measured, format.is_colfold() || format == ComparedFormat::ReorderedParquet);
        if matches!(format, ComparedFormat::Csv | ComparedFormat::Arrow) {
            row.bars.clear();
        }
        row
    });
    let about = format!(
        "Each file was written and read back once; blue ones are what colfold convert writes. The \
         ratio is to {}. Uncompressed formats have no bar, as they would dwarf the rest.",
        comparison.formats.first().map_or("", |first| &first.name)
    );
    let skipped = comparison.skipped_formats.iter();
    let skipped =
        skipped.map(|it| element("p", &format!("{} was skipped: {}", it.name, it.reason)));
    section("Size by format", &about, bar_table(&text::FORMAT_HEADINGS, rows))
        + &skipped.collect::<String>()
}

fn codecs(comparison: &Comparison) -> String {
    let formats = ComparedFormat::with_one_codec().filter_map(|format| comparison.find(format));
    let rows =
        formats.map(|it| format_row(it, matches!(it.format, ComparedFormat::OneCodec(_, Some(_)))));
    let rows: Vec<_> = rows.collect();
    if rows.is_empty() {
        return String::new();
    }
    let about = "One codec for every column, with the rows shuffled (grey) or sorted on the \
                 columns by decreasing or increasing cardinality.";
    section("Size by codec and order", about, bar_table(&text::FORMAT_HEADINGS, rows))
}

/// What to add to a chart's caption when it has more columns than it can show.
fn left_out(columns: usize) -> String {
    if columns <= CHARTED_COLUMNS {
        return String::new();
    }
    format!(" These are the first {CHARTED_COLUMNS} of {columns} columns.")
}

fn bytes_by_column(comparison: &Comparison) -> String {
    let mut columns: Vec<_> = comparison.columns.iter().collect();
    columns.sort_by_key(|column| Reverse(column.parquet_zstd_bytes.max(column.colfold_bytes)));
    let rows = columns.iter().take(CHARTED_COLUMNS).map(|column| {
        let sizes = [(column.parquet_zstd_bytes, false), (column.colfold_bytes, true)];
        BarRow {
            label: column.name.clone(),
            bars: sizes.map(|(bytes, ours)| Bar { length: bytes.unwrap_or(0), ours }).into(),
            figures: sizes.map(|(bytes, _)| bytes.map(grouped).unwrap_or_default()).into(),
            marked: false,
        }
    });
    let about = "Parquet with zstd in input order (grey) and colfold (blue), largest first.";
    let chart = bar_table(&["column", "Parquet", "colfold"], rows);
    section("Bytes by column", &(about.to_owned() + &left_out(columns.len())), chart)
}

fn runs_by_order(analysis: &Analysis) -> String {
    let mut orders: Vec<_> = analysis.orders.iter().collect();
    orders.sort_by_key(|order| order.runs);
    let rows = orders.into_iter().map(|order| BarRow {
        label: order.label(),
        bars: vec![Bar { length: order.runs, ours: order.is_planned() }],
        figures: vec![
            grouped(order.runs),
            text::times(order.runs, analysis.lower_bound),
            order.expected_runs.map(grouped).unwrap_or_default(),
            grouped(order.index_bytes),
        ],
        marked: order.is_planned(),
    });
    let chart = bar_table(&["order", "runs", "over bound", "expected", "index bytes"], rows);
    let notes = [text::choice(analysis), text::frequency_order(analysis), text::INDEX.into()];
    section("Runs by row order and column order", &text::bounds(analysis), chart)
        + &element("p", &notes.join(" "))
}

fn runs_by_key(analysis: &Analysis) -> String {
    let count = analysis.column_orders.len();
    if count < 2 {
        return String::new();
    }
    let rows = text::shown_keys(analysis).map(|(rank, key)| BarRow {
        label: key.columns.join(", "),
        bars: vec![Bar { length: key.runs, ours: rank == 1 }],
        figures: vec![grouped(key.runs), rank.to_string()],
        marked: rank == 1,
    });
    let about = format!("The best and the worst of all {count} lexicographic sorts.");
    section("Every column order", &about, bar_table(&["sort key", "runs", "rank"], rows))
}

fn runs_by_column(analysis: &Analysis) -> String {
    let mut columns: Vec<_> = analysis.columns.iter().collect();
    columns.sort_by_key(|column| column.cardinality);
    let rows = columns.iter().take(CHARTED_COLUMNS).map(|column| {
        let (input, sorted) = (column.input_runs, column.sorted_runs);
        BarRow {
            label: column.name.clone(),
            bars: vec![Bar { length: input, ours: false }, Bar { length: sorted, ours: true }],
            figures: [column.cardinality.into(), input, sorted, column.expected_runs]
                .map(grouped)
                .into(),
            marked: false,
        }
    });
    let about = format!(
        "In input order (grey), and sorted lexicographically by increasing cardinality (blue). \
         {}{}",
        text::MODEL,
        left_out(columns.len())
    );
    let chart = bar_table(&["column", "cardinality", "input", "sorted", "expected"], rows);
    section("Runs by column", &about, chart)
}
