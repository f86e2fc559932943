//! Decodes a page's codes or numbers, and follows their references: for all rows a stretch at a
//! time, or for just a few.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::PoisonError;

use arrow::array::ArrayRef;
use colfold_codec::relate::arithmetic::{NullMarkers, Operands};
use colfold_codec::relate::table::LookupTable;
use colfold_codec::{Cursor, IntReader, Lane, STRETCH, ensure, math};
use colfold_format::Within;
use colfold_format::layout::Context;
use colfold_format::types::{ArrayFiller, Flat};
use multiversion::multiversion;

use super::PageReader;
use crate::selection::Selection;
use crate::{Result, lanes};

/// Picking a row out of a stream takes about as long as decoding and selecting this many.
const PICK_COST: usize = 4;
/// With fewer rows than this for each one picked, it is quicker to pick from decoded runs.
const PICK_COST_IN_RUNS: usize = 256;

/// Reads a slot's stored integers forwards, so that they need never leave the cache.
pub struct IntCursor<'p> {
    source: IntSource<'p>,
    stretch: Vec<i64>,
}

enum IntSource<'p> {
    Decoded(Cow<'p, Lane<i64>>),
    /// What the page holds, and the cursors of the slots that it refers to.
    Coded(IntReader<'p>, Resolver<'p>, Vec<IntCursor<'p>>),
}

impl IntCursor<'_> {
    /// The stored integers of some rows, which are not none and follow all that were read before.
    pub fn stretch(&mut self, rows: Range<usize>) -> Result<&[i64]> {
        if let IntSource::Coded(..) = self.source {
            self.stretch.resize(rows.len(), 0);
            self.source.read(rows.start, &mut self.stretch)?;
        }
        Ok(match &self.source {
            IntSource::Decoded(lane) => lane.stretch(rows, &mut self.stretch),
            IntSource::Coded(..) => &self.stretch,
        })
    }

    /// All the stored integers, if they are at hand: because they are in runs, or needed again.
    pub fn lane(&self) -> Option<&Lane<i64>> {
        match &self.source {
            IntSource::Decoded(lane) => Some(lane),
            IntSource::Coded(..) => None,
        }
    }
}

impl IntSource<'_> {
    /// Does nothing to a source that is decoded.
    fn read(&mut self, start: usize, out: &mut [i64]) -> Result<()> {
        let IntSource::Coded(reader, resolver, operands) = self else { return Ok(()) };
        for (index, out) in out.chunks_mut(STRETCH).enumerate() {
            let start = start + index * STRETCH;
            reader.read(start, out).within(|| resolver.describe())?;
            let operands = operands.iter_mut().map(|it| it.stretch(start..start + out.len()));
            resolver.resolve(&operands.collect::<Result<Vec<_>>>()?, out)?;
        }
        Ok(())
    }
}

/// Turns what a page holds into stored integers, for any rows that it is given the operands of.
struct Resolver<'p> {
    page: &'p PageReader<'p>,
    slot: usize,
    /// `None` if there are no contexts, or so few rows that the table is not worth loading.
    table: Option<&'p LookupTable>,
    /// Room for the rows' contexts, and for the numbers of each term or factor.
    contexts: Vec<i64>,
    numbers: Vec<Vec<i64>>,
}

impl<'p> Resolver<'p> {
    /// For this many rows in all.
    fn new(page: &'p PageReader, slot: usize, rows: usize) -> Result<Self> {
        let looks_up = !page.chunk(slot).reference.contexts.is_empty()
            && !page.segment.picks_from_table(slot, rows);
        let table = looks_up.then(|| page.segment.table(slot)).transpose()?;
        Ok(Resolver { page, slot, table, contexts: Vec::new(), numbers: Vec::new() })
    }

    fn describe(&self) -> String {
        self.page.describe(self.slot)
    }

    /// `operands` has the stored integers of the same rows, for each leaf that the reference names.
    fn resolve(&mut self, operands: &[&[i64]], values: &mut [i64]) -> Result<()> {
        let (page, slot) = (self.page, self.slot);
        let (chunk, part) = (page.chunk(slot), || page.describe(slot));
        let reference = &chunk.reference;
        let (contexts, operands) = operands.split_at(reference.contexts.len());
        if !contexts.is_empty() {
            let contexts = match (&reference.contexts[..], contexts) {
                ([Context { low: 0, .. }], &[only]) => only,
                (described, contexts) => combine(described, contexts, &mut self.contexts),
            };
            match self.table {
                Some(table) => table.look_up(contexts, values).within(part)?,
                None => page.segment.pick_from_table(slot, contexts, values)?,
            }
        }
        page.check_codes(slot, values)?;
        if reference.has_arithmetic() {
            let slots = &page.segment.slots[slot].operands[contexts.len()..];
            self.numbers.resize(slots.len(), Vec::new());
            let numbers = slots.iter().zip(operands).zip(&mut self.numbers);
            let numbers =
                numbers.map(|((&slot, stored), room)| page.numbers_in(slot, stored, room));
            let numbers = numbers.collect::<Result<Vec<_>>>()?;
            let terms = numbers.iter().zip(&reference.terms);
            let terms = terms.map(|(&numbers, term)| (numbers, term.negative)).collect();
            let factor = numbers.get(reference.terms.len()).copied();
            let nulls = chunk.null.filter(|_| page.statistics(slot).nulls > 0);
            let nulls =
                nulls.map(|number| NullMarkers { number, residual: reference.null_residual });
            Operands { factor, unit: reference.unit, terms }.restore(values, nulls);
        }
        Ok(())
    }
}

