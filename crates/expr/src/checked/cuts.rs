//! Sets of ordered values.

use arrow::datatypes::i256;
use colfold_codec::Lane;

/// Whether a comparison holds when its left side is less, equal and greater.
pub type Outcomes = [bool; 3];

pub const EQUAL: Outcomes = [false, true, false];

/// A set, as the values at which membership flips. Any comparison, `BETWEEN` or `IN` is one, and
/// a mapping that keeps order, such as that from values to codes, just maps the cuts.
#[derive(Clone)]
pub struct Cuts<T> {
    /// Whether values below the first cut are members.
    pub below: bool,
    /// They never fall. Each is the first value of its stretch.
    pub cuts: Vec<T>,
}

impl<T: Ord> Cuts<T> {
    /// The values that compare with any of some constants as `outcomes` allows. Each constant is
    /// given as the first value not below it and the first above it. Several take only `=` or `<>`.
    pub fn comparing(mut constants: Vec<(T, T)>, [less, equal, greater]: Outcomes) -> Self {
        constants.sort();
        constants.dedup();
        let flips = |(first, above)| {
            (less != equal).then_some(first).into_iter().chain((equal != greater).then_some(above))
        };
        Cuts { below: less, cuts: constants.into_iter().flat_map(flips).collect() }
    }
}

impl<T> Cuts<T> {
    /// Whether the value is a member, where `reached` says if it is at or above a cut.
    pub fn contains(&self, reached: impl Fn(&T) -> bool) -> bool {
        self.below != (self.cuts.partition_point(reached) % 2 == 1)
    }

    /// The values that aren't members.
    pub fn complement(self) -> Self {
        Cuts { below: !self.below, ..self }
    }

    pub fn map<U>(&self, change: impl FnMut(&T) -> U) -> Cuts<U> {
        Cuts { below: self.below, cuts: self.cuts.iter().map(change).collect() }
    }
}

impl Cuts<i256> {
    /// Whether each value is a member.
    pub fn members(&self, values: &Lane<i64>) -> Lane<bool> {
        let beyond = |cut: &i256| if cut.is_negative() { i128::MIN } else { i128::MAX };
        match &self.map(|cut| cut.to_i128().unwrap_or(beyond(cut))).ranges(None)[..] {
            &[(low, high)] => values.map(|value| (low <= value) & (value <= high)),
            ranges => values.map(|value| {
                let range = ranges.get(ranges.partition_point(|range| range.1 < value));
                range.is_some_and(|range| range.0 <= value)
            }),
        }
    }
}

impl Cuts<i128> {
    /// The members that are 64-bit integers other than `except`, as inclusive ranges that ascend
    /// and don't touch.
    pub fn ranges(&self, except: Option<i64>) -> Vec<(i64, i64)> {
        let (min, end) = (i128::from(i64::MIN), i128::from(i64::MAX) + 1);
        let cuts = self.cuts.iter().map(|&cut| cut.clamp(min, end));
        let edges: Vec<i128> =
            self.below.then_some(min).into_iter().chain(cuts).chain([end]).collect();
        let except = except.map_or(end, i128::from);
        let mut ranges: Vec<(i64, i64)> = Vec::new();
        for &[start, end] in edges.as_chunks::<2>().0 {
            for (start, end) in [(start, end.min(except)), (start.max(except + 1), end)] {
                match ranges.last_mut() {
                    _ if start >= end => {}
                    Some(last) if i128::from(last.1) + 1 == start => last.1 = (end - 1) as i64,
                    _ => ranges.push((start as i64, (end - 1) as i64)),
                }
            }
        }
        ranges
    }
}
