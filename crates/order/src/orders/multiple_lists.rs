//! Multiple Lists, of Lemire, Kaser and Gutarra (2012).
//!
//! Each column in which two consecutive rows differ starts a run, so the best order is a shortest
//! tour under Hamming distance. Always stepping to the nearest unvisited row makes a good tour,
//! but takes quadratic time. Similar rows tend to be adjacent in *some* lexicographic order,
//! though, so the walk looks only at a row's neighbours in a few sorted lists, one for each
//! rotation of the columns.
//!
//! The sorted table is cut into partitions that are walked independently, which bounds memory and
//! spreads the work over threads.

use rayon::prelude::*;

use super::lex;
use crate::codes::{Codes, CodesBuf, views};
use crate::groups::RowGroups;

const MAX_PARTITION_ROWS: usize = 1 << 17;
const MIN_PARTITION_ROWS: usize = 1 << 12;
/// Partitions of wide keys shrink to hold about this many codes.
const PARTITION_CODES: usize = 1 << 24;
/// A step compares whole rows in every list. Keys of up to 64 columns get all their rotations;
/// wider ones get fewer, evenly spaced, to keep lists times columns near this.
const STEP_CODES: usize = 64 * 64;
const MIN_LISTS: usize = 8;

pub(super) fn sort(key: &[Codes<'_>], rows: usize) -> Vec<u32> {
    let groups = RowGroups::new(key, rows);
    let partition_rows =
        (PARTITION_CODES / key.len()).clamp(MIN_PARTITION_ROWS, MAX_PARTITION_ROWS);
    let tours: Vec<_> =
        groups.first_rows().par_chunks(partition_rows).map(|rows| walk(key, rows)).collect();

    let mut order = Vec::with_capacity(rows);
    for (partition, tour) in tours.into_iter().enumerate() {
        for stop in tour {
            order.extend_from_slice(groups.rows(partition * partition_rows + stop as usize));
        }
    }
    order
}

/// A tour of `rows`, which are distinct and sorted, as positions in `rows`.
fn walk(key: &[Codes<'_>], rows: &[u32]) -> Vec<u32> {
    let columns: Vec<_> = key.iter().map(|column| column.take(rows)).collect();
    let mut lists = Lists::new(&columns, rows.len());
    let by_row: Vec<u32> = (0..rows.len())
        .flat_map(|row| columns.iter().map(move |column| column.codes[row]))
        .collect();
    drop(columns);
    let codes = |row: u32| &by_row[row as usize * key.len()..][..key.len()];

    let mut tour = Vec::with_capacity(rows.len());
    // Lists often agree on a neighbour, which needs measuring only once.
    let mut measured_from = vec![NONE; rows.len()];
    let mut current = 0;
    while current != NONE {
        tour.push(current);
        let (mut nearest, mut least) = (NONE, u32::MAX);
        for neighbour in lists.neighbours(current) {
            if std::mem::replace(&mut measured_from[neighbour as usize], current) == current {
                continue;
            }
            let distance = hamming_distance(codes(current), codes(neighbour));
            if distance < least {
                (nearest, least) = (neighbour, distance);
            }
            // Distinct rows are never closer than this.
            if least == 1 {
                break;
            }
        }
        lists.unlink(current);
        current = nearest;
    }
    tour
}

fn hamming_distance(a: &[u32], b: &[u32]) -> u32 {
    a.iter().zip(b).map(|(a, b)| u32::from(a != b)).sum()
}

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Link {
    next: u32,
    previous: u32,
}

/// Doubly linked lists of the unvisited rows. The links of one row lie together.
struct Lists {
    links: Vec<Link>,
    count: usize,
}

impl Lists {
    fn new(columns: &[CodesBuf], rows: usize) -> Self {
        let width = columns.len();
        let count = width.min((STEP_CODES / width).max(MIN_LISTS));
        let mut links = vec![Link { next: NONE, previous: NONE }; rows * count];
        let lead_column = |list: usize| width - list * width / count;
        let mut order: Vec<u32> = (0..rows as u32).collect();
        for list in 0..count {
            if list > 0 {
                // A stable sort on the last columns of one rotation gives the next.
                let moved = &columns[lead_column(list)..lead_column(list - 1)];
                let key: Vec<_> = moved.iter().map(|column| column.view().take(&order)).collect();
                let positions = lex::sort(&views(&key), rows);
                order = positions.iter().map(|&position| order[position as usize]).collect();
            }
            for pair in order.windows(2) {
                links[pair[0] as usize * count + list].next = pair[1];
                links[pair[1] as usize * count + list].previous = pair[0];
            }
        }
        Self { links, count }
    }

    fn neighbours(&self, row: u32) -> impl Iterator<Item = u32> {
        let links = &self.links[row as usize * self.count..][..self.count];
        links.iter().flat_map(|link| [link.next, link.previous]).filter(|&row| row != NONE)
    }

    fn unlink(&mut self, row: u32) {
        for list in 0..self.count {
            let Link { next, previous } = self.links[row as usize * self.count + list];
            if next != NONE {
                self.links[next as usize * self.count + list].previous = previous;
            }
            if previous != NONE {
                self.links[previous as usize * self.count + list].next = next;
            }
        }
    }
}
