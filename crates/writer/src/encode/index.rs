//! Builds the index of one leaf in one segment.

use std::ops::Range;

use colfold_codec::{ByteList, MAX_STREAM_BYTES, Selector, math};
use colfold_format::layout::{
    Block, ChunkIndex, IndexDirectory, IndexKind, IndexPage, Segment, fingerprint,
};
use colfold_format::types::{Domain, Flat, Kind, Leaf};
use rayon::prelude::*;

use crate::cost::tuning::{FILTER_MARGIN, FILTER_SPARE_BITS, INDEX_PAGE_RUNS, INDEX_PAGE_TEXT};
use crate::profile::LeafValues;
use crate::{Error, Result};

/// Rows, or pages, gathered by key.
struct Postings<'a> {
    /// `None` for the one list of null rows.
    keys: Option<&'a Flat>,
    /// Where each key's rows start in `rows`, and where the last one's end.
    starts: &'a [u32],
    rows: &'a [u32],
}

impl Postings<'_> {
    /// Each run in a stretch of `rows`, with the place of its key.
    fn runs(&self, span: Range<u32>) -> impl Iterator<Item = (usize, Range<u32>)> {
        let first = self.starts.partition_point(|&start| start <= span.start) - 1;
        let lists = (first..).zip(self.starts[first..].windows(2));
        lists.take_while(move |(_, list)| list[0] < span.end).flat_map(move |(key, list)| {
            let rows = &self.rows[list[0].max(span.start) as usize..list[1].min(span.end) as usize];
            rows.chunk_by(|a, b| a + 1 == *b).map(move |run| (key, run[0]..run[run.len() - 1] + 1))
        })
    }

    /// The stretch of `rows` that goes in each page.
    fn spans(&self) -> Vec<Range<u32>> {
        let text_before = |key: usize| match self.keys {
            Some(Flat::Text { values, .. }) => values.offsets()[key] as usize,
            _ => 0,
        };
        let all = self.starts[0]..self.starts[self.starts.len() - 1];
        let (mut spans, mut at, mut runs, mut first_key) = (Vec::new(), all.start, 0, 0);
        for (key, run) in self.runs(all) {
            let full = runs == INDEX_PAGE_RUNS
                || text_before(key) - text_before(first_key) > INDEX_PAGE_TEXT;
            if full || spans.is_empty() {
                spans.push(at..at);
                (runs, first_key) = (0, key);
            }
            (at, runs) = (at + run.len() as u32, runs + 1);
            spans.last_mut().into_iter().for_each(|span| span.end = at);
        }
        spans
    }

    fn page(&self, span: Range<u32>) -> IndexPage {
        let (mut keys, mut starts, mut runs) = (Vec::new(), Vec::new(), Vec::new());
        for (key, run) in self.runs(span) {
            if keys.last() != Some(&(key as u32)) {
                keys.push(key as u32);
                starts.push(runs.len());
            }
            runs.push(run);
        }
        starts.push(runs.len());
        IndexPage { keys: self.keys.map(|all| all.take(&keys)), starts, runs }
    }

    fn encode(&self, spans: &[Range<u32>], selector: &Selector) -> Vec<Vec<u8>> {
        spans.par_iter().map(|span| self.page(span.clone()).draft(selector).finish()).collect()
    }

    /// The size of all pages, judged by a few.
    fn estimated_bytes(&self, selector: &Selector) -> f64 {
        let spans = self.spans();
        let probes: Vec<_> = spans.iter().step_by(spans.len() / 8 + 1).cloned().collect();
        let bytes: usize = self.encode(&probes, selector).iter().map(Vec::len).sum();
        let rows = |spans: &[Range<u32>]| spans.iter().map(|span| span.len() as f64).sum::<f64>();
        bytes as f64 * rows(&spans) / rows(&probes)
    }

    /// The first key of each page. Text is cut to what tells it from the key before.
    fn bounds(&self, keys: &Flat, spans: &[Range<u32>]) -> Flat {
        let key_at = |at: u32| self.starts.partition_point(|&start| start <= at) - 1;
        let Flat::Text { values, .. } = keys else {
            return keys.take(&Vec::from_iter(spans.iter().map(|span| key_at(span.start) as u32)));
        };
        let bound = |span: &Range<u32>| {
            let first = values.get(key_at(span.start));
            let before = span.start.checked_sub(1).map_or(&[][..], |at| values.get(key_at(at)));
            let shared = first.iter().zip(before).take_while(|(a, b)| a == b).count();
            &first[..first.len().min(shared + 1)]
        };
        Flat::Text { values: spans.iter().map(bound).collect::<ByteList>(), nulls: None }
    }
}

/// A counting sort: where the rows of each code start, and the rows.
fn gather(codes: &[u32], cardinality: usize) -> (Vec<u32>, Vec<u32>) {
    let mut starts = vec![0; cardinality + 2];
    codes.iter().for_each(|&code| starts[code as usize + 2] += 1);
    (2..starts.len()).for_each(|code| starts[code] += starts[code - 1]);
    let mut rows = vec![0; codes.len()];
    for (row, &code) in (0..).zip(codes) {
        let next = &mut starts[code as usize + 1];
        rows[*next as usize] = row;
        *next += 1;
    }
    starts.pop();
    (starts, rows)
}

