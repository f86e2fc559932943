//! The index of one chunk: which rows, or which pages, have each value.
//!
//! An index lists *keys* in order, each with the runs of rows that have it. That list is cut into
//! small pages, and a directory says where each starts, so a lookup reads the directory and a page.

use std::ops::Range;

use colfold_codec::wire::Put;
use colfold_codec::{Cursor, Draft, Error, Hints, Result, Selector, ensure, math};

use super::Block;
use crate::types::{Domain, Flat};

/// The most runs in one page of an index.
const MOST_RUNS: usize = 1 << 14;

/// What the keys and the runs of an index stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IndexKind {
    /// The keys are the chunk's values, and the runs are of rows.
    Bitmap,
    /// The keys are [`fingerprint`]s of this many bits, and the runs are of the chunk's pages.
    Filter(u8),
}

impl IndexKind {
    /// What `inspect` calls it.
    pub fn name(self) -> &'static str {
        match self {
            IndexKind::Bitmap => "bitmap",
            IndexKind::Filter(_) => "filter",
        }
    }
}

/// The key in a filter of a byte string, or of a number's 8 little-endian bytes.
pub fn fingerprint(value: &[u8], bits: u8) -> i64 {
    // A CRC is linear, so values of one pattern could agree in its top bits.
    (crc_fast::crc32_iscsi(value).wrapping_mul(0x9e37_79b1) >> (32 - bits)).into()
}

/// Where a chunk's index is: its pages, and then their directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChunkIndex {
    /// What its keys and runs stand for.
    pub kind: IndexKind,
    /// The bytes of all its pages.
    pub pages_len: u64,
    /// The bytes of its [`IndexDirectory`].
    pub directory: Block,
}

impl ChunkIndex {
    /// The stretch of the file that it takes.
    pub fn range(&self) -> Range<u64> {
        self.directory.offset - self.pages_len..self.directory.range().end
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        out.push(if let IndexKind::Filter(bits) = self.kind { bits } else { 0 });
        out.put_uint(self.pages_len);
        self.directory.encode(out);
    }

    pub(super) fn decode(input: &mut Cursor, space: &mut Range<u64>) -> Result<ChunkIndex> {
        let kind = match input.byte()? {
            0 => IndexKind::Bitmap,
            bits @ 1..=32 => IndexKind::Filter(bits),
            id => return Err(Error::Unknown { what: "kind of index", id: id.into() }),
        };
        let pages_len = input.uint()?;
        ensure(pages_len <= space.end - space.start, "an index lies outside the file")?;
        space.start += pages_len;
        Ok(ChunkIndex { kind, pages_len, directory: Block::decode(input, space)? })
    }
}

/// The pages of an index.
pub struct IndexDirectory {
    /// For each page of keys: a key that none of its own is below, and none before it is above.
    pub bounds: Flat,
    /// The pages of keys, and then those that list the null rows.
    pub pages: Vec<Block>,
}

impl IndexDirectory {
    /// Its bytes.
    pub fn encode(&self, selector: &Selector) -> Vec<u8> {
        let mut out = Vec::new();
        out.put_count(self.pages.len());
        self.pages.iter().for_each(|page| page.encode(&mut out));
        out.put_count(self.bounds.len());
        out.extend(draft_keys(&self.bounds, selector).finish());
        out
    }

    /// Decodes that of `index`, whose chunk has `text` or numbers as its values.
    pub fn decode(input: &mut Cursor, index: &ChunkIndex, text: bool) -> Result<IndexDirectory> {
        let mut space = index.range().start..index.directory.offset;
        let pages = input.list(|input| Block::decode(input, &mut space))?;
        ensure(space.is_empty(), "the pages of an index leave a gap")?;
        let len = input.count(pages.len())?;
        let bounds = decode_keys(input, len, text && index.kind == IndexKind::Bitmap)?;
        Ok(IndexDirectory { bounds, pages })
    }

