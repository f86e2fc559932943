//! The rows of a page that are null, or are not.

use crate::Result;
use crate::selection::Selection;
use crate::storage::{Decoded, PageReader};

/// The rows where the slot is null, or where it isn't.
pub fn nulls(page: &PageReader, slot: usize, wanted: bool) -> Result<Selection> {
    let null = page.chunk(slot).null;
    Ok(match page.decoded(slot)? {
        Decoded::Ints(lane) => Selection::passing(lane, |value| (Some(value) == null) == wanted),
        Decoded::Text(_, Some(nulls)) if wanted => Selection::of_bits(&!nulls.inner()),
        Decoded::Text(_, Some(nulls)) => Selection::of_bits(nulls.inner()),
        Decoded::Text(_, None) => {
            Selection::range(0..if wanted { 0 } else { page.rows }, page.rows)
        }
    })
}

/// The rows where none of the slots is null.
pub fn valid_rows(page: &PageReader, slots: &[usize]) -> Result<Selection> {
    let mut with_nulls = slots.iter().filter(|&&slot| page.statistics(slot).nulls > 0);
    with_nulls.try_fold(Selection::All(page.rows), |valid, &slot| {
        Ok(valid.and(nulls(page, slot, false)?, page.rows))
    })
}
