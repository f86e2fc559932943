//! Sums and moments for each group.

use std::ops::Range;

use arrow::datatypes::i256;
use colfold_codec::{Cursor, Lane, math};
use colfold_expr::checked::{Numbers, overflow};

use super::partial::{add_by_group, part_of};
use super::spilled::{list, put_list};
use crate::{Result, lanes};

/// Up to this many groups, neighbouring rows often share one. Each of `COPIES` rows then adds to an
/// accumulator of its own, as it would otherwise wait for the row before it.
const FEW_GROUPS: usize = 32;
const COPIES: usize = 4;
/// Below this many rows for each run of groups, a loop over rows is quicker.
pub const SHORT_RUN: usize = 8;

/// What an accumulator does with a value that stands for some rows, and with a stretch of values.
pub trait Accumulate<T: Copy + Default>: Copy {
    const EMPTY: Self;

    fn add(&mut self, value: T, rows: u32);

    fn absorb(&mut self, other: Self);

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
    match (groups, values) {
        (Lane::Runs { values: groups, ends }, Lane::Runs { values, ends: value_ends })
            if SHORT_RUN * ends.len() <= value_ends.len() =>
        {
            let (mut run, mut start) = (0, 0);
            for (&group, &end) in groups.iter().zip(ends) {
                let mut state = states[group as usize];
                while value_ends[run] < end {
                    state.add(values[run], value_ends[run] - start);
                    (run, start) = (run + 1, value_ends[run]);
                }
                state.add(values[run], end - start);
                (run, start) = (run + usize::from(value_ends[run] == end), end);
                states[group as usize] = state;
            }
        }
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
        _ => scatter_rows(states, &groups.flat(), &values.flat()),
    }
}

fn scatter_rows<T: Copy + Default, A: Accumulate<T>>(
    states: &mut [A],
    mut groups: &[u32],
    mut values: &[T],
) {
    if states.len() <= FEW_GROUPS && groups.len() >= 2 * COPIES * FEW_GROUPS {
        let mut copies = [[A::EMPTY; FEW_GROUPS]; COPIES];
        let (some_groups, some_values);
        (some_groups, groups) = groups.as_chunks::<COPIES>();
        (some_values, values) = values.as_chunks::<COPIES>();
        for (groups, values) in some_groups.iter().zip(some_values) {
            for (copy, (&group, &value)) in copies.iter_mut().zip(groups.iter().zip(values)) {
                copy[group as usize % FEW_GROUPS].add(value, 1);
            }
        }
        for copy in copies {
            states.iter_mut().zip(copy).for_each(|(state, more)| state.absorb(more));
        }
    }
    for (&group, &value) in groups.iter().zip(values) {
        states[group as usize].add(value, 1);
    }
}

/// Adds the rows of each group to its counter, of which there are `count`.
pub fn count_rows(counters: &mut Vec<u32>, count: usize, groups: &Lane<u32>) {
    let counters = grown(counters, count, 0);
    match groups {
        Lane::Flat(groups) => scatter_rows(counters, groups, &vec![(); groups.len()]),
        _ => groups.for_each_run(|group, rows| counters[group as usize] += rows),
    }
}

impl Accumulate<()> for u32 {
    const EMPTY: u32 = 0;

    #[inline]
    fn add(&mut self, (): (), rows: u32) {
        *self += rows;
    }

    fn absorb(&mut self, other: u32) {
        *self += other;
    }
}

impl Accumulate<u64> for u64 {
    const EMPTY: u64 = 0;

    fn add(&mut self, value: u64, rows: u32) {
        *self += value * u64::from(rows);
    }

    fn absorb(&mut self, other: u64) {
        *self += other;
    }
}

/// Only false statistics can make it wrap.
impl Accumulate<i64> for i64 {
    const EMPTY: i64 = 0;

    #[inline]
    fn add(&mut self, value: i64, rows: u32) {
        *self = self.wrapping_add(value.wrapping_mul(rows.into()));
    }

