//! Finds columns that are near a weighted sum of others, or a multiple or quotient of another.

use colfold_codec::Selector;
use colfold_codec::math::gcd;
use colfold_codec::relate::formula::{FormulaOperand, LeafFormula};
use colfold_codec::relate::quotient::Quotient;
use colfold_format::layout::Term;
use colfold_format::types::Kind;
use rayon::prelude::*;

use super::averages::Dividend;
use super::probes::{Probe, ProbedLeaf, scatter};
use super::regression;
use super::survey::{ReferenceEstimate, SampleSurvey, neighbours};
use crate::Profile;
use crate::cost::tuning::{self, FORMULA_ROWS, OPERANDS, PAIRED_OPERANDS, PROBES};
use crate::cost::{self, SampledStream};
use crate::plan::PlannedReference;
use crate::profile::{RowSet, StoredAs};
use crate::sample::stretches;

fn without(values: &Probe, operand: &Probe, negative: bool) -> Probe {
    let sign = if negative { -1 } else { 1 };
    std::array::from_fn(|at| values[at].wrapping_sub(operand[at].wrapping_mul(sign)))
}

/// Without `formulas`, it finds only the sums and multiples that format 1 has.
pub fn find(survey: &SampleSurvey, formulas: bool) -> Vec<ReferenceEstimate> {
    let table = survey.table;
    let is_number = |&leaf: &usize| {
        !table.columns[leaf].is_text()
            && table.shape.leaves[leaf].kind != Kind::Bool
            && (formulas || table.float(leaf).is_none())
    };
    // A float that is no decimal can't be an operand, but it may be a quotient.
    let as_operand = |leaf: usize| {
        let places = table
            .float(leaf)
            .map_or(Some(0), |_| table.decimals(leaf, survey.sample).map(|it| it.scale as u8));
        (leaf, places.map(|places| FormulaOperand { leaf, places }))
    };
    let leaves: Vec<_> = survey.varying().into_iter().filter(is_number).map(as_operand).collect();
    let places = stretches(survey.sample.len(), FORMULA_ROWS, tuning::STRETCHES);
    let rows: Vec<u32> = places.map(|place| survey.sample[place]).collect();
    let estimates_of = |place: usize| {
        let (target, own) = leaves[place];
        let others = neighbours(&leaves, place, OPERANDS).iter().filter(|it| it.0 != target);
        let screen = Screen::new(survey, (target, own), others.filter_map(|it| it.1), &rows);
        let references = screen.iter().flat_map(|screen| screen.references(formulas));
        references
            .filter_map(|planned| estimate(survey, target, planned, &rows))
            .collect::<Vec<_>>()
    };
    (0..leaves.len()).into_par_iter().flat_map_iter(estimates_of).collect()
}

fn estimate(
    survey: &SampleSurvey,
    target: usize,
    planned: PlannedReference,
    rows: &[u32],
) -> Option<ReferenceEstimate> {
    let table = survey.table;
    let residual = planned.likely_residual(table, target, rows)?;
    let residual = SampledStream::new(residual, Profile::Small).unordered();
    let mut fixed = -survey.dictionary(target);
    if let Some(formula) = &planned.formula {
        let rows = RowSet::Picked(rows);
        let numbers = table.columns[target].stored(StoredAs::Numbers, &rows);
        let rest = table.reduce(target, formula, &numbers, &rows);
        let draft = formula.draft(&numbers, rest, &Selector::small());
        fixed += cost::formula_bits(&draft, rows.len(), survey.len, survey.profile);
    }
    Some(ReferenceEstimate { target, planned, residual, fixed, samples_well: true })
}

/// A few rows of one column, and of those that it may follow from.
struct Screen<'a> {
    survey: &'a SampleSurvey<'a>,
    target: usize,
    /// Its numbers as they are stored, and as arithmetic takes them if it can.
    stored: Probe,
    own: Option<ProbedLeaf>,
    operands: Vec<ProbedLeaf>,
    /// More rows, to settle a formula's offset on.
    rows: &'a [u32],
}

impl<'a> Screen<'a> {
    fn new(
        survey: &'a SampleSurvey,
        (target, own): (usize, Option<FormulaOperand>),
        others: impl Iterator<Item = FormulaOperand>,
        rows: &'a [u32],
    ) -> Option<Self> {
        let table = survey.table;
        // Zeros and nulls fit any formula, so the probes avoid them.
        let numbers = table.formula_operand(
            own.unwrap_or(FormulaOperand { leaf: target, places: 6 }),
            &RowSet::Picked(rows),
        );
        let telling = rows.iter().zip(numbers).filter(|(_, number)| *number != 0);
        let telling =
            Some(Vec::from_iter(telling.map(|(&row, _)| row))).filter(|it| it.len() >= 8)?;
        let probes = std::array::from_fn(|at| telling[(at * 29 % PROBES) * telling.len() / PROBES]);
        let probed = |operand| ProbedLeaf::new(table, operand, &probes);
        let stored = table.columns[target].operands(&RowSet::Picked(&probes)).try_into().ok()?;
        let (own, operands) = (own.map(probed), others.map(probed).collect());
        Some(Screen { survey, target, stored, own, operands, rows })
    }

