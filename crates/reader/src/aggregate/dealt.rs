//! Groups too many for the processor's cache. Each page's rows are dealt into buckets by the
//! highest bits of their cells, and each bucket is later added up alone.
//!
//! Buckets share no group and are in the order of their groups, so their results need neither a
//! merge nor a sort.

use std::ops::Range;

use colfold_codec::{Lane, math};

use super::axis::{Grid, Survey, bounds_of};
use super::partial::Partial;
use super::query::{Argument, Query};
use super::ranks;
use super::state::Accumulators;
use super::tactics::Tactics;
use crate::Result;
use crate::numbers::Picked;

/// A bucket should have about this many rows, so that they stay in the cache.
const BUCKET_ROWS: u64 = 1 << 14;
/// The most buckets, as a power of two. Dealing writes to one cache line for each.
const MOST_BUCKET_BITS: u32 = 8;

/// What is dealt, and how.
pub struct Dealing {
    /// A cell's bucket is what is left of it after this shift.
    shift: u32,
    pub buckets: usize,
    /// The slots that the inputs read, each with its least stored integer and its greatest.
    slots: Vec<(usize, (i64, i64))>,
}

/// Integers in the order of their rows' buckets.
enum DealtColumn {
    /// The low halves, of integers that lie less than 2^32 above a known one.
    Halves(Vec<u32>),
    Whole(Vec<i64>),
}

/// The selected rows of a page.
pub struct DealtPage {
    /// Where each bucket's rows start, and where the last one's end.
    starts: Vec<u32>,
    /// The cells, and then each slot.
    columns: Vec<DealtColumn>,
}

impl DealtColumn {
    /// Puts each value at its place, or leaves it where it is if there are none.
    fn new(values: &[i64], places: Option<&[u32]>, range: u64) -> DealtColumn {
        fn deal<T: Copy + Default>(
            values: &[i64],
            places: Option<&[u32]>,
            keep: impl Fn(i64) -> T,
        ) -> Vec<T> {
            let Some(places) = places else { return values.iter().copied().map(keep).collect() };
            let mut dealt = vec![T::default(); values.len()];
            values.iter().zip(places).for_each(|(&value, &at)| dealt[at as usize] = keep(value));
            dealt
        }
        match u32::try_from(range) {
            Ok(_) => DealtColumn::Halves(deal(values, places, |value| value as u32)),
            Err(_) => DealtColumn::Whole(deal(values, places, |value| value)),
        }
    }

    /// Appends some of its integers, the least possible of which is `low`.
    fn append_to(&self, values: &mut Vec<i64>, rows: Range<usize>, low: i64) {
        match self {
            DealtColumn::Whole(all) => values.extend_from_slice(&all[rows]),
            DealtColumn::Halves(all) => {
                let whole = |half: &u32| low.wrapping_add(half.wrapping_sub(low as u32).into());
                values.extend(all[rows].iter().map(whole));
            }
        }
    }
}

impl DealtPage {
    pub fn bytes(&self) -> usize {
        let bytes = |column: &DealtColumn| match column {
            DealtColumn::Halves(values) => size_of_val(&values[..]),
            DealtColumn::Whole(values) => size_of_val(&values[..]),
        };
        size_of_val(&self.starts[..]) + self.columns.iter().map(bytes).sum::<usize>()
    }

    fn rows_of(&self, bucket: usize) -> Range<usize> {
        self.starts[bucket] as usize..self.starts[bucket + 1] as usize
    }
}

