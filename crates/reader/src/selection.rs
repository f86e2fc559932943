//! Some of the rows of a page. They stay ranges for as long as that is the smaller form.

use std::borrow::Cow;
use std::iter::once;
use std::ops::Range;
use std::sync::OnceLock;

use arrow::buffer::{BooleanBuffer, NullBuffer};
use colfold_codec::{ByteList, Lane, math};
use multiversion::multiversion;

/// With fewer rows than this for each run, single rows are quicker to work on than runs.
const SHORT_RUN: usize = 16;
/// With fewer rows than this for each end of a range, a mask is quicker to use than ranges.
const SHORT_RANGE: usize = 64;
/// If fewer than one in this many rows is selected, they are picked one by one.
const SCATTERED: usize = 12;

#[derive(Clone)]
pub enum Selection {
    /// All of this many rows.
    All(usize),
    /// Stretches, none of them empty. Those that come from a filter ascend and don't touch.
    Ranges(Vec<Range<u32>>),
    /// A bit for each row, and the rows of the set bits once they have been needed.
    Mask(Vec<u64>, OnceLock<Vec<u32>>),
    /// Rows in any order.
    Rows(Vec<u32>),
}

impl Selection {
    pub const NONE: Selection = Selection::Ranges(Vec::new());

    /// The rows of the set bits, none of which is past the last row.
    pub fn mask(words: Vec<u64>) -> Selection {
        Selection::Mask(words, OnceLock::new())
    }

    /// One stretch of `len` rows.
    pub fn range(range: Range<usize>, len: usize) -> Selection {
        match range.len() {
            0 => Selection::NONE,
            count if count == len => Selection::All(len),
            _ => Selection::Ranges(once(range.start as u32..range.end as u32).collect()),
        }
    }

    /// The rows whose value passes the test, which is made once for each run.
    pub fn passing<T: Copy + Default>(lane: &Lane<T>, test: impl Fn(T) -> bool) -> Selection {
        match lane {
            Lane::Flat(values) => Selection::mask(math::mask(values, test)),
            Lane::Runs { values, ends } => Selection::of_runs(&math::mask(values, test), ends),
        }
    }

    /// The rows of the runs whose bit is set, among runs with these ends.
    pub fn of_runs(words: &[u64], ends: &[u32]) -> Selection {
        let len = ends.last().map_or(0, |&end| end as usize);
        // The runs that differ from the one before, and so the rows where a range starts or ends.
        let befores = once(0).chain(words.iter().map(|word| word >> 63));
        let changes =
            words.iter().chain(&[0]).zip(befores).map(|(word, last)| word ^ (word << 1 | last));
        let mut edges = Vec::new();
        math::append_set_bits(&Vec::from_iter(changes), 0, &mut edges);
        edges
            .iter_mut()
            .for_each(|run| *run = run.checked_sub(1).map_or(0, |run| ends[run as usize]));
        if SHORT_RANGE * edges.len().saturating_sub(2) <= len {
            return Selection::Ranges(
                edges.as_chunks().0.iter().map(|&[start, end]| start..end).collect(),
            );
        }
        // A row is selected if an odd number of edges is at it or before it.
        let mut words = vec![0u64; len / 64 + 1];
        edges.iter().for_each(|&row| words[row as usize / 64] ^= 1 << (row % 64));
        let mut before = 0;
        for word in &mut words {
            *word =
                [1, 2, 4, 8, 16, 32].iter().fold(*word, |odd, shift| odd ^ odd << shift) ^ before;
            before = (*word >> 63).wrapping_neg();
        }
        words.truncate(len.div_ceil(64));
        Selection::mask(words)
    }

    /// The rows of the set bits.
    pub fn of_bits(bits: &BooleanBuffer) -> Selection {
        Selection::mask(bits.bit_chunks().iter_padded().take(bits.len().div_ceil(64)).collect())
    }

