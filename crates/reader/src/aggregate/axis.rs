//! Numbers the values that a column may take in a segment, in their order and without gaps to
//! speak of. Tables for groups and for distinct values are then plain arrays.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arrow::array::{Array, ArrayRef, UInt32Array};
use arrow::compute::take;
use colfold_codec::{Lane, math};
use colfold_expr::checked::Formula;
use colfold_format::layout::{Bounds, Page};
use colfold_format::types::{Flat, Kind, LeafArray};
use rayon::prelude::*;

use super::ranks;
use crate::numbers::Picked;
use crate::storage::{PageReader, SegmentReader};
use crate::{Error, Result, lanes};

/// A range of stored integers that is shorter than this is not worth dividing by a step.
const SHORT_RANGE: u64 = 1 << 12;
/// A formula is computed beforehand for all the values of its column, if there are at least this
/// many rows for each.
const ROWS_FOR_EACH_VALUE: u64 = 2;
/// That is shared out among threads in pieces of this many values.
const COMPUTED_AT_ONCE: usize = 1 << 13;

/// Steps, such as whole minutes among timestamps, are guessed from the bounds of all pages and the
/// rows of one. Every row is checked, and a query that meets an exception starts again without.
#[derive(Default)]
pub struct StepGuesses {
    pub are_forbidden: bool,
    pub have_failed: AtomicBool,
}

/// What is known of the pages that a query reads of one segment.
pub struct Survey<'s, 'a> {
    pub segment: &'a SegmentReader,
    pub pages: &'s [usize],
    /// One of them, which may be decoded to learn more.
    pub sample: Option<&'s PageReader<'a>>,
    pub rows: u64,
    pub guesses: &'a StepGuesses,
}

/// An integer that holds the places on one or more axes, as the digits of a number.
pub trait GridCell: Copy + Default {
    /// Appends a digit below `size`. Only false statistics can make `place` too large.
    fn then(self, size: u64, place: i64) -> Self;
}

impl GridCell for u32 {
    #[inline(always)]
    fn then(self, size: u64, place: i64) -> u32 {
        self * size as u32 + (place as u32).min(size as u32 - 1)
    }
}

/// It stands for the `u64` with the same bits.
impl GridCell for i64 {
    #[inline(always)]
    fn then(self, size: u64, place: i64) -> i64 {
        (self as u64 * size + (place as u64).min(size - 1)) as i64
    }
}

/// A value's *offset* is its number of steps from the least. A null's is the last.
pub struct ValueAxis<'a> {
    slot: usize,
    low: i64,
    step: u64,
    offsets: u64,
    null: Option<i64>,
    /// Unless places are offsets: the place of each offset, and the value at each place.
    table: Option<(Vec<i64>, ArrayRef)>,
    guesses: &'a StepGuesses,
}

impl<'a> ValueAxis<'a> {
    /// `None` for text without a dictionary, and for numbers that may be almost anything.
    pub fn of_column(survey: &Survey<'_, 'a>, slot: usize) -> Result<Option<Self>> {
        let (segment, leaf) = (survey.segment, &survey.segment.slots[slot]);
        let Some(float) = leaf.leaf().kind.ordinals_in(leaf.chunk().domain) else {
            return ValueAxis::of_stored(survey, slot);
        };
        let entries = segment.dictionary(slot)?.map(|dictionary| &dictionary.entries);
        let Some(Flat::Ints { values, .. }) = entries else { return Ok(None) };
        let Some(axis) = ValueAxis::of_stored(survey, slot)? else { return Ok(None) };
        // SQL has one zero and one NaN.
        if values.iter().all(|&value| float.canonical(value) == value) {
            return Ok(Some(axis));
        }
        if axis.offsets > values.len() as u64 + 1 {
            return Ok(None);
        }
        let all = segment.array_of(slot, &axis.all_stored())?;
        axis.with_values(vec![all]).map(Some)
    }

