//! The pieces that the page is built of. All text enters it through [`escape`].

use crate::wording::escape_controls;

/// Text that is safe in an element and in a quoted attribute.
pub fn escape(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in escape_controls(text).chars() {
        match character {
            '&' => safe.push_str("&amp;"),
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            '"' => safe.push_str("&quot;"),
            '\'' => safe.push_str("&#39;"),
            other => safe.push(other),
        }
    }
    safe
}

/// An element that holds only text.
pub fn element(tag: &'static str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escape(text))
}

/// The heading of a row. It may be cut short, so its tooltip repeats it.
pub fn row_heading(text: &str) -> String {
    format!("<th scope=\"row\" title=\"{0}\">{0}</th>", escape(text))
}

/// One bar of a [`bar_table`].
pub struct Bar {
    pub length: u64,
    /// Whether it is drawn in the accent colour.
    pub ours: bool,
}

/// A label, its bars, and the figures beside them.
pub struct BarRow {
    pub label: String,
    pub bars: Vec<Bar>,
    pub figures: Vec<String>,
    /// Whether it is set in bold.
    pub marked: bool,
}

/// A bar chart on one linear scale. `headings` are those of the labels and of each figure.
pub fn bar_table(headings: &[&str], rows: impl IntoIterator<Item = BarRow>) -> String {
    let rows: Vec<BarRow> = rows.into_iter().collect();
    let longest = rows.iter().flat_map(|row| &row.bars).map(|bar| bar.length).max().unwrap_or(0);
    let mut html = String::from("<div class=\"wide\"><table>\n<thead><tr>");
    for (position, heading) in headings.iter().enumerate() {
        html += &element("th", heading);
        if position == 0 {
            html += "<th></th>";
        }
    }
    html += "</tr></thead>\n<tbody>\n";
    for row in rows {
        html += if row.marked { "<tr class=\"marked\">" } else { "<tr>" };
        html += &row_heading(&row.label);
        html += "<td class=\"bars\">";
        for bar in row.bars {
            let class = if bar.ours { " class=\"ours\"" } else { "" };
            let percent = 100.0 * bar.length as f64 / longest.max(1) as f64;
            html += &format!("<i{class} style=\"width:{percent:.2}%\"></i>");
        }
        html += "</td>";
        html.extend(row.figures.iter().map(|figure| element("td", figure)));
        html += "</tr>\n";
    }
    html + "</tbody></table></div>\n"
}
