//! References as a plan has them.

use colfold_codec::relate::formula::LeafFormula;
use colfold_format::layout::{StoredReference, Term};

/// A [`Classifier`](colfold_codec::relate::groups::Classifier) whose cuts the data is yet to give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlannedClassifier {
    pub leaf: Option<usize>,
    pub steps: bool,
    /// The most classes that it may make.
    pub classes: usize,
}

/// Which leaves one leaf is to be coded from, and how. The data adds the rest of a [`StoredReference`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PlannedReference {
    pub contexts: Vec<usize>,
    pub terms: Vec<Term>,
    pub factor: Option<usize>,
    pub formula: Option<Box<LeafFormula>>,
    pub classifiers: Vec<PlannedClassifier>,
    pub copies: Option<usize>,
    /// The leaves whose values its text may contain, after the lengths of its list if it is in one.
    pub splices: Vec<usize>,
}

impl PlannedReference {
    pub fn of_formula(formula: LeafFormula) -> PlannedReference {
        PlannedReference { formula: Some(Box::new(formula)), ..PlannedReference::default() }
    }

    pub fn leaves(&self) -> impl Iterator<Item = usize> + Clone {
        let contexts = self.contexts.iter().copied();
        let texts = self.copies.into_iter().chain(self.splices.iter().copied());
        contexts.chain(self.operands()).chain(self.classifying()).chain(texts)
    }

    /// The leaves that its arithmetic takes.
    pub fn operands(&self) -> impl Iterator<Item = usize> + Clone {
        let of_formula = self.formula.iter().flat_map(|formula| formula.operands());
        let terms = self.terms.iter().map(|term| term.leaf);
        terms.chain(self.factor).chain(of_formula.map(|operand| operand.leaf))
    }

    /// The other leaves that its classifiers take.
    pub fn classifying(&self) -> impl Iterator<Item = usize> + Clone {
        self.classifiers.iter().filter_map(|classifier| classifier.leaf)
    }

    pub fn has_arithmetic(&self) -> bool {
        self.formula.is_some() || self.operands().next().is_some()
    }

    /// Whether it has a part that format 1 lacks.
    pub fn needs_format_2(&self) -> bool {
        self.formula.is_some() || !self.classifiers.is_empty() || !self.splices.is_empty()
    }

    pub fn renumbered(&self, number: impl Fn(usize) -> Option<usize>) -> Option<PlannedReference> {
        let mut new = self.clone();
        let of_formula = new.formula.iter_mut().flat_map(|formula| {
            let LeafFormula { terms, quotient, .. } = &mut **formula;
            let count = quotient.iter_mut().flat_map(|quotient| &mut quotient.count);
            terms.iter_mut().map(|term| &mut term.0).chain(count).map(|operand| &mut operand.leaf)
        });
        let leaves = (new.contexts.iter_mut().chain(&mut new.factor).chain(&mut new.copies))
            .chain(new.terms.iter_mut().map(|term| &mut term.leaf))
            .chain(new.classifiers.iter_mut().flat_map(|classifier| &mut classifier.leaf));
        for leaf in leaves.chain(of_formula).chain(&mut new.splices) {
            *leaf = number(*leaf)?;
        }
        Some(new)
    }
}

impl From<StoredReference> for PlannedReference {
    fn from(stored: StoredReference) -> Self {
        let splices = stored.splice.map_or(Vec::new(), |splice| splice.leaves);
        let StoredReference { contexts, terms, factor, formula, classifiers, copies, .. } = stored;
        let contexts = contexts.iter().map(|context| context.leaf).collect();
        let classifiers = classifiers
            .iter()
            .map(|it| PlannedClassifier {
                leaf: it.leaf,
                steps: it.steps,
                classes: it.cuts.len() + 1,
            })
            .collect();
        PlannedReference { contexts, terms, factor, formula, classifiers, copies, splices }
    }
}
