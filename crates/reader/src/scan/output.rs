//! Turns the selected rows of a page into the arrays of one column.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, DictionaryArray, Int32Array, RunArray};
use arrow::compute::cast;
use arrow::datatypes::{DECIMAL64_MAX_PRECISION, DataType, Field, FieldRef, Int32Type};
use colfold_codec::math::all_below;
use colfold_codec::{Lane, ensure};
use colfold_format::Within;
use colfold_format::layout::Chunk;
use colfold_format::types::{
    Dictionary, Domain, Flat, Kind, LeafArray, assemble, encode_dictionary, ints_to_array,
};

use super::Layout;
use super::turns::longest_first;
use crate::Result;
use crate::selection::Selection;
use crate::storage::{Lazy, PageReader};
use crate::targets::Target;

/// A column of a scan's result.
pub struct ScanColumn {
    pub target: Target,
    /// Its field, with the type that the layout gives it.
    pub field: FieldRef,
    layout: Layout,
}

/// A segment's dictionary in the form that a column of the result needs.
#[derive(Default)]
pub struct ScanEntries {
    /// In the column's type, if its keys can count the entries. For `Layout::Cheapest`, its text.
    array: Lazy<Option<ArrayRef>>,
    /// As decimals of 64 bits.
    narrow: Lazy<Dictionary>,
}

/// `Layout::Cheapest` gives dictionaries up to this size, which are cheap to look through again for
/// each batch. It also copies the text of this many rows, sooner than make views of a dictionary.
const FEW: usize = 256;

impl ScanColumn {
    pub fn new(target: Target, layout: Layout, nullable: bool) -> ScanColumn {
        let original = target.field.data_type();
        let flat = !target.leaves[0].is_shape && original == target.data_type();
        let text = flat
            && Kind::of(original) == Kind::Bytes
            && !matches!(original, DataType::FixedSizeBinary(_));
        let data_type = match layout {
            Layout::Dictionary if text => {
                DataType::Dictionary(Box::new(DataType::Int32), Box::new(original.clone()))
            }
            Layout::View if text && original.is_string() => DataType::Utf8View,
            Layout::View if text => DataType::BinaryView,
            Layout::RunEnd if flat => DataType::RunEndEncoded(
                Arc::new(Field::new("run_ends", DataType::Int32, false)),
                Arc::new(Field::new("values", original.clone(), true)),
            ),
            _ => original.clone(),
        };
        let changes = data_type != *original || layout == Layout::Cheapest;
        let layout = if changes { layout } else { Layout::Original };
        let nullable = nullable || target.field.is_nullable();
        let field =
            Arc::new((*target.field).clone().with_data_type(data_type).with_nullable(nullable));
        ScanColumn { target, field, layout }
    }

    /// Whether its arrays may have other types than its field.
    pub fn varies(&self) -> bool {
        self.layout == Layout::Cheapest
    }

    /// The leaves of a nested column are decoded on up to `threads` threads.
    pub fn array(
        &self,
        page: &PageReader,
        rows: &Selection,
        entries: &ScanEntries,
        threads: usize,
    ) -> Result<ArrayRef> {
        let (slots, data_type) = (&self.target.slots, self.field.data_type());
        let (slot, leaf) = (slots[0], &self.target.leaves[0]);
        if self.layout == Layout::Cheapest && !leaf.is_shape {
            return self.cheapest(page, rows, entries);
        }
        if *data_type == leaf.data_type && !leaf.is_shape {
            return page.array(slot, rows);
        }
        if !leaf.is_shape
            && let Some(array) = self.without_expanding(page, rows, entries)?
        {
            return Ok(array);
        }
        // Leaves under one list share the selection of its items.
        let mut items: Vec<Option<Selection>> = vec![None; slots.len()];
        let mut counted: Vec<Option<usize>> = vec![None; slots.len()];
        let leaves = Vec::from_iter(self.target.leaves.iter().zip(slots.iter().copied()));
        for &(leaf, slot) in &leaves {
            let Some(parent) = leaf.parent else { continue };
            if let Some(sibling) = counted[parent].replace(slot)
                && page.statistics(sibling).values == page.statistics(slot).values
            {
                continue;
            }
            let lengths = page.lengths(slots[parent], slot)?;
            let lists = self.target.leaves[parent].parent.and_then(|outer| items[outer].as_ref());
            items[parent] = Some(lists.unwrap_or(rows).of_items(&lengths));
        }
        let arrays = longest_first(
            &leaves,
            threads,
            |&(_, slot)| page.work(slot),
            |&(leaf, slot)| {
                let selected =
                    leaf.parent.and_then(|parent| items[parent].as_ref()).unwrap_or(rows);
                let categories = page.segment.slots[slot].categories().cloned();
                Ok(LeafArray { categories, ..LeafArray::of(page.array(slot, selected)?) })
            },
        );
        let arrays = arrays.into_iter().collect::<Result<Vec<_>>>()?;
        let array = assemble(&self.field, &mut arrays.into_iter())?;
        Ok(if self.layout == Layout::View { cast(&array, data_type)? } else { array })
    }