/// The number of each row's context.
#[multiversion(targets = "simd")]
fn combine<'r>(contexts: &[Context], stored: &[&[i64]], room: &'r mut Vec<i64>) -> &'r [i64] {
    room.resize(stored[0].len(), 0);
    for (number, value) in room.iter_mut().zip(stored[0]) {
        *number = value.wrapping_sub(contexts[0].low);
    }
    for (&Context { low, size, .. }, stored) in contexts.iter().zip(stored).skip(1) {
        for (number, value) in room.iter_mut().zip(*stored) {
            *number = number.wrapping_mul(size as i64).wrapping_add(value.wrapping_sub(low));
        }
    }
    room
}

impl PageReader<'_> {
    /// A cursor on a slot that doesn't hold text. Unless something else needs the slot, nothing
    /// of it is kept.
    pub fn cursor(&self, slot: usize) -> Result<IntCursor<'_>> {
        let source = match self.is_kept(slot) || !self.is_streamed(slot) {
            true => IntSource::Decoded(Cow::Borrowed(self.stored(slot)?)),
            false => self.source(slot)?,
        };
        Ok(IntCursor { source, stretch: Vec::new() })
    }

    /// The stored integers of some rows. For a few, it decodes only what they need.
    pub fn stored_at(&self, slot: usize, rows: &Selection) -> Result<Cow<'_, Lane<i64>>> {
        if !self.picks(slot, rows) {
            return Ok(rows.of_lane(self.stored(slot)?));
        }
        self.pick(slot, rows, &rows.rows()).map(Cow::Owned)
    }

    /// All of a slot's values, made without a lane of them all. `None` if one is needed anyway.
    pub(super) fn streamed_array(&self, slot: usize) -> Result<Option<ArrayRef>> {
        if self.is_kept(slot) || !self.is_streamed(slot) {
            return Ok(None);
        }
        let (chunk, page) = (self.chunk(slot), self.statistics(slot));
        let (len, part) = (page.values, || self.segment.describe(slot, "values"));
        let data_type = &self.segment.slots[slot].leaf().data_type;
        let null = chunk.null.filter(|_| page.nulls > 0);
        let filler = match self.segment.dictionary(slot)? {
            Some(dictionary) => dictionary.filler(len, null.is_some()),
            None => ArrayFiller::of_ints(data_type, chunk.domain, null, len).map(Some),
        };
        let Some(mut filler) = filler.within(part)? else { return Ok(None) };
        let mut cursor = self.cursor(slot)?;
        if let Some(lane) = cursor.lane() {
            return filler.fill(lane).map(Some).within(part);
        }
        for start in (0..len).step_by(STRETCH) {
            filler.push(cursor.stretch(start..len.min(start + STRETCH))?).within(part)?;
        }
        filler.finish().map(Some).within(part)
    }

    /// Whether these rows of a slot are best decoded on their own.
    pub(super) fn picks(&self, slot: usize, rows: &Selection) -> bool {
        let ascend = || match rows {
            Selection::Rows(rows) => rows.is_sorted(),
            Selection::Ranges(ranges) => ranges.is_sorted_by(|a, b| a.end <= b.start),
            _ => true,
        };
        !self.is_decoded(slot)
            && self.is_streamed(slot)
            && PICK_COST * rows.count() < self.statistics(slot).values
            && ascend()
    }

    /// Whether a slot's page is a stream of integers that this file knows how to resolve.
    fn is_streamed(&self, slot: usize) -> bool {
        let leaf = &self.segment.slots[slot];
        !leaf.holds_text()
            && leaf.narrow.is_none()
            && !leaf.chunk().reference.is_modelled()
            && self.statistics(slot).constant(leaf.chunk().null).is_none()
    }

    /// The stored integers of all rows of a slot that is streamed.
    pub(super) fn decode_ints(&self, slot: usize) -> Result<Lane<i64>> {
        let len = self.statistics(slot).values;
        match self.source(slot)? {
            IntSource::Decoded(lane) => Ok(lane.into_owned()),
            IntSource::Coded(mut reader, _, operands) if operands.is_empty() => {
                let check = |_, values: &mut [i64]| self.codes_are_known(slot, values);
                reader.collect(check).map(Lane::Flat).within(|| self.describe(slot))
            }
            mut source => {
                let mut values = Vec::with_capacity(len);
                for start in (0..len).step_by(STRETCH) {
                    values.resize(len.min(start + STRETCH), 0);
                    source.read(start, &mut values[start..])?;
                }
                Ok(Lane::Flat(values))
            }
        }
    }

    fn reader(&self, slot: usize) -> Result<IntReader<'_>> {
        let mut input = Cursor::new(self.bytes(slot)?);
        let reader = input.int_reader(self.statistics(slot).values);
        reader.and_then(|reader| input.finish().map(|()| reader)).within(|| self.describe(slot))
    }

    fn source(&self, slot: usize) -> Result<IntSource<'_>> {
        let (mut reader, part) = (self.reader(slot)?, || self.describe(slot));
        let operands = self.segment.slots[slot].operands.iter().map(|&it| self.cursor(it));
        let (operands, resolver) =
            (operands.collect::<Result<Vec<_>>>()?, Resolver::new(self, slot, usize::MAX)?);
        let in_runs = |operand: &IntCursor| matches!(operand.lane(), Some(Lane::Runs { .. }));
        let reference = &self.chunk(slot).reference;
        let stays_in_runs = reader.has_runs()
            && (operands.is_empty() || reader.is_constant())
            && operands.iter().all(in_runs)
            && !reference.has_arithmetic();
        if !stays_in_runs {
            resolver.table.inspect(|table| table.preload(self.statistics(slot).values));
            self.count_decoded(slot, false);
            return Ok(IntSource::Coded(reader, resolver, operands));
        }
        let mut lane = reader.take_lane().within(part)?;
        let mut contexts =
            reference.contexts.iter().zip(operands.iter().filter_map(IntCursor::lane));
        if let Some((table, (first, stored))) = resolver.table.zip(contexts.next()) {
            let first = stored.map(|value| value.wrapping_sub(first.low));
            let contexts = contexts.fold(first, |before, (&Context { low, size, .. }, stored)| {
                lanes::zip(&before, stored, |before, value| {
                    before.wrapping_mul(size as i64).wrapping_add(value.wrapping_sub(low))
                })
            });
            lane = table.restore(&contexts, lane).within(part)?;
        }
        self.check_codes(slot, lane.values())?;
        self.count_decoded(slot, matches!(lane, Lane::Runs { .. }));
        Ok(IntSource::Decoded(Cow::Owned(lane)))
    }

    /// `places` are the numbers of the rows.
    fn pick(&self, slot: usize, rows: &Selection, places: &[u32]) -> Result<Lane<i64>> {
        let last_pick = || self.picked[slot].lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, lane)) = last_pick().as_ref().filter(|(known, _)| known == places) {
            return Ok(lane.clone());
        }
        let (leaf, part) = (&self.segment.slots[slot], || self.describe(slot));
        let mut reader = self.reader(slot)?;
        let many = PICK_COST_IN_RUNS * places.len() > self.statistics(slot).values;
        if many && reader.has_runs() && leaf.operands.is_empty() {
            let lane = reader.take_lane().within(part)?;
            self.check_codes(slot, lane.values())?;
            self.count_decoded(slot, true);
            return Ok(rows.of_lane(self.keep(slot, lane)?).into_owned());
        }
        let mut values = reader.pick(places).within(part)?;
        let operand = |&operand: &usize| match self.picks(operand, rows) {
            true => self.pick(operand, rows, places).map(Lane::into_flat),
            false => Ok(rows.of_lane(self.stored(operand)?).into_owned().into_flat()),
        };
        let operands = leaf.operands.iter().map(operand).collect::<Result<Vec<_>>>()?;
        let operands = Vec::from_iter(operands.iter().map(Vec::as_slice));
        Resolver::new(self, slot, places.len())?.resolve(&operands, &mut values)?;
        self.count_decoded(slot, false);
        let lane = Lane::Flat(values);
        if leaf.is_shared {
            *last_pick() = Some((places.to_vec(), lane.clone()));
        }
        Ok(lane)
    }

    fn check_codes(&self, slot: usize, values: &[i64]) -> Result<()> {
        self.codes_are_known(slot, values).within(|| self.describe(slot))
    }

    fn codes_are_known(&self, slot: usize, values: &[i64]) -> colfold_codec::Result<()> {
        let chunk = self.chunk(slot);
        let codes =
            chunk.dictionary.map(|(entries, _)| entries + usize::from(chunk.null.is_some()));
        let known = codes.is_none_or(|codes| math::all_below(values, codes));
        ensure(known, "a code is past the dictionary")
    }

    /// Like [`PageReader::numbers`], for a stretch. If they differ from `stored`, they go in `room`.
    pub fn numbers_in<'s>(
        &self,
        slot: usize,
        stored: &'s [i64],
        room: &'s mut Vec<i64>,
    ) -> Result<&'s [i64]> {
        let null = self.chunk(slot).null.filter(|_| self.statistics(slot).nulls > 0);
        room.clear();
        match (self.segment.dictionary(slot)?.map(|dictionary| &dictionary.entries), null) {
            (Some(Flat::Ints { values, .. }), _) => {
                room.extend(
                    stored.iter().map(|&code| values.get(code as usize).map_or(0, |it| *it)),
                );
            }
            (_, Some(null)) => {
                room.extend(stored.iter().map(|&it| if it == null { 0 } else { it }))
            }
            _ => return Ok(stored),
        }
        Ok(room)
    }
}
