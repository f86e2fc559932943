//! Finds columns that are near a sum or difference of others, or a multiple of another.

use colfold_codec::math::width;
use colfold_format::layout::Term;
use colfold_format::types::Kind;
use rayon::prelude::*;

use super::Recipe;
use super::discover::{Survey, Way, neighbours};
use super::estimate::Stream;
use super::recipe::likely_form;
use crate::Profile;
use crate::profile::{Form, Rows};

/// Formulas are screened on this many rows.
const PROBES: usize = 48;
/// The other columns that are tried for each, and the most of which every pair is.
const OPERANDS: usize = 48;
const PAIRED_OPERANDS: usize = 20;

type Probe = [i64; PROBES];

/// How widely values scatter, wherever their centre is.
fn scatter(values: &Probe) -> u32 {
    values.windows(2).map(|pair| width(pair[0].abs_diff(pair[1]))).sum()
}

fn without(values: &Probe, operand: &Probe, negative: bool) -> Probe {
    std::array::from_fn(|at| {
        if negative {
            values[at].wrapping_add(operand[at])
        } else {
            values[at].wrapping_sub(operand[at])
        }
    })
}

pub fn find(survey: &Survey) -> Vec<Way> {
    let table = survey.table;
    let is_number = |&leaf: &usize| {
        let (column, kind) = (&table.columns[leaf], table.shape.leaves[leaf].kind);
        !column.is_text() && kind != Kind::Bool && kind.ordinals_in(column.domain()).is_none()
    };
    let leaves: Vec<usize> = survey.varying().into_iter().filter(is_number).collect();
    let rows = Rows::Picked(&survey.sample[..survey.sample.len().min(1 << 14)]);
    let ways_of = |place: usize| {
        let target = leaves[place];
        let others: Vec<usize> = neighbours(&leaves, place, OPERANDS)
            .iter()
            .copied()
            .filter(|&leaf| leaf != target)
            .collect();
        let way = |recipe: Recipe| {
            let residual =
                recipe.residual(table, target, &rows, |leaf| likely_form(&table.columns[leaf]))?;
            let residual = Stream::new(residual.values, Profile::Small).unordered();
            Some(Way {
                target,
                recipe,
                residual,
                fixed: -survey.dictionary(target),
                samples_well: true,
            })
        };
        screen(survey, target, &others).into_iter().filter_map(way).collect::<Vec<_>>()
    };
    (0..leaves.len()).into_par_iter().flat_map_iter(ways_of).collect()
}

/// The few formulas for `target` that leave the least on some of its rows.
fn screen(survey: &Survey, target: usize, others: &[usize]) -> Vec<Recipe> {
    let columns = &survey.table.columns;
    // Zeros and nulls fit any formula, so the probes avoid them.
    let numbers = columns[target].operands(&Rows::Picked(survey.sample));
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
        let numbers = columns[leaf].stored(Form::Numbers, &Rows::Picked(&rows));
        std::array::from_fn(|at| {
            Some(numbers[at])
                .filter(|&number| Some(number) != columns[leaf].null(Form::Numbers))
                .unwrap_or(0)
        })
    };
    let (own, operands): (Probe, Vec<(usize, Probe)>) =
        (probe(target), others.iter().map(|&leaf| (leaf, probe(leaf))).collect());
    let mut recipes: Vec<Recipe> = sums(&own, &operands)
        .into_iter()
        .map(|terms| Recipe { terms, ..Recipe::default() })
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
        recipes.extend(terms.map(|terms| Recipe {
            terms,
            factor: Some(leaf),
            ..Recipe::default()
        }));
    }
    recipes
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