    /// The values of a flat column, without copying text or widening decimals.
    fn cheapest(
        &self,
        page: &PageReader,
        rows: &Selection,
        entries: &ScanEntries,
    ) -> Result<ArrayRef> {
        let (slot, leaf) = (self.target.slots[0], &self.target.leaves[0]);
        let chunk = page.chunk(slot);
        let narrow = match leaf.data_type {
            DataType::Decimal128(precision @ ..=DECIMAL64_MAX_PRECISION, scale) => {
                Some(DataType::Decimal64(precision, scale))
            }
            _ => None,
        };
        let is_text =
            leaf.kind == Kind::Bytes && !matches!(leaf.data_type, DataType::FixedSizeBinary(_));
        if !(narrow.is_some() || is_text) || chunk.holds_text(leaf.kind) || rows.count() <= FEW {
            return page.array(slot, rows);
        }
        let (stored, part) = (page.stored_at(slot, rows)?, || page.describe(slot));
        match (narrow, page.segment.dictionary(slot)?) {
            (Some(narrow), None) => {
                ints_to_array(&narrow, Domain::Native, &stored, chunk.null).within(part)
            }
            (Some(narrow), Some(Dictionary { entries: Flat::Ints { values, .. }, .. })) => {
                let narrowed = entries.narrow.get_or_load(|| {
                    let values =
                        Flat::Ints { values: values.clone(), domain: Domain::Native, null: None };
                    Dictionary::new(values, &narrow).within(part)
                })?;
                narrowed.gather(&stored).within(part)
            }
            (None, Some(dictionary)) => {
                let texts = entries.array.get_or_load(|| {
                    let texts = used_entries(dictionary, chunk).within(part)?;
                    Ok(Some(match leaf.data_type.is_string() {
                        _ if texts.len() <= FEW => texts,
                        true => cast(&texts, &DataType::Utf8View)?,
                        false => cast(&texts, &DataType::BinaryView)?,
                    }))
                })?;
                let Some(texts) = texts else { return page.array(slot, rows) };
                if texts.len() > FEW {
                    return Dictionary::take(texts, &stored).within(part);
                }
                ensure(all_below(stored.values(), texts.len()), "a code is past the dictionary")
                    .within(part)?;
                let keys = Int32Array::from(stored.map(|code| code as i32).into_flat());
                Ok(Arc::new(DictionaryArray::try_new(keys, texts.clone())?))
            }
            _ => page.array(slot, rows),
        }
    }

    /// Makes a dictionary, view or run-end array straight from codes or runs, if there are any.
    fn without_expanding(
        &self,
        page: &PageReader,
        rows: &Selection,
        entries: &ScanEntries,
    ) -> Result<Option<ArrayRef>> {
        let (slot, segment) = (self.target.slots[0], page.segment);
        if segment.slots[slot].holds_text() {
            return Ok(None);
        }
        let stored = page.stored_at(slot, rows)?;
        if let (Layout::RunEnd, Lane::Runs { values, ends }) = (self.layout, &*stored) {
            let values = segment.array_of(slot, &Lane::Flat(values.clone()))?;
            let ends = Int32Array::from_iter_values(ends.iter().map(|&end| end as i32));
            return Ok(Some(Arc::new(RunArray::<Int32Type>::try_new(&ends, &values)?)));
        }
        let Some(dictionary) = segment.dictionary(slot)? else { return Ok(None) };
        let entries = entries.array.get_or_load(|| {
            let values =
                used_entries(dictionary, page.chunk(slot)).within(|| page.describe(slot))?;
            Ok(match self.field.data_type() {
                DataType::Dictionary(_, inner) if **inner == *values.data_type() => {
                    encode_dictionary(&self.field, &values, segment.slots[slot].categories()).ok()
                }
                view if self.layout == Layout::View => Some(cast(&values, view)?),
                _ => None,
            })
        })?;
        entries
            .as_ref()
            .map(|entries| Dictionary::take(entries, &stored).within(|| page.describe(slot)))
            .transpose()
    }
}

/// A dictionary's array, without the null at its end if the chunk has none.
fn used_entries(dictionary: &Dictionary, chunk: &Chunk) -> colfold_codec::Result<ArrayRef> {
    Ok(dictionary.array()?.slice(0, dictionary.entries.len() + usize::from(chunk.null.is_some())))
}
