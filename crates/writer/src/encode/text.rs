//! Drafts the pages of a leaf of text, and decides whether it has a dictionary or a splice.

use std::borrow::Cow;
use std::ops::Range;

use colfold_codec::{ByteList, Codec, Draft, Selector};
use colfold_format::layout::{Block, Bounds, Page, Splice, StoredReference, TextRow};
use colfold_format::types::Flat;

use super::drafts::SegmentEncoder;
use crate::cost::tuning::text::{PAGES_SLACK, PROBE_BYTES, PROBES, UNIQUE_SHARE};
use crate::plan::PlannedReference;
use crate::profile::{LeafValues, RowSet, SegmentValues, StoredAs};
use crate::references::splice::{self, SpliceSample};
use crate::sample;

/// The leaves with the least text get a slow compressor, as far as the time for a scan allows. This
/// is the most bytes of different text that one of them has.
pub fn slow_limit(table: &SegmentValues) -> usize {
    let text = |column: &LeafValues| match column.flat() {
        Flat::Text { values, .. } => values.data().len(),
        Flat::Ints { .. } => 0,
    };
    let mut sizes: Vec<usize> = table.columns.iter().map(text).collect();
    sizes.sort_unstable();
    let values = table.columns.iter().map(LeafValues::len).sum();
    let mut left = Selector::slow_text_budget(values, sizes.iter().sum());
    let affordable = |equal: &&[usize]| {
        left.checked_sub(equal[0] * equal.len()).inspect(|&rest| left = rest).is_some()
    };
    sizes.chunk_by(|a, b| a == b).take_while(affordable).last().map_or(0, |equal| equal[0])
}

impl SegmentEncoder<'_> {
    /// A stretch of a leaf's values as a page, and its statistics.
    pub fn text_page(
        &self,
        leaf: usize,
        reference: &StoredReference,
        span: Range<usize>,
        selector: Selector,
    ) -> (Draft, Page) {
        let (column, copies) = (&self.table.columns[leaf], reference.copies);
        let values = column.texts(span.clone());
        let kind = |row: usize| match column.text(row) {
            None => TextRow::Null,
            text if copies.is_some_and(|source| self.table.columns[source].text(row) == text) => {
                TextRow::Copied
            }
            Some(_) => TextRow::Own,
        };
        let mixed = copies.is_some() || column.null(StoredAs::Text).is_some();
        let kinds: Vec<TextRow> = span.clone().filter(|_| mixed).map(kind).collect();
        let nulls = kinds.iter().filter(|&&kind| kind == TextRow::Null).count();
        let bounds = Bounds::of_text(&values, |row| nulls == 0 || kinds[row] != TextRow::Null);
        let page = Page { block: Block::default(), values: values.len(), nulls, bounds, sum: None };

        let is_own = |at: &usize| kinds.get(*at).is_none_or(|&kind| kind == TextRow::Own);
        let (mut draft, mut own) = (Draft::default(), Cow::Borrowed(&values));
        if nulls > 0 || copies.is_some() {
            draft = self.selector.child()(kinds.iter().map(|&kind| kind as i64).collect());
            own = Cow::Owned(
                values.take(Vec::from_iter((0..values.len()).filter(is_own)).into_iter()),
            );
        }
        if let Some(splice) = &reference.splice {
            /// Putting a byte back in its place, with the marks that come with it.
            const NANOS_PER_BYTE: f64 = 0.3;
            let (rows, mut places) = self.rows_of_values(leaf, span);
            let mut indices = 0..;
            places.retain(|_| indices.next().is_some_and(|at| is_own(&at)));
            let bytes = own.data().len();
            draft = draft.uint(bytes as u64).taking(NANOS_PER_BYTE * bytes as f64);
            own = Cow::Owned(splice::cut_out(self.table, splice, (&own, &places), rows));
        }
        (draft.then(selector.text(&own)), page)
    }

    /// The rows that hold a stretch of a leaf's values, and each value's place among them.
    fn rows_of_values(&self, leaf: usize, span: Range<usize>) -> (Range<usize>, Vec<u32>) {
        let Some(list) = self.table.shape.leaves[leaf].parent else {
            return (span.clone(), (0..span.len() as u32).collect());
        };
        let starts = &self.item_starts[list];
        let first = starts.partition_point(|&start| start <= span.start) - 1;
        let mut row = first;
        let place = |item: usize| {
            row += starts[row + 1..].iter().take_while(|&&start| start <= item).count();
            (row - first) as u32
        };
        let places: Vec<u32> = span.map(place).collect();
        (first..first + places.last().map_or(0, |&last| last as usize + 1), places)
    }

    /// The cost of `len` values like those of `entries`, from quick drafts of stretches of them.
    fn text_probe(
        &self,
        (len, entries): (usize, &ByteList),
        draft: impl Fn(Range<usize>, Selector) -> Draft,
    ) -> f64 {
        let each = (PROBE_BYTES * entries.len() / (entries.data().len() + 1)).max(1);
        let (count, each) = if PROBES * each < len { (PROBES, each) } else { (1, len) };
        let selector = self.selector.for_trials();
        let cost = |span| self.selector.cost(&draft(span, selector));
        sample::spans(len, count, each).map(cost).sum::<f64>() * len as f64
            / (count * each).max(1) as f64
    }

    pub(super) fn text_dictionary_cost(&self, entries: &ByteList) -> f64 {
        self.text_probe((entries.len(), entries), |span, selector| {
            selector.without(&[Codec::Repeats]).text(&entries.slice(span))
        })
    }

    /// The cost of a leaf whose pages hold text.
    pub(super) fn text_pages_cost(&self, leaf: usize, reference: &StoredReference) -> f64 {
        let column = &self.table.columns[leaf];
        let Flat::Text { values, .. } = column.flat() else { return 0.0 };
        let sampled = values.data().len() * column.len() > PROBES * PROBE_BYTES * values.len();
        let draft = |span, selector| self.text_page(leaf, reference, span, selector).0;
        self.text_probe((column.len(), values), draft) * if sampled { PAGES_SLACK } else { 1.0 }
    }

    /// Whether so few of a leaf's values recur that a dictionary needs no trial.
    pub(super) fn is_unique_text(&self, leaf: usize) -> bool {
        let column = &self.table.columns[leaf];
        let LeafValues::Coded { entries: Flat::Text { values, .. }, codes, .. } = column else {
            return false;
        };
        let length = |&code: &u32| values.offsets().get(code as usize..code as usize + 2);
        let bytes: i64 = codes.iter().filter_map(length).map(|span| span[1] - span[0]).sum();
        self.options.allows_format_2() && values.data().len() as f64 > UNIQUE_SHARE * bytes as f64
    }

    /// The pieces of the planned leaves that pay in this segment.
    pub(super) fn splice(&self, leaf: usize, planned: &PlannedReference) -> Option<Splice> {
        let (table, rows) = (self.table, splice::sampled_rows(self.table));
        let sources = planned.splices.iter().filter(|&&it| table.shape.leaves[it].gives_pieces());
        let values: Vec<ByteList> =
            sources.clone().map(|&it| table.piece_values(it, &RowSet::Picked(&rows))).collect();
        let sample = SpliceSample::of(table, leaf, &rows, &self.item_starts);
        Some(sample.best_splice(&Vec::from_iter(sources.copied().zip(&values)))?.splice)
    }
}
