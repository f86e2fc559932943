//! Estimates what a stream of integers costs in any order, in a few nanoseconds for each value.

use colfold_codec::Selector;
use colfold_codec::math::{self, entropy_bits, width};
use multiversion::multiversion;

use super::tuning::NANOS_PER_VALUE;
use crate::Profile;

/// Values in a smaller range are counted one by one.
const EXACT_RANGE: u64 = 1 << 11;
/// The top bits that tell classes of values apart, and those of steps and lengths.
const VALUE_PRECISION: u32 = 6;
const STEP_PRECISION: u32 = 3;
const STEP_CLASSES: usize = 256;

/// The class of a magnitude, which keeps its top bits like a float.
#[inline(always)]
fn class_of(magnitude: u64, precision: u32) -> usize {
    let shift = width(magnitude).saturating_sub(precision);
    ((shift as usize) << (precision - 1)) + (magnitude >> shift) as usize
}

/// The bits below those that a class keeps.
fn dropped_bits(class: usize, precision: u32) -> u32 {
    ((class >> (precision - 1)) as u32).saturating_sub(1)
}

/// What entropy coding makes of values with these counts in each class.
fn coded_bits(counts: &[u32], dropped: impl Fn(usize) -> u32) -> f64 {
    let used = counts.iter().enumerate().filter(|(_, count)| **count > 0);
    // A few bits for each class offset the luck that a small sample has.
    let rest: u64 =
        used.map(|(class, &count)| 3 + u64::from(count) * u64::from(dropped(class))).sum();
    entropy_bits(counts.iter().copied()) + rest as f64
}

/// What bit-packing makes of magnitudes: each takes the width of the greatest among its neighbours.
fn packed_bits(counts: &[u32], neighbours: u32) -> f64 {
    let total: u32 = counts.iter().sum();
    let mut above = 0;
    let top = counts.iter().rposition(|&count| {
        above += count;
        above > total / neighbours
    });
    let bits = top
        .map_or(0, |top| width(top as u64).min(STEP_PRECISION) + dropped_bits(top, STEP_PRECISION));
    f64::from(total) * f64::from(bits)
}

/// The spacing of the values, if they lie on a grid, as whole seconds do among microseconds.
fn grid_step(values: &[i64], min: i64, max: i64) -> Option<u64> {
    let probes = values.iter().step_by((values.len() / 32) | 1).chain([&max]);
    let step = probes.fold(0, |step, value| math::gcd(value.abs_diff(min), step));
    let (shift, inverse) = math::reciprocal(Some(step).filter(|&step| step > 1)?);
    let most = max.abs_diff(min) / step;
    let is_on_grid =
        |value: &i64| value.abs_diff(min).wrapping_mul(inverse).rotate_right(shift) <= most;
    values.iter().all(is_on_grid).then_some(step)
}

/// A sample of a stream, prepared for estimates.
pub struct SampledStream {
    values: Vec<i64>,
    classes: Vec<u16>,
    /// For each class, the bits that tell its values apart.
    dropped: Vec<u8>,
    modulus: i64,
    /// The bits for each value when the order doesn't help.
    unordered: f64,
    profile: Profile,
}

impl SampledStream {
    pub fn new(mut values: Vec<i64>, profile: Profile) -> SampledStream {
        let (mut min, mut max) = if values.is_empty() { (0, 0) } else { math::min_max(&values) };
        if let Some(step) = grid_step(&values, min, max) {
            let (shift, inverse) = math::reciprocal(step);
            let steps =
                move |value: i64| (value.abs_diff(min) >> shift).wrapping_mul(inverse) as i64;
            values.iter_mut().for_each(|value| *value = steps(*value));
            (min, max) = (0, steps(max));
        }
        let span = max.abs_diff(min);
        let (classes, dropped): (Vec<u16>, Vec<u8>) = if span < EXACT_RANGE {
            (values.iter().map(|value| (value - min) as u16).collect(), vec![0; span as usize + 1])
        } else {
            let mut probes: Vec<i64> =
                values.iter().step_by((values.len() / 32) | 1).copied().collect();
            probes.sort_unstable();
            let centre = probes[probes.len() / 2];
            let class = |&value: &i64| {
                (2 * class_of(value.abs_diff(centre), VALUE_PRECISION)
                    + usize::from(value < centre)) as u16
            };
            let dropped = (0..2 * class_of(span, VALUE_PRECISION) + 2)
                .map(|class| dropped_bits(class / 2, VALUE_PRECISION) as u8);
            (values.iter().map(class).collect(), dropped.collect())
        };
        let mut counts = vec![0; dropped.len()];
        classes.iter().for_each(|&class| counts[usize::from(class)] += 1);
        let unordered = match profile {
            _ if span == 0 => 0.0,
            Profile::Small | Profile::Archive => {
                coded_bits(&counts, |class| dropped[class].into()) / values.len() as f64
            }
            Profile::Fast => width(span).into(),
        };
        SampledStream {
            values,
            classes,
            dropped,
            modulus: (span as i64).wrapping_add(1),
            unordered,
            profile,
        }
    }

