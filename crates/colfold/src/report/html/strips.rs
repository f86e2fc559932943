//! The picture of a table's runs: one strip for each column, before and after reordering.

use super::markup::{element, escape, row_heading};
use crate::report::picture::{LONG_RUN, Picture, SHADES, Strip};
use crate::wording::grouped;

/// Evenly spaced colours, from the first shade to the last.
type Ramp = [[u8; 3]; 4];

const VALUES: Ramp = [[24, 48, 94], [31, 133, 168], [143, 205, 160], [250, 222, 106]];
const RUN_LENGTHS: Ramp = [[186, 58, 44], [240, 178, 122], [140, 190, 220], [23, 82, 148]];

pub fn section(picture: &Picture, all_columns: usize) -> String {
    if picture.columns.iter().all(|column| column.before.runs == 0) {
        return String::new();
    }
    let mut about = String::from(
        "Each strip is a column, with its first row at the left. Colour shows the value at evenly \
         spaced rows, so a long run of equal values is a block of one colour.",
    );
    if picture.columns.len() < all_columns {
        about +=
            &format!(" Only {} of the {all_columns} columns are drawn.", picture.columns.len());
    }
    let lengths = "The same strips, coloured by the mean length of the runs. This counts every \
                   row, so it also shows runs that are too short to see above.";
    [
        element("h2", "Runs before and after reordering"),
        element("p", &about),
        figure(picture, |strip| &strip.values, &VALUES, ["lowest value", "highest, then null"]),
        element("h3", "Length of the runs"),
        element("p", lengths),
        figure(
            picture,
            |strip| &strip.run_lengths,
            &RUN_LENGTHS,
            ["1 row", &format!("{LONG_RUN} rows or more")],
        ),
    ]
    .concat()
}

fn figure(picture: &Picture, shades: fn(&Strip) -> &[u8], ramp: &Ramp, ends: [&str; 2]) -> String {
    let height = (360 / picture.columns.len()).clamp(13, 36);
    let mut html = format!(
        "<figure style=\"margin:0;--strip:{height}px\" class=\"wide\"><table class=\"picture\">\n\
         <colgroup><col class=\"name\"><col><col class=\"count\"><col><col class=\"count\"></colgroup>\n\
         <thead><tr><th></th><th><b>Before:</b> input order</th><th class=\"count\">runs</th>\
         <th><b>After:</b> {}</th><th class=\"count\">runs</th></tr></thead>\n<tbody>\n",
        escape(picture.order)
    );
    for column in &picture.columns {
        html += "<tr>";
        html += &row_heading(&column.name);
        for strip in [&column.before, &column.after] {
            let (cells, runs) = (svg(shades(strip), ramp), grouped(strip.runs));
            html += &format!("<td>{cells}</td><td class=\"count\">{runs}</td>");
        }
        html += "</tr>\n";
    }
    let every_shade: Vec<u8> = (0..SHADES as u8).collect();
    let [low, high] = ends.map(escape);
    let scale = svg(&every_shade, ramp);
    html + &format!(
        "</tbody></table>\n<figcaption class=\"legend\">{low}{scale}{high}</figcaption></figure>\n"
    )
}

/// One path for each shade, with a stroke for each stretch of cells.
fn svg(cells: &[u8], ramp: &Ramp) -> String {
    let mut paths = vec![String::new(); SHADES];
    let mut start = 0;
    for stretch in cells.chunk_by(|a, b| a == b) {
        paths[usize::from(stretch[0])] += &format!("M{start} 1h{}", stretch.len());
        start += stretch.len();
    }
    let mut svg = format!(
        "<svg viewBox=\"0 0 {start} 2\" preserveAspectRatio=\"none\" stroke-width=\"2\" aria-hidden=\"true\">"
    );
    for (shade, path) in paths.iter().enumerate().filter(|(_, path)| !path.is_empty()) {
        let [red, green, blue] = colour(ramp, shade);
        svg += &format!("<path stroke=\"#{red:02x}{green:02x}{blue:02x}\" d=\"{path}\"/>");
    }
    svg + "</svg>"
}

fn colour(ramp: &Ramp, shade: usize) -> [u8; 3] {
    let position = (shade * (ramp.len() - 1)) as f64 / (SHADES - 1) as f64;
    let below = (position as usize).min(ramp.len() - 2);
    let weight = position - below as f64;
    std::array::from_fn(|channel| {
        let [from, to] = [ramp[below][channel], ramp[below + 1][channel]].map(f64::from);
        (from + (to - from) * weight).round() as u8
    })
}
