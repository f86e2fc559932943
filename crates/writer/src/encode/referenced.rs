//! The pages of a leaf that has a reference.

use std::ops::Range;

use colfold_codec::relate::groups::{self, Classifier};
use colfold_codec::{Draft, Lane};

use super::drafts::SegmentEncoder;
use crate::cost::tuning::{CUT_SAMPLE, STRETCHES};
use crate::plan::PlannedClassifier;
use crate::profile::{RowSet, StoredAs};
use crate::references::{Residual, class_source, cuts};
use crate::{Profile, sample};

impl SegmentEncoder<'_> {
    /// The page that holds these rows of a residual.
    pub fn residual_page(&self, leaf: usize, residual: &Residual, span: Range<usize>) -> Draft {
        let (table, reference) = (self.table, &residual.reference);
        let (values, rows) = (&residual.values[span.clone()], RowSet::Span(span));
        let draft = if reference.classifiers.is_empty() {
            self.selector.ints(values.to_vec(), residual.hints)
        } else {
            let leaves = reference.classifiers.iter().filter_map(|classifier| classifier.leaf);
            let sources = leaves.map(|leaf| Lane::Flat(class_source(&table.columns[leaf], &rows)));
            let sources = Vec::from_iter(sources);
            let thorough = self.options.profile == Profile::Archive;
            let codecs = (&self.selector, residual.hints);
            groups::draft(
                &reference.classifiers,
                &Vec::from_iter(&sources),
                values,
                codecs,
                thorough,
            )
        };
        let Some(formula) = &reference.formula else { return draft };
        let numbers = table.columns[leaf].stored(StoredAs::Numbers, &rows);
        let rest = table.reduce(leaf, formula, &numbers, &rows);
        draft.then(formula.draft(&numbers, rest, &self.selector))
    }

    /// The classifiers with cuts that suit this segment. Those that can't be used are left out.
    pub fn classifiers(
        &self,
        planned: &[PlannedClassifier],
        residual: &Residual,
        forms: &[StoredAs],
    ) -> Vec<Classifier> {
        let places = sample::stretches(residual.values.len(), CUT_SAMPLE, 16 * STRETCHES);
        let rows: Vec<u32> = places.map(|place| place as u32).collect();
        let rows = RowSet::Picked(&rows);
        let classifier = |&PlannedClassifier { leaf, steps, classes }: &PlannedClassifier| {
            let source = match leaf {
                Some(leaf) if forms[leaf] == StoredAs::Text => return None,
                Some(leaf) => class_source(&self.table.columns[leaf], &rows),
                None => rows.map(&residual.values, |value| value),
            };
            let cuts = cuts(groups::inputs(source, leaf.is_none(), steps), classes.max(1));
            (!cuts.is_empty()).then_some(Classifier { leaf, steps, cuts })
        };
        let mut classifiers: Vec<Classifier> = planned.iter().filter_map(classifier).collect();
        while groups::count(&classifiers) > groups::MOST_GROUPS {
            classifiers.pop();
        }
        classifiers
    }
}