    #[inline]
    fn absorb(&mut self, other: i64) {
        *self = self.wrapping_add(other);
    }

    #[inline]
    fn add_all(&mut self, values: &[i64]) {
        self.absorb(values.iter().fold(0, |sum: i64, &value| sum.wrapping_add(value)));
    }
}

/// It can't overflow: that would take 2^64 rows.
impl Accumulate<i64> for i128 {
    const EMPTY: i128 = 0;

    fn absorb(&mut self, other: i128) {
        *self = self.wrapping_add(other);
    }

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
    const EMPTY: Self = Some(i256::ZERO);

    fn absorb(&mut self, other: Self) {
        *self = self.and_then(|sum| sum.checked_add(other?));
    }

    fn add(&mut self, value: i256, rows: u32) {
        *self =
            self.and_then(|sum| sum.checked_add(value.checked_mul(i256::from_i128(rows.into()))?));
    }
}

impl Accumulate<f64> for f64 {
    const EMPTY: f64 = 0.0;

    fn absorb(&mut self, other: f64) {
        *self += other;
    }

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
    const EMPTY: Self = (i64::MAX, i64::MIN);

    fn absorb(&mut self, (min, max): Self) {
        *self = (self.0.min(min), self.1.max(max));
    }

    #[inline]
    fn add(&mut self, value: i64, _rows: u32) {
        *self = (self.0.min(value), self.1.max(value));
    }

    fn add_all(&mut self, values: &[i64]) {
        self.absorb(math::min_max(values));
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
    pub fn parts(self) -> [f64; 3] {
        [self.count, self.mean, self.squares]
    }

    pub fn of_parts(&[count, mean, squares]: &[f64; 3]) -> Moments {
        Moments { count, mean, squares }
    }

    /// That of a sample, which takes two values.
    pub fn variance(&self) -> Option<f64> {
        (self.count > 1.0).then(|| self.squares / (self.count - 1.0))
    }
}

impl Accumulate<f64> for Moments {
    const EMPTY: Moments = Moments { count: 0.0, mean: 0.0, squares: 0.0 };

    #[inline]
    fn absorb(&mut self, other: Moments) {
        if other.count > 0.0 {
            let (step, count) = (other.mean - self.mean, self.count + other.count);
            let shift = step * (other.count / count);
            self.squares += other.squares + step * self.count * shift;
            (self.mean, self.count) = (self.mean + shift, count);
        }
    }

    #[inline]
    fn add(&mut self, value: f64, rows: u32) {
        self.absorb(Moments { count: rows.into(), mean: value, squares: 0.0 });
    }

    fn add_all(&mut self, values: &[f64]) {
        // Measured from the first value, so that equal values have a variance of exactly 0.
        let (count, first) = (values.len() as f64, values[0]);
        let offset = lanes::float_sum(values, |value| value - first) / count;
        let squares =
            lanes::float_sum(values, |value| (value - first - offset) * (value - first - offset));
        self.absorb(Moments { count, mean: first + offset, squares });
    }
}

const MOST_REACH: u128 = i64::MAX as u128;
/// What stands for a wide sum that has overflowed, in a temporary file. It has too many digits too.
const OVERFLOWED: i256 = i256::MIN;

/// The sum for each group. Each list grows only if numbers of its kind are met.
#[derive(Default)]
pub struct Sums {
    /// Sums of as many numbers as are certain to fit in 64 bits.
    recent: Vec<i64>,
    /// None of `recent` is as far from 0 as this.
    reach: u128,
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
        let exact = size_of_val(&self.recent[..]) + size_of_val(&self.narrow[..]);
        exact + size_of_val(&self.wide[..]) + size_of_val(&self.floats[..])
    }

