//! References as a plan has them.

use colfold_format::layout::{StoredReference, Term};

/// Which leaves one leaf is to be coded from, and how. The data adds the rest of a [`StoredReference`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PlannedReference {
    pub contexts: Vec<usize>,
    pub terms: Vec<Term>,
    pub factor: Option<usize>,
    pub copies: Option<usize>,
}

impl PlannedReference {
    pub fn leaves(&self) -> impl Iterator<Item = usize> + Clone {
        self.contexts.iter().copied().chain(self.operands()).chain(self.copies)
    }

    pub fn operands(&self) -> impl Iterator<Item = usize> + Clone {
        self.terms.iter().map(|term| term.leaf).chain(self.factor)
    }

    pub fn has_arithmetic(&self) -> bool {
        self.operands().next().is_some()
    }

    pub fn renumbered(&self, number: impl Fn(usize) -> Option<usize>) -> Option<PlannedReference> {
        let optional = |leaf: Option<usize>| leaf.map_or(Some(None), |leaf| number(leaf).map(Some));
        Some(PlannedReference {
            contexts: self.contexts.iter().map(|&leaf| number(leaf)).collect::<Option<_>>()?,
            terms: self
                .terms
                .iter()
                .map(|term| Some(Term { leaf: number(term.leaf)?, ..*term }))
                .collect::<Option<_>>()?,
            factor: optional(self.factor)?,
            copies: optional(self.copies)?,
        })
    }
}

impl From<StoredReference> for PlannedReference {
    fn from(StoredReference { contexts, terms, factor, copies, .. }: StoredReference) -> Self {
        let contexts = contexts.iter().map(|context| context.leaf).collect();
        PlannedReference { contexts, terms, factor, copies }
    }
}
