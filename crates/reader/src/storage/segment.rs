//! The leaves that a query needs of one segment, with their dictionaries and lookup tables.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use arrow::array::ArrayRef;
use bytes::Bytes;
use colfold_codec::relate::table::LookupTable;
use colfold_codec::{Cursor, Lane, MAX_STREAM_BYTES, ensure};
use colfold_format::layout::{Block, Chunk, ChunkIndex, Column, KeyPart};
use colfold_format::types::{Dictionary, Flat, Leaf, ints_to_array};
use colfold_format::{Within, limits};
use hashbrown::HashMap;

use super::{Counters, Lazy, LeafOrigin, Place, Widening};
use crate::{Error, Result};
use colfold_expr::checked::LeafId;

/// One leaf in one segment.
pub struct LeafReader {
    column: Arc<Column>,
    pub(super) id: LeafId,
    segment: usize,
    /// The slots of the leaves that its reference names, in that order.
    pub operands: Vec<usize>,
    /// Whether it has several users, among the query and the references of other slots.
    pub is_shared: bool,
    /// If it is read as a wider type: the slot that has it as it is stored, and what its numbers need.
    pub narrow: Option<(usize, Widening)>,
    pub(super) dictionary: Lazy<Arc<Dictionary>>,
    pub(super) table: Lazy<Arc<LookupTable>>,
}

impl LeafReader {
    pub fn leaf(&self) -> &Leaf {
        &self.column.leaves[self.id.leaf]
    }

    pub fn chunk(&self) -> &Chunk {
        &self.column.stored[self.id.leaf].chunks[self.segment]
    }

    pub fn categories(&self) -> Option<&ArrayRef> {
        self.column.stored[self.id.leaf].categories.as_ref()
    }

    /// Its index, unless that lists other numbers than it is read as.
    pub fn index(&self) -> Option<&ChunkIndex> {
        self.chunk().index.as_ref().filter(|_| self.narrow.is_none())
    }

    /// Whether it has a value for each of another leaf's: both lie in one list, or in none.
    fn is_beside(&self, other: &LeafReader) -> bool {
        let list = |it: &LeafReader| it.leaf().parent.map(|parent| (it.id.column, parent));
        let mut pages = self.chunk().pages.iter().zip(&other.chunk().pages);
        list(self) == list(other)
            && (list(self).is_none() || pages.all(|(own, other)| own.values == other.values))
    }

    pub fn holds_text(&self) -> bool {
        self.chunk().holds_text(self.leaf().kind)
    }

    /// About the bytes of one of its pages as an array.
    pub fn bytes(&self, page: usize) -> usize {
        /// How many times smaller text tends to be in a file.
        const TEXT_RATIO: usize = 5;
        let (chunk, page) = (self.chunk(), &self.chunk().pages[page]);
        let text = match (self.leaf().data_type.primitive_width(), chunk.dictionary) {
            (Some(width), _) => return page.values * width,
            (None, Some((entries, block))) => page.values * (block.len as usize / entries.max(1)),
            (None, None) => page.block.len as usize,
        };
        TEXT_RATIO.saturating_mul(text).min(MAX_STREAM_BYTES) + 8 * page.values
    }
}

/// A query's leaves are its *slots*. The leaves that they refer to get the slots after them.
pub struct SegmentReader {
    pub place: Place,
    pub slots: Vec<LeafReader>,
    pub counters: Arc<Counters>,
    /// Whether filters may use indexes. A salvage does without, as it loses nothing by that.
    pub uses_indexes: bool,
    /// Whether it uses and adds to what earlier queries decoded. A check of the file does without.
    pub uses_shelf: bool,
    /// Blocks that were fetched ahead from a remote source, by their offset.
    fetched: Mutex<HashMap<u64, Bytes>>,
}

