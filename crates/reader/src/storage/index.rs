//! Finds rows through the index of a chunk.

use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use colfold_codec::{Cursor, ensure};
use colfold_format::Within;
use colfold_format::layout::{ChunkIndex, IndexDirectory, IndexKind, IndexPage, fingerprint};
use colfold_format::types::Flat;
use rayon::prelude::*;

use super::segment::SegmentReader;
use crate::Result;

/// Reading the column is quicker than merging the rows of a range that spans more than one in this
/// many pages of its index.
const WIDEST_RANGE: usize = 32;
/// A filter is asked about each number of a range that has fewer than this.
const MOST_PROBES: u64 = 1 << 12;

/// The values that an index is asked for. Their ranges ascend.
pub enum Sought {
    Nulls,
    Numbers(Vec<RangeInclusive<i64>>),
    Text(Vec<Range<Vec<u8>>>),
}

/// The rows that an index gives.
pub struct IndexMatches {
    /// Whether they are just the rows that were sought. Otherwise those are among them.
    pub exact: bool,
    /// The runs in each page of the segment, counted from its first row, in no order.
    pub pages: Vec<Vec<Range<u32>>>,
}

impl Sought {
    fn len(&self) -> usize {
        match self {
            Sought::Nulls => 0,
            Sought::Numbers(ranges) => ranges.len(),
            Sought::Text(ranges) => ranges.len(),
        }
    }

    /// The places among sorted keys of those that lie in one of the ranges.
    fn places(&self, range: usize, keys: &Flat) -> Range<usize> {
        match (self, keys) {
            (Sought::Numbers(ranges), Flat::Ints { values, .. }) => {
                values.partition_point(|key| key < ranges[range].start())
                    ..values.partition_point(|key| key <= ranges[range].end())
            }
            (Sought::Text(ranges), Flat::Text { values, .. }) => {
                values.partition_point(|key| key < &ranges[range].start[..])
                    ..values.partition_point(|key| key < &ranges[range].end[..])
            }
            _ => unreachable!("values are sought in the form that the chunk has them in"),
        }
    }

    /// The keys of a filter for the values, if they can be listed.
    fn fingerprints(&self, bits: u8) -> Option<Sought> {
        let mut prints = Vec::new();
        match self {
            Sought::Nulls => return None,
            Sought::Numbers(ranges) => {
                for range in ranges {
                    (range.end().abs_diff(*range.start()) < MOST_PROBES).then_some(())?;
                    prints.extend(range.clone().map(|key| fingerprint(&key.to_le_bytes(), bits)));
                }
            }
            Sought::Text(ranges) => {
                for Range { start, end } in ranges {
                    (end.strip_suffix(&[0])? == start).then_some(())?;
                    prints.push(fingerprint(start, bits));
                }
            }
        }
        prints.sort_unstable();
        prints.dedup();
        Some(Sought::Numbers(prints.into_iter().map(|print| print..=print).collect()))
    }

    /// The pages of an index to read, each with the ranges to look for in it. `None` if the ranges
    /// are too wide for that to pay.
    fn pages(&self, directory: &IndexDirectory) -> Option<Vec<(usize, Range<usize>)>> {
        let IndexDirectory { bounds, pages } = directory;
        if let Sought::Nulls = self {
            return Some((bounds.len()..pages.len()).map(|page| (page, 0..0)).collect());
        }
        let (mut wanted, mut spanned) = (Vec::<(usize, Range<usize>)>::new(), 0);
        for range in 0..self.len() {
            let inside = self.places(range, bounds);
            let starts_a_key = |&page: &usize| bounds.compare(page - 1, page).is_ne();
            spanned += (inside.start + 1..inside.end).filter(starts_a_key).count();
            for page in inside.start.saturating_sub(1)..inside.end {
                match wanted.last_mut() {
                    Some((last, ranges)) if *last == page => ranges.end = range + 1,
                    _ => wanted.push((page, range..range + 1)),
                }
            }
        }
        (spanned <= 1 + bounds.len() / WIDEST_RANGE).then_some(wanted)
    }
}

