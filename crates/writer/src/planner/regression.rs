//! Fits a column as a weighted sum of others, and rounds the weights to those that people use.

use colfold_codec::float::{round, shifted};
use colfold_codec::math::gcd;
use colfold_codec::relate::formula::LeafFormula;
use colfold_codec::relate::quotient::whole_digits;

use super::probes::{Probe, ProbedLeaf, scatter};
use crate::cost::tuning::{PROBES, REGRESSORS};

type Series = [f64; PROBES];

/// Each round of a fit gives less weight to the rows that the last one missed.
const ROUNDS: usize = 5;
/// Rounding a weight may add this share of the spread that the fit leaves.
const ROUNDING_SLACK: f64 = 0.4;
/// The ticks of a minute, an hour and a day, which dates and truncated times are divided by.
const PERIODS: [i64; 3] = [60, 3600, 86_400];
/// Offsets are tried in this many parts of the divisor: the half hours by which time zones differ.
const PHASES: i64 = 48;

fn centred(numbers: &Probe) -> Series {
    numbers.map(|number| number.wrapping_sub(numbers[0]) as f64)
}

fn median(mut values: Series) -> f64 {
    *values.select_nth_unstable_by(PROBES / 2, f64::total_cmp).1
}

/// The values less their median, and their typical distance from it.
fn deviations(values: &Series) -> (Series, f64) {
    let centre = median(*values);
    let deviations = values.map(|value| value - centre);
    (deviations, median(deviations.map(f64::abs)))
}

/// Near 1 for a typical value, and near 0 for an outlier.
fn trust(values: &Series) -> Series {
    let (deviations, spread) = deviations(values);
    let mean = deviations.iter().map(|it| it.abs()).sum::<f64>() / PROBES as f64;
    let scale = 3.0 * spread + mean / 16.0 + f64::MIN_POSITIVE;
    deviations.map(|deviation| 1.0 / (1.0 + (deviation / scale) * (deviation / scale)))
}

fn dot(a: &Series, b: &Series, trust: &Series) -> f64 {
    (0..PROBES).map(|at| a[at] * b[at] * trust[at]).sum()
}

fn less(a: &Series, b: &Series, times: f64) -> Series {
    std::array::from_fn(|at| a[at] - times * b[at])
}

/// What is left of `values` beside the parts that lie along each of some orthogonal series.
fn beside(values: &Series, basis: &[Series], trust: &Series) -> Series {
    basis.iter().fold(*values, |left, axis| {
        less(&left, axis, dot(&left, axis, trust) / (dot(axis, axis, trust) + f64::MIN_POSITIVE))
    })
}

/// A constant and the series, each less what the earlier ones explain.
fn orthogonal(series: &[Series], trust: &Series) -> Vec<Series> {
    let mut basis = vec![[1.0; PROBES]];
    series.iter().for_each(|it| basis.push(beside(it, &basis, trust)));
    basis
}

/// Least squares that outliers don't sway: what is left of `own`, and the trust in each row.
fn fit(own: &Series, series: &[Series]) -> (Series, Series) {
    let first = series
        .iter()
        .map(trust)
        .fold(trust(own), |a, b| std::array::from_fn(|at| a[at].min(b[at])));
    (0..ROUNDS).fold((*own, first), |(_, trusted), _| {
        let left = beside(own, &orthogonal(series, &trusted), &trusted);
        (left, trust(&left))
    })
}

fn spread_of(values: &Series, trust: &Series) -> f64 {
    (dot(values, values, trust) / trust.iter().sum::<f64>()).sqrt()
}

/// The formulas of one, two and three terms whose scatter is clearly below `bar` and each other's.
pub fn formulas(own: &Probe, operands: &[ProbedLeaf], mut bar: u32) -> Vec<LeafFormula> {
    let (target, series) =
        (centred(own), Vec::from_iter(operands.iter().map(|it| centred(&it.numbers))));
    let (mut chosen, mut found) = (Vec::<usize>::new(), Vec::new());
    let series_of = |places: &[usize]| Vec::from_iter(places.iter().map(|&at| series[at]));
    let (mut left, mut trusted) = fit(&target, &[]);
    while chosen.len() < 3 && bar > PROBES as u32 / 2 {
        let basis = orthogonal(&series_of(&chosen), &trusted);
        let explained = |at: usize| {
            let new = beside(&series[at], &basis, &trusted);
            let (along, length) = (dot(&new, &left, &trusted), dot(&new, &new, &trusted));
            (along * along / (length * dot(&left, &left, &trusted) + f64::MIN_POSITIVE), at)
        };
        let mut promising: Vec<_> =
            (0..series.len()).filter(|at| !chosen.contains(at)).map(explained).collect();
        promising.retain(|it| it.0 > 0.2);
        promising.sort_by(|a, b| b.0.total_cmp(&a.0));
        let fits = promising.iter().take(REGRESSORS).map(|&(_, at)| {
            let (left, trusted) = fit(&target, &series_of(&[&chosen[..], &[at]].concat()));
            (scatter(&left.map(round)), at, left, trusted)
        });
        let Some(best) = fits.min_by_key(|fit| fit.0) else { break };
        chosen.push(best.1);
        (left, trusted) = (best.2, best.3);
        let terms: Vec<&ProbedLeaf> = chosen.iter().map(|&at| &operands[at]).collect();
        let Some(formula) = rounded(own, &terms, spread_of(&left, &trusted), &trusted) else {
            continue;
        };
        let numbers: Vec<Vec<i64>> = terms.iter().map(|term| term.numbers.to_vec()).collect();
        let residuals = formula.reduce(own, None, None, &numbers).residuals;
        let score = scatter(&std::array::from_fn(|at| residuals[at]));
        if score + PROBES as u32 / 3 < bar {
            bar = score;
            found.push(formula);
        }
    }
    found
}

