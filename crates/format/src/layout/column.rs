//! The metadata block of one column.

use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::FieldRef;
use colfold_codec::wire::Put;
use colfold_codec::{Cursor, Result, Selector, ensure};

use super::{Chunk, Footer};
use crate::types::{Flat, Leaf, LeafArray, field, leaves_of};

/// What is stored of one leaf.
#[derive(Clone, Debug, Default)]
pub struct Stored {
    /// For the values of an Arrow dictionary: all of them, used or not, in their own order.
    pub categories: Option<ArrayRef>,
    /// Its chunk in each segment.
    pub chunks: Vec<Chunk>,
}

/// A column's metadata.
#[derive(Clone, Debug)]
pub struct Column {
    /// Its name and type.
    pub field: FieldRef,
    /// Its leaves, which follow from its type.
    pub leaves: Vec<Leaf>,
    /// What is stored of each leaf.
    pub stored: Vec<Stored>,
}

impl Column {
    /// Its bytes. The name is not among them, as the footer has it.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        field::encode(&self.field, &mut out);
        for (leaf, stored) in self.leaves.iter().zip(&self.stored) {
            if leaf.ordered_dictionary.is_some() {
                out.put_count(stored.categories.as_ref().map_or(0, |array| array.len() + 1));
            }
            if let Some(array) = &stored.categories {
                let flat = Flat::of(leaf.kind, &[LeafArray::of(array.clone())]);
                out.extend(flat.draft(&Selector::small().within_format(1)).finish());
            }
            stored
                .chunks
                .iter()
                .for_each(|chunk| chunk.encode(leaf.kind, leaf.parent.is_some(), &mut out));
        }
        out
    }

    /// Decodes the metadata of the footer's column number `index`.
    pub fn decode(bytes: &[u8], footer: &Footer, index: usize) -> Result<Column> {
        let input = &mut Cursor::new(bytes);
        let field = Arc::new(field::decode(input, &footer.names[index], 0)?);
        let leaves = leaves_of(&field);
        let expected = footer.first_leaves[index + 1] - footer.first_leaves[index];
        ensure(
            leaves.len() == expected,
            "the type has another number of leaves than the footer says",
        )?;
        let mut stored = Vec::new();
        for leaf in &leaves {
            let count = if leaf.ordered_dictionary.is_some() { input.count(1 << 24)? } else { 0 };
            let categories = match count.checked_sub(1) {
                Some(len) => {
                    Some(Flat::decode(input, leaf.kind, len)?.into_array(&leaf.data_type)?)
                }
                None => None,
            };
            let chunks = footer.segments.iter().map(|segment| {
                Chunk::decode(
                    input,
                    leaf.kind,
                    leaf.parent.is_some(),
                    segment,
                    &footer.data_range(),
                )
            });
            let chunks: Vec<Chunk> = chunks.collect::<Result<_>>()?;
            let number = footer.first_leaves[index] + stored.len();
            let indexed = footer.indexed.binary_search(&number).is_ok();
            let agree = chunks.iter().all(|chunk| chunk.index.is_some() == indexed);
            ensure(agree, "the footer disagrees on whether a leaf is indexed")?;
            let listed = |it: &Chunk| it.features(leaf.parent.is_some()) & !footer.features == 0;
            ensure(chunks.iter().all(listed), "a chunk needs a feature that the footer lacks")?;
            stored.push(Stored { categories, chunks });
        }
        input.finish()?;
        Ok(Column { field, leaves, stored })
    }
}
