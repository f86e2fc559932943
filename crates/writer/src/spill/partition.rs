//! Cuts spooled pieces into stretches that fit in memory, in the order of the sort key.

use arrow::array::UInt32Array;
use arrow::compute::take;
use colfold_format::Within;
use colfold_format::layout::KeyPart;
use colfold_format::limits::SEGMENT_ROWS;
use colfold_format::types::{Flat, LeafArray};
use rayon::prelude::*;

use super::{SpillFile, SpilledBatch};
use crate::intake::{LeafBatch, LeafSchema};
use crate::profile::SegmentValues;
use crate::{Result, WriteOptions, sort};

/// The rows that are sampled to place each boundary between ranges.
const SAMPLE_PER_RANGE: usize = 256;
/// With more ranges at once, each load would be cut into tiny pieces.
const MOST_RANGES: usize = 256;

pub type VisitRange<'a> = &'a mut dyn FnMut(Vec<LeafBatch>) -> Result<()>;

pub struct Partitioner<'a> {
    pub shape: &'a LeafSchema,
    pub options: &'a WriteOptions,
    pub key: &'a [KeyPart],
    /// The most that a stretch may cost.
    pub capacity: usize,
}

/// Rows that bound ranges: their values in each part of the key, and their numbers, which break
/// ties so that even equal rows can be split.
struct Splitters {
    columns: Vec<LeafArray>,
    numbers: Vec<usize>,
}

/// Their rows and their cost.
pub fn total(pieces: &[SpilledBatch]) -> (usize, usize) {
    pieces.iter().fold((0, 0), |(rows, cost), piece| (rows + piece.rows, cost + piece.cost))
}

/// Consecutive pieces, in as few even loads as stay within `capacity`.
fn loads(pieces: &[SpilledBatch], capacity: usize) -> Vec<&[SpilledBatch]> {
    let even = total(pieces).1.div_ceil(total(pieces).1.div_ceil(capacity.max(1)).max(1));
    let (mut rows, mut cost) = (0, 0);
    let loads = pieces.chunk_by(|before, next| {
        (rows, cost) = (rows + before.rows, cost + before.cost);
        let joins = rows + next.rows <= SEGMENT_ROWS && cost + next.cost <= capacity && cost < even;
        (rows, cost) = if joins { (rows, cost) } else { (0, 0) };
        joins
    });
    loads.collect()
}

