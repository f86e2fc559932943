//! Drafts parts of a leaf, both to compare their costs and to write them.

use std::ops::Range;

use colfold_codec::{Codec, Draft, Hints, Selector};
use colfold_format::layout::Segment;
use colfold_format::types::Flat;

use crate::WriteOptions;
use crate::profile::{SegmentValues, StoredAs};

/// A sorted segment, and what all its leaves share.
pub struct SegmentEncoder<'a> {
    pub table: &'a SegmentValues<'a>,
    pub options: &'a WriteOptions,
    pub selector: Selector,
    pub segment: Segment,
    /// Whether an index will lead readers to single pages.
    pub for_lookups: bool,
    pub item_starts: Vec<Vec<usize>>,
    /// The most bytes of different text in a leaf that may have a slow compressor.
    pub slow_text: usize,
}

impl SegmentEncoder<'_> {
    pub fn selector_of(&self, leaf: usize) -> Selector {
        self.free_selector_of(leaf).forcing(self.table.shape.forced[leaf])
    }

    fn free_selector_of(&self, leaf: usize) -> Selector {
        match self.table.columns[leaf].flat() {
            Flat::Text { values, .. } if values.data().len() > self.slow_text => {
                self.selector.without(&[Codec::Ppmd])
            }
            _ => self.selector,
        }
    }

    pub fn dictionary(&self, leaf: usize, span: Range<usize>) -> Draft {
        // A dictionary's codecs are chosen freely, whatever is forced on the pages.
        match self.table.columns[leaf].flat() {
            Flat::Ints { values, .. } => self.selector.ints(
                values[span].to_vec(),
                Hints { null: None, ..self.table.hints(leaf, StoredAs::Numbers) },
            ),
            Flat::Text { values, .. } => {
                let selector = self.free_selector_of(leaf).without(&[Codec::Repeats]);
                if span.len() == values.len() {
                    selector.text(values)
                } else {
                    selector.text(&values.slice(span))
                }
            }
        }
    }
}
