//! What all the pages of a chunk share: its dictionary and its lookup table.

use std::any::Any;
use std::cmp::Reverse;
use std::sync::Arc;

use arrow::array::ArrayRef;
use colfold_codec::relate::table::LookupTable;
use colfold_codec::{Lane, math};
use colfold_format::Within;
use colfold_format::layout::{Block, Chunk};
use colfold_format::types::{Dictionary, Flat};

use super::{Lazy, SegmentReader, Shelf, Widening};
use crate::Result;

/// About how many times larger a dictionary or a lookup table is in memory than in its file.
const GROWTH: usize = 8;

/// The contexts of a chunk's lookup table, and the most candidates that it may have.
fn table_limits(chunk: &Chunk) -> (usize, usize) {
    (chunk.reference.table_size(), chunk.pages.iter().map(|page| page.values).sum())
}

impl SegmentReader {
    /// The dictionary of a slot whose pages hold codes.
    pub fn dictionary(&self, slot: usize) -> Result<Option<&Dictionary>> {
        let reader = &self.slots[slot];
        let (leaf, chunk) = (reader.leaf(), reader.chunk());
        let Some((len, block)) = chunk.dictionary else { return Ok(None) };
        let part = || self.describe(slot, "dictionary");
        let load = || match self.unstored_entries(slot)? {
            Some(entries) => Dictionary::new(entries, &leaf.data_type).within(part),
            None => self.decode(&block, part, |input| {
                let entries = match leaf.kind.is_text_in(chunk.domain) {
                    true => Flat::Text { values: input.text(len)?, nulls: None },
                    false => {
                        Flat::Ints { values: input.ints(len)?, domain: chunk.domain, null: None }
                    }
                };
                Dictionary::new(entries, &leaf.data_type)
            }),
        };
        self.load(slot, &reader.dictionary, &block, load, Dictionary::bytes).map(Some)
    }

