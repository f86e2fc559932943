//! One leaf in one segment.

use std::ops::Range;

use colfold_codec::wire::Put;
use colfold_codec::{CodecSet, Cursor, Error, Result, ensure};

use super::page::PageFields;
use super::{Block, Bounds, ChunkIndex, MODELS, Page, SPLICES, Segment, StoredReference};
use crate::limits;
use crate::types::{Domain, Kind};

const DICTIONARY: u64 = 1;
const NULLS: u64 = 2;
const REFERENCE: u64 = 4;
const SUMS: u64 = 8;
const DOMAIN: u64 = 16;
const INDEX: u64 = 32;

/// How a leaf's values are stored in one segment. Its blocks follow each other in the file: the
/// dictionary, the lookup table, the pages, then the index.
#[derive(Clone, Debug, PartialEq)]
pub struct Chunk {
    /// What its integers mean.
    pub domain: Domain,
    /// The number of entries and the bytes of its sorted dictionary, if its pages hold codes.
    pub dictionary: Option<(usize, Block)>,
    /// If it has nulls: the stored integer that marks one. Text pages have no marker, and 0 here.
    pub null: Option<i64>,
    /// Its dependence on other leaves.
    pub reference: StoredReference,
    /// The bytes of its lookup table, which are none unless the reference has contexts.
    pub table: Block,
    /// The codecs that it uses.
    pub codecs: CodecSet,
    /// Its pages.
    pub pages: Vec<Page>,
    /// Its index, if the footer lists its leaf as indexed.
    pub index: Option<ChunkIndex>,
}

impl Chunk {
    /// A chunk without a dictionary or references.
    pub fn new(domain: Domain, null: Option<i64>, pages: Vec<Page>) -> Chunk {
        Chunk {
            domain,
            dictionary: None,
            null,
            reference: StoredReference::default(),
            table: Block::default(),
            codecs: CodecSet::default(),
            pages,
            index: None,
        }
    }

    /// Whether its pages hold byte strings, rather than codes or numbers.
    pub fn holds_text(&self, kind: Kind) -> bool {
        self.dictionary.is_none() && kind.is_text_in(self.domain)
    }

    /// The required features that a file needs for it, indexes aside.
    pub fn features(&self, repeated: bool) -> u64 {
        if self.reference.splice.is_some() {
            return SPLICES;
        }
        let among_items = repeated && self.reference != StoredReference::default();
        if among_items || self.reference.is_modelled() { MODELS } else { 0 }
    }

    /// The stretch of the file that it takes.
    pub fn range(&self) -> Range<u64> {
        let start = self.dictionary.map_or(self.table, |(_, block)| block).offset;
        let last_page = self.pages.last().map_or(self.table, |page| page.block);
        start..self.index.map_or(last_page, |index| index.directory).range().end
    }

    /// Lays its blocks out from `offset`.
    pub fn place(&mut self, mut offset: u64) {
        let dictionary = self.dictionary.iter_mut().map(|(_, block)| block);
        let pages = self.pages.iter_mut().map(|page| &mut page.block);
        for block in dictionary.chain([&mut self.table]).chain(pages) {
            block.offset = offset;
            offset += block.len;
        }
        self.index.iter_mut().for_each(|index| index.directory.offset = offset + index.pages_len);
    }

    pub(super) fn encode(&self, kind: Kind, repeated: bool, out: &mut Vec<u8>) {
        let fields =
            self.page_fields(kind, repeated, self.pages.iter().any(|page| page.sum.is_some()));
        let flags = [
            (DICTIONARY, self.dictionary.is_some()),
            (NULLS, fields.nulls),
            (REFERENCE, self.reference != StoredReference::default()),
            (SUMS, fields.sums),
            (DOMAIN, self.domain != Domain::Native),
            (INDEX, self.index.is_some()),
        ];
        let flags = flags.iter().filter(|flag| flag.1).map(|flag| flag.0).sum();
        out.put_uint(flags);
        out.put_uint(self.range().start);
        out.put_uint(self.codecs.0.into());
        match self.domain {
            Domain::Native => {}
            Domain::Narrow => out.push(0),
            Domain::Digits(places) => out.push(places + 1),
        }
        match (self.dictionary, self.null) {
            (Some((entries, block)), _) => {
                out.put_count(entries);
                block.encode(out);
            }
            (None, Some(null)) if !fields.text => out.put_int(null),
            _ => {}
        }
        if flags & REFERENCE != 0 {
            self.reference.encode(out);
            self.table.encode(out);
        }
        let mut min_before = 0;
        self.pages.iter().for_each(|page| page.encode(&fields, &mut min_before, out));
        self.index.iter().for_each(|index| index.encode(out));
    }

