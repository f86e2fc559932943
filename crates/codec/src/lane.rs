//! A sequence of values that may still be in runs.

use std::borrow::Cow;
use std::mem::MaybeUninit;
use std::ops::Range;

use multiversion::multiversion;

use crate::math;

/// Values, one by one or in runs.
#[derive(Clone, Debug, PartialEq)]
pub enum Lane<T> {
    /// One value for each row.
    Flat(Vec<T>),
    /// One value for each run.
    Runs {
        /// The value of each run.
        values: Vec<T>,
        /// The row after each run's last. They rise strictly: no run is empty.
        ends: Vec<u32>,
    },
}

impl<T: Copy + Default> Lane<T> {
    /// `len` times the same value.
    pub fn constant(value: T, len: usize) -> Self {
        match len {
            0 => Lane::Flat(Vec::new()),
            _ => Lane::Runs { values: vec![value], ends: vec![len as u32] },
        }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        match self {
            Lane::Flat(values) => values.len(),
            Lane::Runs { ends, .. } => ends.last().map_or(0, |&end| end as usize),
        }
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The values, one for each row or run.
    pub fn values(&self) -> &[T] {
        let (Lane::Flat(values) | Lane::Runs { values, .. }) = self;
        values
    }

    /// The values, one for each row or run.
    pub fn values_mut(&mut self) -> &mut [T] {
        let (Lane::Flat(values) | Lane::Runs { values, .. }) = self;
        values
    }

    /// The same rows or runs with other values.
    pub fn with_values<U>(&self, values: Vec<U>) -> Lane<U> {
        debug_assert_eq!(values.len(), self.values().len());
        match self {
            Lane::Flat(_) => Lane::Flat(values),
            Lane::Runs { ends, .. } => Lane::Runs { values, ends: ends.clone() },
        }
    }

    /// Applies `change` once for each row or run.
    #[inline]
    pub fn map<U>(&self, change: impl FnMut(T) -> U) -> Lane<U> {
        let mut changed = Vec::with_capacity(self.values().len());
        append_mapped(self.values(), &mut changed, change);
        self.with_values(changed)
    }

    /// Calls `visit` with each value and the number of rows that it stands for.
    #[inline]
    pub fn for_each_run(&self, mut visit: impl FnMut(T, u32)) {
        match self {
            Lane::Flat(values) => values.iter().for_each(|&value| visit(value, 1)),
            Lane::Runs { values, ends } => {
                let mut start = 0;
                for (&value, &end) in values.iter().zip(ends) {
                    visit(value, end - start);
                    start = end;
                }
            }
        }
    }

    /// One value for each row.
    pub fn flat(&self) -> Cow<'_, [T]> {
        match self {
            Lane::Flat(values) => Cow::Borrowed(values),
            Lane::Runs { values, ends } => Cow::Owned(expand(values, ends)),
        }
    }

    /// The values of these rows. Runs are expanded into `room`.
    pub fn stretch<'s>(&'s self, rows: Range<usize>, room: &'s mut Vec<T>) -> &'s [T] {
        match self {
            Lane::Flat(values) => &values[rows],
            Lane::Runs { values, ends } => {
                let runs = runs_within(ends, rows.clone());
                room.resize(rows.len(), T::default());
                expand_into(&values[runs.clone()], &ends[runs], rows.start, room);
                room
            }
        }
    }

    /// One bit for each row, set where its value passes the test.
    pub fn mask(&self, test: impl Fn(T) -> bool) -> Vec<u64> {
        let Lane::Runs { values, ends } = self else { return math::mask(self.values(), test) };
        // Marks the rows where the outcome changes, then carries each change up to the next.
        let mut words = vec![0u64; self.len().div_ceil(64)];
        let (mut start, mut before) = (0, false);
        for (&value, &end) in values.iter().zip(ends) {
            let passes = test(value);
            words[start / 64] |= u64::from(passes != before) << (start % 64);
            (start, before) = (end as usize, passes);
        }
        let mut carry = 0;
        for word in &mut words {
            *word = (0..6).fold(*word, |word, step| word ^ word << (1 << step)) ^ carry;
            carry = (*word as i64 >> 63) as u64;
        }
        words.last_mut().into_iter().for_each(|last| *last &= u64::MAX >> (63 - (start - 1) % 64));
        words
    }

