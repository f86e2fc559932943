//! Estimates what a stream of integers costs in any order, in a few nanoseconds for each value.

use colfold_codec::math::{self, entropy_bits, width};
use colfold_codec::{Selector, append_mapped};
use multiversion::multiversion;

use super::tuning::{MATCH_BITS, NANOS_PER_VALUE};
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

/// The price of the time that decoding one value takes.
fn time_bits() -> f64 {
    8.0 * Selector::small().price_of_time() * NANOS_PER_VALUE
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
    /// For each class, how many values it has, and the bits that tell them apart.
    counts: Vec<u32>,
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
            counts,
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

    /// The bits for each value in the order that they were given in. Unlike [`Self::bits`], this
    /// also sees stretches that recur, as a timetable's do day after day.
    pub fn bits_in_turn(&self) -> f64 {
        let bits = self.bits(&Vec::from_iter(0..self.values.len() as u32));
        // With so few bits, a match would have to be longer than the sample shows.
        let may_match = self.profile != Profile::Fast && 64.0 * bits > MATCH_BITS;
        if may_match { bits.min(self.matched_bits()) } else { bits }
    }

    /// The bits for each value, if stretches that have occurred before are pointed to.
    fn matched_bits(&self) -> f64 {
        const SLOT_BITS: u32 = 12;
        let values = &self.values[..];
        let all = math::log2(values.len() as f64);
        let price = |(&count, &dropped): (&u32, &u8)| match count {
            0 => 0.0,
            _ => all - math::log2(count.into()) + f64::from(dropped),
        };
        let prices = Vec::from_iter(self.counts.iter().zip(&self.dropped).map(price));
        let least = ((MATCH_BITS / self.unordered) as usize + 1).clamp(3, 16);
        let slot_of = |start: &[i64]| {
            let mix = |hash: u64, &it: &i64| {
                (hash ^ it as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
            };
            (start.iter().fold(0, mix).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - SLOT_BITS))
                as usize
        };
        let (mut last_seen, mut at, mut saved) = (vec![0u32; 1 << SLOT_BITS], 1, 0.0);
        while let Some(start) = values.get(at..at + least) {
            let from = std::mem::replace(&mut last_seen[slot_of(start)], at as u32) as usize;
            let len = values[at..].iter().zip(&values[from..]).take_while(|(a, b)| a == b).count();
            // A value that matches is likelier than most to be a common one, which costs less.
            let own = || {
                self.classes[at..at + len].iter().map(|&it| prices[usize::from(it)]).sum::<f64>()
            };
            match Some(len).filter(|&len| len >= least).map(|_| own() - MATCH_BITS) {
                Some(gain) if gain > 0.0 => (at, saved) = (at + len, saved + gain),
                Some(_) => at += len,
                None => at += 1,
            }
        }
        self.unordered - saved / values.len() as f64 + time_bits()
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
        let time = |values: u32| time_bits() * f64::from(values) / f64::from(len);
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
    /// The classes of this many runs are found before any is counted. A load may have to wait
    /// until earlier stores know their places, and so would each run for the counts of the last.
    const BLOCK: usize = 256;
    let mut values = Vec::new();
    append_mapped(rows, &mut values, |row| stream.values[row as usize]);
    let mut changes = Vec::with_capacity(rows.len());
    changes.push(true);
    changes.extend(values[1..].iter().zip(&values).map(|(value, before)| value != before));
    let mut heads = Vec::new();
    math::append_set_bits(&math::mask(&changes, |change| change), 0, &mut heads);
    let runs = heads.len();
    heads.push(rows.len() as u32);

    let mut classes = vec![0; stream.dropped.len()];
    let [mut lengths, mut steps, mut wrapped] = [[0u32; STEP_CLASSES]; 3];
    let (mut drops, mut before, mut found) = (0, values[0], [0u64; BLOCK]);
    let class = |magnitude: u64| (class_of(magnitude, STEP_PRECISION) % STEP_CLASSES) as u64;
    for first in (0..runs).step_by(BLOCK) {
        let found = &mut found[..BLOCK.min(runs - first)];
        for (found, run) in found.iter_mut().zip(heads[first..].windows(2)) {
            let value = values[run[0] as usize];
            let step = value.wrapping_sub(std::mem::replace(&mut before, value));
            *found = u64::from(stream.classes[rows[run[0] as usize] as usize]) << 24
                | class((run[1] - run[0] - 1).into()) << 16
                | class(step.unsigned_abs()) << 8
                | class(step.wrapping_add(step >> 63 & stream.modulus) as u64);
            drops += u32::from(step < 0);
        }
        for &found in &*found {
            classes[(found >> 24) as usize] += 1;
            lengths[usize::from((found >> 16) as u8)] += 1;
            steps[usize::from((found >> 8) as u8)] += 1;
            wrapped[usize::from(found as u8)] += 1;
        }
    }
    RunCounts { runs: runs as u32, drops, classes, lengths, steps, wrapped }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stretches_that_recur_cost_about_what_zstandard_makes_of_them() {
        let mix = |bits: u64| (bits ^ bits >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let noise = |at: u64| (mix(mix(mix(at + 1))) >> 56) as i64;
        // A timetable of 40 rows that changes every 10 days, and values that never repeat.
        let timetable = Vec::from_iter((0..8000).map(|row| noise(row / 400 * 40 + row % 40)));
        for values in [timetable, Vec::from_iter((0..8000).map(noise))] {
            let drafted = 8.0 * Selector::small().child()(values.clone()).size() as f64 / 8000.0;
            let estimated = SampledStream::new(values, Profile::Small).bits_in_turn();
            assert!((0.6..1.4).contains(&(estimated / drafted)), "{estimated} for {drafted}");
        }
    }
}