impl SegmentReader {
    pub fn new(place: Place, leaves: &[LeafId], counters: Arc<Counters>) -> Result<SegmentReader> {
        let part = place.part.clone();
        let mut ids: Vec<LeafId> =
            leaves.iter().map(|id| LeafId { column: part.number_of(id.column), ..*id }).collect();
        let mut slot_of: HashMap<LeafId, usize> = ids.iter().copied().zip(0..).collect();
        let mut reader = SegmentReader {
            place,
            slots: Vec::new(),
            counters,
            uses_indexes: true,
            uses_shelf: true,
            fetched: Mutex::default(),
        };
        let footer = &part.file.footer;
        while let Some(&id) = ids.get(reader.slots.len()) {
            let slot = reader.slots.len();
            reader.slots.push(LeafReader {
                column: part.column(id.column)?.clone(),
                id,
                segment: reader.place.index,
                operands: Vec::new(),
                is_shared: false,
                narrow: None,
                dictionary: Lazy::default(),
                table: Lazy::default(),
            });
            let mut slot_for = |id| {
                *slot_of.entry(id).or_insert_with(|| {
                    ids.push(id);
                    ids.len() - 1
                })
            };
            if let Some(&LeafOrigin::Widened { column, leaf, ref widenings }) =
                part.origin(id.column, id.leaf)
            {
                let narrow = |widening| (slot_for(LeafId { column, leaf }), widening);
                reader.slots[slot].narrow = widenings[reader.place.index].map(narrow);
            }
            for named in reader.slots[slot].chunk().reference.leaves().collect::<Vec<_>>() {
                let exists = named < footer.first_leaves[footer.names.len()];
                ensure(exists, "it refers to no column")
                    .within(|| reader.describe(slot, "reference"))?;
                let (column, leaf) = footer.column_of(named);
                reader.slots[slot].operands.push(slot_for(LeafId { column, leaf }));
            }
        }
        let mut is_used: Vec<bool> = (0..reader.slots.len()).map(|it| it < leaves.len()).collect();
        for slot in 0..reader.slots.len() {
            reader.check_reference(slot).within(|| reader.describe(slot, "reference"))?;
            for operand in reader.slots[slot].operands.clone() {
                reader.slots[operand].is_shared |= std::mem::replace(&mut is_used[operand], true);
            }
        }
        Ok(reader)
    }

    /// The slots that must be decoded to decode this one. It stops once there are too many.
    pub fn dependencies(&self, slot: usize) -> Vec<usize> {
        let (mut found, mut pending) = (Vec::new(), self.slots[slot].operands.clone());
        while let Some(operand) = pending.pop().filter(|_| found.len() <= limits::REFERENCES) {
            if !found.contains(&operand) {
                found.push(operand);
                pending.extend(&self.slots[operand].operands);
            }
        }
        found
    }

    fn check_reference(&self, slot: usize) -> colfold_codec::Result<()> {
        let found = self.dependencies(slot);
        ensure(!found.contains(&slot), "references form a cycle")?;
        ensure(found.len() <= limits::REFERENCES, "it depends on too many columns")?;
        let reader = &self.slots[slot];
        let (reference, operands) = (&reader.chunk().reference, &reader.operands);
        let classifiers = reference.classifiers.iter().filter(|it| it.leaf.is_some()).count();
        let computed = reference.contexts.len()..operands.len() - classifiers;
        let suits = |(index, &operand): (usize, &usize)| {
            let operand = &self.slots[operand];
            if reference.splice.is_some() {
                let leaf = operand.leaf();
                let has_lengths = index == 0 && reader.leaf().parent.is_some();
                return leaf.parent.is_none()
                    && if has_lengths { leaf.is_shape } else { leaf.gives_pieces() };
            }
            let text = operand.leaf().kind.is_text_in(operand.chunk().domain);
            let suits = match computed.contains(&index) {
                false => !operand.holds_text(),
                true => text == reference.copies.is_some(),
            };
            suits && operand.is_beside(reader)
        };
        ensure(operands.iter().enumerate().all(suits), "it refers to a column of the wrong kind")
    }

    /// Whether the slot's values never fall, so that they can be searched by bisection.
    pub fn ascends(&self, slot: usize) -> bool {
        let (footer, id) = (&self.place.part.file.footer, self.slots[slot].id);
        let leads = |key: &KeyPart| {
            footer.column_of(key.leaf) == (id.column, id.leaf) && *key == KeyPart::of(key.leaf)
        };
        footer.order.sorted_key().first().is_some_and(leads)
    }

    /// Names a part of a slot's chunk, for an error.
    pub fn describe(&self, slot: usize, part: &str) -> String {
        let (file, name) = (&self.place.part.file.name, &self.slots[slot].leaf().name);
        format!("{file}, column {name:?}, segment {}, {part}", self.place.index)
    }

    pub fn is_remote(&self) -> bool {
        self.place.part.file.source.is_remote()
    }

