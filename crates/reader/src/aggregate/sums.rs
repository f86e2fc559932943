//! Sums and moments for each group.

use std::ops::Range;

use arrow::datatypes::i256;
use colfold_codec::{Lane, math};
use colfold_expr::checked::{Numbers, overflow};

use crate::{Result, lanes};

/// Up to this many groups, a vector pass for each beats adding to them in turn, as each such
/// addition waits for the last.
pub const FEW_GROUPS: usize = 8;

/// What an accumulator does with a value that stands for some rows, and with a stretch of values.
pub trait Accumulate<T: Copy + Default>: Sized {
    fn add(&mut self, value: T, rows: u32);

    fn add_all(&mut self, values: &[T]) {
        values.iter().for_each(|&value| self.add(value, 1));
    }
}

/// Adds each value to the accumulator of its group, once for each run where both have runs.
pub fn scatter<T: Copy + Default, A: Accumulate<T>>(
    states: &mut [A],
    groups: &Lane<u32>,
    values: &Lane<T>,
) {
    /// Below this many rows for each run of groups, a loop over rows is quicker.
    const SHORT_RUN: usize = 8;
    match (groups, values) {
        (Lane::Runs { values: groups, ends }, Lane::Runs { values, ends: value_ends }) => {
            let mut start = 0;
            lanes::merge_runs((groups, ends), (values, value_ends), |group, value, end| {
                states[group as usize].add(value, end - start);
                start = end;
            });
        }
        (Lane::Runs { ends, .. }, Lane::Flat(values)) if SHORT_RUN * ends.len() <= values.len() => {
            let mut rows: Range<usize> = 0..0;
            groups.for_each_run(|group, count| {
                rows = rows.end..rows.end + count as usize;
                states[group as usize].add_all(&values[rows.clone()]);
            });
        }
        _ => {
            for (&group, &value) in groups.flat().iter().zip(values.flat().iter()) {
                states[group as usize].add(value, 1);
            }
        }
    }
}

/// It can't overflow: that would take 2^64 rows.
impl Accumulate<i64> for i128 {
    #[inline]
    fn add(&mut self, value: i64, rows: u32) {
        *self += i128::from(value) * i128::from(rows);
    }

    fn add_all(&mut self, values: &[i64]) {
        *self += math::sum(values);
    }
}

/// `None` once it has overflowed.
impl Accumulate<i256> for Option<i256> {
    fn add(&mut self, value: i256, rows: u32) {
        *self =
            self.and_then(|sum| sum.checked_add(value.checked_mul(i256::from_i128(rows.into()))?));
    }
}

impl Accumulate<f64> for f64 {
    #[inline]
    fn add(&mut self, value: f64, rows: u32) {
        *self += value * f64::from(rows);
    }

    fn add_all(&mut self, values: &[f64]) {
        *self += lanes::float_sum(values, |value| value);
    }
}

/// The least and the greatest stored integer.
impl Accumulate<i64> for (i64, i64) {
    #[inline]
    fn add(&mut self, value: i64, _rows: u32) {
        *self = (self.0.min(value), self.1.max(value));
    }

    fn add_all(&mut self, values: &[i64]) {
        let (min, max) = math::min_max(values);
        *self = (self.0.min(min), self.1.max(max));
    }
}

/// A count, a mean and the squared distances from it, which merge without losing precision.
#[derive(Clone, Copy, Default)]
pub struct Moments {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Moments {
    #[inline]
    pub fn merge(&mut self, other: Moments) {
        if other.count > 0.0 {
            let (step, count) = (other.mean - self.mean, self.count + other.count);
            let shift = step * (other.count / count);
            self.squares += other.squares + step * self.count * shift;
            (self.mean, self.count) = (self.mean + shift, count);
        }
    }

    /// That of a sample, which takes two values.
    pub fn variance(&self) -> Option<f64> {
        (self.count > 1.0).then(|| self.squares / (self.count - 1.0))
    }
}

impl Accumulate<f64> for Moments {
    #[inline]
    fn add(&mut self, value: f64, rows: u32) {
        self.merge(Moments { count: rows.into(), mean: value, squares: 0.0 });
    }

