//! How a chunk depends on chunks of other leaves in its segment.

use colfold_codec::relate::formula::LeafFormula;
use colfold_codec::relate::groups::Classifier;
use colfold_codec::wire::Put;
use colfold_codec::{Cursor, Result, ensure};

use super::{Splice, model};

const FACTOR: usize = 16;
const COPIES: usize = 32;
const FORMULA: usize = 64;
const CLASSIFIERS: usize = 128;
const SPLICE: usize = 256;

/// A leaf whose numbers are added to the residual.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    /// The leaf.
    pub leaf: usize,
    /// Whether it is subtracted instead.
    pub negative: bool,
}

/// A leaf whose stored integers select the candidates of a lookup table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Context {
    /// The leaf.
    pub leaf: usize,
    /// Its least stored integer, the null marker included.
    pub low: i64,
    /// How many integers there are from `low` to the greatest.
    pub size: usize,
}

/// A reader restores a page by these steps, in this order; each may be absent.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct StoredReference {
    /// Takes each row's integer from the stream of its group.
    pub classifiers: Vec<Classifier>,
    /// Looks up each rank among the candidates of its row's context.
    pub contexts: Vec<Context>,
    /// Adds these.
    pub terms: Vec<Term>,
    /// Multiplies by this leaf.
    pub factor: Option<usize>,
    /// If there is a factor: what all its numbers are multiples of, and are divided by first.
    pub unit: u64,
    /// In place of terms and a factor: applies this.
    pub formula: Option<Box<LeafFormula>>,
    /// With arithmetic: the residual that stands for a null, or for any row that escapes a formula.
    pub null_residual: i64,
    /// For text: the leaf that some rows take their value from.
    pub copies: Option<usize>,
    /// For text: what its marks stand for.
    pub splice: Option<Box<Splice>>,
}

impl StoredReference {
    /// The leaves that it names.
    pub fn leaves(&self) -> impl Iterator<Item = usize> {
        let contexts = self.contexts.iter().map(|context| context.leaf);
        contexts
            .chain(self.terms.iter().map(|term| term.leaf))
            .chain(self.factor)
            .chain(self.copies)
            .chain(self.splice.iter().flat_map(|splice| splice.leaves.iter().copied()))
            .chain(self.formula.iter().flat_map(|it| it.operands()).map(|operand| operand.leaf))
            .chain(self.classifiers.iter().filter_map(|classifier| classifier.leaf))
    }

    /// Whether it has a formula or classifiers, so that its pages hold more than one stream.
    pub fn is_modelled(&self) -> bool {
        self.formula.is_some() || !self.classifiers.is_empty()
    }

    /// Whether it has terms, a factor or a formula.
    pub fn has_arithmetic(&self) -> bool {
        !self.terms.is_empty() || self.factor.is_some() || self.formula.is_some()
    }

    /// The number of contexts in its lookup table.
    pub fn table_size(&self) -> usize {
        self.contexts.iter().fold(1, |size, context| size.saturating_mul(context.size))
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        let flags = [
            (FACTOR, self.factor.is_some()),
            (COPIES, self.copies.is_some()),
            (SPLICE, self.splice.is_some()),
            (FORMULA, self.formula.is_some()),
            (CLASSIFIERS, !self.classifiers.is_empty()),
        ];
        let flags: usize = flags.iter().filter(|flag| flag.1).map(|flag| flag.0).sum();
        out.put_count(self.contexts.len() | self.terms.len() << 2 | flags);
        for context in &self.contexts {
            out.put_count(context.leaf);
            out.put_int(context.low);
            out.put_count(context.size);
        }
        self.terms
            .iter()
            .for_each(|term| out.put_count(term.leaf << 1 | usize::from(term.negative)));
        self.factor.iter().chain(&self.copies).for_each(|&leaf| out.put_count(leaf));
        self.factor.iter().for_each(|_| out.put_uint(self.unit));
        self.formula.iter().for_each(|formula| model::encode_formula(formula, out));
        if self.has_arithmetic() {
            out.put_int(self.null_residual);
        }
        if !self.classifiers.is_empty() {
            model::encode_classifiers(&self.classifiers, out);
        }
        self.splice.iter().for_each(|splice| splice.encode(out));
    }

    pub(super) fn decode(input: &mut Cursor, most_contexts: usize) -> Result<StoredReference> {
        let shape = input.count(2 * SPLICE - 1)?;
        let mut reference = StoredReference::default();
        for _ in 0..shape & 3 {
            let (leaf, low) = (input.count(usize::MAX)?, input.int()?);
            reference.contexts.push(Context { leaf, low, size: input.count(most_contexts)? });
        }
        ensure(reference.table_size() <= most_contexts, "a lookup table is impossibly large")?;
        for _ in 0..shape >> 2 & 3 {
            let tagged = input.count(usize::MAX)?;
            reference.terms.push(Term { leaf: tagged >> 1, negative: tagged & 1 == 1 });
        }
        reference.factor = (shape & FACTOR != 0).then(|| input.count(usize::MAX)).transpose()?;
        reference.copies = (shape & COPIES != 0).then(|| input.count(usize::MAX)).transpose()?;
        if reference.factor.is_some() {
            reference.unit = input.uint()?;
            ensure(reference.unit > 0, "a factor's unit is 0")?;
        }
        if shape & FORMULA != 0 {
            ensure(!reference.has_arithmetic(), "a reference has both a formula and terms")?;
            reference.formula = Some(Box::new(model::decode_formula(input)?));
        }
        if reference.has_arithmetic() {
            reference.null_residual = input.int()?;
        }
        if shape & CLASSIFIERS != 0 {
            reference.classifiers = model::decode_classifiers(input)?;
        }
        if shape & SPLICE != 0 {
            reference.splice = Some(Box::new(Splice::decode(input)?));
        }
        Ok(reference)
    }
}
