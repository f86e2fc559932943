//! A page's values, as formulas take them.

use std::borrow::Cow;
use std::cell::OnceCell;

use arrow::array::ArrayRef;
use colfold_codec::Lane;
use colfold_expr::checked::{Numbers, SlotValues};
use colfold_format::layout::Bounds;
use colfold_format::types::{Flat, LeafArray};

use crate::Result;
use crate::selection::Selection;
use crate::storage::PageReader;

/// Some rows of a page. A column's numbers are picked once, however many formulas use them.
pub struct Picked<'a> {
    pub page: &'a PageReader<'a>,
    pub rows: &'a Selection,
    numbers: Vec<OnceCell<Cow<'a, Lane<i64>>>>,
}

impl<'a> Picked<'a> {
    pub fn new(page: &'a PageReader<'a>, rows: &'a Selection) -> Self {
        Picked { page, rows, numbers: vec![OnceCell::new(); page.segment.slots.len()] }
    }

    fn integers(&self, slot: usize) -> Result<&Lane<i64>> {
        if let Some(numbers) = self.numbers[slot].get() {
            return Ok(numbers);
        }
        let numbers = self.page.numbers(slot, self.rows.of_lane(self.page.stored(slot)?))?;
        Ok(self.numbers[slot].get_or_init(|| numbers))
    }

    /// Whether each of its rows is among these rows of the page.
    pub fn flags(&self, among: Selection) -> Lane<bool> {
        if let Selection::All(_) = among {
            return Lane::constant(true, self.rows.count());
        }
        let words = among.into_words(self.page.rows);
        let is_set = |&row: &u32| words[row as usize / 64] >> (row % 64) & 1 == 1;
        Lane::Flat(self.rows.rows().iter().map(is_set).collect())
    }
}

impl SlotValues for Picked<'_> {
    fn rows(&self) -> usize {
        self.rows.count()
    }

    fn numbers(&self, slot: usize) -> Result<Numbers<'_>> {
        let page = self.page;
        let (kind, domain) = (page.segment.slots[slot].leaf().kind, page.chunk(slot).domain);
        if kind.is_text_in(domain) {
            return Numbers::of_flat(kind, &Flat::of(kind, &[LeafArray::of(self.array(slot)?)]));
        }
        Numbers::of_stored(kind, domain, Cow::Borrowed(self.integers(slot)?), |_| {
            let Bounds::Ints(min, max) = page.statistics(slot).bounds else {
                return Ok(Vec::new());
            };
            Ok(page.numbers(slot, Cow::Owned(Lane::Flat(vec![min, max])))?.values().to_vec())
        })
    }

    fn array(&self, slot: usize) -> Result<ArrayRef> {
        self.page.keep_all();
        self.page.array(slot, self.rows)
    }
}
