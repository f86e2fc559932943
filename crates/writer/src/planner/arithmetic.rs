//! Finds columns that are near a sum or difference of others, or a multiple of another.

use colfold_codec::math::width;
use colfold_format::layout::Term;
use colfold_format::types::Kind;
use rayon::prelude::*;

use super::survey::{ReferenceEstimate, SampleSurvey, neighbours};
use crate::Profile;
use crate::cost::SampledStream;
use crate::cost::tuning::{FORMULA_ROWS, OPERANDS, PAIRED_OPERANDS, PROBES};
use crate::plan::PlannedReference;
use crate::profile::RowSet;

type Probe = [i64; PROBES];

/// How widely values scatter, wherever their centre is.
fn scatter(values: &Probe) -> u32 {
    values.windows(2).map(|pair| width(pair[0].abs_diff(pair[1]))).sum()
}

fn without(values: &Probe, operand: &Probe, negative: bool) -> Probe {
    let sign = if negative { -1 } else { 1 };
    std::array::from_fn(|at| values[at].wrapping_sub(operand[at].wrapping_mul(sign)))
}

pub fn find(survey: &SampleSurvey) -> Vec<ReferenceEstimate> {
    let table = survey.table;
    let is_number = |&leaf: &usize| {
        let (column, kind) = (&table.columns[leaf], table.shape.leaves[leaf].kind);
        !column.is_text() && kind != Kind::Bool && kind.ordinals_in(column.domain()).is_none()
    };
    let leaves: Vec<usize> = survey.varying().into_iter().filter(is_number).collect();
    let rows = &survey.sample[..survey.sample.len().min(FORMULA_ROWS)];
    let estimates_of = |place: usize| {
        let target = leaves[place];
        let others: Vec<usize> = neighbours(&leaves, place, OPERANDS)
            .iter()
            .copied()
            .filter(|&leaf| leaf != target)
            .collect();
        let estimate = |planned: PlannedReference| {
            let residual = planned.likely_residual(table, target, rows)?;
            let residual = SampledStream::new(residual, Profile::Small).unordered();
            let fixed = -survey.dictionary(target);
            Some(ReferenceEstimate { target, planned, residual, fixed, samples_well: true })
        };
        screen(survey, target, &others).into_iter().filter_map(estimate).collect::<Vec<_>>()
    };
    (0..leaves.len()).into_par_iter().flat_map_iter(estimates_of).collect()
}

/// The few formulas for `target` that leave the least on some of its rows.
fn screen(survey: &SampleSurvey, target: usize, others: &[usize]) -> Vec<PlannedReference> {
    let columns = &survey.table.columns;
    // Zeros and nulls fit any formula, so the probes avoid them.
    let numbers = columns[target].operands(&RowSet::Picked(survey.sample));
    let telling: Vec<u32> = survey
        .sample
        .iter()
        .zip(numbers)
        .filter(|(_, number)| *number != 0)
        .map(|(&row, _)| row)
        .collect();
    if telling.len() < 8 {
        return Vec::new();
    }
    let rows: [u32; PROBES] =
        std::array::from_fn(|at| telling[(at * 29 % PROBES) * telling.len() / PROBES]);
    let probe = |leaf: usize| -> Probe {
        let numbers = columns[leaf].operands(&RowSet::Picked(&rows));
        std::array::from_fn(|at| numbers[at])
    };
    let (own, operands): (Probe, Vec<(usize, Probe)>) =
        (probe(target), others.iter().map(|&leaf| (leaf, probe(leaf))).collect());
    let mut references: Vec<PlannedReference> = sums(&own, &operands)
        .into_iter()
        .map(|terms| PlannedReference { terms, ..PlannedReference::default() })
        .collect();

    let in_units = |&(leaf, probe): &(usize, Probe)| {
        let unit = columns[leaf].unit() as i64;
        (leaf, probe.map(|number| if number == 0 { 1 } else { number.wrapping_div(unit) }))
    };
    let divides = |(_, factor): &(usize, Probe)| {
        let exact =
            own.iter().zip(factor).all(|(&number, &factor)| number.checked_rem(factor) == Some(0));
        exact
            && 4 * factor
                .windows(2)
                .filter(|pair| pair[0].unsigned_abs() != pair[1].unsigned_abs())
                .count()
                > PROBES
    };
    for (leaf, factor) in operands.iter().map(in_units).filter(divides).take(2) {
        let quotient: Probe = std::array::from_fn(|at| own[at] / factor[at]);
        let terms = [Vec::new()]
            .into_iter()
            .chain(sums(&quotient, &operands).into_iter().filter(|terms| terms.len() < 3));
        references.extend(terms.map(|terms| PlannedReference {
            terms,
            factor: Some(leaf),
            ..PlannedReference::default()
        }));
    }
    references
}

/// The best few sets of one, two and three terms, each clearly better than any with fewer.
fn sums(own: &Probe, operands: &[(usize, Probe)]) -> Vec<Vec<Term>> {
    let mut found = Vec::new();
    let mut frontier: Vec<(u32, Vec<Term>, Probe)> = vec![(scatter(own), Vec::new(), *own)];
    let mut bar = frontier[0].0;
    for (size, kept) in [(1, 2), (2, 2), (3, 1)] {
        let mut next = Vec::new();
        for (_, terms, left) in &frontier {
            // With every first term on the frontier, a pair needs trying in one order only.
            let all_firsts = size == 2 && operands.len() <= PAIRED_OPERANDS;
            let unused = |leaf: usize| {
                terms
                    .iter()
                    .all(|term| if all_firsts { term.leaf < leaf } else { term.leaf != leaf })
            };
            for (leaf, operand) in operands.iter().filter(|(leaf, _)| unused(*leaf)) {
                for negative in [false, true] {
                    let left = without(left, operand, negative);
                    let score = scatter(&left);
                    if size == 1 || score < bar {
                        next.push((
                            score,
                            [&terms[..], &[Term { leaf: *leaf, negative }]].concat(),
                            left,
                        ));
                    }
                }
            }
        }
        next.sort_by_key(|entry| entry.0);
        found.extend(
            next.iter()
                .take(kept)
                .filter(|entry| entry.0 + PROBES as u32 / 4 < bar)
                .map(|entry| entry.1.clone()),
        );
        bar = bar.min(next.first().map_or(bar, |entry| entry.0));
        next.truncate(if size == 1 && operands.len() <= PAIRED_OPERANDS { usize::MAX } else { 4 });
        frontier = next;
    }
    found
}
