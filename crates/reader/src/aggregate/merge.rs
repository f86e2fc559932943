//! Merges sorted lists of groups, a *window* of neighbouring groups at a time. Windows share no
//! group, so they are merged and finished in parallel, and only a few are in memory at once.

use std::cmp::Ordering;
use std::collections::VecDeque;

use arrow::array::Array;
use colfold_format::types::{Kind, LeafArray};
use rayon::prelude::*;

use super::partial::Partial;
use super::query::Query;
use super::ranks::merged_floats;
use super::shelf::{GroupShelf, Shelved};
use crate::Result;
use crate::cancel::Cancel;

/// Lists are merged into one when there are more than this many.
const FAN_IN: usize = 16;
/// The windows that are cut at a time for each thread.
const WINDOWS_FOR_EACH_THREAD: usize = 4;

/// Groups that ascend.
struct GroupList {
    /// The piece that is being cut into windows, and its first group that none has yet.
    open: Option<(Partial, usize)>,
    waiting: VecDeque<Shelved>,
    /// The bytes of its largest piece.
    largest: usize,
}

/// All the groups that were found. One may be in several lists.
pub struct GroupLists {
    pub shelf: GroupShelf,
    lists: Vec<GroupList>,
    /// This many of the first lists were themselves merged from others.
    merged: usize,
    /// What `window_bytes` was when all were last merged.
    merged_window_bytes: usize,
}

impl GroupLists {
    pub fn new(shelf: GroupShelf) -> GroupLists {
        GroupLists { shelf, lists: Vec::new(), merged: 0, merged_window_bytes: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.lists.is_empty()
    }

    fn push(&mut self, pieces: Vec<Shelved>) {
        if let Some(largest) = pieces.iter().map(|piece| piece.bytes).max() {
            self.lists.push(GroupList { open: None, waiting: pieces.into(), largest });
        }
    }

    /// The size of the largest window that there may be.
    fn window_bytes(&self) -> usize {
        self.lists.iter().map(|list| list.largest).sum()
    }

    /// Adds lists, and merges those before them if there are too many.
    pub fn extend(
        &mut self,
        query: &Query,
        lists: impl Iterator<Item = Vec<Shelved>>,
        cancel: &Cancel,
    ) -> Result<()> {
        if self.lists.len() - self.merged > FAN_IN {
            self.merge_from(if self.merged < FAN_IN { self.merged } else { 0 }, query, cancel)?;
        }
        for pieces in lists {
            let growth = self.window_bytes().saturating_sub(2 * self.merged_window_bytes);
            if self.lists.len() > 1 && !self.shelf.budget.lets_wait(growth) {
                self.merge_from(0, query, cancel)?;
            }
            self.push(pieces);
        }
        Ok(())
    }

    /// Makes one list of all but the `first`.
    fn merge_from(&mut self, first: usize, query: &Query, cancel: &Cancel) -> Result<()> {
        let (mut lists, mut pieces) = (self.lists.split_off(first), Vec::new());
        while !lists.is_empty() {
            cancel.check()?;
            let kept = merge_next(query, &self.shelf, &mut lists, |mut merged| {
                merged.compact(query)?;
                self.shelf.put(query, merged)
            })?;
            pieces.extend(kept.into_iter().flatten());
        }
        self.push(pieces);
        self.merged = self.lists.len();
        if first == 0 {
            self.merged_window_bytes = self.window_bytes();
        }
        Ok(())
    }

    /// Takes out the least groups, and gives what `finish` makes of each window of them.
    pub fn take_next<T: Send>(
        &mut self,
        query: &Query,
        finish: impl Fn(Partial) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        merge_next(query, &self.shelf, &mut self.lists, finish)
    }
}

fn merge_next<T: Send>(
    query: &Query,
    shelf: &GroupShelf,
    lists: &mut Vec<GroupList>,
    finish: impl Fn(Partial) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let (mut windows, mut bytes) = (Vec::new(), 0);
    let has_room = |windows: usize, bytes| {
        windows < WINDOWS_FOR_EACH_THREAD * rayon::current_num_threads()
            && shelf.budget.lets_wait(bytes)
    };
    while !lists.is_empty() && (windows.is_empty() || has_room(windows.len(), bytes)) {
        let window = next_window(query, shelf, lists)?;
        bytes += window.iter().map(Partial::bytes).sum::<usize>();
        windows.push(window);
    }
    let merge = |mut window: Vec<Partial>| match window.len() {
        1 => finish(window.remove(0)),
        _ => finish(Partial::merge(query, window)?),
    };
    match windows.len() {
        1 => windows.into_iter().map(merge).collect(),
        _ => windows.into_par_iter().map(merge).collect(),
    }
}

/// Takes from each list the groups up to the first that ends a piece with more behind it.
fn next_window(
    query: &Query,
    shelf: &GroupShelf,
    lists: &mut Vec<GroupList>,
) -> Result<Vec<Partial>> {
    let closed = lists.iter().filter(|list| list.open.is_none());
    let bytes = closed.map(|list| list.waiting[0].bytes).sum();
    shelf.budget.require(bytes, "the distinct values of one group")?;
    for list in lists.iter_mut().filter(|list| list.open.is_none()) {
        let piece = list.waiting.pop_front().map(|piece| shelf.take(query, piece)).transpose()?;
        list.open = piece.map(|piece| (piece, 0));
    }
    let continued = lists.iter().filter(|list| !list.waiting.is_empty());
    let lasts =
        continued.flat_map(|list| &list.open).map(|(piece, _)| (piece, piece.rows.len() - 1));
    let last = lasts.min_by(|&a, &b| compare(a, b));
    let end = |(piece, start): &(Partial, usize)| {
        let (mut low, mut high) = (*start, piece.rows.len());
        let Some(last) = last else { return high };
        while low < high {
            let middle = low.midpoint(high);
            if compare((piece, middle), last).is_le() { low = middle + 1 } else { high = middle }
        }
        low
    };
    let ends: Vec<usize> = lists.iter().flat_map(|list| &list.open).map(end).collect();
    let mut window = Vec::new();
    for (list, end) in lists.iter_mut().zip(ends) {
        match list.open.take() {
            Some((piece, 0)) if end == piece.rows.len() => window.push(piece),
            Some((mut piece, start)) => {
                if start < end {
                    piece.prepare_slices(query)?;
                    window.push(piece.slice(start..end)?);
                }
                list.open = (end < piece.rows.len()).then_some((piece, end));
            }
            None => {}
        }
    }
    lists.retain(|list| list.open.is_some() || !list.waiting.is_empty());
    Ok(window)
}

/// The order of two groups, each given by its partial result and its place there.
fn compare((a, a_group): (&Partial, usize), (b, b_group): (&Partial, usize)) -> Ordering {
    let mut by_key = a.keys.iter().zip(&b.keys).map(|(a, b)| {
        let pair = [a.slice(a_group, 1), b.slice(b_group, 1)].map(LeafArray::of);
        merged_floats(Kind::of(a.data_type()), &pair).compare(0, 1)
    });
    by_key.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}