    /// The bits for each value in a random order.
    pub fn unordered(&self) -> f64 {
        self.unordered
    }

    /// The bits for each value in the order that they were given in.
    pub fn bits_in_turn(&self) -> f64 {
        self.bits(&Vec::from_iter(0..self.values.len() as u32))
    }

    /// The bits for each value, if these rows follow each other: the least that plain, run-length
    /// and delta coding take.
    pub fn bits(&self, rows: &[u32]) -> f64 {
        if self.unordered == 0.0 || rows.is_empty() {
            return 0.0;
        }
        let RunCounts { runs, drops, classes, lengths, steps, mut wrapped } = count(self, rows);
        let len = rows.len() as u32;
        let ordered = if self.profile != Profile::Fast {
            let coded =
                |counts: &[u32]| coded_bits(counts, |class| dropped_bits(class, STEP_PRECISION));
            let values = coded_bits(&classes, |class| self.dropped[class].into());
            let signed = coded(&steps) + entropy_bits([drops, runs - drops]);
            coded(&lengths) + values.min(signed).min(coded(&wrapped))
        } else {
            let values = (f64::from(runs) * self.unordered).min(packed_bits(&wrapped, 512));
            let in_runs = packed_bits(&lengths, 512) + values + f64::from(runs);
            wrapped[0] += len - runs;
            in_runs.min(packed_bits(&wrapped, 512) + 0.5 * f64::from(len))
        };
        // Decoding takes time for each run, or for each row if runs don't help.
        let value_bits = 8.0 * Selector::small().price_of_time() * NANOS_PER_VALUE;
        let time = |values: u32| value_bits * f64::from(values) / f64::from(len);
        (ordered / f64::from(len) + time(runs))
            .min(self.unordered + time(len) * self.unordered.min(1.0))
    }
}

/// How often each class of value, length and step occurs among the runs of a stream.
struct RunCounts {
    runs: u32,
    drops: u32,
    classes: Vec<u32>,
    lengths: [u32; STEP_CLASSES],
    steps: [u32; STEP_CLASSES],
    wrapped: [u32; STEP_CLASSES],
}

#[multiversion(targets = "simd")]
fn count(stream: &SampledStream, rows: &[u32]) -> RunCounts {
    let mut heads = vec![0u32; rows.len() + 1];
    let (mut runs, mut before) = (1, stream.values[rows[0] as usize]);
    for (place, &row) in (0..).zip(rows) {
        let value = stream.values[row as usize];
        heads[runs] = place;
        runs += usize::from(value != before);
        before = value;
    }
    heads[runs] = rows.len() as u32;

    let mut classes = vec![0; stream.dropped.len()];
    let [mut lengths, mut steps, mut wrapped] = [[0u32; STEP_CLASSES]; 3];
    let (mut drops, mut before) = (0, stream.values[rows[0] as usize]);
    let class = |magnitude: u64| class_of(magnitude, STEP_PRECISION) % STEP_CLASSES;
    for run in heads[..=runs].windows(2) {
        let row = rows[run[0] as usize] as usize;
        let step =
            stream.values[row].wrapping_sub(std::mem::replace(&mut before, stream.values[row]));
        classes[usize::from(stream.classes[row])] += 1;
        lengths[class((run[1] - run[0] - 1).into())] += 1;
        steps[class(step.unsigned_abs())] += 1;
        wrapped[class(step.wrapping_add(step >> 63 & stream.modulus) as u64)] += 1;
        drops += u32::from(step < 0);
    }
    RunCounts { runs: runs as u32, drops, classes, lengths, steps, wrapped }
}
