//! A segment's rows in memory, each leaf as order-preserving codes where that is worthwhile.

mod codes;
mod column;

use std::ops::Range;

pub use codes::CodingEffort;
use colfold_codec::Hints;
use colfold_codec::float::Float;
use colfold_codec::relate::quotient::Quotient;
use colfold_format::types::{Flat, Kind, Leaf, LeafArray, check_utf8};
pub use column::{LeafValues, RowSet, StoredAs};
use rayon::prelude::*;

use crate::intake::{LeafBatch, LeafSchema};
use crate::{Error, Profile, Result, WriteOptions};

pub struct SegmentValues<'a> {
    pub shape: &'a LeafSchema,
    pub rows: usize,
    /// One for each leaf.
    pub columns: Vec<LeafValues>,
}

impl<'a> SegmentValues<'a> {
    /// Profiles the pieces.
    pub fn new(
        shape: &'a LeafSchema,
        pieces: Vec<LeafBatch>,
        options: &WriteOptions,
    ) -> Result<SegmentValues<'a>> {
        let effort = |leaf: usize| match (shape.forced[leaf], options.profile) {
            (Some(codec), _) if !codec.takes_text() && shape.leaves[leaf].kind == Kind::Bytes => {
                CodingEffort::Always
            }
            (_, Profile::Fast) => CodingEffort::Quick,
            _ if shape.leaves[leaf].parent.is_some()
                && matches!(shape.leaves[leaf].kind, Kind::Bytes | Kind::Float(_)) =>
            {
                CodingEffort::Unsorted
            }
            _ => CodingEffort::Thorough,
        };
        Self::build(shape, pieces, |leaf, arrays| {
            options.check_cancelled()?;
            let values = LeafValues::of_arrays(shape.leaves[leaf].kind, arrays, effort(leaf));
            check_text(&shape.leaves[leaf], values.flat()).map(|()| values)
        })
    }

    /// The pieces as they are, without codes.
    pub fn plain(shape: &'a LeafSchema, pieces: Vec<LeafBatch>) -> Result<SegmentValues<'a>> {
        Self::build(shape, pieces, |leaf, arrays| {
            Ok(LeafValues::Plain(Flat::of(shape.leaves[leaf].kind, &arrays)))
        })
    }

    /// Each leaf's arrays are freed as soon as it is built.
    fn build(
        shape: &'a LeafSchema,
        pieces: Vec<LeafBatch>,
        column: impl Fn(usize, Vec<LeafArray>) -> Result<LeafValues> + Sync,
    ) -> Result<SegmentValues<'a>> {
        let rows = pieces.iter().map(|piece| piece.rows).sum();
        let mut by_leaf: Vec<Vec<LeafArray>> = vec![Vec::new(); shape.leaves.len()];
        for piece in pieces {
            by_leaf.iter_mut().zip(piece.leaves).for_each(|(arrays, array)| arrays.push(array));
        }
        let build = |(leaf, arrays)| column(leaf, arrays);
        let columns = by_leaf
            .into_par_iter()
            .enumerate()
            .with_max_len(1)
            .map(build)
            .collect::<Result<_>>()?;
        Ok(SegmentValues { shape, rows, columns })
    }

    /// The bytes of all its text, with each entry of a dictionary counted once.
    pub fn text_bytes(&self) -> usize {
        let bytes = |column: &LeafValues| match column.flat() {
            Flat::Text { values, .. } => values.data().len(),
            Flat::Ints { .. } => 0,
        };
        self.columns.iter().map(bytes).sum()
    }

    /// The float that a leaf's numbers are the ordinals of, if they are.
    pub fn float(&self, leaf: usize) -> Option<Float> {
        self.shape.leaves[leaf].kind.ordinals_in(self.columns[leaf].domain())
    }

    /// The digits that give a leaf's numbers in some rows, if they are the ordinals of decimals.
    pub fn decimals(&self, leaf: usize, rows: &[u32]) -> Option<Quotient> {
        let (column, float) = (&self.columns[leaf], self.float(leaf)?);
        let probes: Vec<u32> = rows.iter().step_by((rows.len() / 128) | 1).copied().collect();
        let mut ordinals = column.stored(StoredAs::Numbers, &RowSet::Picked(&probes));
        ordinals.retain(|&ordinal| Some(ordinal) != column.null(StoredAs::Numbers));
        Quotient::of_decimals(&ordinals, float)
    }

    /// What codecs may know of a leaf's stored integers in this form.
    pub fn hints(&self, leaf: usize, form: StoredAs) -> Hints {
        let float = self.float(leaf).filter(|_| form == StoredAs::Numbers);
        Hints { null: self.columns[leaf].null(form), float }
    }

    /// Gives codes to these leaves, whatever that takes.
    pub fn code(&mut self, leaves: impl Iterator<Item = usize>) {
        let mut wanted = vec![false; self.columns.len()];
        leaves.for_each(|leaf| wanted[leaf] = true);
        self.columns
            .par_iter_mut()
            .zip(wanted)
            .with_max_len(1)
            .filter(|(_, wanted)| *wanted)
            .for_each(|(column, _)| column.code());
    }

    /// For each leaf that holds the lengths of lists: where each list's items start, and where the
    /// last one's end. For other leaves, nothing.
    pub fn item_starts(&self) -> Vec<Vec<usize>> {
        let mut starts = vec![Vec::new(); self.columns.len()];
        for parent in self.shape.leaves.iter().filter_map(|leaf| leaf.parent) {
            if starts[parent].is_empty() {
                let lengths =
                    self.columns[parent].operands(&RowSet::Span(0..self.columns[parent].len()));
                let ends = lengths.into_iter().scan(0, |end, length| {
                    *end += length as usize;
                    Some(*end)
                });
                starts[parent] = [0].into_iter().chain(ends).collect();
            }
        }
        starts
    }

    /// The values of a leaf that belong to these rows.
    pub fn span_of(
        &self,
        leaf: usize,
        rows: Range<usize>,
        item_starts: &[Vec<usize>],
    ) -> Range<usize> {
        let Some(parent) = self.shape.leaves[leaf].parent else { return rows };
        let lists = self.span_of(parent, rows, item_starts);
        item_starts[parent][lists.start]..item_starts[parent][lists.end]
    }

    /// For each leaf that holds the lengths of lists, the items that belong to these rows.
    fn items_of(&self, rows: &[u32], item_starts: &[Vec<usize>]) -> Vec<Vec<u32>> {
        let mut items: Vec<Vec<u32>> = Vec::new();
        for (leaf, starts) in self.shape.leaves.iter().zip(item_starts) {
            let lists = if starts.is_empty() {
                &[]
            } else {
                leaf.parent.map_or(rows, |outer| &items[outer])
            };
            let span = |&list: &u32| starts[list as usize] as u32..starts[list as usize + 1] as u32;
            items.push(lists.iter().flat_map(span).collect());
        }
        items
    }

    /// The values of each leaf in these rows. No leaf may have codes.
    pub fn take(&self, rows: &[u32], item_starts: &[Vec<usize>]) -> impl Iterator<Item = Flat> {
        let items = self.items_of(rows, item_starts);
        let leaves = self.columns.iter().zip(&self.shape.leaves);
        leaves.map(move |(it, leaf)| it.flat().take(leaf.parent.map_or(rows, |list| &items[list])))
    }

    /// Calls `visit` with the rows in turn, in as few even parts as have at most `most` rows.
    pub fn in_segments(self, most: usize, mut visit: impl FnMut(Self) -> Result<()>) -> Result<()> {
        if self.rows <= most {
            return visit(self);
        }
        let (each, item_starts) =
            (self.rows.div_ceil(self.rows.div_ceil(most)), self.item_starts());
        (0..self.rows).step_by(each).try_for_each(|first| {
            let rows = first..self.rows.min(first + each);
            let part = |leaf: usize| {
                self.columns[leaf].part(self.span_of(leaf, rows.clone(), &item_starts))
            };
            let columns = (0..self.columns.len()).into_par_iter().map(part).collect();
            visit(SegmentValues { shape: self.shape, rows: rows.len(), columns })
        })
    }

    /// Puts the rows in this order. Lists travel with their row.
    pub fn reorder(&mut self, rows: &[u32]) {
        let (items, leaves) = (self.items_of(rows, &self.item_starts()), &self.shape.leaves);
        let columns = self.columns.par_iter_mut().zip(leaves).with_max_len(1);
        columns.for_each(|(column, leaf)| {
            column.reorder(leaf.parent.map_or(rows, |parent| &items[parent]))
        });
    }
}

/// Arrow trusts the arrays that other libraries hand it, but no reader would take such text back.
fn check_text(leaf: &Leaf, values: &Flat) -> Result<()> {
    match values {
        Flat::Text { values, .. } if leaf.data_type.is_string() && check_utf8(values).is_err() => {
            let name = &leaf.name;
            Err(Error::Usage(format!(
                "column {name:?} has text that is not UTF-8; cast it to binary"
            )))
        }
        _ => Ok(()),
    }
}