    /// `None` unless the formula depends on one column with few enough values.
    pub fn of_formula(survey: &Survey<'_, 'a>, formula: &Formula) -> Result<Option<Self>> {
        let (segment, mut slots) = (survey.segment, formula.slots());
        slots.dedup();
        let [slot] = slots[..] else { return Ok(None) };
        let are_few = |axis: &ValueAxis| axis.offsets <= survey.rows / ROWS_FOR_EACH_VALUE;
        let Some(axis) = ValueAxis::of_stored(survey, slot)?.filter(are_few) else {
            return Ok(None);
        };
        let compute = |stored: &[i64]| {
            let lanes = [(slot, Lane::Flat(stored.to_vec()))];
            let rows = Picked::of_lanes(segment, stored.len(), &lanes);
            let known = rows.known(&slots, Some(formula))?.into_flags(rows.len);
            formula.to_array(formula.evaluate(&rows)?, &known)
        };
        let all = axis.all_stored();
        let pieces = all.values().par_chunks(COMPUTED_AT_ONCE).map(compute);
        // The value for which it fails may be in no row that passes the filter.
        pieces.collect::<Result<_>>().ok().map(|values| axis.with_values(values)).transpose()
    }

    fn of_stored(survey: &Survey<'_, 'a>, slot: usize) -> Result<Option<Self>> {
        let leaf = &survey.segment.slots[slot];
        if leaf.holds_text() {
            return Ok(None);
        }
        let pages = || survey.pages.iter().map(|&page| &leaf.chunk().pages[page]);
        let (low, high) = bounds_of(pages()).unwrap_or((0, 0));
        let null = pages().any(|page| page.nulls > 0).then(|| leaf.chunk().null.unwrap_or(0));
        let (range, mut step) = (high.abs_diff(low), 1);
        if (SHORT_RANGE..1 << 63).contains(&range) && !survey.guesses.are_forbidden {
            let ends = pages().filter_map(|page| bounds_of([page])).flat_map(<[i64; 2]>::from);
            step = common_step(range, low, ends);
            if let Some(sample) = survey.sample.filter(|_| step > 1) {
                let stored = sample.stored(slot)?.values().iter().copied();
                step = common_step(step, low, stored.filter(|&value| Some(value) != null));
            }
        }
        let offsets = (range / step).checked_add(1 + u64::from(null.is_some()));
        let guesses = survey.guesses;
        Ok(offsets.map(|offsets| ValueAxis {
            slot,
            low,
            step,
            offsets,
            null,
            table: None,
            guesses,
        }))
    }

    /// Gives it a place for each different value of `pieces`, which have one for each offset.
    fn with_values(self, pieces: Vec<ArrayRef>) -> Result<Self> {
        let data_type = pieces[0].data_type().clone();
        let pieces = Vec::from_iter(pieces.into_iter().map(LeafArray::of));
        let values = ranks::merged_floats(Kind::of(&data_type), &pieces);
        let (places, examples) = ranks::of_values(&values);
        let values = super::tally::to_array(values.take(&examples), &data_type)?;
        Ok(ValueAxis { table: Some((places.into_iter().map(i64::from).collect(), values)), ..self })
    }

    /// The number of places.
    pub fn size(&self) -> u64 {
        self.table.as_ref().map_or(self.offsets, |(_, values)| values.len() as u64)
    }

    /// The number of places for values that aren't null, if it is a column's.
    pub fn valid_size(&self) -> u64 {
        self.size() - u64::from(self.null.is_some())
    }

    fn stored(&self, offset: u64) -> i64 {
        let null = self.null.filter(|_| offset == self.offsets - 1);
        null.unwrap_or(self.low.wrapping_add_unsigned(offset.wrapping_mul(self.step)))
    }

    fn all_stored(&self) -> Lane<i64> {
        Lane::Flat((0..self.offsets).map(|offset| self.stored(offset)).collect())
    }

    /// The values at these places.
    pub fn values(
        &self,
        segment: &SegmentReader,
        places: impl Iterator<Item = u64>,
    ) -> Result<ArrayRef> {
        let Some((_, values)) = &self.table else {
            let stored = places.map(|offset| self.stored(offset)).collect();
            return segment.array_of(self.slot, &Lane::Flat(stored));
        };
        Ok(take(values, &UInt32Array::from_iter_values(places.map(|place| place as u32)), None)?)
    }

