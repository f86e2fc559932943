//! Counts, names and values as they stand in messages.

use std::ops::RangeBounds;

use unicode_width::UnicodeWidthStr;

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    let mut text = number.to_string();
    for at in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(at, ',');
    }
    text
}

/// `1 row`, `1,200 rows`.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// `1234567` as `1.23 MB`.
pub fn size(bytes: u64) -> String {
    let units = ["kB", "MB", "GB", "TB", "PB", "EB"];
    match bytes.checked_ilog(1000).unwrap_or(0) {
        0 => format!("{bytes} B"),
        power => {
            format!(
                "{:.2} {}",
                bytes as f64 / 1000f64.powi(power as i32),
                units[power as usize - 1]
            )
        }
    }
}

/// The start of a list of columns, which may have thousands.
pub fn abridged(names: &[String]) -> String {
    const MOST_BYTES: usize = 160;
    let ends =
        names.iter().scan(0, |end, name| Some(std::mem::replace(end, *end + name.len() + 2)));
    match names.split_at_checked(ends.take(12).take_while(|&start| start < MOST_BYTES).count()) {
        Some((start, rest)) if rest.len() > 1 => {
            format!("{}, and {} more", start.join(", "), rest.len())
        }
        _ => names.join(", "),
    }
}

/// `text` as one word that is safe to paste into a shell.
pub fn shell_word(text: &str) -> String {
    match !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_.".contains(c)) {
        true => text.to_owned(),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}

/// `text`, with lines of under 80 characters.
pub fn wrapped(text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in escape_controls(text).split(' ') {
        match lines.last_mut() {
            Some(line) if line.width() + word.width() < 80 => *line += &format!(" {word}"),
            _ => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}

/// Spells out the characters that would move the cursor, start an escape sequence or
/// reverse the direction of text.
pub fn escape_controls(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            escaped.extend(c.escape_default());
        } else {
            escaped.push(c);
        }
    }
    escaped
}

/// A value from a file, shortened and made safe to print in a message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(48) {
        Some((cut, _)) => format!("{:?}...", &text[..cut]),
        None => format!("{text:?}"),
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

#[cfg(test)]
mod tests {
    #[test]
    fn digits_are_grouped_from_the_right() {
        let found = [0, 999, 1000, 123_456, 1_234_567].map(super::grouped);
        assert_eq!(found, ["0", "999", "1,000", "123,456", "1,234,567"]);
    }
}
