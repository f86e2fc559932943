//! Drafts parts of a leaf, both to compare their costs and to write them.

use std::ops::Range;

use colfold_codec::{Draft, Hints, Selector};
use colfold_format::layout::{Block, Bounds, Page, Segment, TextRow};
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
}

impl SegmentEncoder<'_> {
    pub fn selector_of(&self, leaf: usize) -> Selector {
        self.selector.forcing(self.table.shape.forced[leaf])
    }

    pub fn dictionary(&self, leaf: usize, span: Range<usize>) -> Draft {
        // A dictionary's codecs are chosen freely, whatever is forced on the pages.
        match self.table.columns[leaf].flat() {
            Flat::Ints { values, .. } => self.selector.ints(
                values[span].to_vec(),
                Hints { null: None, ..self.table.hints(leaf, StoredAs::Numbers) },
            ),
            Flat::Text { values, .. } if span.len() == values.len() => self.selector.text(values),
            Flat::Text { values, .. } => self.selector.text(&values.take(span)),
        }
    }

    pub fn text_page(
        &self,
        leaf: usize,
        copies: Option<usize>,
        span: Range<usize>,
    ) -> (Draft, Page) {
        let (column, selector) = (&self.table.columns[leaf], self.selector_of(leaf));
        let values = column.texts(span.clone());
        let kind = |row: usize| match column.text(row) {
            None => TextRow::Null,
            text if copies.is_some_and(|source| self.table.columns[source].text(row) == text) => {
                TextRow::Copied
            }
            Some(_) => TextRow::Own,
        };
        let mixed = copies.is_some() || column.null(StoredAs::Text).is_some();
        let kinds: Vec<TextRow> = span.filter(|_| mixed).map(kind).collect();
        let nulls = kinds.iter().filter(|&&kind| kind == TextRow::Null).count();
        let bounds = Bounds::of_text(&values, |row| nulls == 0 || kinds[row] != TextRow::Null);
        let page = Page { block: Block::default(), values: values.len(), nulls, bounds, sum: None };
        if nulls == 0 && copies.is_none() {
            return (selector.text(&values), page);
        }
        let own = values
            .iter()
            .zip(&kinds)
            .filter(|(_, kind)| **kind == TextRow::Own)
            .map(|(value, _)| value)
            .collect();
        (
            self.selector.child()(kinds.iter().map(|&kind| kind as i64).collect())
                .then(selector.text(&own)),
            page,
        )
    }
}
