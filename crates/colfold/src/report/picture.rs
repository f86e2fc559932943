//! A column reduced to a strip of a few hundred shades.

use colfold_order::Codes;

/// The most cells in a strip.
const CELLS: usize = 400;
/// The number of shades.
pub const SHADES: usize = 16;
/// Runs of this many rows or more get the last shade.
pub const LONG_RUN: f64 = 256.0;

/// One column, with its rows in one order. Each cell stands for a stretch of rows.
pub struct Strip {
    /// The rank of the value in the middle of each stretch, as a shade.
    pub values: Vec<u8>,
    /// The mean length of the runs in each stretch, as a shade on a logarithmic scale.
    pub run_lengths: Vec<u8>,
    /// The runs in the whole column.
    pub runs: u64,
}

impl Strip {
    pub fn new(column: Codes<'_>, order: &[u32]) -> Strip {
        let code = |position: usize| column.codes[order[position] as usize];
        let shade = |fraction: f64| (fraction.clamp(0.0, 1.0) * (SHADES - 1) as f64).round() as u8;
        let highest = f64::from(column.cardinality.saturating_sub(1).max(1));
        let cells = order.len().min(CELLS);
        let mut strip = Strip { values: Vec::new(), run_lengths: Vec::new(), runs: 0 };
        for cell in 0..cells {
            let rows = cell * order.len() / cells..(cell + 1) * order.len() / cells;
            let starts = rows.clone().filter(|&row| row == 0 || code(row) != code(row - 1)).count();
            // A stretch in which no run starts divides to infinity, which is the last shade.
            let length = rows.len() as f64 / starts as f64;
            strip.run_lengths.push(shade(length.log(LONG_RUN)));
            strip.values.push(shade(f64::from(code(rows.start.midpoint(rows.end))) / highest));
            strip.runs += starts as u64;
        }
        strip
    }
}

/// A table before and after reordering.
pub struct Picture {
    /// What the second order is, in words.
    pub order: &'static str,
    /// The leading columns of the sort key.
    pub columns: Vec<PictureColumn>,
}

/// The two strips of a column.
pub struct PictureColumn {
    pub name: String,
    pub before: Strip,
    pub after: Strip,
}