impl Partitioner<'_> {
    /// Calls `visit` with each stretch in turn. Rows that tie on the key stay in input order.
    pub fn run(&self, spool: &SpillFile, pieces: &[SpilledBatch], visit: VisitRange) -> Result<()> {
        if self.key.is_empty() {
            return loads(pieces, self.capacity)
                .into_iter()
                .try_for_each(|load| visit(spool.load(self.shape, load)?));
        }
        let (rows, cost) = total(pieces);
        // What arrays cost, however few their rows, is no reason to split.
        let cost =
            cost - LeafBatch::cost(0, self.shape.leaves.iter().map(|_| (0, 0))) * pieces.len();
        if rows <= 1 || rows <= SEGMENT_ROWS && cost <= self.capacity {
            return if rows == 0 { Ok(()) } else { visit(spool.load(self.shape, pieces)?) };
        }
        // A little slack, so that a range that sampling made too large seldom needs another round.
        let ranges =
            (cost.div_ceil(self.capacity * 5 / 6 + 1).max(rows.div_ceil(SEGMENT_ROWS * 5 / 6)))
                .clamp(2, MOST_RANGES.min(rows));
        let splitters = self.splitters(spool, pieces, ranges)?;
        let (dealt, by_range) = self.deal_all(spool, pieces, &splitters)?;
        by_range.iter().try_for_each(|range| self.run(&dealt, range, visit))
    }

    /// A new spool with the rows dealt into ranges, and the pieces of each.
    fn deal_all(
        &self,
        spool: &SpillFile,
        pieces: &[SpilledBatch],
        splitters: &Splitters,
    ) -> Result<(SpillFile, Vec<Vec<SpilledBatch>>)> {
        let (dealt, rows) = (SpillFile::create(self.options)?, total(pieces).0);
        let (mut by_range, mut first_row) = (vec![Vec::new(); splitters.numbers.len() + 1], 0);
        for load in loads(pieces, self.capacity / 2) {
            self.options.report("sorting", first_row, rows)?;
            let loaded = spool.load(self.shape, load)?;
            let stored = self.deal(loaded, first_row, splitters, &dealt)?;
            by_range.iter_mut().zip(stored).for_each(|(range, pieces)| range.extend(pieces));
            first_row += total(load).0;
        }
        Ok((dealt, by_range))
    }

    /// The key's values, as rows are compared on them. `arrays` gives those of one part.
    fn key_columns(&self, arrays: impl Fn(usize) -> Vec<LeafArray> + Sync) -> Vec<Flat> {
        let column = |(index, part): (usize, &KeyPart)| {
            let leaf = &self.shape.leaves[part.leaf];
            let flat = Flat::of(leaf.kind, &arrays(index));
            part.period.and_then(|period| flat.by_period(period, &leaf.data_type)).unwrap_or(flat)
        };
        self.key.par_iter().enumerate().map(column).collect()
    }

    /// The first row of each but the first of this many even ranges.
    fn splitters(
        &self,
        spool: &SpillFile,
        pieces: &[SpilledBatch],
        ranges: usize,
    ) -> Result<Splitters> {
        let rows = total(pieces).0;
        let count = (SAMPLE_PER_RANGE * ranges)
            .min((self.capacity / (64 * self.key.len())).max(8 * ranges))
            .min(rows);
        let numbers: Vec<usize> = (0..count)
            .map(|at| at * rows / count + (at.wrapping_mul(0x9e37_79b9) >> 9) % (rows / count))
            .collect();
        let firsts =
            pieces.iter().scan(0, |next, piece| Some(std::mem::replace(next, *next + piece.rows)));
        let sample = |(piece, first): (&SpilledBatch, usize)| {
            let within = &numbers[numbers.partition_point(|&row| row < first)
                ..numbers.partition_point(|&row| row < first + piece.rows)];
            let within =
                UInt32Array::from_iter_values(within.iter().map(|row| (row - first) as u32));
            let leaves =
                spool.load_leaves(self.shape, piece, self.key.iter().map(|part| part.leaf))?;
            // Through `Flat`, as views that were merely taken would keep their whole piece alive.
            let pick = |(leaf, part): (LeafArray, &KeyPart)| {
                self.copied(part, &[LeafArray::of(take(&leaf.array, &within, None)?)], None)
            };
            leaves.into_iter().zip(self.key).map(pick).collect::<Result<Vec<_>>>()
        };
        let samples: Vec<Vec<LeafArray>> = pieces
            .iter()
            .zip(firsts)
            .collect::<Vec<_>>()
            .into_par_iter()
            .map(sample)
            .collect::<Result<_>>()?;
        let of_part =
            |index: usize| samples.iter().map(|sample| sample[index].clone()).collect::<Vec<_>>();
        let columns = self.key_columns(of_part);
        let mut order: Vec<u32> = (0..count as u32).collect();
        order.sort_by(|&a, &b| sort::compare(self.key, &columns, a as usize, b as usize));
        let chosen: Vec<u32> = (1..ranges).map(|range| order[range * count / ranges]).collect();
        let columns = self
            .key
            .iter()
            .enumerate()
            .map(|(index, part)| self.copied(part, &of_part(index), Some(&chosen)));
        Ok(Splitters {
            columns: columns.collect::<Result<_>>()?,
            numbers: chosen.iter().map(|&at| numbers[at as usize]).collect(),
        })
    }

    /// The values of a part's arrays, or those of them at `indices`, as one new array.
    fn copied(
        &self,
        part: &KeyPart,
        arrays: &[LeafArray],
        indices: Option<&[u32]>,
    ) -> Result<LeafArray> {
        let leaf = &self.shape.leaves[part.leaf];
        let flat = Flat::of(leaf.kind, arrays);
        let flat = indices.map(|indices| flat.take(indices)).unwrap_or(flat);
        flat.into_array(&leaf.data_type)
            .map(LeafArray::of)
            .within(|| format!("a sample of column {:?}", leaf.name))
    }

    /// Stores the rows of one load range by range, and returns the pieces of each range.
    fn deal(
        &self,
        load: Vec<LeafBatch>,
        first_row: usize,
        splitters: &Splitters,
        dealt: &SpillFile,
    ) -> Result<Vec<Vec<SpilledBatch>>> {
        // The splitters come first in each column, so that they share its domain.
        let columns = self.key_columns(|index| {
            let arrays = load.iter().map(|piece| piece.leaves[self.key[index].leaf].clone());
            [splitters.columns[index].clone()].into_iter().chain(arrays).collect()
        });
        let table = SegmentValues::plain(self.shape, load)?;
        let places = Vec::from_iter(0..splitters.numbers.len());
        let leading = match &columns[0] {
            Flat::Ints { values, null: None, .. } if !self.key[0].descending => &values[..],
            _ => &[],
        };
        let range_of = |row: usize| {
            // The first part of the key mostly settles it.
            if let Some(value) = leading.get(places.len() + row) {
                let range = leading[..places.len()].partition_point(|splitter| splitter < value);
                if range == places.len() || leading[range] != *value {
                    return range;
                }
            }
            places.partition_point(|&splitter| {
                let order = sort::compare(self.key, &columns, splitter, places.len() + row);
                order.then(splitters.numbers[splitter].cmp(&(first_row + row))).is_le()
            })
        };
        let mut rows = vec![Vec::new(); places.len() + 1];
        let ranges: Vec<u8> =
            (0..table.rows).into_par_iter().map(|row| range_of(row) as u8).collect();
        ranges.into_iter().zip(0u32..).for_each(|(range, row)| rows[usize::from(range)].push(row));
        drop(columns);

        let item_starts = table.item_starts();
        // A piece's text must fit one stream, so that of a large load is cut further.
        let text = table.text_bytes();
        let piece_rows =
            if text > 1 << 30 { ((table.rows << 24) / text).clamp(1, 1 << 16) } else { 1 << 16 };
        let store =
            |rows: &[u32]| dealt.store(self.shape, rows.len(), table.take(rows, &item_starts));
        rows.par_iter().map(|rows| rows.par_chunks(piece_rows).map(store).collect()).collect()
    }
}