    /// Decodes one of its pages. `end` is the number of rows, or of pages, that runs count.
    pub fn decode_page(&self, input: &mut Cursor, page: usize, end: usize) -> Result<IndexPage> {
        let (len, keys) = if page < self.bounds.len() {
            let len = input.count(MOST_RUNS)?;
            (len, Some(decode_keys(input, len, matches!(self.bounds, Flat::Text { .. }))?))
        } else {
            (1, None)
        };
        let further = input.ints(len)?;
        let few = math::all_below(&further, MOST_RUNS)
            && (1..=MOST_RUNS as i128).contains(&(math::sum(&further) + len as i128));
        ensure(few, "a page of an index has an impossible number of runs")?;
        let count = len + math::sum(&further) as usize;
        let (firsts, gaps, lengths) =
            (input.ints(len)?, input.ints(count - len)?, input.ints(count)?);
        const OUTSIDE: &str = "an index names a row that isn't there";
        ensure([&firsts, &gaps, &lengths].iter().all(|all| math::all_below(all, end)), OUTSIDE)?;

        let mut page = IndexPage { keys, starts: vec![0], runs: Vec::with_capacity(count) };
        for (key, (first, further)) in firsts.into_iter().zip(further).enumerate() {
            let at = page.runs.len();
            let skips = std::iter::once(&first).chain(&gaps[at - key..][..further as usize]);
            let mut row = 0;
            for (skip, length) in skips.zip(&lengths[at..]) {
                let start = row + skip;
                row = start + length + 1;
                ensure(row <= end as i64, OUTSIDE)?;
                page.runs.push(start as u32..row as u32);
            }
            page.starts.push(page.runs.len());
        }
        Ok(page)
    }
}

/// Some neighbouring keys and their runs. The runs of one key may go on in the next page.
pub struct IndexPage {
    /// The keys, ascending. A page of null rows has none, and is laid out as if it had one.
    pub keys: Option<Flat>,
    /// Where each key's runs start, and where the last one's end. Each key has at least one.
    pub starts: Vec<usize>,
    /// The runs. Those of one key ascend.
    pub runs: Vec<Range<u32>>,
}

impl IndexPage {
    /// The runs of the keys at these places.
    pub fn runs_of(&self, keys: Range<usize>) -> &[Range<u32>] {
        &self.runs[self.starts[keys.start]..self.starts[keys.end]]
    }

    /// Encodes it.
    pub fn draft(&self, selector: &Selector) -> Draft {
        let by_key = || (1..self.starts.len()).map(|end| self.runs_of(end - 1..end));
        let pairs = by_key().flat_map(|runs| runs.windows(2));
        let streams = [
            by_key().map(|runs| runs.len() as i64 - 1).collect(),
            by_key().map(|runs| runs[0].start.into()).collect(),
            pairs.map(|pair| (pair[1].start - pair[0].end).into()).collect(),
            self.runs.iter().map(|run| run.len() as i64 - 1).collect(),
        ];
        let keys = self.keys.as_ref().map_or_else(Draft::default, |keys| {
            Draft::default().uint(keys.len() as u64).then(draft_keys(keys, selector))
        });
        streams.into_iter().map(selector.child()).fold(keys, Draft::then)
    }
}

fn draft_keys(keys: &Flat, selector: &Selector) -> Draft {
    match keys {
        Flat::Ints { values, .. } => selector.ints(values.clone(), Hints::default()),
        Flat::Text { values, .. } => selector.text(values),
    }
}

fn decode_keys(input: &mut Cursor, len: usize, text: bool) -> Result<Flat> {
    let (ascending, keys) = if text {
        let values = input.text(len)?;
        (values.iter().is_sorted(), Flat::Text { values, nulls: None })
    } else {
        let values = input.ints(len)?;
        (values.is_sorted(), Flat::Ints { values, domain: Domain::Native, null: None })
    };
    ensure(ascending, "the keys of an index are not sorted").map(|()| keys)
}