/// The formula with the shortest weights that leave little more than `spread`.
fn rounded(own: &Probe, terms: &[&ProbedLeaf], spread: f64, trust: &Series) -> Option<LeafFormula> {
    let step = own.iter().fold(0, |step, number| gcd(number.abs_diff(own[0]), step));
    let step = i64::try_from(step).ok().filter(|&step| step > 0)?;
    let slack = ROUNDING_SLACK * spread.max(step as f64 / 8.0);
    let mut series: Vec<Series> = terms.iter().map(|term| centred(&term.numbers)).collect();
    let (mut left, mut fractions) = (centred(own), Vec::new());
    // The last term first, and the others are fitted anew to what its rounded weight leaves.
    while let Some(last) = series.pop() {
        let new = beside(&last, &orthogonal(&series, trust), trust);
        let weight = dot(&new, &left, trust) / dot(&new, &new, trust);
        let (over, under) = fraction(weight, slack / spread_of(&new, trust))?;
        left = less(&left, &last, over as f64 / under as f64);
        fractions.insert(0, (over, under));
    }
    let lcm = |a: i64, &(_, b): &(i64, i64)| (a / gcd(a as u64, b as u64) as i64).checked_mul(b);
    let common = fractions.iter().try_fold(1, lcm)?;
    let weights = fractions.iter().map(|&(over, under)| over.checked_mul(common / under));
    let (weights, divisor) = (weights.collect::<Option<Vec<_>>>()?, common.checked_mul(step)?);
    let shared = weights.iter().fold(divisor as u64, |all, it| gcd(it.unsigned_abs(), all)) as i64;
    let (weights, divisor) = (weights.into_iter().map(|weight| weight / shared), divisor / shared);
    // An offset near the sum's negative keeps it from wrapping before it is divided.
    let products =
        weights.clone().zip(terms).map(|(w, it)| i128::from(w) * i128::from(it.numbers[0]));
    let sum = products.fold(0, i128::wrapping_add);
    let offset = sum.rem_euclid(divisor.into()).wrapping_sub(sum) as i64;
    let terms = terms.iter().map(|term| term.operand).zip(weights).filter(|term| term.1 != 0);
    Some(LeafFormula { terms: terms.collect(), offset, divisor, step, quotient: None })
}

/// The simplest fraction within `slack` of a weight: a short decimal, or one over a period.
fn fraction(weight: f64, slack: f64) -> Option<(i64, i64)> {
    let is_near =
        |&(over, under): &(i64, i64)| (over as f64 / under as f64 - weight).abs() <= slack;
    let decimal = |places: i32| {
        let (digits, power) = (round(shifted(weight, places)), 10i64.pow(places.unsigned_abs()));
        if places < 0 { (digits.saturating_mul(power), 1) } else { (digits, power) }
    };
    let first = (1 - whole_digits(weight)).clamp(-15, 15);
    let periods = (0..4).flat_map(|power| PERIODS.map(|ticks| (1, ticks * 1000i64.pow(power))));
    let short = [decimal((first - 1).max(-15)), decimal(first)].into_iter();
    short.chain(periods).chain((first + 1..=15).map(decimal)).find(is_near)
}

/// Moves the offset to where the division rounds as the data was rounded, if it nearly always fits.
pub fn settle_offset(formula: &mut LeafFormula, own: &[i64], operands: &[Vec<i64>]) {
    let (base, divisor) = (formula.offset, i128::from(formula.divisor));
    let mut changes = |phase: i64| {
        formula.offset =
            base.wrapping_add((divisor * i128::from(phase) / i128::from(PHASES)) as i64);
        let residuals = formula.reduce(own, None, None, operands).residuals;
        residuals.windows(2).filter(|pair| pair[0] != pair[1]).count()
    };
    // With the worst offset, half of the rows are off by one, and so half of the pairs differ.
    if divisor > 1 && 5 * changes(0) < 3 * own.len() {
        let phases =
            [0, PHASES / 2].into_iter().chain((2..PHASES).step_by(2)).chain((1..PHASES).step_by(2));
        let best = phases.min_by_key(|&phase| changes(phase)).unwrap_or(0);
        changes(best);
    }
}