    /// Reads a block and checks it.
    pub fn read(&self, block: &Block, part: impl FnOnce() -> String) -> Result<Bytes> {
        let fetched =
            (self.is_remote() && block.len > 0).then(|| self.fetched().get(&block.offset).cloned());
        let bytes = match fetched.flatten() {
            Some(bytes) => bytes,
            None => {
                self.counters.bytes_read.fetch_add(block.len, Relaxed);
                self.place.part.file.read_range(block.range())?
            }
        };
        block.check(&bytes).within(part).map(|()| bytes)
    }

    /// Reads a block, checks it, and decodes all of it.
    pub fn decode<T>(
        &self,
        block: &Block,
        part: impl Fn() -> String,
        decode: impl FnOnce(&mut Cursor) -> colfold_codec::Result<T>,
    ) -> Result<T> {
        let bytes = self.read(block, &part)?;
        let mut input = Cursor::new(&bytes);
        decode(&mut input).and_then(|value| input.finish().map(|()| value)).within(part)
    }

    fn fetched(&self) -> std::sync::MutexGuard<'_, HashMap<u64, Bytes>> {
        self.fetched.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// For a remote source: fetches at once what decoding these slots of these pages may read, in
    /// place of what was fetched before.
    pub fn fetch_ahead(&self, wanted: impl Iterator<Item = (usize, usize)>) -> Result<()> {
        let file = &self.place.part.file;
        if !file.source.is_remote() {
            return Ok(());
        }
        let places = file.places()?.get(self.place.index);
        let mut blocks = Vec::new();
        for (slot, page) in wanted {
            let stored = self.slots[slot].chunk().pages[page].block.len > 0;
            let operands = if stored { self.dependencies(slot) } else { Vec::new() };
            for slot in operands.into_iter().chain([slot]) {
                blocks.push(self.slots[slot].chunk().pages[page].block);
                blocks.extend(self.unloaded_dictionary(slot));
                blocks.extend(self.unloaded_table(slot).filter(|_| stored));
            }
            blocks.extend(places.map(|chunk| chunk.pages[page].block));
        }
        self.fetch(blocks.into_iter())
    }

    /// For a remote source: fetches these blocks at once, in place of what was fetched before.
    pub fn fetch(&self, blocks: impl Iterator<Item = Block>) -> Result<()> {
        let file = &self.place.part.file;
        if !file.source.is_remote() {
            return Ok(());
        }
        let mut ranges: Vec<_> =
            blocks.filter(|block| block.len > 0).map(|block| block.range()).collect();
        ranges.sort_unstable_by_key(|range| range.start);
        ranges.dedup();
        self.fetched().clear();
        if !ranges.is_empty() {
            let bytes = file
                .source
                .read_many(&ranges)
                .map_err(Error::io(format!("cannot read {}", file.name)))?;
            self.counters
                .bytes_read
                .fetch_add(bytes.iter().map(|bytes| bytes.len() as u64).sum(), Relaxed);
            self.fetched().extend(ranges.iter().map(|range| range.start).zip(bytes));
        }
        Ok(())
    }

    /// The values that a slot's stored integers stand for.
    pub fn array_of(&self, slot: usize, stored: &Lane<i64>) -> Result<ArrayRef> {
        let (leaf, chunk) = (self.slots[slot].leaf(), self.slots[slot].chunk());
        if let Some(array) = self.pick_from_dictionary(slot, stored)? {
            return Ok(array);
        }
        let array = match self.dictionary(slot)? {
            Some(dictionary) => dictionary.gather(stored),
            None => ints_to_array(&leaf.data_type, chunk.domain, stored, chunk.null),
        };
        array.within(|| self.describe(slot, "values"))
    }

    /// The values that stored integers stand for, none of which marks a null.
    pub fn flat_of(&self, slot: usize, stored: Vec<i64>) -> Result<Flat> {
        let Some(Dictionary { entries, .. }) = self.dictionary(slot)? else {
            return Ok(Flat::Ints {
                values: stored,
                domain: self.slots[slot].chunk().domain,
                null: None,
            });
        };
        let known = colfold_codec::math::all_below(&stored, entries.len());
        ensure(known, "a code is past the dictionary").within(|| self.describe(slot, "values"))?;
        Ok(entries.take(&stored.iter().map(|&code| code as u32).collect::<Vec<_>>()))
    }
}