    fn add_all(&mut self, values: &[f64]) {
        // Measured from the first value, so that equal values have a variance of exactly 0.
        let (count, first) = (values.len() as f64, values[0]);
        let offset = lanes::float_sum(values, |value| value - first) / count;
        let squares =
            lanes::float_sum(values, |value| (value - first - offset) * (value - first - offset));
        self.merge(Moments { count, mean: first + offset, squares });
    }
}

/// The sum for each group. Each list grows only if numbers of its kind are met.
#[derive(Default)]
pub struct Sums {
    narrow: Vec<i128>,
    wide: Vec<Option<i256>>,
    floats: Vec<f64>,
}

fn grown<T: Clone>(states: &mut Vec<T>, len: usize, zero: T) -> &mut [T] {
    if states.len() < len {
        states.resize(len, zero);
    }
    states
}

impl Sums {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.narrow[..]) + size_of_val(&self.wide[..]) + size_of_val(&self.floats[..])
    }

    /// `count` is the number of groups.
    pub fn add(&mut self, count: usize, groups: &Lane<u32>, numbers: &Numbers) {
        // A page has at most 2^16 rows, so these sums fit in 64 bits.
        if let (Numbers::Narrow(lane, ..=46), Lane::Flat(groups), true) =
            (numbers, groups, count <= FEW_GROUPS)
        {
            let values = lane.flat();
            let sums = grown(&mut self.narrow, count, 0).iter_mut().zip(0..);
            return sums.for_each(|(sum, group)| {
                *sum += i128::from(lanes::sum_in(&values, groups, group))
            });
        }
        match numbers {
            Numbers::Narrow(lane, _) => scatter(grown(&mut self.narrow, count, 0), groups, lane),
            Numbers::Wide(lane) => {
                scatter(grown(&mut self.wide, count, Some(i256::ZERO)), groups, lane)
            }
            Numbers::Float(lane) => scatter(grown(&mut self.floats, count, 0.0), groups, lane),
        }
    }

    pub fn add_exact(&mut self, group: usize, sum: i128) {
        let total = &mut grown(&mut self.narrow, group + 1, 0)[group];
        *total = total.wrapping_add(sum);
    }

    pub fn add_float(&mut self, group: usize, sum: f64) {
        grown(&mut self.floats, group + 1, 0.0)[group] += sum;
    }

    /// Adds each sum of `other` to the group that `numbers` gives it, of `count`.
    pub fn merge(&mut self, other: Sums, numbers: &[u32], count: usize) {
        fn merge<T: Copy>(
            into: &mut Vec<T>,
            from: Vec<T>,
            numbers: &[u32],
            count: usize,
            zero: T,
            add: fn(T, T) -> T,
        ) {
            let into = grown(into, if from.is_empty() { 0 } else { count }, zero);
            from.into_iter()
                .zip(numbers)
                .for_each(|(sum, &group)| into[group as usize] = add(into[group as usize], sum));
        }
        merge(&mut self.narrow, other.narrow, numbers, count, 0, i128::wrapping_add);
        merge(&mut self.wide, other.wide, numbers, count, Some(i256::ZERO), |a, b| {
            a?.checked_add(b?)
        });
        merge(&mut self.floats, other.floats, numbers, count, 0.0, |a, b| a + b);
    }

    /// The sums of all `count` groups, if no number was wider than 64 bits.
    pub fn narrow(&self, count: usize) -> Option<Vec<i128>> {
        self.wide
            .is_empty()
            .then(|| self.narrow.iter().copied().chain(std::iter::repeat(0)).take(count).collect())
    }

    pub fn exact(&self, group: usize) -> Result<i256> {
        let narrow = i256::from_i128(self.narrow.get(group).copied().unwrap_or(0));
        self.wide
            .get(group)
            .map_or(Some(narrow), |wide| (*wide)?.checked_add(narrow))
            .ok_or_else(overflow)
    }

    pub fn float(&self, group: usize) -> f64 {
        self.floats.get(group).copied().unwrap_or(0.0)
    }
}