    /// One value for each row.
    pub fn into_flat(self) -> Vec<T> {
        match self {
            Lane::Flat(values) => values,
            Lane::Runs { values, ends } => expand(&values, &ends),
        }
    }
}

/// Appends what `change` makes of each value.
#[multiversion(targets = "simd")]
pub fn append_mapped<T: Copy, U, F: FnMut(T) -> U>(values: &[T], out: &mut Vec<U>, mut change: F) {
    out.reserve(values.len());
    for (slot, &value) in out.spare_capacity_mut().iter_mut().zip(values) {
        slot.write(change(value));
    }
    // SAFETY: the loop wrote the next `values.len()` slots. Unlike `extend`, it is certain to be
    // compiled within this function, and so with the vector instructions chosen at run time.
    unsafe { out.set_len(out.len() + values.len()) };
}

/// The runs that hold some rows, of which there is at least one.
pub fn runs_within(ends: &[u32], rows: Range<usize>) -> Range<usize> {
    let first = ends.partition_point(|&end| end as usize <= rows.start);
    let after = &ends[first..ends.len().min(first + rows.len())];
    first..first + after.partition_point(|&end| (end as usize) < rows.end) + 1
}

fn expand<T: Copy + Default>(values: &[T], ends: &[u32]) -> Vec<T> {
    assert_eq!(values.len(), ends.len());
    let len = ends.last().map_or(0, |&end| end as usize);
    let mut rows = Vec::with_capacity(len);
    fill_runs(values, ends, 0, &mut rows.spare_capacity_mut()[..len], MaybeUninit::new);
    // SAFETY: the last run ends with the rows, so all of them were written.
    unsafe { rows.set_len(len) };
    rows
}

/// Fills `out` with the rows from `start`, all of which lie in these runs.
pub fn expand_into<T: Copy>(values: &[T], ends: &[u32], start: usize, out: &mut [T]) {
    fill_runs(values, ends, start, out, |value| value);
}

/// Fills whole blocks, so that a short run takes no branch; the next run overwrites the excess.
#[multiversion(targets = "simd")]
fn fill_runs<T: Copy, U: Copy, F: Fn(T) -> U>(
    values: &[T],
    ends: &[u32],
    start: usize,
    out: &mut [U],
    slot: F,
) {
    // The longer the runs, the larger the block, up to two cache lines.
    match (128 / size_of::<U>().max(1)).min(2 * out.len() / ends.len().max(1)) {
        ..8 => fill_in_blocks::<4, T, U, F>(values, ends, start, out, slot),
        8..16 => fill_in_blocks::<8, T, U, F>(values, ends, start, out, slot),
        16..32 => fill_in_blocks::<16, T, U, F>(values, ends, start, out, slot),
        _ => fill_in_blocks::<32, T, U, F>(values, ends, start, out, slot),
    }
}

#[inline(always)]
fn fill_in_blocks<const BLOCK: usize, T: Copy, U: Copy, F: Fn(T) -> U>(
    values: &[T],
    ends: &[u32],
    start: usize,
    out: &mut [U],
    slot: F,
) {
    let mut at = 0;
    for (&value, &end) in values.iter().zip(ends) {
        let (value, end) = (slot(value), end as usize - start);
        if end + BLOCK <= out.len() {
            loop {
                out[at..at + BLOCK].copy_from_slice(&[value; BLOCK]);
                at += BLOCK;
                if at >= end {
                    break;
                }
            }
        } else {
            let end = end.min(out.len());
            for row in &mut out[at.min(end)..end] {
                *row = value;
            }
        }
        at = end;
    }
}
