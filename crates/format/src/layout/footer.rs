//! The footer: all that must be read to open a file.

use std::collections::BTreeMap;
use std::ops::Range;

use colfold_codec::wire::Put;
use colfold_codec::{Cursor, Error, Result, Selector, ensure};

use super::{Block, HEADER, KeyPart, Order, RowOrder};
use crate::limits;
use crate::types::field;

/// The required feature of a file that has indexes.
const INDEXES: u64 = 1;
/// That of a file with formulas, classifiers, or references among the items of a list.
pub const MODELS: u64 = 2;
/// That of a file with text that is made with pieces of other columns.
pub const SPLICES: u64 = 4;
/// That of a file that records its [`Settings`].
const SETTINGS: u64 = 8;
/// The required features that chunks may need.
const CHUNK_FEATURES: u64 = MODELS | SPLICES;

/// A stretch of rows with its own dictionaries and lookup tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segment {
    /// Its number of rows, at least 1.
    pub rows: usize,
    /// The rows in each page but the last.
    pub page_rows: usize,
}

impl Segment {
    /// Its number of pages.
    pub fn pages(&self) -> usize {
        self.rows.div_ceil(self.page_rows)
    }

    /// The rows of a page, counted from the start of the segment.
    pub fn rows_of(&self, page: usize) -> Range<usize> {
        page * self.page_rows..self.rows.min((page + 1) * self.page_rows)
    }
}

/// An order that the planner weighed, kept so that `inspect` can explain its choice.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Candidate {
    /// The start of its sort key.
    pub key: Vec<KeyPart>,
    /// The length of the whole key.
    pub key_len: usize,
    /// Its row order.
    pub rows: RowOrder,
    /// The estimated size of the columns whose size depends on the order.
    pub bytes: u64,
}

/// What the user asked of the writer, which later writes to the same table follow. Reading needs
/// none of it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// The name of the profile, or nothing for the default.
    pub profile: String,
    /// The start of the sort key as it was given, or nothing.
    pub sort_by: String,
}

/// The table of contents.
#[derive(Clone, Debug, PartialEq)]
pub struct Footer {
    /// The required features of all its chunks, as [`Chunk::features`](super::Chunk::features) has them.
    pub features: u64,
    /// The segments, in row order.
    pub segments: Vec<Segment>,
    /// The name of each column.
    pub names: Vec<String>,
    /// The number of each column's first leaf, then the number of leaves in all.
    pub first_leaves: Vec<usize>,
    /// The metadata of each column, then that of the places. They end at the footer.
    pub blocks: Vec<Block>,
    /// The schema's metadata.
    pub metadata: BTreeMap<String, String>,
    /// The order of the rows.
    pub order: Order,
    /// What the planner weighed, best first.
    pub candidates: Vec<Candidate>,
    /// The leaves that have an index, ascending.
    pub indexed: Vec<usize>,
    /// What the user asked of the writer.
    pub settings: Settings,
}

impl Footer {
    /// The required features of the whole file.
    pub fn all_features(&self) -> u64 {
        let indexes = if self.indexed.is_empty() { 0 } else { INDEXES };
        self.features | indexes | if self.settings == Settings::default() { 0 } else { SETTINGS }
    }

    /// The stretch of the file that holds the chunks.
    pub fn data_range(&self) -> Range<u64> {
        HEADER.len() as u64..self.blocks[0].offset
    }

    /// The column that a leaf belongs to, and the leaf's place within it.
    pub fn column_of(&self, leaf: usize) -> (usize, usize) {
        let column = self.first_leaves.partition_point(|&first| first <= leaf) - 1;
        (column, leaf - self.first_leaves[column])
    }

