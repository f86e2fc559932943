//! What a file shows of the plan that it was written with, so that a writer can follow it.

use colfold_format::layout::{Order, StoredReference};

use crate::{Error, Reader, Result};

impl Reader {
    /// What a plan is made of, as the first file has it: the name of each leaf, the order, and the
    /// references of each leaf in any segment.
    #[doc(hidden)]
    pub fn stored_plan(&self) -> Result<StoredPlan> {
        let opened = self.opened()?;
        let file =
            opened.files().next().ok_or(Error::Usage("there are no files to read".into()))?;
        file.load_columns()?;
        let (mut names, mut references) = (Vec::new(), Vec::new());
        for column in 0..file.footer.names.len() {
            let column = file.column(column)?;
            for (leaf, stored) in column.leaves.iter().zip(&column.stored) {
                let mut all = stored.chunks.iter().map(|chunk| &chunk.reference);
                let first = all.find(|reference| **reference != StoredReference::default());
                references.extend(first.map(|reference| (names.len(), reference.clone())));
                names.push(leaf.name.clone());
            }
        }
        Ok((names, file.footer.order.clone(), references))
    }
}

type StoredPlan = (Vec<String>, Order, Vec<(usize, StoredReference)>);
