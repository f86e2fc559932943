//! Decodes the slots of one page, each when it is first needed.

use std::borrow::Cow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arrow::array::{Array, ArrayRef, Int64Array};
use arrow::buffer::NullBuffer;
use bytes::Bytes;
use colfold_codec::{ByteList, Lane, ensure, math};
use colfold_format::Within;
use colfold_format::layout::{Chunk, Page};
use colfold_format::types::{
    Dictionary, Flat, ints_into_array, nulls_of, text_to_array, unused_value,
};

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

/// Some rows of a page, and a slot's stored integers in them.
type PickedInts = (Vec<u32>, Lane<i64>);

pub struct PageReader<'a> {
    pub segment: &'a SegmentReader,
    pub index: usize,
    pub rows: usize,
    decoded: Vec<Lazy<Decoded>>,
    /// For each slot of integers: its block, once that is read and checked.
    bytes: Vec<Lazy<Bytes>>,
    /// For each slot that others need too: what was last picked of it.
    pub(super) picked: Vec<Mutex<Option<PickedInts>>>,
    /// For each slot, whether the counters have it as decoded.
    counted: Vec<AtomicBool>,
    /// Whether every slot may be needed more than once.
    keep_all: AtomicBool,
}

impl Drop for PageReader<'_> {
    fn drop(&mut self) {
        let counters = &self.segment.counters;
        let read_any = self.counted.iter().any(|counted| counted.load(Relaxed));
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
            bytes: segment.slots.iter().map(|_| Lazy::default()).collect(),
            picked: segment.slots.iter().map(|_| Mutex::default()).collect(),
            counted: segment.slots.iter().map(|_| AtomicBool::new(false)).collect(),
            keep_all: AtomicBool::new(false),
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

    /// A measure of the time that decoding a slot takes.
    pub fn work(&self, slot: usize) -> usize {
        /// Decoding a stored byte takes about as long as making this many bytes of an array.
        const STORED_BYTE: usize = 24;
        let stored = self.statistics(slot).block.len as usize + self.segment.unloaded_bytes(slot);
        STORED_BYTE * stored + self.segment.slots[slot].bytes(self.index)
    }

    pub fn keep_all(&self) {
        self.keep_all.store(true, Relaxed);
    }

    pub fn decoded(&self, slot: usize) -> Result<&Decoded> {
        self.decoded[slot].get_or_load(|| self.decode(slot))
    }

    pub(super) fn is_decoded(&self, slot: usize) -> bool {
        self.decoded[slot].get().is_some()
    }

    pub(super) fn is_kept(&self, slot: usize) -> bool {
        self.segment.slots[slot].is_shared || self.is_decoded(slot) || self.keep_all.load(Relaxed)
    }

    /// Keeps all the stored integers of a slot, unless another thread already has.
    pub(super) fn keep(&self, slot: usize, lane: Lane<i64>) -> Result<&Lane<i64>> {
        self.decoded[slot].get_or_load(|| Ok(Decoded::Ints(lane)))?;
        self.stored(slot)
    }

    /// The checked bytes of a slot's page.
    pub(super) fn bytes(&self, slot: usize) -> Result<&[u8]> {
        let read = || self.segment.read(&self.statistics(slot).block, || self.describe(slot));
        Ok(self.bytes[slot].get_or_load(read)?)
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
        if self.picks(slot, selection) {
            return self.segment.array_of(slot, &*self.stored_at(slot, selection)?);
        }
        if self.picks_text(slot, selection) {
            let (values, nulls) = self.decode_text(slot, Some(&selection.rows()))?;
            return text_to_array(&self.segment.slots[slot].leaf().data_type, values, nulls)
                .within(|| self.describe(slot));
        }
        if let Selection::All(_) = selection
            && let Some(array) = self.streamed_array(slot)?
        {
            return Ok(array);
        }
        let (decoded, chunk) = (self.decoded_once(slot)?, self.chunk(slot));
        let (values, nulls) = match (decoded, selection) {
            (Cow::Owned(Decoded::Ints(lane)), Selection::All(_)) if chunk.dictionary.is_none() => {
                let data_type = &self.segment.slots[slot].leaf().data_type;
                let null = chunk.null.filter(|_| self.statistics(slot).nulls > 0);
                return ints_into_array(data_type, chunk.domain, lane, null)
                    .within(|| self.segment.describe(slot, "values"));
            }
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
            true => self.decode_text(slot, None).map(|(text, nulls)| Decoded::Text(text, nulls)),
            false if chunk.reference.is_modelled() => {
                let lane = self.decode_modelled(slot).inspect(|_| self.count_decoded(slot, false));
                lane.map(Decoded::Ints)
            }
            false => self.decode_ints(slot).map(Decoded::Ints),
        }
    }

    pub(super) fn count_decoded(&self, slot: usize, as_runs: bool) {
        if !self.counted[slot].swap(true, Relaxed) {
            let counters = &self.segment.counters;
            counters.column_pages_decoded.fetch_add(1, Relaxed);
            counters.column_pages_as_runs.fetch_add(as_runs.into(), Relaxed);
        }
    }
}