    /// Its bytes.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        let features = self.all_features();
        out.put_uint(features);
        out.put_count(self.segments.len());
        for segment in &self.segments {
            out.put_count(segment.rows);
            out.put_count(segment.page_rows);
        }
        out.put_count(self.names.len());
        // Any reader can then get as far as naming what it lacks.
        out.extend(
            Selector::smallest().within_format(1).text(&self.names.iter().collect()).finish(),
        );
        self.first_leaves.windows(2).for_each(|span| out.put_count(span[1] - span[0]));
        out.put_uint(self.blocks[0].offset);
        self.blocks.iter().for_each(|block| block.encode(&mut out));
        field::encode_metadata(self.metadata.iter(), &mut out);
        self.order.encode(&mut out);
        out.put_count(self.candidates.len());
        for candidate in &self.candidates {
            KeyPart::encode_all(&candidate.key, &mut out);
            out.put_count(candidate.key_len);
            out.push(candidate.rows as u8);
            out.put_uint(candidate.bytes);
        }
        if features & INDEXES != 0 {
            out.put_count(self.indexed.len());
            self.indexed.iter().for_each(|&leaf| out.put_count(leaf));
        }
        if features & SETTINGS != 0 {
            out.put_blob(self.settings.profile.as_bytes());
            out.put_blob(self.settings.sort_by.as_bytes());
        }
        out
    }

    /// Decodes a footer that starts at `offset` in its file.
    pub fn decode(bytes: &[u8], offset: u64) -> Result<Footer> {
        let input = &mut Cursor::new(bytes);
        let features = input.uint()?;
        if let unknown @ 1.. = features & !(INDEXES | SETTINGS | CHUNK_FEATURES) {
            return Err(Error::Unknown {
                what: "required feature",
                id: unknown.trailing_zeros().into(),
            });
        }
        let segments = input.list(|input| {
            let (rows, page_rows) =
                (input.count(limits::SEGMENT_ROWS)?, input.count(limits::PAGE_ROWS)?);
            ensure(rows > 0 && page_rows > 0, "a segment or page has no rows")?;
            Ok(Segment { rows, page_rows })
        })?;
        let columns = input.count(limits::COLUMNS.min(bytes.len()))?;
        let names = field::strings(&input.text(columns)?)?;
        let mut first_leaves = vec![0];
        for column in 0..columns {
            let leaves = input.count(offset.min(1 << 30) as usize)?;
            ensure(leaves > 0, "a column has no leaves")?;
            first_leaves.push(first_leaves[column] + leaves);
        }
        let mut space = input.uint()?..offset;
        ensure(space.start >= HEADER.len() as u64, "the metadata overlaps the header")?;
        let blocks =
            (0..=columns).map(|_| Block::decode(input, &mut space)).collect::<Result<Vec<_>>>()?;
        ensure(space.start == offset, "the metadata doesn't end at the footer")?;
        let pages: u64 = segments.iter().map(|segment| segment.pages() as u64).sum();
        ensure(
            blocks[..columns].iter().all(|block| block.len > pages),
            "there are impossibly many pages",
        )?;
        let metadata = field::decode_metadata(input)?;
        let leaves = first_leaves[columns];
        let order = Order::decode(input, leaves)?;
        let candidates = input.list(|input| {
            let (key, key_len) = (KeyPart::decode_all(input, leaves)?, input.count(usize::MAX)?);
            Ok(Candidate {
                key,
                key_len,
                rows: super::order::from_id(RowOrder::ALL, "row order", input.byte()?)?,
                bytes: input.uint()?,
            })
        })?;
        let mut indexed = Vec::new();
        if features & INDEXES != 0 {
            indexed = input.list(|input| input.count(usize::MAX))?;
            let known = indexed.last().is_some_and(|&last| last < leaves);
            ensure(known && indexed.is_sorted_by(|a, b| a < b), "an index names no column")?;
        }
        let mut settings = Settings::default();
        if features & SETTINGS != 0 {
            settings =
                Settings { profile: input.string()?.into(), sort_by: input.string()?.into() };
            ensure(settings != Settings::default(), "the settings are empty")?;
        }
        input.finish()?;
        Ok(Footer {
            features: features & CHUNK_FEATURES,
            segments,
            names,
            first_leaves,
            blocks,
            metadata,
            order,
            candidates,
            indexed,
            settings,
        })
    }
}
