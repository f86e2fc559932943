//! A set of references that can all be decoded together.

use colfold_format::limits::REFERENCES;

use crate::plan::PlannedReference;

/// At most one reference for each leaf, without cycles, and with no leaf that needs too many others.
#[derive(Clone)]
pub struct ReferenceGraph<'a> {
    references: Vec<Option<&'a PlannedReference>>,
    /// For each leaf, those whose references name it.
    users: Vec<Vec<usize>>,
}

impl<'a> ReferenceGraph<'a> {
    pub fn new(leaves: usize) -> Self {
        ReferenceGraph { references: vec![None; leaves], users: vec![Vec::new(); leaves] }
    }

    pub fn of(&self, leaf: usize) -> Option<&'a PlannedReference> {
        self.references[leaf]
    }

    /// Whether some leaf's lookup has this one as a context.
    pub fn is_context(&self, leaf: usize) -> bool {
        self.users[leaf].iter().any(|&user| {
            self.references[user].is_some_and(|planned| planned.contexts.contains(&leaf))
        })
    }

    /// Whether some leaf's lookup or classifier needs this one's pages to hold integers.
    pub fn needs_integers(&self, leaf: usize) -> bool {
        let classifies = |it: &PlannedReference| it.classifying().any(|named| named == leaf);
        self.is_context(leaf)
            || self.users[leaf].iter().any(|&it| self.of(it).is_some_and(classifies))
    }

    /// Adds a reference, unless the leaf has one or a rule would break.
    pub fn add(&mut self, target: usize, planned: &'a PlannedReference) -> bool {
        if self.references[target].is_some() {
            return false;
        }
        self.references[target] = Some(planned);
        if !self.holds_from(target) {
            self.references[target] = None;
            return false;
        }
        planned.leaves().for_each(|leaf| self.users[leaf].push(target));
        true
    }

    /// Whether this leaf, and all that need it, need few enough others and not themselves.
    fn holds_from(&self, leaf: usize) -> bool {
        let (mut needed, mut count, mut next) = ([leaf; REFERENCES + 1], 1, 0);
        while next < count {
            for operand in
                self.references[needed[next]].into_iter().flat_map(PlannedReference::leaves)
            {
                if operand == leaf || count > REFERENCES && !needed.contains(&operand) {
                    return false;
                }
                if !needed[..count].contains(&operand) {
                    (needed[count], count) = (operand, count + 1);
                }
            }
            next += 1;
        }
        self.users[leaf].iter().all(|&user| self.holds_from(user))
    }
}