impl Dealing {
    /// For a grid of `cells`. `None` if an input reads text that has no dictionary.
    pub fn new(query: &Query, survey: &Survey, cells: u64) -> Option<Dealing> {
        let chunk = |slot: usize| survey.segment.slots[slot].chunk();
        let is_read = |input: &&Argument| {
            let has_nulls = |slot| chunk(slot).pages.iter().any(|page| page.nulls > 0);
            input.needs.values() || input.slot.is_none_or(has_nulls)
        };
        let inputs = query.inputs.iter().filter(is_read);
        let mut slots: Vec<usize> = inputs.flat_map(|input| input.slots.clone()).collect();
        slots.sort_unstable();
        slots.dedup();
        let with_range = |slot: usize| {
            let (values, null) = (bounds_of(&chunk(slot).pages), chunk(slot).null);
            let ends = values.into_iter().chain(null.map(|null| (null, null)));
            let range = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0, 0));
            (!survey.segment.slots[slot].holds_text()).then_some((slot, range))
        };
        let bits = math::width(survey.rows / BUCKET_ROWS).clamp(1, MOST_BUCKET_BITS);
        let shift = math::width(cells - 1).saturating_sub(bits);
        let slots = slots.into_iter().map(with_range).collect::<Option<_>>()?;
        Some(Dealing { shift, buckets: ((cells - 1) >> shift) as usize + 1, slots })
    }

    pub fn deal(&self, grid: &Grid, picked: &Picked) -> Result<DealtPage> {
        let cells = grid.cells::<i64>(picked)?.into_flat();
        let shift = self.shift;
        let bucket = move |cell: i64| (cell as u64 >> shift) as u8;
        let (starts, places) = match cells.is_sorted_by_key(|&cell| bucket(cell)) {
            true => {
                let start = |of| cells.partition_point(|&cell| usize::from(bucket(cell)) < of);
                ((0..=self.buckets).map(|of| start(of) as u32).collect(), None)
            }
            false => {
                let (starts, places) = places_by_bucket(&cells, bucket);
                (starts[..=self.buckets].to_vec(), Some(places))
            }
        };
        let mut columns = vec![DealtColumn::new(&cells, places.as_deref(), (1 << shift) - 1)];
        for &(slot, (low, high)) in &self.slots {
            let values = picked.stored(slot)?.flat();
            columns.push(DealtColumn::new(&values, places.as_deref(), high.abs_diff(low)));
        }
        Ok(DealtPage { starts, columns })
    }

    /// Adds up one bucket of some pages. If those have all the query's rows, they are `complete`.
    pub fn add_up(
        &self,
        tactics: &Tactics,
        grid: &Grid,
        pages: &[DealtPage],
        bucket: usize,
        complete: bool,
    ) -> Result<Option<Partial>> {
        let len = pages.iter().map(|page| page.rows_of(bucket).len()).sum();
        if len == 0 {
            return Ok(None);
        }
        let column = |index: usize, low: i64| {
            let mut values = Vec::with_capacity(len);
            for page in pages {
                page.columns[index].append_to(&mut values, page.rows_of(bucket), low);
            }
            values
        };
        let first = ((bucket as u64) << self.shift) as i64;
        let (groups, cells) = match self.shift {
            0 => (Lane::constant(0, len), vec![first as u64]),
            _ => {
                // The cells of a bucket share their highest bit, so they sort as signed integers.
                let cells = column(0, first);
                let (groups, examples) = ranks::of_ints(&cells);
                let found = examples.iter().map(|&row| cells[row as usize] as u64).collect();
                (Lane::Flat(groups), found)
            }
        };
        let lane = |(&(slot, (low, _)), index)| (slot, Lane::Flat(column(index, low)));
        let lanes: Vec<_> = self.slots.iter().zip(1..).map(lane).collect();
        let mut sums = Accumulators::new(tactics, len as u64);
        sums.add(&Picked::of_lanes(tactics.segment, len, &lanes), &groups, cells.len())?;
        sums.into_partial(grid.values(tactics.segment, cells)?, complete).map(Some)
    }
}

/// Where each bucket starts once rows are sorted by bucket, and where each row then is.
///
/// Each of four neighbouring rows has counters of its own, as a row would
/// otherwise wait for the one before it whenever they share a bucket.
fn places_by_bucket(cells: &[i64], bucket: impl Fn(i64) -> u8) -> ([u32; 257], Vec<u32>) {
    const _: () = assert!(MOST_BUCKET_BITS <= u8::BITS);
    let (fours, rest) = cells.as_chunks::<4>();
    let mut cursors = [[0u32; 4]; 256];
    for four in fours {
        (0..4).for_each(|at| cursors[usize::from(bucket(four[at]))][at] += 1);
    }
    rest.iter().for_each(|&cell| cursors[usize::from(bucket(cell))][0] += 1);
    let (mut starts, mut end) = ([0; 257], 0);
    for (cursors, next_start) in cursors.iter_mut().zip(&mut starts[1..]) {
        cursors.iter_mut().for_each(|cursor| end += std::mem::replace(cursor, end));
        *next_start = end;
    }
    let mut place = |cell: i64, at: usize| {
        let cursor = &mut cursors[usize::from(bucket(cell))][at];
        std::mem::replace(cursor, *cursor + 1)
    };
    let mut places = vec![0; cells.len()];
    let (place_fours, place_rest) = places.as_chunks_mut::<4>();
    for (places, four) in place_fours.iter_mut().zip(fours) {
        (0..4).for_each(|at| places[at] = place(four[at], at));
    }
    place_rest.iter_mut().zip(rest).for_each(|(own, &cell)| *own = place(cell, 0));
    (starts, places)
}
