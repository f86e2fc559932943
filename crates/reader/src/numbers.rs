//! The values of some rows of a segment, as formulas and aggregates take them.

use std::borrow::Cow;
use std::cell::OnceCell;

use arrow::array::{ArrayRef, UInt32Array};
use arrow::compute::take;
use colfold_codec::{ByteList, Lane, math};
use colfold_expr::checked::{Formula, Numbers, SlotValues};
use colfold_format::layout::Bounds;
use colfold_format::types::{Flat, LeafArray};

use crate::nulls::valid_rows;
use crate::selection::Selection;
use crate::storage::{Decoded, PageReader, SegmentReader};
use crate::{Result, lanes};

#[derive(Clone)]
enum PickedFrom<'a> {
    Page(&'a PageReader<'a>, &'a Selection),
    /// Rows of a page in which no slot that is read holds text, and what gives a slot's integers.
    Block(&'a PageReader<'a>, &'a dyn Fn(usize) -> Result<Lane<i64>>),
    Others(&'a Picked<'a>, &'a Selection),
    /// The stored integers of all the slots that are read, for rows from anywhere in the segment.
    Lanes(&'a [(usize, Lane<i64>)]),
}

/// Some rows. A column's numbers are picked once, however many formulas use them.
pub struct Picked<'a> {
    pub segment: &'a SegmentReader,
    pub len: usize,
    from: PickedFrom<'a>,
    /// For each slot, its stored integers and its numbers.
    lanes: Vec<[OnceCell<Lane<i64>>; 2]>,
}

impl<'a> Picked<'a> {
    fn of(segment: &'a SegmentReader, len: usize, from: PickedFrom<'a>) -> Self {
        Picked { segment, len, from, lanes: vec![Default::default(); segment.slots.len()] }
    }

    pub fn new(page: &'a PageReader<'a>, rows: &'a Selection) -> Self {
        Picked::of(page.segment, rows.count(), PickedFrom::Page(page, rows))
    }

    /// `len` rows of a page. `stored` is called once for each slot that is read.
    pub fn in_block(
        page: &'a PageReader<'a>,
        len: usize,
        stored: &'a dyn Fn(usize) -> Result<Lane<i64>>,
    ) -> Self {
        Picked::of(page.segment, len, PickedFrom::Block(page, stored))
    }

    /// `len` rows, in which some slots have these stored integers.
    pub fn of_lanes(
        segment: &'a SegmentReader,
        len: usize,
        lanes: &'a [(usize, Lane<i64>)],
    ) -> Self {
        Picked::of(segment, len, PickedFrom::Lanes(lanes))
    }

    /// Some of its rows.
    pub fn only(&'a self, rows: &'a Selection) -> Self {
        Picked::of(self.segment, rows.count(), PickedFrom::Others(self, rows))
    }

    /// The page, if these are all its rows.
    pub fn whole_page(&self) -> Option<&'a PageReader<'a>> {
        match self.from {
            PickedFrom::Page(page, Selection::All(_)) => Some(page),
            _ => None,
        }
    }

    /// The codes or numbers of a slot that doesn't hold text.
    pub fn stored(&self, slot: usize) -> Result<&Lane<i64>> {
        let [stored, _] = &self.lanes[slot];
        if let Some(stored) = stored.get() {
            return Ok(stored);
        }
        let lane = match &self.from {
            PickedFrom::Page(page, rows) => page.stored_at(slot, rows)?,
            PickedFrom::Block(_, stored) => Cow::Owned(stored(slot)?),
            PickedFrom::Others(others, rows) => rows.of_lane(others.stored(slot)?),
            PickedFrom::Lanes(lanes) => match lanes.iter().find(|(own, _)| *own == slot) {
                Some((_, lane)) => Cow::Borrowed(lane),
                None => unreachable!("each slot that is read has a lane"),
            },
        };
        Ok(match lane {
            Cow::Borrowed(lane) => lane,
            Cow::Owned(lane) => stored.get_or_init(|| lane),
        })
    }

    /// The values of a slot that holds text; empty for a null.
    pub fn text(&self, slot: usize) -> Result<Cow<'_, ByteList>> {
        let (all, rows) = match self.from {
            PickedFrom::Page(page, rows) if let Decoded::Text(all, _) = page.decoded(slot)? => {
                (Cow::Borrowed(all), rows)
            }
            PickedFrom::Others(others, rows) => (others.text(slot)?, rows),
            _ => unreachable!("text is read from whole pages, and only from slots that hold it"),
        };
        Ok(if let Selection::All(_) = rows { all } else { Cow::Owned(rows.of_text(&all)) })
    }

    /// False if the slot is certain to be null in none of the rows.
    pub fn may_be_null(&self, slot: usize) -> bool {
        match self.from {
            PickedFrom::Page(page, _) | PickedFrom::Block(page, ..) => {
                page.statistics(slot).nulls > 0
            }
            PickedFrom::Others(others, _) => others.may_be_null(slot),
            PickedFrom::Lanes(lanes) => {
                self.null(slot).is_some() && lanes.iter().any(|(own, _)| *own == slot)
            }
        }
    }

    fn null(&self, slot: usize) -> Option<i64> {
        self.segment.slots[slot].chunk().null
    }

    /// Those of its rows where none of the slots is null, nor the formula, which uses only them.
    pub fn known(&self, slots: &[usize], formula: Option<&Formula>) -> Result<Selection> {
        let mut known = Selection::All(self.len);
        for &slot in slots.iter().filter(|&&slot| self.may_be_null(slot)) {
            let valid = match self.from {
                PickedFrom::Page(page, rows) if self.segment.slots[slot].holds_text() => {
                    rows.places_of(valid_rows(page, &[slot])?, page.rows)
                }
                _ => {
                    let null = self.null(slot);
                    Selection::passing(self.stored(slot)?, |value| Some(value) != null)
                }
            };
            known = known.and(valid, self.len);
        }
        if let Some(finite) = formula.map(|it| it.finite_rows(self)).transpose()?.flatten() {
            known = known.and(Selection::passing(&finite, |finite| finite), self.len);
        }
        Ok(known.simplified(self.len))
    }

    /// The numbers that stored integers stand for, with 0 for a null; `None` if they are the same.
    fn resolved(&self, slot: usize, stored: &Lane<i64>) -> Result<Option<Lane<i64>>> {
        let null = self.null(slot).filter(|_| self.may_be_null(slot));
        Ok(match self.segment.dictionary(slot)?.map(|dictionary| &dictionary.entries) {
            Some(Flat::Ints { values, .. }) => Some(lanes::look_up(stored, values)),
            _ => null.map(|null| stored.map(|value| if value == null { 0 } else { value })),
        })
    }

    fn integers(&self, slot: usize) -> Result<&Lane<i64>> {
        let [_, numbers] = &self.lanes[slot];
        if let Some(numbers) = numbers.get() {
            return Ok(numbers);
        }
        let stored = self.stored(slot)?;
        Ok(self.resolved(slot, stored)?.map_or(stored, |lane| numbers.get_or_init(|| lane)))
    }

    /// Numbers than which none of the slot's `integers` is further from 0.
    fn bounds(&self, slot: usize, integers: &Lane<i64>) -> Result<Vec<i64>> {
        match self.from {
            PickedFrom::Page(page, _) | PickedFrom::Block(page, ..) => {
                let Bounds::Ints(min, max) = page.statistics(slot).bounds else {
                    return Ok(Vec::new());
                };
                let ends = Lane::Flat(vec![min, max]);
                Ok(self.resolved(slot, &ends)?.unwrap_or(ends).into_flat())
            }
            PickedFrom::Others(others, _) => others.bounds(slot, integers),
            PickedFrom::Lanes(_) => Ok(<[i64; 2]>::from(math::min_max(integers.values())).into()),
        }
    }
}

impl SlotValues for Picked<'_> {
    fn rows(&self) -> usize {
        self.len
    }

    fn numbers(&self, slot: usize) -> Result<Numbers<'_>> {
        let leaf = &self.segment.slots[slot];
        let (kind, domain) = (leaf.leaf().kind, leaf.chunk().domain);
        if kind.is_text_in(domain) {
            return Numbers::of_flat(kind, &Flat::of(kind, &[LeafArray::of(self.array(slot)?)]));
        }
        let integers = Cow::Borrowed(self.integers(slot)?);
        Numbers::of_stored(kind, domain, integers, |integers| self.bounds(slot, integers))
    }

    fn array(&self, slot: usize) -> Result<ArrayRef> {
        match self.from {
            _ if !self.segment.slots[slot].holds_text() => {
                self.segment.array_of(slot, self.stored(slot)?)
            }
            PickedFrom::Page(page, rows) => {
                page.keep_all();
                page.array(slot, rows)
            }
            PickedFrom::Others(others, rows) => {
                Ok(take(&others.array(slot)?, &UInt32Array::from(rows.rows().to_vec()), None)?)
            }
            _ => unreachable!("text is read from whole pages"),
        }
    }
}