fn numbers(values: Vec<i64>) -> Flat {
    Flat::Ints { values, domain: Domain::Native, null: None }
}

/// The fingerprints of a bitmap's keys, where the pages of each start, and the pages.
fn filter(keys: &Flat, codes: &[u32], page_rows: usize, bits: u8) -> (Flat, Vec<u32>, Vec<u32>) {
    let entry = |(row, &code): (usize, &u32)| {
        let print = match keys {
            _ if code as usize == keys.len() => return None,
            Flat::Ints { values, .. } => fingerprint(&values[code as usize].to_le_bytes(), bits),
            Flat::Text { values, .. } => fingerprint(values.get(code as usize), bits),
        };
        Some((print as u32, (row / page_rows) as u32))
    };
    let mut entries: Vec<(u32, u32)> = codes.par_iter().enumerate().filter_map(entry).collect();
    entries.par_sort_unstable();
    entries.dedup();
    let (mut prints, mut starts) = (Vec::new(), vec![0]);
    for equal in entries.chunk_by(|a, b| a.0 == b.0) {
        starts.push(starts[prints.len()] + equal.len() as u32);
        prints.push(equal[0].0.into());
    }
    (numbers(prints), starts, entries.into_iter().map(|entry| entry.1).collect())
}

/// The index of a leaf that has codes, and the bytes of its blocks.
pub fn build(
    leaf: &Leaf,
    column: &LeafValues,
    segment: Segment,
    selector: &Selector,
) -> Result<(ChunkIndex, Vec<Vec<u8>>)> {
    let (codes, _) = column.codes().expect("an indexed leaf is given codes");
    let keys = column.flat();
    let (starts, rows) = gather(codes, keys.len() + 1);
    let nulls = Postings { keys: None, starts: &starts[keys.len()..], rows: &rows };
    let bitmap = Postings { keys: Some(keys), starts: &starts[..=keys.len()], rows: &rows };

    // A wide integer is sought as a range of byte strings, which has no fingerprint.
    let hashable = !column.is_text() || leaf.kind == Kind::Bytes;
    let valid = f64::from(starts[keys.len()]);
    let filter_bits = f64::from(FILTER_SPARE_BITS + 2) + math::log2(segment.pages() as f64);
    let filters = hashable
        && 2.0 * keys.len() as f64 > valid
        && filter_bits * valid / 8.0 < FILTER_MARGIN * bitmap.estimated_bytes(selector);
    if !filters {
        return assemble(IndexKind::Bitmap, keys, &bitmap, &nulls, selector, &leaf.name);
    }
    let bits = (math::width(keys.len() as u64 - 1) + FILTER_SPARE_BITS).min(32) as u8;
    let (keys, starts, rows) = &filter(keys, codes, segment.page_rows, bits);
    let filter = Postings { keys: Some(keys), starts, rows };
    assemble(IndexKind::Filter(bits), keys, &filter, &nulls, selector, &leaf.name)
}

fn assemble(
    kind: IndexKind,
    keys: &Flat,
    values: &Postings,
    nulls: &Postings,
    selector: &Selector,
    name: &str,
) -> Result<(ChunkIndex, Vec<Vec<u8>>)> {
    let spans = values.spans();
    let bounds = values.bounds(keys, &spans);
    if matches!(&bounds, Flat::Text { values, .. } if values.data().len() > MAX_STREAM_BYTES) {
        return Err(Error::Limit(format!("the values of column {name:?} are too long to index")));
    }
    let mut blocks = values.encode(&spans, selector);
    blocks.extend(nulls.encode(&nulls.spans(), selector));
    let pages: Vec<Block> = blocks.iter().map(|bytes| Block::of(bytes)).collect();
    let pages_len = pages.iter().map(|page| page.len).sum();
    let directory = IndexDirectory { bounds, pages }.encode(selector);
    let index = ChunkIndex { kind, pages_len, directory: Block::of(&directory) };
    blocks.push(directory);
    Ok((index, blocks))
}

/// The bytes of the pages of a column's bitmap index, if its rows are stored in the order of
/// `permutation`. Its codes, all below `cardinality`, stand in for its values as the keys.
pub fn bitmap_index_bytes(codes: &[u32], cardinality: u32, permutation: &[u32]) -> u64 {
    let stored: Vec<u32> = permutation.iter().map(|&row| codes[row as usize]).collect();
    let (starts, rows) = &gather(&stored, cardinality as usize);
    let keys = numbers((0..cardinality.into()).collect());
    let bitmap = Postings { keys: Some(&keys), starts, rows };
    bitmap.encode(&bitmap.spans(), &Selector::small()).iter().map(|page| page.len() as u64).sum()
}
