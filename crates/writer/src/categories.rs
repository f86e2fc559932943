//! Keeps an Arrow dictionary as it was given, which rows alone don't tell.

use arrow::array::{Array, ArrayRef, UInt64Array};
use arrow::compute::{concat, take};
use arrow::row::{RowConverter, SortField};
use colfold_format::limits;
use colfold_format::types::{Leaf, LeafArray};
use hashbrown::HashMap;

use crate::{Error, Result};

/// All the values of an Arrow dictionary, used or not, in their own order.
#[derive(Clone, Default)]
pub struct Categories {
    merged: Option<ArrayRef>,
    last: Option<ArrayRef>,
    given_up: bool,
}

impl Categories {
    /// Unless their order means something, more than this aren't worth storing twice.
    const INCIDENTAL_BYTES: usize = 1 << 12;
    const MOST: usize = (1 << 24) - 1;

    /// Merges in one batch's dictionary. A new value goes before the next known one, so that
    /// batches which each have part of an order give the whole of it.
    pub fn add(&mut self, values: &ArrayRef, leaf: &Leaf, from_pandas: bool) -> Result<()> {
        let ordered = leaf.ordered_dictionary == Some(true);
        // pandas keeps a categorical's categories, in order, whether or not it calls them ordered.
        let matter = ordered || from_pandas;
        if self.given_up
            || self.last.as_ref().is_some_and(|last| last.to_data().ptr_eq(&values.to_data()))
        {
            return Ok(());
        }
        self.last = Some(values.clone());
        let known = self.merged.as_ref().map_or(0, |merged| merged.len());
        let all = self
            .merged
            .iter()
            .try_fold(values.clone(), |values, merged| concat(&[merged, &values]))?;
        let rows = RowConverter::new(vec![SortField::new(all.data_type().clone())])?
            .convert_columns(std::slice::from_ref(&all))?;
        let mut places: HashMap<_, usize> = (0..known).map(|at| (rows.row(at), at)).collect();
        let (mut order, mut waiting): (Vec<_>, Vec<usize>) =
            ((0..known).map(|at| (at, true, at)).collect(), Vec::new());
        for at in (known..all.len()).filter(|&at| all.is_valid(at)) {
            match *places.entry(rows.row(at)).or_insert(at) {
                place if place == at => waiting.push(at),
                place if place < known => {
                    order.extend(waiting.drain(..).map(|new| (place, false, new)))
                }
                _ => {}
            }
        }
        order.extend(waiting.into_iter().map(|new| (known, false, new)));
        order.sort_unstable();
        let merged = take(
            &all,
            &UInt64Array::from_iter_values(order.iter().map(|entry| entry.2 as u64)),
            None,
        )?;
        let bytes = 2 * merged.len() + LeafArray::of(merged.clone()).text_bytes();
        self.given_up = merged.len() > Self::MOST
            || bytes > if matter { limits::VALUE_BYTES } else { Self::INCIDENTAL_BYTES };
        if self.given_up && ordered {
            return Err(Error::Limit(format!(
                "column {:?} is an ordered dictionary of over {} values or 1 GiB, whose order \
                 can't be kept; make it unordered",
                leaf.name,
                Self::MOST
            )));
        }
        self.merged = (!self.given_up).then_some(merged);
        Ok(())
    }

    pub fn finish(self) -> Option<ArrayRef> {
        self.merged
    }
}