/// The index of one slot, with its directory read.
pub struct IndexReader<'a> {
    segment: &'a SegmentReader,
    slot: usize,
    pub kind: IndexKind,
    pub directory: IndexDirectory,
}

impl<'a> IndexReader<'a> {
    pub fn open(segment: &'a SegmentReader, slot: usize, index: &ChunkIndex) -> Result<Self> {
        let leaf = &segment.slots[slot];
        let text = leaf.leaf().kind.is_text_in(leaf.chunk().domain);
        let decode = |input: &mut Cursor| IndexDirectory::decode(input, index, text);
        let part = || segment.describe(slot, "index directory");
        let directory = segment.decode(&index.directory, part, decode)?;
        Ok(IndexReader { segment, slot, kind: index.kind, directory })
    }

    /// Whether the runs of one of its pages count the pages of the segment, and not its rows.
    pub fn counts_pages(&self, page: usize) -> bool {
        self.kind != IndexKind::Bitmap && page < self.directory.bounds.len()
    }

    pub fn page(&self, page: usize) -> Result<IndexPage> {
        let grid = self.segment.place.segment();
        let end = if self.counts_pages(page) { grid.pages() } else { grid.rows };
        let part = || self.segment.describe(self.slot, &format!("index page {page}"));
        let decode = |input: &mut Cursor| self.directory.decode_page(input, page, end);
        self.segment.decode(&self.directory.pages[page], part, decode)
    }
}

impl SegmentReader {
    /// The rows of a slot that have the values; `None` if it has no index that would help.
    pub fn look_up(&self, slot: usize, sought: Sought) -> Result<Option<IndexMatches>> {
        let Some(index) = self.slots[slot].index() else { return Ok(None) };
        let (sought, exact) = match (index.kind, sought) {
            (IndexKind::Bitmap, sought) | (_, sought @ Sought::Nulls) => (Some(sought), true),
            (IndexKind::Filter(bits), sought) => (sought.fingerprints(bits), false),
        };
        let Some(sought) = sought else { return Ok(None) };
        let index = IndexReader::open(self, slot, index)?;
        let Some(wanted) = sought.pages(&index.directory) else { return Ok(None) };
        self.fetch(wanted.iter().map(|(page, _)| index.directory.pages[*page]))?;
        self.counters.note_index(&self.slots[slot].leaf().name, wanted.len());

        let (grid, listed) = (self.place.segment(), AtomicUsize::new(0));
        let read = |(page, ranges): &(usize, Range<usize>)| -> Result<Vec<Range<u32>>> {
            let page = index.page(*page)?;
            let runs: Vec<Range<u32>> = match &page.keys {
                None => page.runs,
                Some(keys) => {
                    let runs_of = |range| page.runs_of(sought.places(range, keys));
                    ranges.clone().flat_map(runs_of).cloned().collect()
                }
            };
            // Checked page by page, as a few bytes can hold thousands of runs.
            let rows: usize = runs.iter().map(|run| run.len()).sum();
            let fit = listed.fetch_add(rows, Relaxed) + rows <= grid.rows;
            ensure(fit, "it lists more rows than there are")
                .within(|| self.describe(slot, "index"))?;
            Ok(runs)
        };
        // Waking other threads takes longer than decoding a few pages.
        let found: Vec<Vec<Range<u32>>> = match wanted.len() {
            ..8 => wanted.iter().map(read).collect::<Result<_>>()?,
            _ => wanted.par_iter().map(read).collect::<Result<_>>()?,
        };

        let (mut pages, step) = (vec![Vec::new(); grid.pages()], grid.page_rows as u32);
        for run in found.into_iter().flatten() {
            if exact {
                for page in run.start / step..run.end.div_ceil(step) {
                    let first = page * step;
                    let within = run.start.saturating_sub(first)..step.min(run.end - first);
                    pages[page as usize].push(within);
                }
            } else {
                for page in run.map(|page| page as usize) {
                    pages[page].clear();
                    pages[page].push(0..grid.rows_of(page).len() as u32);
                }
            }
        }
        Ok(Some(IndexMatches { exact, pages }))
    }
}