    pub fn count(&self) -> usize {
        match self {
            Selection::All(len) => *len,
            Selection::Ranges(ranges) => ranges.iter().map(|range| range.len()).sum(),
            Selection::Mask(words, _) => math::count_ones(words),
            Selection::Rows(rows) => rows.len(),
        }
    }

    /// The same rows of a page of `len`, as `All` if they are all. They must ascend.
    pub fn simplified(self, len: usize) -> Selection {
        match self.count() {
            0 => Selection::NONE,
            count if count == len => Selection::All(len),
            _ => self,
        }
    }

    /// A bit for each of `len` rows.
    pub fn into_words(self, len: usize) -> Vec<u64> {
        let ranges = match self {
            Selection::Mask(words, _) => return words,
            Selection::All(len) => once(0..len as u32).collect(),
            Selection::Ranges(ranges) => ranges,
            Selection::Rows(rows) => rows.into_iter().map(|row| row..row + 1).collect(),
        };
        let mut words = vec![0; len.div_ceil(64)];
        for range in ranges.into_iter().filter(|range| !range.is_empty()) {
            let (first, last) = (range.start as usize / 64, (range.end as usize - 1) / 64);
            let (head, tail) =
                (u64::MAX << (range.start % 64), u64::MAX >> (63 - (range.end - 1) % 64));
            if first == last {
                words[first] |= head & tail;
            } else {
                words[first] |= head;
                words[first + 1..last].fill(u64::MAX);
                words[last] |= tail;
            }
        }
        words
    }

    /// Whether each of `len` rows is selected.
    pub fn into_flags(self, len: usize) -> Lane<bool> {
        if let Selection::All(_) = self {
            return Lane::constant(true, len);
        }
        let words = self.into_words(len);
        Lane::Flat((0..len).map(|row| words[row / 64] >> (row % 64) & 1 == 1).collect())
    }

    /// The other rows of a page of `len`.
    pub fn complement(self, len: usize) -> Selection {
        Selection::All(len).combine(self, len, |all, own| all & !own)
    }

    /// The places among its rows of those that are also in `other`, of a page of `len`.
    pub fn places_of(&self, other: Selection, len: usize) -> Selection {
        match self {
            Selection::All(_) => other,
            _ => Selection::passing(&self.of_lane(&other.into_flags(len)), |is_in| is_in),
        }
    }

    /// Those of its rows that are at these places among them, of a page of `len`.
    pub fn at_places(&self, places: Selection, len: usize) -> Selection {
        if let Selection::All(_) = self {
            return places;
        }
        let (rows, mut words) = (self.rows(), vec![0; len.div_ceil(64)]);
        for row in places.rows().iter().map(|&place| rows[place as usize]) {
            words[row as usize / 64] |= 1 << (row % 64);
        }
        Selection::mask(words)
    }

    /// Its rows within a block, counted from the block's start, which is a multiple of 64.
    pub fn block(&self, block: Range<usize>) -> Selection {
        let (start, end) = (block.start as u32, block.end as u32);
        let within = match self {
            Selection::All(_) => return Selection::All(block.len()),
            Selection::Mask(words, _) => {
                Selection::mask(words[block.start / 64..block.end.div_ceil(64)].to_vec())
            }
            Selection::Ranges(ranges) => {
                let ranges = &ranges[ranges.partition_point(|range| range.end <= start)..];
                let cut =
                    |rows: &Range<u32>| rows.start.max(start) - start..rows.end.min(end) - start;
                Selection::Ranges(ranges.iter().take_while(|it| it.start < end).map(cut).collect())
            }
            Selection::Rows(rows) => {
                let within = rows.iter().filter(|row| (start..end).contains(row));
                Selection::Rows(within.map(|row| row - start).collect())
            }
        };
        within.simplified(block.len())
    }