    /// `count` is the number of groups.
    pub fn add(&mut self, count: usize, groups: &Lane<u32>, numbers: &Numbers) {
        match numbers {
            Numbers::Narrow(lane, bits) => {
                let reach = (lane.len() as u128) << bits;
                if self.reach + reach > MOST_REACH && count <= lane.len() {
                    self.flush_recent();
                }
                if self.reach + reach > MOST_REACH {
                    return scatter(grown(&mut self.narrow, count, 0), groups, lane);
                }
                self.reach += reach;
                scatter(grown(&mut self.recent, count, 0), groups, lane)
            }
            Numbers::Wide(lane) => {
                scatter(grown(&mut self.wide, count, Some(i256::ZERO)), groups, lane)
            }
            Numbers::Float(lane) => scatter(grown(&mut self.floats, count, 0.0), groups, lane),
        }
    }

    fn flush_recent(&mut self) {
        let narrow = grown(&mut self.narrow, self.recent.len(), 0);
        narrow
            .iter_mut()
            .zip(self.recent.drain(..))
            .for_each(|(sum, more)| sum.absorb(more.into()));
        self.reach = 0;
    }

    /// Moves over what sums of 64 bits it can from `other`, whose groups have the same numbers.
    pub fn absorb_recent(&mut self, other: &mut Sums) {
        if self.reach + other.reach <= MOST_REACH {
            self.reach += std::mem::take(&mut other.reach);
            let recent = grown(&mut self.recent, other.recent.len(), 0);
            recent.iter_mut().zip(other.recent.drain(..)).for_each(|(sum, more)| sum.absorb(more));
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
    pub fn merge(&mut self, mut other: Sums, numbers: &[u32], count: usize) {
        if self.reach + other.reach > MOST_REACH {
            other.flush_recent();
        }
        self.reach += other.reach;
        add_by_group(&mut self.recent, other.recent, numbers, count);
        add_by_group(&mut self.narrow, other.narrow, numbers, count);
        add_by_group(&mut self.wide, other.wide, numbers, count);
        add_by_group(&mut self.floats, other.floats, numbers, count);
    }

    /// The sums of some groups.
    pub fn slice(&self, groups: &Range<usize>) -> Sums {
        Sums {
            recent: part_of(&self.recent, groups),
            reach: self.reach,
            narrow: part_of(&self.narrow, groups),
            wide: part_of(&self.wide, groups),
            floats: part_of(&self.floats, groups),
        }
    }

    pub fn put(&self, out: &mut Vec<u8>) {
        put_list(out, &self.recent);
        put_list(out, &[self.reach as u64]);
        put_list(out, &self.narrow);
        put_list(out, &Vec::from_iter(self.wide.iter().map(|sum| sum.unwrap_or(OVERFLOWED))));
        put_list(out, &self.floats);
    }

    /// Reads what [`Sums::put`] wrote.
    pub fn read(input: &mut Cursor) -> colfold_codec::Result<Sums> {
        Ok(Sums {
            recent: list(input)?,
            reach: list::<u64>(input)?.pop().map_or(MOST_REACH, u128::from),
            narrow: list(input)?,
            wide: list(input)?.into_iter().map(|sum| (sum != OVERFLOWED).then_some(sum)).collect(),
            floats: list(input)?,
        })
    }

    /// The sums of all `count` groups, if no number was wider than 64 bits.
    pub fn narrow(&self, count: usize) -> Option<Vec<i128>> {
        self.wide.is_empty().then(|| {
            let mut sums = Vec::with_capacity(count);
            sums.extend(self.recent.iter().map(|&sum| i128::from(sum)));
            sums.resize(count, 0);
            sums.iter_mut().zip(&self.narrow).for_each(|(sum, &more)| sum.absorb(more));
            sums
        })
    }

    pub fn exact(&self, group: usize) -> Result<i256> {
        let mut narrow = self.narrow.get(group).copied().unwrap_or(0);
        narrow.absorb(self.recent.get(group).map_or(0, |&sum| sum.into()));
        let narrow = i256::from_i128(narrow);
        self.wide
            .get(group)
            .map_or(Some(narrow), |wide| (*wide)?.checked_add(narrow))
            .ok_or_else(overflow)
    }

    pub fn float(&self, group: usize) -> f64 {
        self.floats.get(group).copied().unwrap_or(0.0)
    }
}
