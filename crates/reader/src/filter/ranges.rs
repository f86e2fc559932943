//! Tests a page's stored integers against some ranges.

use colfold_codec::{Lane, math};
use colfold_format::layout::{Bounds, Page};

use crate::selection::Selection;
use crate::storage::PageReader;
use crate::{Result, lanes};

/// A page gets a table of the values that pass if its range is less than this for each row.
const TABLE_RANGE: u64 = 16;
/// The rows that are decoded and tested at a time, so that they stay in the nearest cache.
const STRETCH_ROWS: usize = 2048;

/// The quickest test for the ranges, which are inclusive, that meet a page's bounds.
pub enum RangeTest<'r> {
    One(i64, i64),
    Two([(i64, i64); 2]),
    /// Whether each integer from this one on passes.
    Table(i64, Vec<bool>),
    Search(&'r [(i64, i64)]),
}

impl<'r> RangeTest<'r> {
    /// For `rows` rows of a page.
    pub fn new(ranges: &'r [(i64, i64)], page: &Page, rows: usize) -> Self {
        let Bounds::Ints(min, max) = page.bounds else { return RangeTest::Search(&[]) };
        let ranges = &ranges[ranges.partition_point(|range| range.1 < min)
            ..ranges.partition_point(|range| range.0 <= max)];
        match *ranges {
            [(low, high)] => RangeTest::One(low, high),
            [a, b] => RangeTest::Two([a, b]),
            _ if max.abs_diff(min) < TABLE_RANGE * rows as u64 => {
                let mut table = vec![false; (max - min) as usize + 1];
                for &(low, high) in ranges {
                    table[(low.max(min) - min) as usize..=(high.min(max) - min) as usize]
                        .fill(true);
                }
                RangeTest::Table(min, table)
            }
            _ => RangeTest::Search(ranges),
        }
    }

    /// A bit for each value.
    fn mask(&self, values: &[i64]) -> Vec<u64> {
        match *self {
            RangeTest::One(low, high) => lanes::mask_within(values, low, high),
            RangeTest::Two(ranges) => {
                let [a, b] = ranges.map(|(low, high)| lanes::mask_within(values, low, high));
                a.into_iter().zip(b).map(|(a, b)| a | b).collect()
            }
            RangeTest::Table(min, ref table) => {
                let table = &table[..];
                math::mask(values, move |value| {
                    table.get(value.wrapping_sub(min) as usize).is_some_and(|&passes| passes)
                })
            }
            RangeTest::Search(ranges) => math::mask(values, |value| {
                let range = ranges.get(ranges.partition_point(|range| range.1 < value));
                range.is_some_and(|range| range.0 <= value)
            }),
        }
    }

    /// The rows that pass. If the lane `ascends`, one range is found by bisection.
    pub fn passing(&self, lane: &Lane<i64>, ascends: bool) -> Selection {
        match (self, lane) {
            (&RangeTest::One(low, high), _) if ascends => {
                let row_of = |place: usize| match lane {
                    Lane::Runs { ends, .. } => {
                        place.checked_sub(1).map_or(0, |run| ends[run] as usize)
                    }
                    Lane::Flat(_) => place,
                };
                let first = lane.values().partition_point(|&value| value < low);
                let end = lane.values().partition_point(|&value| value <= high);
                Selection::range(row_of(first)..row_of(end), lane.len())
            }
            (_, Lane::Flat(values)) => Selection::mask(self.mask(values)),
            (_, Lane::Runs { values, ends }) => Selection::of_runs(&self.mask(values), ends),
        }
    }

    /// The rows of a page that pass, without keeping the slot's integers.
    pub fn streamed(&self, page: &PageReader, slot: usize) -> Result<Selection> {
        let mut cursor = page.cursor(slot)?;
        if let Some(lane) = cursor.lane() {
            return Ok(self.passing(lane, false));
        }
        let mut words = Vec::with_capacity(page.rows.div_ceil(64));
        for start in (0..page.rows).step_by(STRETCH_ROWS) {
            words.extend(self.mask(cursor.stretch(start..page.rows.min(start + STRETCH_ROWS))?));
        }
        Ok(Selection::mask(words))
    }
}