    /// The rows in both, of a page of `len`.
    pub fn and(self, other: Selection, len: usize) -> Selection {
        match (self, other) {
            (Selection::All(_), kept) | (kept, Selection::All(_)) => kept,
            (Selection::Ranges(a), Selection::Ranges(b)) => {
                let (mut both, mut i, mut j) = (Vec::new(), 0, 0);
                while let (Some(a), Some(b)) = (a.get(i), b.get(j)) {
                    push_range(&mut both, a.start.max(b.start)..a.end.min(b.end));
                    if a.end < b.end { i += 1 } else { j += 1 }
                }
                Selection::Ranges(both)
            }
            (a, b) => a.combine(b, len, |a, b| a & b),
        }
    }

    /// The rows in either, of a page of `len`.
    pub fn or(self, other: Selection, len: usize) -> Selection {
        match (self, other) {
            (Selection::All(len), _) | (_, Selection::All(len)) => Selection::All(len),
            (Selection::Ranges(mut all), Selection::Ranges(more)) => {
                all.extend(more);
                all.sort_by_key(|range| range.start);
                let mut either = Vec::new();
                all.into_iter().for_each(|range| push_range(&mut either, range));
                Selection::Ranges(either)
            }
            (a, b) => a.combine(b, len, |a, b| a | b),
        }
    }

    fn combine(self, other: Selection, len: usize, combine: impl Fn(u64, u64) -> u64) -> Selection {
        let mut words = self.into_words(len);
        words.iter_mut().zip(other.into_words(len)).for_each(|(a, b)| *a = combine(*a, b));
        Selection::mask(words)
    }

    /// The numbers of the rows.
    pub fn rows(&self) -> Cow<'_, [u32]> {
        match self {
            Selection::All(len) => (0..*len as u32).collect(),
            Selection::Ranges(ranges) => ranges.iter().cloned().flatten().collect(),
            Selection::Mask(words, rows) => Cow::Borrowed(rows.get_or_init(|| {
                let mut rows = Vec::new();
                math::append_set_bits(words, 0, &mut rows);
                rows
            })),
            Selection::Rows(rows) => Cow::Borrowed(rows),
        }
    }

    /// The selected values. Runs stay runs unless single rows are picked.
    pub fn of_lane<'a, T: Copy + Default + 'static>(&self, lane: &'a Lane<T>) -> Cow<'a, Lane<T>> {
        Cow::Owned(match (self, lane) {
            (Selection::All(_), _) => return Cow::Borrowed(lane),
            (_, Lane::Runs { values, .. }) if values.len() == 1 => {
                Lane::constant(values[0], self.count())
            }
            (Selection::Ranges(ranges), Lane::Runs { values, ends }) => {
                cut_runs(values, ends, ranges)
            }
            (Selection::Mask(words, _), Lane::Runs { values, ends }) => {
                mask_runs(values, ends, words)
            }
            (Selection::Rows(rows), Lane::Runs { values, ends })
                if SHORT_RUN * rows.len() < lane.len() =>
            {
                Lane::Flat(
                    rows.iter()
                        .map(|&row| values[ends.partition_point(|&end| end <= row)])
                        .collect(),
                )
            }
            _ => Lane::Flat(self.of_slice(&lane.flat())),
        })
    }

    /// Like [`Selection::of_lane`], for the rows that [`Selection::block`] gave, and a lane in runs.
    pub fn of_runs_in(&self, block: Range<usize>, values: &[i64], ends: &[u32]) -> Lane<i64> {
        let block = block.start as u32..block.end as u32;
        let within = cut_runs(values, ends, &[block]);
        if let Selection::All(_) = self { within } else { self.of_lane(&within).into_owned() }
    }

    /// The selected ones of a value for each row.
    pub fn of_slice<T: Copy + 'static>(&self, values: &[T]) -> Vec<T> {
        match self {
            Selection::All(_) => values.to_vec(),
            Selection::Ranges(ranges) => {
                let mut kept = Vec::with_capacity(self.count());
                for range in ranges {
                    kept.extend_from_slice(&values[range.start as usize..range.end as usize]);
                }
                kept
            }
            Selection::Mask(words, _)
                if SCATTERED * self.count() >= values.len()
                    && let Some(kept) = crate::lanes::compress(values, words) =>
            {
                kept
            }
            _ => self.rows().iter().map(|&row| values[row as usize]).collect(),
        }
    }

    pub fn of_text(&self, values: &ByteList) -> ByteList {
        match self {
            Selection::All(_) => values.clone(),
            Selection::Ranges(ranges) => {
                let mut kept = ByteList::with_capacity(self.count(), 0);
                ranges.iter().for_each(|range| {
                    kept.extend_from(values, range.start as usize..range.end as usize)
                });
                kept
            }
            _ => values.take(self.rows().iter().map(|&row| row as usize)),
        }
    }

    pub fn of_nulls(&self, nulls: &NullBuffer) -> NullBuffer {
        let rows = self.rows();
        BooleanBuffer::collect_bool(rows.len(), |index| nulls.is_valid(rows[index] as usize)).into()
    }

    /// The items of the selected lists, where lists have these lengths.
    pub fn of_items(&self, lengths: &[i64]) -> Selection {
        let mut starts = Vec::with_capacity(lengths.len() + 1);
        starts.push(0);
        lengths.iter().for_each(|&length| starts.push(starts[starts.len() - 1] + length as u32));
        if let Selection::All(_) = self {
            return Selection::All(starts[lengths.len()] as usize);
        }
        let mut ranges: Vec<Range<u32>> = Vec::new();
        for items in self.rows().iter().map(|&row| starts[row as usize]..starts[row as usize + 1]) {
            match ranges.last_mut() {
                Some(last) if last.end == items.start => last.end = items.end,
                _ => ranges.extend((!items.is_empty()).then_some(items)),
            }
        }
        Selection::Ranges(ranges)
    }
}

