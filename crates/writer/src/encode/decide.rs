//! Decides how each leaf is stored, by drafting stretches of it in each way that may win. The plan
//! only suggests references: one that doesn't pay on the real data is dropped here.

use std::ops::Range;

use colfold_codec::{Codec, Draft, MAX_STREAM_BYTES};
use colfold_format::layout::StoredReference;
use colfold_format::types::{Flat, Kind};

use super::chunk::EncodedChunk;
use super::drafts::SegmentEncoder;
use crate::cost::{self, tuning};
use crate::plan::PlannedReference;
use crate::profile::StoredAs::{Codes, Numbers, Text};
use crate::profile::{LeafValues, RowSet, StoredAs};
use crate::references::{ReferenceGraph, Residual};
use crate::{Profile, Result, sample};

/// How one leaf's pages are made.
pub struct ChunkEncoding {
    pub form: StoredAs,
    /// What a reference leaves of all its rows, and the bytes of the lookup table.
    pub residual: Option<(Residual, Draft)>,
    /// What pages of text take from other leaves.
    pub text: StoredReference,
}

impl SegmentEncoder<'_> {
    /// The cost of `len` values, from drafts of a few stretches of them.
    fn probe(&self, len: usize, draft: impl Fn(Range<usize>) -> Draft) -> f64 {
        let (count, each) = match self.options.profile {
            Profile::Small | Profile::Archive if len <= tuning::WHOLE_DRAFT => (1, len),
            Profile::Small | Profile::Archive => (3, tuning::DRAFT_LEN.of(len)),
            Profile::Fast => (2, tuning::FAST_DRAFT_LEN.of(len)),
        };
        let spans = sample::spans(len, count, each).filter(|span| !span.is_empty());
        let cost: f64 = spans.map(|span| self.selector.cost(&draft(span))).sum();
        cost * len as f64 / (count * each).max(1) as f64
    }

    fn pages_cost(&self, leaf: usize, form: StoredAs) -> f64 {
        let column = &self.table.columns[leaf];
        if form == Text {
            return self.text_pages_cost(leaf, &StoredReference::default());
        }
        self.probe(column.len(), |span| {
            self.selector
                .ints(column.stored(form, &RowSet::Span(span)), self.table.hints(leaf, form))
        })
    }

    fn dictionary_cost(&self, leaf: usize, form: StoredAs) -> f64 {
        match self.table.columns[leaf].flat() {
            _ if form != Codes => 0.0,
            Flat::Text { values, .. } => self.text_dictionary_cost(values),
            entries => self.probe(entries.len(), |span| self.dictionary(leaf, span)),
        }
    }

    fn dictionary_slows_lookups(&self, leaf: usize, plain: StoredAs) -> bool {
        let dictionary = if self.for_lookups { self.dictionary_cost(leaf, Codes) } else { 0.0 };
        let weighted = tuning::INDEXED_DICTIONARY_WEIGHT * dictionary;
        dictionary > tuning::SMALL_DICTIONARY as f64
            && weighted + self.pages_cost(leaf, Codes) > self.pages_cost(leaf, plain)
    }

    /// Whether a leaf's pages hold codes, numbers or text. Lookups need this of their contexts.
    pub(super) fn form(&self, leaf: usize, graph: &ReferenceGraph) -> StoredAs {
        let (column, forced) = (&self.table.columns[leaf], self.table.shape.forced[leaf]);
        let plain = if column.is_text() { Text } else { Numbers };
        let LeafValues::Coded { entries, .. } = column else { return plain };
        let (len, count, planned) = (column.len(), entries.len(), graph.of(leaf));
        let is_context = graph.is_context(leaf) || column.is_text() && graph.needs_integers(leaf);
        let spread = || column.range(Numbers).1 as f64 / column.cardinality().max(1) as f64;
        let text = column.is_text();
        let coded = match entries {
            _ if count == 0 => text,
            Flat::Text { values, .. } if values.data().len() > MAX_STREAM_BYTES / 2 => false,
            _ if count > colfold_codec::MAX_STREAM_VALUES => false,
            _ if planned.is_some_and(|planned| planned.has_arithmetic()) && is_context => false,
            _ if forced == Some(Codec::Decimal) => false,
            _ if !text && spread() <= 1.0 => false,
            _ if let Some(codec) = forced => !(text && codec.takes_text()),
            _ if (text || !is_context) && self.dictionary_slows_lookups(leaf, plain) => false,
            _ if is_context && (text || spread() > 2.0) => true,
            _ if text && tuning::COMMON_TEXT_ROWS * count <= len => true,
            _ if text && planned.is_some_and(|it| it.copies.is_none() && it.splices.is_empty()) => {
                true
            }
            _ if self.is_unique_text(leaf) => false,
            _ => {
                let coded = self.pages_cost(leaf, Codes) + self.dictionary_cost(leaf, Codes);
                let coded = if text { coded } else { cost::with_dictionary(coded, len, count) };
                coded < self.pages_cost(leaf, plain)
            }
        };
        if coded { Codes } else { plain }
    }

    /// A leaf's pages with its reference but no classifiers, and its lookup table.
    fn referenced(
        &self,
        leaf: usize,
        planned: &PlannedReference,
        forms: impl Fn(usize) -> StoredAs,
    ) -> Option<(StoredAs, Residual, Draft)> {
        let form = if planned.has_arithmetic() { Numbers } else { forms(leaf) };
        let all = RowSet::Span(0..self.table.columns[leaf].len());
        let mut residual =
            (form != Text).then(|| planned.residual(self.table, leaf, &all, forms))??;
        let lookup = residual.table.take().map(|(table, hints)| table.draft(&self.selector, hints));
        Some((form, residual, lookup.unwrap_or_default()))
    }

    /// How to store a leaf without classifiers, and about what that costs.
    fn decide(
        &self,
        leaf: usize,
        forms: &[StoredAs],
        graph: &ReferenceGraph,
    ) -> (ChunkEncoding, f64) {
        let (table, form) = (self.table, forms[leaf]);
        let own = ChunkEncoding { form, residual: None, text: StoredReference::default() };
        let Some(planned) = graph.of(leaf) else { return (own, 0.0) };
        let splice = (!planned.splices.is_empty()).then(|| self.splice(leaf, planned)).flatten();
        let text = StoredReference {
            copies: planned.copies,
            splice: splice.map(Box::new),
            ..StoredReference::default()
        };
        let column = &table.columns[leaf];
        let varied = tuning::splices::TRIAL_ROWS_PER_VALUE * column.cardinality() > column.len();
        if text.splice.is_some() && (form == Text || varied && !graph.needs_integers(leaf)) {
            return (ChunkEncoding { form: Text, residual: None, text }, 0.0);
        }
        let own_dictionary = self.dictionary_cost(leaf, form);
        let own_cost = self.pages_cost(leaf, form) + own_dictionary;
        if text != own.text {
            let cost = self.text_pages_cost(leaf, &text);
            let pays = cost < tuning::COPY_MARGIN * own_cost
                && !graph.needs_integers(leaf)
                && table.shape.leaves[leaf].kind == Kind::Bytes;
            let referring = ChunkEncoding { form: Text, residual: None, text };
            return if pays { (referring, cost) } else { (own, own_cost) };
        }
        let refers = planned.has_arithmetic() || !planned.contexts.is_empty();
        let referenced = refers.then(|| self.referenced(leaf, planned, |leaf| forms[leaf]));
        let Some((form, residual, lookup)) = referenced.flatten() else { return (own, own_cost) };
        let pages =
            self.probe(residual.values.len(), |span| self.residual_page(leaf, &residual, span));
        let kept = if form == Codes { own_dictionary } else { 0.0 };
        let weight = if self.for_lookups { tuning::INDEXED_TABLE_WEIGHT } else { 1.0 };
        let cost = pages + weight * self.selector.cost(&lookup) + tuning::REFERENCE_BITS / 8.0;
        match cost < tuning::DRAFT_MARGIN * (own_cost - kept) {
            true => (
                ChunkEncoding {
                    form,
                    residual: Some((residual, lookup)),
                    text: StoredReference::default(),
                },
                cost + kept,
            ),
            false => (own, own_cost),
        }
    }

    fn chunk_cost(&self, encoded: &EncodedChunk) -> f64 {
        let cuts = encoded.chunk.reference.classifiers.iter().map(|it| 3 + it.cuts.len());
        let bytes: usize = encoded.blocks.iter().map(Vec::len).chain(cuts).sum();
        bytes as f64 + encoded.work * self.selector.price_of_time()
    }

    /// The leaf in groups, with its pages in this form unless its reference needs another.
    fn grouped(
        &self,
        (leaf, form): (usize, StoredAs),
        planned: &PlannedReference,
        forms: &[StoredAs],
    ) -> Option<ChunkEncoding> {
        let form_of = |other: usize| if other == leaf { form } else { forms[other] };
        let (form, mut residual, lookup) = self.referenced(leaf, planned, form_of)?;
        residual.reference.classifiers = self.classifiers(&planned.classifiers, &residual, forms);
        let usable = !residual.reference.classifiers.is_empty();
        usable.then_some(ChunkEncoding {
            form,
            residual: Some((residual, lookup)),
            text: StoredReference::default(),
        })
    }

    /// Encodes a leaf. What groups save shows only in whole pages, so those are encoded for real.
    pub(super) fn best_chunk(
        &self,
        leaf: usize,
        forms: &[StoredAs],
        graph: &ReferenceGraph,
    ) -> Result<EncodedChunk> {
        let (ungrouped, estimate) = self.decide(leaf, forms, graph);
        let Some(planned) = graph.of(leaf).filter(|it| !it.classifiers.is_empty()) else {
            return self.chunk(leaf, ungrouped);
        };
        // In groups, floats of several kinds each get their own codec, which a dictionary can't give.
        let may_be_floats = forms[leaf] == Codes
            && self.table.float(leaf).is_some()
            && !planned.has_arithmetic()
            && !graph.is_context(leaf);
        let mut rivals = Vec::new();
        for form in [forms[leaf]].into_iter().chain(may_be_floats.then_some(Numbers)) {
            let grouped = self.grouped((leaf, form), planned, forms);
            rivals.extend(grouped.map(|it| self.chunk(leaf, it)).transpose()?);
        }
        let cost = |it: &EncodedChunk| self.chunk_cost(it);
        match rivals.into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b))) {
            Some(grouped) if cost(&grouped) < tuning::SURE_MARGIN * estimate => Ok(grouped),
            grouped => {
                let plain = self.chunk(leaf, ungrouped)?;
                Ok(grouped
                    .filter(|it| cost(it) < tuning::DRAFT_MARGIN * cost(&plain))
                    .unwrap_or(plain))
            }
        }
    }
}
