//! Decodes the slots of one page, each when it is first needed.

use std::borrow::Cow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arrow::array::{Array, ArrayRef, Int64Array};
use arrow::buffer::NullBuffer;
use colfold_codec::relate::arithmetic::{NullMarkers, Operands};
use colfold_codec::{ByteList, Cursor, Lane, MAX_STREAM_BYTES, ensure, math};
use colfold_format::Within;
use colfold_format::layout::{Chunk, Page, TextRow};
use colfold_format::types::{Dictionary, Flat, nulls_of, text_to_array, unused_value};

use super::{Lazy, SegmentReader};
use crate::selection::Selection;
use crate::{Result, lanes};

/// What a page holds, with references resolved but codes still codes.
#[derive(Clone)]
pub enum Decoded {
    /// Codes or numbers, with the chunk's null marker among them.
    Ints(Lane<i64>),
    Text(ByteList, Option<NullBuffer>),
}

pub struct PageReader<'a> {
    pub segment: &'a SegmentReader,
    pub index: usize,
    pub rows: usize,
    decoded: Vec<Lazy<Decoded>>,
    /// Whether every slot may be needed more than once.
    keep_all: AtomicBool,
    read_any: AtomicBool,
}

impl Drop for PageReader<'_> {
    fn drop(&mut self) {
        let counters = &self.segment.counters;
        let read_any = self.read_any.load(Relaxed);
        if read_any { &counters.pages_decoded } else { &counters.pages_from_statistics }
            .fetch_add(1, Relaxed);
    }
}

impl<'a> PageReader<'a> {
    pub fn new(segment: &'a SegmentReader, index: usize) -> Self {
        PageReader {
            segment,
            index,
            rows: segment.place.segment().rows_of(index).len(),
            decoded: segment.slots.iter().map(|_| Lazy::default()).collect(),
            keep_all: AtomicBool::new(false),
            read_any: AtomicBool::new(false),
        }
    }

