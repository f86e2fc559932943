//! How a chunk depends on chunks of other leaves in its segment.

use colfold_codec::wire::Put;
use colfold_codec::{Cursor, Result, ensure};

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
    /// Looks up each rank among the candidates of its row's context.
    pub contexts: Vec<Context>,
    /// Adds these.
    pub terms: Vec<Term>,
    /// Multiplies by this leaf.
    pub factor: Option<usize>,
    /// If there is a factor: what all its numbers are multiples of, and are divided by first.
    pub unit: u64,
    /// The residual that stands for a null, where there are terms or a factor.
    pub null_residual: i64,
    /// For text: the leaf that some rows take their value from.
    pub copies: Option<usize>,
}

impl StoredReference {
    /// The leaves that it names.
    pub fn leaves(&self) -> impl Iterator<Item = usize> {
        let contexts = self.contexts.iter().map(|context| context.leaf);
        contexts
            .chain(self.terms.iter().map(|term| term.leaf))
            .chain(self.factor)
            .chain(self.copies)
    }

    /// Whether it has terms or a factor.
    pub fn has_arithmetic(&self) -> bool {
        !self.terms.is_empty() || self.factor.is_some()
    }

    /// The number of contexts in its lookup table.
    pub fn table_size(&self) -> usize {
        self.contexts.iter().fold(1, |size, context| size.saturating_mul(context.size))
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        let flags = usize::from(self.factor.is_some()) | usize::from(self.copies.is_some()) << 1;
        out.push((self.contexts.len() | self.terms.len() << 2 | flags << 4) as u8);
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
        if self.has_arithmetic() {
            out.put_int(self.null_residual);
        }
    }

    pub(super) fn decode(input: &mut Cursor, most_contexts: usize) -> Result<StoredReference> {
        let shape = input.count(63)?;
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
        reference.factor = (shape & 16 != 0).then(|| input.count(usize::MAX)).transpose()?;
        reference.copies = (shape & 32 != 0).then(|| input.count(usize::MAX)).transpose()?;
        if reference.factor.is_some() {
            reference.unit = input.uint()?;
            ensure(reference.unit > 0, "a factor's unit is 0")?;
        }
        if reference.has_arithmetic() {
            reference.null_residual = input.int()?;
        }
        Ok(reference)
    }
}