    fn page_fields(&self, kind: Kind, repeated: bool, sums: bool) -> PageFields {
        PageFields {
            counts: repeated,
            nulls: self.null.is_some(),
            text: self.holds_text(kind),
            sums,
        }
    }

    /// Decodes a chunk whose blocks must lie within `data`.
    pub(super) fn decode(
        input: &mut Cursor,
        kind: Kind,
        repeated: bool,
        segment: &Segment,
        data: &Range<u64>,
    ) -> Result<Chunk> {
        let flags = input.uint()?;
        if flags >= 2 * INDEX {
            return Err(Error::Unknown { what: "chunk flag", id: flags.ilog2().into() });
        }
        let mut space = input.uint()?..data.end;
        ensure(
            data.start <= space.start && space.start <= data.end,
            "a chunk lies outside the file",
        )?;
        let mut chunk = Chunk::new(Domain::Native, None, Vec::new());
        chunk.codecs = CodecSet(input.uint()? as u32);
        if flags & DOMAIN != 0 {
            chunk.domain =
                (input.count(16)? as u8).checked_sub(1).map_or(Domain::Narrow, Domain::Digits);
            ensure(kind.allows(chunk.domain), "the type can't be stored in this domain")?;
        }
        if flags & DICTIONARY != 0 {
            let entries = input.count(limits::PAGE_VALUES)?;
            chunk.dictionary = Some((entries, Block::decode(input, &mut space)?));
        }
        if flags & NULLS != 0 {
            chunk.null = Some(match chunk.dictionary {
                Some((entries, _)) => entries as i64,
                None if chunk.holds_text(kind) => 0,
                None => input.int()?,
            });
        }
        chunk.table.offset = space.start;
        if flags & REFERENCE != 0 {
            chunk.reference = StoredReference::decode(input, limits::most_contexts(segment.rows))?;
            chunk.table = Block::decode(input, &mut space)?;
        }
        let fields = chunk.page_fields(kind, repeated, flags & SUMS != 0);
        let mut min_before = 0;
        chunk.pages.reserve_exact(segment.pages().min(input.remaining()));
        for page in 0..segment.pages() {
            let block = Block::decode(input, &mut space)?;
            let rows = segment.rows_of(page).len();
            chunk.pages.push(Page::decode(input, &fields, block, rows, &mut min_before)?);
        }
        if flags & INDEX != 0 {
            ensure(!repeated, "a leaf within a list has an index")?;
            chunk.index = Some(ChunkIndex::decode(input, &mut space)?);
        }
        chunk.check(kind, repeated)?;
        Ok(chunk)
    }

    fn check(&self, kind: Kind, repeated: bool) -> Result<()> {
        let Chunk { reference, dictionary, pages, .. } = self;
        let numeric =
            !reference.contexts.is_empty() || reference.has_arithmetic() || reference.is_modelled();
        let suited = match self.holds_text(kind) {
            text if let Some(splice) = &reference.splice => {
                let of_lengths = repeated && splice.pieces.iter().any(|piece| piece.0 == 0);
                text && kind == Kind::Bytes && !numeric && reference.copies.is_none() && !of_lengths
            }
            _ if repeated && reference.copies.is_some() => false,
            true => !numeric,
            false => {
                reference.copies.is_none() && !(reference.has_arithmetic() && dictionary.is_some())
            }
        };
        ensure(suited, "a chunk's references don't suit its contents")?;
        let Some((entries, _)) = *dictionary else { return Ok(()) };
        let values: usize = pages.iter().map(|page| page.values).sum();
        ensure(entries <= values, "a dictionary has more entries than its chunk has values")?;
        let known = |page: &Page| match page.bounds {
            Bounds::Ints(min, max) => min >= 0 && max < entries as i64,
            _ => true,
        };
        ensure(pages.iter().all(known), "a page's bounds are past the dictionary")
    }
}
