//! Decides how each leaf is stored, by drafting stretches of it in each way that may win. The plan
//! only suggests references: one that doesn't pay on the real data is dropped here.

use std::ops::Range;

use colfold_codec::{Codec, Draft, Hints, MAX_STREAM_BYTES, Selector};
use colfold_format::types::{Flat, Kind};

use super::Encoder;
use crate::Profile;
use crate::plan::{Forest, Residual};
use crate::profile::{Column, Form, Rows};

/// How one leaf's pages are made.
pub struct Method {
    pub form: Form,
    /// What a reference leaves of all its rows, and the bytes of the lookup table.
    pub residual: Option<(Residual, Draft)>,
    pub copies: Option<usize>,
}

impl Encoder<'_> {
    pub(super) fn selector_of(&self, leaf: usize) -> Selector {
        self.selector.forcing(self.table.shape.forced[leaf])
    }

    pub(super) fn hints(&self, leaf: usize, form: Form) -> Hints {
        let column = &self.table.columns[leaf];
        let float = self.table.shape.leaves[leaf]
            .kind
            .ordinals_in(column.domain())
            .filter(|_| form == Form::Numbers);
        Hints { null: column.null(form), float }
    }

    /// The few stretches of `len` values that costs are judged on.
    fn probes(&self, len: usize) -> impl Iterator<Item = Range<usize>> + Clone + use<> {
        let (stretches, each) = match self.options.profile {
            Profile::Small if len <= 1 << 15 => (1, len),
            Profile::Small => (3, (len / 32).clamp(1 << 13, 1 << 15)),
            Profile::Fast => (2, (len / 2).min(1 << 12)),
        };
        let start = move |at: usize| (len - each) * (2 * at + 1) / (2 * stretches);
        (0..stretches).filter(move |_| each > 0).map(move |at| start(at)..start(at) + each)
    }

    /// The cost of `len` values, from drafts of their probes.
    fn probe(&self, len: usize, draft: impl Fn(Range<usize>) -> Draft) -> f64 {
        let cost: f64 = self.probes(len).map(|span| self.selector.cost(&draft(span))).sum();
        cost * len as f64 / self.probes(len).map(|span| span.len()).sum::<usize>().max(1) as f64
    }

    fn pages_cost(&self, leaf: usize, form: Form) -> f64 {
        let column = &self.table.columns[leaf];
        self.probe(column.len(), |span| match form {
            Form::Text => self.text_page(leaf, None, span).0,
            _ => self.selector.ints(column.stored(form, &Rows::Span(span)), self.hints(leaf, form)),
        })
    }

    pub(super) fn dictionary(&self, leaf: usize, span: Range<usize>) -> Draft {
        // A dictionary's codecs are chosen freely, whatever is forced on the pages.
        match self.table.columns[leaf].flat() {
            Flat::Ints { values, .. } => self.selector.ints(
                values[span].to_vec(),
                Hints { null: None, ..self.hints(leaf, Form::Numbers) },
            ),
            Flat::Text { values, .. } if span.len() == values.len() => self.selector.text(values),
            Flat::Text { values, .. } => self.selector.text(&values.take(span)),
        }
    }

    fn dictionary_cost(&self, leaf: usize, form: Form) -> f64 {
        let entries = if form == Form::Codes { self.table.columns[leaf].flat().len() } else { 0 };
        self.probe(entries, |span| self.dictionary(leaf, span))
    }

    /// A lookup reads one page of a leaf but all of its dictionary, whose bytes so count for more.
    fn dictionary_slows_lookups(&self, leaf: usize, plain: Form) -> bool {
        let dictionary =
            if self.for_lookups { self.dictionary_cost(leaf, Form::Codes) } else { 0.0 };
        dictionary > 4096.0
            && 8.0 * dictionary + self.pages_cost(leaf, Form::Codes) > self.pages_cost(leaf, plain)
    }

    /// Whether a leaf's pages hold codes, numbers or text. Lookups need this of their contexts.
    pub(super) fn form(&self, leaf: usize, forest: &Forest) -> Form {
        let (column, forced) = (&self.table.columns[leaf], self.table.shape.forced[leaf]);
        let plain = if column.is_text() { Form::Text } else { Form::Numbers };
        let Column::Coded { entries, .. } = column else { return plain };
        let (len, count, recipe) = (column.len(), entries.len(), forest.recipe(leaf));
        let is_context = forest.is_context(leaf);
        let spread = || column.range(Form::Numbers).1 as f64 / column.cardinality().max(1) as f64;
        match entries {
            _ if count == 0 => {
                if column.is_text() {
                    Form::Codes
                } else {
                    plain
                }
            }
            Flat::Text { values, .. } if values.data().len() > MAX_STREAM_BYTES / 2 => plain,
            _ if count > colfold_codec::MAX_STREAM_VALUES => plain,
            _ if recipe.is_some_and(|recipe| recipe.has_arithmetic()) && is_context => plain,
            _ if forced == Some(Codec::Decimal) => plain,
            Flat::Text { .. } if forced.is_some() => {
                if forced.is_some_and(Codec::takes_text) {
                    plain
                } else {
                    Form::Codes
                }
            }
            Flat::Ints { .. } if spread() <= 1.0 => plain,
            _ if forced.is_none()
                && (column.is_text() || !is_context)
                && self.dictionary_slows_lookups(leaf, plain) =>
            {
                plain
            }
            _ if forced.is_some() || is_context && (column.is_text() || spread() > 2.0) => {
                Form::Codes
            }
            Flat::Text { .. }
                if 16 * count <= len || recipe.is_some_and(|recipe| recipe.copies.is_none()) =>
            {
                Form::Codes
            }
            _ => {
                // A dictionary of numbers costs a look-up for each value, so it must win clearly;
                // more so in a long table, where queries that statistics answer would load it.
                let handicap = match (column.is_text(), len >= 1 << 20 && count > 1 << 12) {
                    (true, _) => 1.0,
                    (false, false) => 1.01,
                    (false, true) => 1.05,
                };
                let coded =
                    self.pages_cost(leaf, Form::Codes) + self.dictionary_cost(leaf, Form::Codes);
                if handicap * coded < self.pages_cost(leaf, plain) { Form::Codes } else { plain }
            }
        }
    }

    pub(super) fn decide(&self, leaf: usize, forms: &[Form], forest: &Forest) -> Method {
        let (table, form) = (self.table, forms[leaf]);
        let own = Method { form, residual: None, copies: None };
        let Some(recipe) = forest.recipe(leaf) else { return own };
        let (own_pages, own_dictionary) =
            (self.pages_cost(leaf, form), self.dictionary_cost(leaf, form));
        let own_cost = own_pages + own_dictionary;
        if let Some(source) = recipe.copies {
            let cost = self.probe(table.rows, |span| self.text_page(leaf, Some(source), span).0);
            let pays = cost < 0.97 * own_cost
                && !forest.is_context(leaf)
                && table.shape.leaves[leaf].kind == Kind::Bytes;
            return if pays {
                Method { form: Form::Text, copies: Some(source), ..own }
            } else {
                own
            };
        }
        let form = if recipe.has_arithmetic() { Form::Numbers } else { form };
        let residual = (form != Form::Text)
            .then(|| recipe.residual(table, leaf, &Rows::Span(0..table.rows), |leaf| forms[leaf]));
        let Some(mut residual) = residual.flatten() else { return own };
        let hints = Hints {
            null: residual.null,
            float: self.hints(leaf, form).float.filter(|_| !recipe.has_arithmetic()),
        };
        let lookup = residual
            .table
            .take()
            .map(|lookup| lookup.draft(&self.selector, hints))
            .unwrap_or_default();
        let pages = self.probe(table.rows, |span| {
            self.selector.ints(residual.values[span].to_vec(), residual.hints())
        });
        let replaced = if form == Form::Codes { own_pages } else { own_cost };
        let weight = if self.for_lookups { 2.0 } else { 1.0 };
        match pages + weight * self.selector.cost(&lookup) + 12.0 < 0.99 * replaced {
            true => Method { form, residual: Some((residual, lookup)), copies: None },
            false => own,
        }
    }
}

impl Residual {
    pub(super) fn hints(&self) -> Hints {
        Hints { null: self.null.filter(|_| self.reference.contexts.is_empty()), float: None }
    }
}
