//! The RunCount of a lexicographic sort under every order of the columns.
//!
//! Sorting afresh for each order would repeat most of the work. If rows are sorted on `(a, b, c)`,
//! one stable counting sort on `c` leaves them sorted on `(c, a, b)`. So the orders are visited
//! along a path on which each step moves one column to the front, and an order costs one pass to
//! move the distinct rows and one to count their runs.

use rayon::prelude::*;

use crate::codes::{Codes, CodesBuf, check_lengths};
use crate::groups::{RowGroups, compact};

/// The most columns that [`all_column_orders`] accepts.
pub const MAX_EXHAUSTIVE_COLUMNS: usize = 6;

/// Each thread needs two copies of the rows. Fewer threads are used to keep to about this size.
const WORKING_BYTES: usize = 1 << 30;

/// One order of a table's columns, and what sorting on it gives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CountedColumnOrder {
    /// Indices into the table's columns, the leading one first.
    pub columns: Vec<usize>,
    /// The RunCount after a lexicographic sort.
    pub runs: u64,
}

/// Every order of `columns` with its RunCount, from `[0, 1, 2, …]` to `[…, 2, 1, 0]`, or `None` if
/// there are more than [`MAX_EXHAUSTIVE_COLUMNS`].
///
/// # Panics
///
/// If a column doesn't hold `rows` codes.
pub fn all_column_orders(columns: &[Codes<'_>], rows: usize) -> Option<Vec<CountedColumnOrder>> {
    check_lengths(columns, rows);
    let measure = match columns.len() {
        0..=4 => measure::<4>,
        5..=MAX_EXHAUSTIVE_COLUMNS => measure::<MAX_EXHAUSTIVE_COLUMNS>,
        _ => return None,
    };
    let distinct = RowGroups::new(columns, rows).first_rows();
    let table: Vec<_> =
        columns.par_iter().map(|column| compact(column.take(&distinct).view())).collect();
    let mut orders = measure(&table, distinct.len());
    orders.sort_unstable_by(|a, b| a.columns.cmp(&b.columns));
    Some(orders)
}

/// Rows are padded with zeros to `WIDTH` codes, so that moving and comparing them takes no loop.
fn measure<const WIDTH: usize>(table: &[CodesBuf], rows: usize) -> Vec<CountedColumnOrder> {
    let starts: Vec<_> = table.iter().map(bucket_starts).collect();
    let path = move_to_front_path(table.len());
    let thread_bytes = 2 * rows.max(1) * size_of::<[u32; WIDTH]>();
    let threads = (WORKING_BYTES / thread_bytes).clamp(1, rayon::current_num_threads());

    let stretches = path.par_chunks(path.len().div_ceil(threads)).map(|stretch| {
        let code =
            |row: usize, column: usize| table.get(column).map_or(0, |column| column.codes[row]);
        let mut sorted: Vec<[u32; WIDTH]> =
            (0..rows).map(|row| std::array::from_fn(|column| code(row, column))).collect();
        let mut scratch = vec![[0; WIDTH]; rows];
        let mut orders = Vec::new();
        for columns in stretch {
            // The first order of a stretch takes a pass for every column, and the rest take one.
            let moved = if orders.is_empty() { columns.len() } else { 1 };
            for &column in columns[..moved].iter().rev() {
                counting_sort(&sorted, &mut scratch, column, starts[column].clone());
                std::mem::swap(&mut sorted, &mut scratch);
            }
            let first_runs = if rows == 0 { 0 } else { table.len() as u64 };
            orders.push(CountedColumnOrder {
                columns: columns.clone(),
                runs: first_runs + changes(&sorted),
            });
        }
        orders
    });
    stretches.flatten_iter().collect()
}

/// For each code, the number of rows with a smaller one.
fn bucket_starts(column: &CodesBuf) -> Vec<u32> {
    let mut starts = vec![0; column.cardinality as usize];
    for &code in &column.codes {
        starts[code as usize] += 1;
    }
    let mut total = 0;
    for start in &mut starts {
        total += std::mem::replace(start, total);
    }
    starts
}

fn counting_sort<const WIDTH: usize>(
    from: &[[u32; WIDTH]],
    to: &mut [[u32; WIDTH]],
    column: usize,
    mut next: Vec<u32>,
) {
    for row in from {
        let slot = &mut next[row[column] as usize];
        to[*slot as usize] = *row;
        *slot += 1;
    }
}

/// The number of codes that differ from the one above.
fn changes<const WIDTH: usize>(rows: &[[u32; WIDTH]]) -> u64 {
    let codes = rows.as_flattened();
    let below = codes.get(WIDTH..).unwrap_or_default();
    codes.iter().zip(below).map(|(a, b)| u64::from(a != b)).sum()
}

/// Every order of `count` columns, each obtained from the last by moving a column to the front.
///
/// This is Corbett's path through the rotator graph. Rotating all `n` columns `n - 1` times visits
/// every rotation of one cyclic order. The shorter rotations in between follow the path for
/// `n - 1` columns, mirrored, and so lead through all the cyclic orders.
fn move_to_front_path(count: usize) -> Vec<Vec<usize>> {
    let mut lengths = Vec::new();
    for n in 2..=count {
        let mut longer = vec![n; n - 1];
        for length in lengths {
            longer.push(n + 1 - length);
            longer.extend(std::iter::repeat_n(n, n - 1));
        }
        lengths = longer;
    }
    let mut order: Vec<_> = (0..count).collect();
    let mut path = vec![order.clone()];
    for length in lengths {
        order[..length].rotate_right(1);
        path.push(order.clone());
    }
    path
}
