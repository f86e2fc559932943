//! Finds, for each column, the references to others that may pay.

use super::survey::{ReferenceEstimate, SampleSurvey};
use super::{arithmetic, lookups};
use crate::cost::{self, tuning};
use crate::plan::PlannedReference;
use crate::{Profile, Technique, WriteOptions};

pub fn discover(survey: &SampleSurvey, options: &WriteOptions) -> Vec<ReferenceEstimate> {
    let table = survey.table;
    if options.profile == Profile::Fast || survey.len < tuning::FEWEST_ROWS {
        return Vec::new();
    }
    let mut estimates = if options.uses(Technique::Arithmetic) {
        arithmetic::find(survey, options.allows_format_2())
    } else {
        Vec::new()
    };
    if options.uses(Technique::Lookups) {
        estimates.extend(lookups::find(survey, &estimates));
    }
    for estimate in &mut estimates {
        estimate.fixed +=
            cost::reference_bits(estimate.planned.leaves().count(), estimate.residual, survey.len);
    }
    estimates.retain(|estimate| {
        table.shape.forced[estimate.target].is_none()
            && estimate.cost() < tuning::ESTIMATE_MARGIN * survey.unordered(estimate.target)
    });
    estimates.sort_by(|a, b| a.target.cmp(&b.target).then(a.cost().total_cmp(&b.cost())));
    // References that need one column are kept apart, as others may not fit within the limit.
    let best = |estimates: &[ReferenceEstimate]| {
        let (single, several): (Vec<&ReferenceEstimate>, Vec<&ReferenceEstimate>) =
            estimates.iter().partition(|estimate| estimate.planned.leaves().count() == 1);
        [single, several]
            .into_iter()
            .flat_map(|estimates| estimates.into_iter().take(tuning::KEPT_REFERENCES))
            .cloned()
            .collect::<Vec<_>>()
    };
    estimates.chunk_by(|a, b| a.target == b.target).flat_map(best).collect()
}

/// Pairs of long, varied text columns that are often equal: the later can copy the earlier.
pub fn copies(survey: &SampleSurvey, options: &WriteOptions) -> Vec<(usize, PlannedReference)> {
    let SampleSurvey { table, sample, .. } = survey;
    let varied = |&leaf: &usize| {
        table.columns[leaf].is_text() && 64 * table.columns[leaf].cardinality() > table.rows
    };
    let leaves: Vec<usize> = table.shape.in_rows().filter(varied).collect();
    let probes: Vec<usize> = sample
        .iter()
        .step_by((sample.len() / tuning::COPY_SAMPLE) | 1)
        .map(|&row| row as usize)
        .collect();
    let source_of = |place: usize| {
        let target = &table.columns[leaves[place]];
        let saved = |source: usize| -> usize {
            let equal = probes.iter().filter_map(|&row| {
                target.text(row).filter(|&text| Some(text) == table.columns[source].text(row))
            });
            equal.map(<[u8]>::len).sum()
        };
        let (saved, source) = leaves[place.saturating_sub(tuning::COPY_SOURCES)..place]
            .iter()
            .rev()
            .map(|&source| (saved(source), source))
            .max_by_key(|found| found.0)?;
        let all: usize = probes.iter().filter_map(|&row| target.text(row)).map(<[u8]>::len).sum();
        (8 * saved > all).then(|| {
            (
                leaves[place],
                PlannedReference { copies: Some(source), ..PlannedReference::default() },
            )
        })
    };
    let wanted = options.profile != Profile::Fast && options.uses(Technique::Copies);
    (0..leaves.len()).filter(|_| wanted).filter_map(source_of).collect()
}