/// Appends a range that starts no earlier than the last.
fn push_range(ranges: &mut Vec<Range<u32>>, range: Range<u32>) {
    match ranges.last_mut() {
        _ if range.is_empty() => {}
        Some(last) if last.end >= range.start => last.end = last.end.max(range.end),
        _ => ranges.push(range),
    }
}

fn cut_runs<T: Copy>(values: &[T], ends: &[u32], ranges: &[Range<u32>]) -> Lane<T> {
    let (mut kept, mut kept_ends, mut before) = (Vec::new(), Vec::new(), 0);
    for range in ranges {
        let first = ends.partition_point(|&end| end <= range.start);
        let last = first + ends[first..].partition_point(|&end| end < range.end);
        kept.extend_from_slice(&values[first..=last]);
        kept_ends.extend(
            ends[first..=last].iter().map(|&end| before + end.min(range.end) - range.start),
        );
        before += range.end - range.start;
    }
    Lane::Runs { values: kept, ends: kept_ends }
}

#[multiversion(targets = "simd")]
fn mask_runs<T: Copy + Default>(values: &[T], ends: &[u32], words: &[u64]) -> Lane<T> {
    let mut before = vec![0; words.len() + 1];
    for (index, word) in words.iter().enumerate() {
        before[index + 1] = before[index] + word.count_ones();
    }
    let (mut kept, mut kept_ends) = (vec![T::default(); values.len()], vec![0; values.len()]);
    let (mut runs, mut last) = (0, 0);
    for (&value, &end) in values.iter().zip(ends) {
        let index = (end as usize - 1) / 64;
        let rank = before[index] + (words[index] << (63 - (end - 1) % 64)).count_ones();
        (kept[runs], kept_ends[runs]) = (value, rank);
        runs += usize::from(rank > last);
        last = rank;
    }
    kept.truncate(runs);
    kept_ends.truncate(runs);
    Lane::Runs { values: kept, ends: kept_ends }
}