    pub fn chunk(&self, slot: usize) -> &'a Chunk {
        self.segment.slots[slot].chunk()
    }

    pub fn statistics(&self, slot: usize) -> &'a Page {
        &self.chunk(slot).pages[self.index]
    }

    /// Names this page of a slot, for an error.
    pub fn describe(&self, slot: usize) -> String {
        let rows = self.segment.place.rows_of(self.index);
        self.segment.describe(
            slot,
            &format!("page {} (rows {} to {})", self.index, rows.start, rows.end - 1),
        )
    }

    pub fn keep_all(&self) {
        self.keep_all.store(true, Relaxed);
    }

    pub fn decoded(&self, slot: usize) -> Result<&Decoded> {
        self.decoded[slot].get_or_load(|| self.decode(slot))
    }

    fn is_kept(&self, slot: usize) -> bool {
        self.segment.slots[slot].is_operand
            || self.decoded[slot].get().is_some()
            || self.keep_all.load(Relaxed)
    }

    /// Like `decoded`, for the last use. Memory that is freed at once is reused while in cache.
    pub fn decoded_once(&self, slot: usize) -> Result<Cow<'_, Decoded>> {
        match self.is_kept(slot) {
            true => self.decoded(slot).map(Cow::Borrowed),
            false => self.decode(slot).map(Cow::Owned),
        }
    }

    /// The codes or numbers of a slot that doesn't hold text.
    pub fn stored(&self, slot: usize) -> Result<&Lane<i64>> {
        match self.decoded(slot)? {
            Decoded::Ints(lane) => Ok(lane),
            Decoded::Text(..) => {
                Err(colfold_codec::Error::Invalid("text stands where numbers belong"))
                    .within(|| self.describe(slot))
            }
        }
    }

    /// The numbers that some of a slot's stored integers stand for; 0 for a null.
    pub fn numbers<'l>(
        &self,
        slot: usize,
        stored: Cow<'l, Lane<i64>>,
    ) -> Result<Cow<'l, Lane<i64>>> {
        let null = self.chunk(slot).null.filter(|_| self.statistics(slot).nulls > 0);
        Ok(match (self.segment.dictionary(slot)?.map(|dictionary| &dictionary.entries), null) {
            (Some(Flat::Ints { values, .. }), _) => Cow::Owned(lanes::look_up(&stored, values)),
            (_, Some(null)) => {
                Cow::Owned(stored.map(|value| if value == null { 0 } else { value }))
            }
            _ => stored,
        })
    }

    /// The numbers or the text of all rows of a slot, whether or not they are stored as codes.
    pub fn values(&self, slot: usize) -> Result<Flat> {
        let Chunk { domain, null, .. } = *self.chunk(slot);
        let stored = match self.decoded_once(slot)?.into_owned() {
            Decoded::Text(values, nulls) => return Ok(Flat::Text { values, nulls }),
            Decoded::Ints(stored) => stored,
        };
        Ok(match self.segment.dictionary(slot)? {
            None => Flat::Ints { values: stored.into_flat(), domain, null },
            Some(Dictionary { entries: Flat::Ints { values, .. }, .. }) => {
                let null = unused_value(values);
                let numbers = stored.map(|code| *values.get(code as usize).unwrap_or(&null));
                Flat::Ints { values: numbers.into_flat(), domain, null: Some(null) }
            }
            Some(dictionary) => Flat::Text {
                values: dictionary.text(&stored).within(|| self.describe(slot))?,
                nulls: nulls_of(&stored, null),
            },
        })
    }

    /// The selected values of a slot as a flat array.
    pub fn array(&self, slot: usize, selection: &Selection) -> Result<ArrayRef> {
        if self.resolves_few(slot, selection) {
            return self.segment.array_of(slot, &self.decode_ints(slot, selection)?);
        }
        let decoded = self.decoded_once(slot)?;
        let (values, nulls) = match (decoded, selection) {
            (Cow::Owned(Decoded::Text(values, nulls)), Selection::All(_)) => (values, nulls),
            (decoded, _) => match &*decoded {
                Decoded::Ints(lane) => {
                    return self.segment.array_of(slot, &selection.of_lane(lane));
                }
                Decoded::Text(values, nulls) => {
                    (selection.of_text(values), nulls.as_ref().map(|n| selection.of_nulls(n)))
                }
            },
        };
        text_to_array(&self.segment.slots[slot].leaf().data_type, values, nulls)
            .within(|| self.describe(slot))
    }

    /// Whether to follow a slot's reference for just the selected rows, as nothing needs the rest.
    fn resolves_few(&self, slot: usize, selection: &Selection) -> bool {
        /// Picking a row out of each operand takes about as long as resolving this many.
        const FEW: usize = 8;
        let leaf = &self.segment.slots[slot];
        let resolves = !leaf.operands.is_empty() && !leaf.holds_text() && leaf.narrow.is_none();
        resolves
            && !self.is_kept(slot)
            && self.statistics(slot).constant(leaf.chunk().null).is_none()
            && FEW * selection.count() < self.rows
    }

    /// How many values each value of a list's lengths stands for in the slot `child`.
    pub fn lengths(&self, slot: usize, child: usize) -> Result<Vec<i64>> {
        let lengths = self.segment.array_of(slot, self.stored(slot)?)?;
        let lengths = Int64Array::from(lengths.to_data());
        let lengths: Vec<i64> = lengths.iter().map(|length| length.unwrap_or(0)).collect();
        let values = self.statistics(child).values;
        let agree = math::all_below(&lengths, values + 1) && math::sum(&lengths) == values as i128;
        ensure(agree, "the lengths of lists don't add up to their items")
            .within(|| self.describe(child))?;
        Ok(lengths)
    }

    /// For a file that keeps the input order: the stored row at each place of the input.
    pub fn input_order(&self) -> Result<Option<Vec<u32>>> {
        let (file, segment) = (&self.segment.place.part.file, self.segment.place.index);
        let Some(chunk) = file.places()?.get(segment) else { return Ok(None) };
        let part = || format!("{}, input order, segment {segment}, page {}", file.name, self.index);
        let page = &chunk.pages[self.index];
        let places = match page.constant(None) {
            Some(place) => vec![place; self.rows],
            None => self.segment.decode(&page.block, part, |input| input.ints(self.rows))?,
        };
        let mut rows = vec![u32::MAX; self.rows];
        for (row, place) in (0..).zip(places) {
            if let Some(slot) = rows.get_mut(place as usize) {
                *slot = row;
            }
        }
        ensure(!rows.contains(&u32::MAX), "it is not a permutation").within(part)?;
        Ok(Some(rows))
    }

    fn decode(&self, slot: usize) -> Result<Decoded> {
        let (chunk, page) = (self.chunk(slot), self.statistics(slot));
        let text = self.segment.slots[slot].holds_text();
        if let Some(value) = page.constant(chunk.null).filter(|_| !text) {
            return Ok(Decoded::Ints(Lane::constant(value, page.values)));
        }
        if let Some((narrow, widening)) = self.segment.slots[slot].narrow {
            let (stored, null) = (self.stored(narrow)?, self.chunk(narrow).null.zip(chunk.null));
            return Ok(Decoded::Ints(match chunk.dictionary {
                Some(_) => stored.clone(),
                None => stored.map(|number| widening.apply_within_bounds(number, null)),
            }));
        }
        match text {
            true => self.decode_text(slot).inspect(|_| self.count_decoded(false)),
            false => self.decode_ints(slot, &Selection::All(page.values)).map(Decoded::Ints),
        }
    }

    fn count_decoded(&self, as_runs: bool) {
        let counters = &self.segment.counters;
        counters.column_pages_decoded.fetch_add(1, Relaxed);
        counters.column_pages_as_runs.fetch_add(as_runs.into(), Relaxed);
        self.read_any.store(true, Relaxed);
    }

    /// The stored integers of some rows.
    fn decode_ints(&self, slot: usize, rows: &Selection) -> Result<Lane<i64>> {
        let (chunk, page, part) = (self.chunk(slot), self.statistics(slot), || self.describe(slot));
        if chunk.reference.is_modelled() {
            let lane = self.decode_modelled(slot).inspect(|_| self.count_decoded(false))?;
            return Ok(if let Selection::All(_) = rows {
                lane
            } else {
                rows.of_lane(&lane).into_owned()
            });
        }
        let mut lane = self.segment.decode(&page.block, part, |input| input.lane(page.values))?;
        if !matches!(rows, Selection::All(_)) {
            lane = rows.of_lane(&lane).into_owned();
        }
        let stored = |operand: usize| self.stored(operand).map(|lane| rows.of_lane(lane));

        let reference = &chunk.reference;
        let (contexts, operands) =
            self.segment.slots[slot].operands.split_at(reference.contexts.len());
        let mut combined: Option<Cow<Lane<i64>>> = None;
        for (context, &operand) in reference.contexts.iter().zip(contexts) {
            let (stored, low, size) = (stored(operand)?, context.low, context.size as i64);
            combined = Some(match combined {
                None if low == 0 => stored,
                None => Cow::Owned(stored.map(|value| value.wrapping_sub(low))),
                Some(before) => Cow::Owned(lanes::zip(&before, &stored, |before, value| {
                    before.wrapping_mul(size).wrapping_add(value.wrapping_sub(low))
                })),
            });
        }
        if let Some(contexts) = combined {
            lane = self.segment.table(slot)?.restore(&contexts, lane).within(part)?;
        }

        if let Some((entries, _)) = chunk.dictionary {
            let codes = entries + usize::from(chunk.null.is_some());
            ensure(math::all_below(lane.values(), codes), "a code is past the dictionary")
                .within(part)?;
        }
        if reference.has_arithmetic() {
            let number = |&operand: &usize| self.numbers(operand, stored(operand)?);
            let lanes = operands.iter().map(number).collect::<Result<Vec<_>>>()?;
            let numbers: Vec<_> = lanes.iter().map(|lane| lane.flat()).collect();
            let terms = numbers
                .iter()
                .zip(&reference.terms)
                .map(|(numbers, term)| (&numbers[..], term.negative));
            let factor = numbers.get(reference.terms.len()).map(|numbers| &numbers[..]);
            let nulls = chunk.null.filter(|_| page.nulls > 0);
            let mut values = lane.into_flat();
            let nulls =
                nulls.map(|number| NullMarkers { number, residual: reference.null_residual });
            Operands { factor, unit: reference.unit, terms: terms.collect() }
                .restore(&mut values, nulls);
            lane = Lane::Flat(values);
        }
        self.count_decoded(matches!(lane, Lane::Runs { .. }));
        Ok(lane)
    }

    fn decode_text(&self, slot: usize) -> Result<Decoded> {
        let (page, part) = (self.statistics(slot), || self.describe(slot));
        let copied = self.segment.slots[slot]
            .operands
            .first()
            .map(|&operand| self.text_of(operand))
            .transpose()?;
        let decode = |input: &mut Cursor| {
            if page.nulls == 0 && copied.is_none() {
                return Ok(Decoded::Text(input.text(page.values)?, None));
            }
            let rows = input.ints(page.values)?;
            let kinds = if copied.is_some() { 3 } else { 2 };
            ensure(math::all_below(&rows, kinds), "a row is neither its own, null nor copied")?;
            let own = input.text(math::count_equal(&rows, TextRow::Own as i64))?;
            let (mut values, mut own_values) =
                (ByteList::with_capacity(rows.len(), own.data().len()), own.iter());
            for (row, &kind) in rows.iter().enumerate() {
                values.push(match &copied {
                    _ if kind == TextRow::Own as i64 => own_values.next().unwrap_or_default(),
                    Some(copied) if kind == TextRow::Copied as i64 => copied.get(row),
                    _ => &[],
                });
            }
            ensure(values.data().len() <= MAX_STREAM_BYTES, "a page's text is impossibly long")?;
            let nulls = (page.nulls > 0)
                .then(|| rows.iter().map(|&kind| kind != TextRow::Null as i64).collect());
            Ok(Decoded::Text(values, nulls))
        };
        self.segment.decode(&page.block, part, decode)
    }

    /// The byte strings of a slot, whether or not they are stored as codes; empty for a null.
    fn text_of(&self, slot: usize) -> Result<Cow<'_, ByteList>> {
        Ok(match (self.decoded(slot)?, self.segment.dictionary(slot)?) {
            (Decoded::Text(values, _), _) => Cow::Borrowed(values),
            (Decoded::Ints(codes), dictionary) => {
                let missing = colfold_codec::Error::Invalid("numbers stand where text belongs");
                let text = dictionary.ok_or(missing).and_then(|dictionary| dictionary.text(codes));
                Cow::Owned(text.within(|| self.describe(slot))?)
            }
        })
    }
}