    /// The few references that leave the least on these rows.
    fn references(&self, formulas: bool) -> Vec<PlannedReference> {
        let bits = self.survey.unordered(self.target) + self.survey.dictionary(self.target);
        let mut references = Vec::new();
        if formulas && bits > tuning::QUOTIENT_FLOOR_BITS {
            references = self.quotients();
        }
        let Some(own) = &self.own else { return references };
        let digits = self.survey.table.decimals(self.target, self.survey.sample);
        if digits.is_some_and(|digits| digits.single) {
            references.push(self.of_terms(Vec::new(), digits));
        }
        let (found, least) = sums(&own.numbers, &self.operands);
        references.extend(found.into_iter().map(|terms| self.of_terms(terms, digits)));
        if own.float.is_none() {
            references.extend(self.multiples(&own.numbers));
        }
        if formulas && bits > tuning::REGRESSION_FLOOR_BITS {
            let numbers = |operand| {
                let rows = &self.rows[..self.rows.len().min(tuning::OFFSET_ROWS)];
                self.survey.table.formula_operand(operand, &RowSet::Picked(rows))
            };
            for mut formula in regression::formulas(&own.numbers, &self.operands, least) {
                let operands: Vec<_> = formula.operands().map(numbers).collect();
                regression::settle_offset(&mut formula, &numbers(own.operand), &operands);
                references.push(PlannedReference::of_formula(LeafFormula {
                    quotient: digits,
                    ..formula
                }));
            }
        }
        references
    }

    fn operand(&self, leaf: usize) -> &ProbedLeaf {
        &self.operands[self.operands.partition_point(|it| it.operand.leaf < leaf)]
    }

    /// A sum, which takes a formula only if floats or a quotient are part of it.
    fn of_terms(&self, terms: Vec<Term>, quotient: Option<Quotient>) -> PlannedReference {
        if quotient.is_none() && terms.iter().all(|term| self.operand(term.leaf).float.is_none()) {
            return PlannedReference { terms, ..PlannedReference::default() };
        }
        let weighted =
            |term: Term| (self.operand(term.leaf).operand, if term.negative { -1 } else { 1 });
        PlannedReference::of_formula(LeafFormula::sum(
            terms.into_iter().map(weighted).collect(),
            quotient,
        ))
    }

    fn quotients(&self) -> Vec<PlannedReference> {
        let digits = self.own.as_ref().map(|own| (&own.numbers, own.operand.places));
        let dividend = Dividend::new(&self.stored, self.survey.table.float(self.target), digits);
        let mut found: Vec<_> =
            self.operands.iter().filter_map(|count| dividend.by(count)).collect();
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        let references = |(_, quotient, totals): (f64, Quotient, Probe)| {
            let ratios =
                sums(&totals, &self.operands).0.into_iter().filter(|terms| terms.len() < 3);
            let average = self.of_terms(Vec::new(), Some(Quotient { splits: true, ..quotient }));
            ratios.map(move |terms| self.of_terms(terms, Some(quotient))).chain([average])
        };
        found.into_iter().take(2).flat_map(references).collect()
    }

    fn multiples(&self, own: &Probe) -> Vec<PlannedReference> {
        let factor_of = |ProbedLeaf { operand, float, numbers }: &ProbedLeaf| {
            let in_units = |unit: u64| {
                numbers.map(|number| if number == 0 { 1 } else { number.wrapping_div(unit as i64) })
            };
            let divides = |factor: &Probe| {
                let changes =
                    factor.windows(2).filter(|it| it[0].unsigned_abs() != it[1].unsigned_abs());
                own.iter()
                    .zip(factor)
                    .all(|(number, &factor)| number.checked_rem(factor) == Some(0))
                    && 4 * changes.count() > PROBES
            };
            // The unit of the whole column takes longer to find, and is seldom needed.
            let likely = numbers.iter().fold(0, |unit, it| gcd(it.unsigned_abs(), unit)).max(1);
            (float.is_none() && divides(&in_units(likely))).then_some(())?;
            let factor = in_units(self.survey.table.columns[operand.leaf].unit());
            divides(&factor).then_some((operand.leaf, factor))
        };
        let references = |(leaf, factor): (usize, Probe)| {
            let sums = sums(&std::array::from_fn(|at| own[at] / factor[at]), &self.operands).0;
            let is_plain = |term: &Term| self.operand(term.leaf).float.is_none();
            let sums = sums.into_iter().filter(move |it| it.len() < 3 && it.iter().all(is_plain));
            let multiple =
                move |terms| PlannedReference { terms, factor: Some(leaf), ..Default::default() };
            [Vec::new()].into_iter().chain(sums).map(multiple)
        };
        self.operands.iter().filter_map(factor_of).take(2).flat_map(references).collect()
    }
}

/// The best few sets of one, two and three terms, each clearly better than any with fewer, and
/// the least scatter that any leaves.
fn sums(own: &Probe, operands: &[ProbedLeaf]) -> (Vec<Vec<Term>>, u32) {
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
            let operands = operands.iter().map(|it| (it.operand.leaf, &it.numbers));
            for (leaf, operand) in operands.filter(|(leaf, _)| unused(*leaf)) {
                for negative in [false, true] {
                    let left = without(left, operand, negative);
                    let score = scatter(&left);
                    if size == 1 || score < bar {
                        next.push((score, [&terms[..], &[Term { leaf, negative }]].concat(), left));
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
    (found, bar)
}
