//! Encodes the pages of one leaf, and gathers their statistics.

use colfold_codec::{Codec, CodecSet, Draft, Hints, math};
use colfold_format::layout::{Block, Bounds, Chunk, Page, Sum};
use colfold_format::types::{Domain, Kind};
use rayon::prelude::*;

use super::decide::ChunkEncoding;
use super::drafts::SegmentEncoder;
use crate::Result;
use crate::cost::tuning::SUMS_FROM_ROWS;
use crate::profile::RowSet;
use crate::profile::StoredAs::{Codes, Numbers, Text};

/// A chunk that has no place in the file yet.
pub struct EncodedChunk {
    pub chunk: Chunk,
    /// The bytes of its blocks, in order.
    pub blocks: Vec<Vec<u8>>,
    /// About the nanoseconds that it takes to decode.
    pub work: f64,
}

/// A page's entry, its bytes, its codecs, and the time to decode it.
type EncodedPage = (Page, Vec<u8>, CodecSet, f64);

fn finish(mut page: Page, draft: Draft) -> EncodedPage {
    let (codecs, work, bytes) = (draft.codecs(), draft.work(), draft.finish());
    page.block = Block::of(&bytes);
    (page, bytes, codecs, work)
}

/// A page of integers. It has no bytes if its statistics say it all.
fn int_page(
    stored: Vec<i64>,
    null: Option<i64>,
    sum: Option<Sum>,
    draft: impl FnOnce(Vec<i64>) -> Draft,
) -> EncodedPage {
    let nulls = null.map_or(0, |null| math::count_equal(&stored, null));
    let bounds = Bounds::of_ints(&stored, null.filter(|_| nulls > 0));
    let page = Page { block: Block::default(), values: stored.len(), nulls, bounds, sum };
    match page.constant(null) {
        Some(_) => (page, Vec::new(), CodecSet::of(&[Codec::Constant]), 0.0),
        None => finish(page, draft(stored)),
    }
}

impl EncodedChunk {
    fn push_pages(mut self, pages: Vec<EncodedPage>) -> EncodedChunk {
        for (page, bytes, codecs, work) in pages {
            self.work += work;
            self.chunk.pages.push(page);
            self.chunk.codecs = self.chunk.codecs.union(codecs);
            self.blocks.push(bytes);
        }
        self
    }

    fn push_block(&mut self, draft: Draft) -> Block {
        self.chunk.codecs = self.chunk.codecs.union(draft.codecs());
        self.work += draft.work();
        self.blocks.push(draft.finish());
        Block::of(&self.blocks[self.blocks.len() - 1])
    }
}

impl SegmentEncoder<'_> {
    pub(super) fn chunk(&self, leaf: usize, method: ChunkEncoding) -> Result<EncodedChunk> {
        let ChunkEncoding { form, residual, text: reference } = method;
        let (column, selector) = (&self.table.columns[leaf], self.selector_of(leaf));
        let null = column.null(form);
        let chunk =
            Chunk { reference: reference.clone(), ..Chunk::new(column.domain(), null, Vec::new()) };
        let mut encoded = EncodedChunk { chunk, blocks: Vec::new(), work: 0.0 };
        if form == Codes {
            let entries = column.flat().len();
            encoded.chunk.dictionary =
                Some((entries, encoded.push_block(self.dictionary(leaf, 0..entries))));
        }
        let residual = residual.map(|(residual, table)| {
            encoded.chunk.table = encoded.push_block(table);
            encoded.chunk.reference = residual.reference.clone();
            residual
        });

        let page = |page: usize| {
            self.options.check_cancelled()?;
            let span = self.table.span_of(leaf, self.segment.rows_of(page), &self.item_starts);
            if form == Text {
                let (draft, page) = self.text_page(leaf, &reference, span, selector);
                return Ok(finish(page, draft));
            }
            let rows = RowSet::Span(span.clone());
            let stored = column.stored(form, &rows);
            let sum = self.sum(leaf, &rows, Some(&stored[..]).filter(|_| form == Numbers));
            Ok(int_page(stored, null, sum, |stored| match &residual {
                Some(residual) => self.residual_page(leaf, residual, span),
                None => selector.ints(stored, self.table.hints(leaf, form)),
            }))
        };
        Ok(encoded.push_pages(
            (0..self.segment.pages()).into_par_iter().map(page).collect::<Result<_>>()?,
        ))
    }

    /// The chunk of each row's place within its page in the input.
    pub(super) fn places(&self, places: &[u32]) -> EncodedChunk {
        let page = |page| {
            let places = RowSet::Span(self.segment.rows_of(page)).map(places, i64::from);
            int_page(places, None, None, |stored| self.selector.ints(stored, Hints::default()))
        };
        let encoded = EncodedChunk {
            chunk: Chunk::new(Domain::Native, None, Vec::new()),
            blocks: Vec::new(),
            work: 0.0,
        };
        encoded.push_pages((0..self.segment.pages()).into_par_iter().map(page).collect())
    }

    /// `numbers` are those of the rows, if they are at hand.
    fn sum(&self, leaf: usize, rows: &RowSet, numbers: Option<&[i64]>) -> Option<Sum> {
        let (column, shape) = (&self.table.columns[leaf], &self.table.shape.leaves[leaf]);
        let summed = (shape.data_type.is_numeric() || shape.kind == Kind::Bool)
            && !shape.is_shape
            && shape.parent.is_none();
        if !summed || column.is_text() || self.table.rows < SUMS_FROM_ROWS {
            return None;
        }
        let looked_up = numbers.is_none().then(|| column.stored(Numbers, rows));
        let (numbers, null) = (numbers.or(looked_up.as_deref())?, column.null(Numbers));
        Some(match shape.kind.ordinals_in(column.domain()) {
            None => {
                math::sum(numbers)
                    - null.map_or(0, |null| {
                        i128::from(null) * math::count_equal(numbers, null) as i128
                    })
            }
            Some(float) => {
                let valid = numbers.iter().filter(|&&ordinal| Some(ordinal) != null);
                (valid.fold(0.0, |sum, &ordinal| sum + float.value(ordinal)).to_bits() as i64)
                    .into()
            }
        })
    }
}