    /// The entries of a slot's dictionary as an array, and then a null.
    pub fn entries_array<'d>(&self, slot: usize, of: &'d Dictionary) -> Result<&'d ArrayRef> {
        of.array().within(|| self.describe(slot, "dictionary"))
    }

    /// The dictionary of a slot that is constant, or whose numbers are widened.
    fn unstored_entries(&self, slot: usize) -> Result<Option<Flat>> {
        let (reader, part) = (&self.slots[slot], &self.place.part);
        let Some((narrow, widening)) = reader.narrow else {
            return Ok(part.constant(reader.id.column, reader.id.leaf, reader.chunk().domain));
        };
        let entries = self.dictionary(narrow)?.map(|dictionary| &dictionary.entries);
        let Some(Flat::Ints { values, .. }) = entries else { return Ok(None) };
        let values = values.iter().map(|&number| widening.apply(number)).collect::<Option<_>>();
        let values =
            values.ok_or_else(|| Widening::out_of_range(&part.file.name, reader.leaf()))?;
        Ok(Some(Flat::Ints { values, domain: reader.chunk().domain, null: None }))
    }

    /// The lookup table of a slot whose reference has contexts.
    pub fn table(&self, slot: usize) -> Result<&LookupTable> {
        let reader = &self.slots[slot];
        let chunk = reader.chunk();
        let load = || {
            let (size, most) = table_limits(chunk);
            self.decode(
                &chunk.table,
                || self.describe(slot, "lookup table"),
                |input| LookupTable::decode(input, size, most),
            )
        };
        self.load(slot, &reader.table, &chunk.table, load, LookupTable::bytes)
    }

    /// Whether to decode only what this many rows need of a block of so many entries. That is done
    /// once for an open file: a second point read suggests that more will follow.
    fn picks_from(&self, slot: usize, block: Option<Block>, entries: usize, rows: usize) -> bool {
        /// Picking an entry takes about as long as loading this many, and so does starting to.
        const PICK_COST: usize = 64;
        const START_COST: usize = 2048;
        let Some(block) = block else { return false };
        // Few entries may still be long texts, and few contexts have many candidates.
        let work = entries.max(block.len as usize);
        rows.saturating_mul(PICK_COST).saturating_add(START_COST) <= work
            && self.shelf(slot, &block).is_some_and(|shelf| shelf.mark(block.offset))
    }

    /// Whether to look this many rows up by [`SegmentReader::pick_from_table`].
    pub(super) fn picks_from_table(&self, slot: usize, rows: usize) -> bool {
        let size = self.slots[slot].chunk().reference.table_size();
        self.picks_from(slot, self.unloaded_table(slot), size, rows)
    }

    /// Replaces each rank with that candidate of its context, without loading the lookup table.
    pub(super) fn pick_from_table(
        &self,
        slot: usize,
        contexts: &[i64],
        ranks: &mut [i64],
    ) -> Result<()> {
        let chunk = self.slots[slot].chunk();
        let part = || self.describe(slot, "lookup table");
        self.decode(&chunk.table, part, |input| {
            LookupTable::pick(input, table_limits(chunk), contexts, ranks)
        })
    }

    /// The values of a slot's codes, if they are so few that its dictionary is not worth loading.
    pub(super) fn pick_from_dictionary(
        &self,
        slot: usize,
        codes: &Lane<i64>,
    ) -> Result<Option<ArrayRef>> {
        let (leaf, chunk) = (self.slots[slot].leaf(), self.slots[slot].chunk());
        let Some((len, block)) = chunk.dictionary else { return Ok(None) };
        let unloaded = self.unloaded_dictionary(slot);
        let known = || math::all_below(codes.values(), len + 1);
        if !self.picks_from(slot, unloaded, len, codes.values().len()) || !known() {
            return Ok(None);
        }
        let mut used = Vec::from_iter(codes.values().iter().map(|&code| code as u32));
        used.sort_unstable();
        used.dedup();
        // The code of a null follows those that are used, among them as in the whole dictionary.
        used.pop_if(|last| *last as usize == len);
        let places = codes.map(|code| used.partition_point(|&it| i64::from(it) < code) as i64);
        self.decode(
            &block,
            || self.describe(slot, "dictionary"),
            |input| {
                let entries = match leaf.kind.is_text_in(chunk.domain) {
                    true => Flat::Text { values: input.text_rows(len, &used)?, nulls: None },
                    false => {
                        let values = input.ints_at(len, &used)?;
                        Flat::Ints { values, domain: chunk.domain, null: None }
                    }
                };
                Dictionary::new(entries, &leaf.data_type)?.gather(&places).map(Some)
            },
        )
    }

    /// The file's shelf, if a block of the slot may be on it. A column that the file doesn't hold
    /// as the table has it decodes the same block to something else.
    fn shelf(&self, slot: usize, block: &Block) -> Option<&Shelf> {
        let (part, id) = (&self.place.part, self.slots[slot].id);
        let is_own = part.origin(id.column, id.leaf).is_none();
        (self.uses_shelf && is_own && block.len > 0).then_some(&part.file.shelf)
    }

    fn load<'s, T: Any + Send + Sync>(
        &self,
        slot: usize,
        loaded: &'s Lazy<Arc<T>>,
        block: &Block,
        decode: impl FnOnce() -> Result<T>,
        bytes: fn(&T) -> usize,
    ) -> Result<&'s T> {
        let load = || {
            let shelf = self.shelf(slot, block);
            if let Some(kept) = shelf.and_then(|shelf| shelf.get(block.offset)) {
                return Ok(kept);
            }
            // From now on a point read does better to wait for it than to pick from it.
            shelf.inspect(|shelf| _ = shelf.mark(block.offset));
            let value = Arc::new(decode()?);
            shelf.inspect(|shelf| shelf.put(block.offset, value.clone(), bytes(&value)));
            Ok(value)
        };
        Ok(loaded.get_or_load(load)?)
    }

    /// The block, unless what it decodes to is at hand. If that is on the shelf, it is taken.
    fn unloaded<T: Any + Send + Sync>(
        &self,
        slot: usize,
        loaded: &Lazy<Arc<T>>,
        block: Block,
    ) -> Option<Block> {
        if loaded.get().is_some() || block.len == 0 {
            return None;
        }
        let kept = self.shelf(slot, &block).and_then(|shelf| shelf.get(block.offset));
        kept.and_then(|kept| loaded.get_or_load(|| Ok(kept)).ok()).is_none().then_some(block)
    }

    /// The block of a slot's dictionary, if that is yet to be decoded.
    pub fn unloaded_dictionary(&self, slot: usize) -> Option<Block> {
        let reader = &self.slots[slot];
        self.unloaded(slot, &reader.dictionary, reader.chunk().dictionary?.1)
    }

    /// The block of a slot's lookup table, if that is yet to be decoded.
    pub fn unloaded_table(&self, slot: usize) -> Option<Block> {
        self.unloaded(slot, &self.slots[slot].table, self.slots[slot].chunk().table)
    }

    /// The stored bytes of what a slot has yet to load.
    pub fn unloaded_bytes(&self, slot: usize) -> usize {
        let blocks = self.unloaded_dictionary(slot).into_iter().chain(self.unloaded_table(slot));
        blocks.map(|block| block.len as usize).sum()
    }

    /// About the memory that the dictionaries and lookup tables of all slots take.
    pub fn shared_bytes(&self) -> usize {
        let blocks = self.slots.iter().map(|reader| reader.chunk()).flat_map(|chunk| {
            chunk.dictionary.map(|(_, block)| block).into_iter().chain([chunk.table])
        });
        blocks.map(|block| GROWTH * block.len as usize).sum()
    }

    /// The slots that have something to load for these pages, those with the most first.
    pub fn cold_slots(&self, pages: impl Iterator<Item = usize> + Clone) -> Vec<usize> {
        let is_stored = |slot: usize| {
            pages.clone().any(|page| self.slots[slot].chunk().pages[page].block.len > 0)
        };
        let slots = (0..self.slots.len()).filter(|&slot| is_stored(slot));
        let mut cold: Vec<_> =
            slots.map(|slot| (Reverse(self.unloaded_bytes(slot)), slot)).collect();
        cold.sort_unstable();
        cold.into_iter().filter(|(bytes, _)| bytes.0 > 0).map(|(_, slot)| slot).collect()
    }

    /// Loads a slot's dictionary and lookup table, so that no page has to wait for them.
    pub fn warm(&self, slot: usize) {
        // A failure shows again, with more context, when a page needs them.
        let _ = self.dictionary(slot);
        if !self.slots[slot].chunk().reference.contexts.is_empty() {
            let _ = self.table(slot);
        }
    }
}
