//! The description for people.

use colfold_reader::{CandidateInfo, RowOrder};

use super::{Files, codec_names};
use crate::wording::{self, counted, escape_controls, grouped, size};

/// A longer type, as nested ones are, would push the figures off the screen.
const TYPE_WIDTH: usize = 28;

pub(super) fn describe(table: Files) -> String {
    let mut sections = vec![overview(table), bytes(table)];
    sections.extend(in_words(table));
    sections.extend(indexes(table));
    match table.0 {
        [file] if file.candidates.len() > 1 => sections.push(candidates(&file.candidates)),
        [_] => {}
        _ => sections.push(files(table)),
    }
    sections.join("\n\n")
}

fn overview(table: Files) -> String {
    let (name, version) = match table.0 {
        [file] => (file.name.clone(), format!(", format version {}", file.version)),
        files => (counted(files.len() as u64, "file"), String::new()),
    };
    let mut lines = vec![format!(
        "{name}: {}, {}, {}, {}{version}",
        counted(table.sum(|file| file.rows), "row"),
        counted(table.columns().len() as u64, "column"),
        counted(table.sum(|file| file.pages as u64), "page"),
        size(table.sum(|file| file.file_bytes)),
    )];
    let key = match table.shared(|file| &file.sort_key) {
        None => "differs between files".to_owned(),
        Some(key) if key.is_empty() => "none".to_owned(),
        Some(key) => key.join(", "),
    };
    lines.push(format!("sort key:  {key}"));
    lines.extend(table.sort_by().map(|start| format!("asked for: {start}")));
    let mut order = format!("row order: {}", table.row_order());
    if table.value_order() != "natural" {
        order += &format!(", values by {}", table.value_order());
    }
    if table.keeps_order() {
        order += "; rows are read back in input order";
    }
    lines.push(order);
    lines.extend(table.profile().map(|profile| format!("profile:   {profile}")));
    lines.iter().map(|line| escape_controls(line)).collect::<Vec<_>>().join("\n")
}

fn bytes(table: Files) -> String {
    let (rows, total) = (table.sum(|file| file.rows), table.sum(|file| file.file_bytes));
    let line = |name: String, data_type: String, bytes: u64, remark: String| {
        let share = format!("{:.1}%", 100.0 * bytes as f64 / total as f64);
        let bits = match rows {
            0 => String::new(),
            _ => format!("{:.2}", 8.0 * bytes as f64 / rows as f64),
        };
        [name, data_type, grouped(bytes), share, bits, remark]
    };
    let mut lines = Vec::new();
    for column in table.columns() {
        let mut data_type = column.data_type.to_string();
        if let Some((cut, _)) = data_type.char_indices().nth(TYPE_WIDTH) {
            data_type.replace_range(cut.., "…");
        }
        let mut remark = codec_names(&column).join(", ");
        if !column.references.is_empty() {
            let separator = if remark.is_empty() { "" } else { "; " };
            remark += &format!("{separator}from {}", column.references.join(", "));
        }
        lines.push(line(column.name, data_type, column.bytes, remark));
    }
    for (name, remark, bytes) in table.metadata().into_iter().filter(|part| part.2 > 0) {
        lines.push(line(format!("({name})"), String::new(), bytes, remark.into()));
    }
    lines.push(line("total".into(), String::new(), total, String::new()));
    wording::table(&["column", "type", "bytes", "share", "bits/row", "codecs"], 2..5, lines)
}

fn in_words(table: Files) -> Option<String> {
    let stored = table.columns().into_iter().filter(|column| !column.stored_as.is_empty());
    let lines: Vec<_> = stored.map(|column| [column.name, column.stored_as.join("; ")]).collect();
    (!lines.is_empty()).then(|| wording::table(&["column", "how it is stored"], 0..0, lines))
}

fn indexes(table: Files) -> Option<String> {
    let total = table.sum(|file| file.file_bytes) as f64;
    let line = |(column, kinds, bytes): (&str, Vec<&str>, u64)| {
        let share = format!("{:.1}%", 100.0 * bytes as f64 / total);
        [column.to_owned(), kinds.join(", "), grouped(bytes), share]
    };
    let lines: Vec<_> = table.indexes().into_iter().map(line).collect();
    (!lines.is_empty()).then(|| {
        let lines = wording::table(&["column", "index", "bytes", "share"], 2.., lines);
        format!("Indexes, whose bytes are counted in their columns above:\n{lines}")
    })
}

fn candidates(candidates: &[CandidateInfo]) -> String {
    let mut lines = Vec::new();
    for candidate in candidates {
        let mut key = candidate.sort_key.join(", ");
        if candidate.row_order != RowOrder::Input && candidate.key_len > candidate.sort_key.len() {
            key += &format!(", and {} more", candidate.key_len - candidate.sort_key.len());
        }
        lines.push([grouped(candidate.estimated_bytes), candidate.row_order.name().into(), key]);
    }
    let title = "Orders that the planner weighed, best first (free text is not counted):";
    format!(
        "{title}\n{}",
        wording::table(&["estimated bytes", "row order", "sort key"], ..1, lines)
    )
}

fn files(table: Files) -> String {
    let files = table.0.iter();
    let lines = files.map(|file| [file.name.clone(), grouped(file.rows), grouped(file.file_bytes)]);
    wording::table(&["file", "rows", "bytes"], 1.., lines)
}