    /// Appends the place of each row to its cell, as a digit below `size`, which is at least its own.
    pub fn extend<T: GridCell>(
        &self,
        cells: &Lane<T>,
        size: u64,
        picked: &Picked,
    ) -> Result<Lane<T>> {
        let (stored, low, last) = (picked.stored(self.slot)?, self.low, self.offsets as i64 - 1);
        let null = self.null.filter(|_| picked.may_be_null(self.slot));
        let is_in_place = |null: i64| null.wrapping_sub(low) == last;
        if self.step == 1 && self.table.is_none() && null.is_none_or(is_in_place) {
            let extend = move |cell: T, value: i64| cell.then(size, value.wrapping_sub(low));
            return Ok(lanes::zip(cells, stored, extend));
        }
        // This is one to one, so whatever is no multiple of the step lands past the last offset.
        let (shift, inverse) = math::reciprocal(self.step);
        let mut places = stored.map(move |value| {
            let offset = (value.wrapping_sub(low) as u64).wrapping_mul(inverse).rotate_right(shift);
            if Some(value) == null { last } else { offset as i64 }
        });
        let limit = usize::try_from(self.offsets).unwrap_or(0);
        if self.step > 1 && !math::all_below(places.values(), limit) {
            self.guesses.have_failed.store(true, Relaxed);
            return Err(Error::Cancelled);
        }
        if let Some((table, _)) = &self.table {
            places = lanes::look_up(&places, table);
        }
        Ok(lanes::zip(cells, &places, move |cell, place| cell.then(size, place)))
    }
}

/// The least and the greatest stored integer of some pages, nulls aside.
pub fn bounds_of<'p>(pages: impl IntoIterator<Item = &'p Page>) -> Option<(i64, i64)> {
    let each = pages.into_iter().filter_map(|page| match page.bounds {
        Bounds::Ints(min, max) => Some((min, max)),
        _ => None,
    });
    each.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// The greatest divisor of `step`, which is not 0, that divides each value's distance from `low`.
fn common_step(mut step: u64, low: i64, values: impl Iterator<Item = i64>) -> u64 {
    let of = |step: u64| (math::reciprocal(step), u64::MAX / step);
    let ((mut shift, mut inverse), mut most) = of(step);
    for distance in values.map(|value| value.abs_diff(low)) {
        if distance.wrapping_mul(inverse).rotate_right(shift) > most {
            step = math::gcd(step, distance);
            ((shift, inverse), most) = of(step);
        }
        if step == 1 {
            break;
        }
    }
    step
}

/// The axes of all that a query groups by. Its cells are in the order of the groups.
pub struct Grid<'a> {
    axes: Vec<ValueAxis<'a>>,
    pub size: u64,
}

impl<'a> Grid<'a> {
    /// `None` if there are too many cells to number.
    pub fn new(axes: Vec<ValueAxis<'a>>) -> Option<Self> {
        let size = axes.iter().try_fold(1, |size: u64, axis| size.checked_mul(axis.size()))?;
        Some(Grid { axes, size })
    }

    /// The cell of each row. `T` must hold the grid's size.
    pub fn cells<T: GridCell>(&self, picked: &Picked) -> Result<Lane<T>> {
        let first = Lane::constant(T::default(), picked.len);
        self.axes.iter().try_fold(first, |cells, axis| axis.extend(&cells, axis.size(), picked))
    }

    /// For each axis, its values in these cells.
    pub fn values(&self, segment: &SegmentReader, mut cells: Vec<u64>) -> Result<Vec<ArrayRef>> {
        let Some((first, others)) = self.axes.split_first() else { return Ok(Vec::new()) };
        let mut columns = Vec::new();
        for axis in others.iter().rev() {
            let size = axis.size();
            let places = cells.iter_mut().map(|cell| std::mem::replace(cell, *cell / size) % size);
            columns.push(axis.values(segment, places)?);
        }
        columns.push(first.values(segment, cells.into_iter())?);
        columns.reverse();
        Ok(columns)
    }
}
