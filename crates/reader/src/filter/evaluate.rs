//! Judges pages by their statistics, and rows by their values.

use std::ops::Range;

use arrow::buffer::BooleanBuffer;
use colfold_codec::Lane;
use colfold_format::layout::{Bounds, Page};
use colfold_format::limits::BOUND_BYTES;

use super::{Bound, Cuts, Outcomes, Sides};
use crate::Result;
use crate::numbers::Picked;
use crate::selection::Selection;
use crate::storage::{Decoded, PageReader, SegmentReader};

/// Which rows of a page pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    None,
    /// Only the rows can tell.
    Some,
    All,
}

impl Verdict {
    /// For a page whose values all pass, though its nulls don't.
    fn unless_null(page: &Page) -> Verdict {
        if page.nulls == 0 { Verdict::All } else { Verdict::Some }
    }
}

impl Bound {
    pub fn judge(&self, segment: &SegmentReader, page: usize) -> Verdict {
        let statistics = |slot: &usize| &segment.slots[*slot].chunk().pages[page];
        match self {
            Bound::And(parts) => {
                parts.iter().map(|part| part.judge(segment, page)).min().unwrap_or(Verdict::All)
            }
            Bound::Or(parts) => {
                parts.iter().map(|part| part.judge(segment, page)).max().unwrap_or(Verdict::None)
            }
            Bound::IsNull(slot, null) => match statistics(slot) {
                page if page.nulls != 0 && page.nulls != page.values => Verdict::Some,
                page if (page.nulls != 0) == *null => Verdict::All,
                _ => Verdict::None,
            },
            Bound::Ints(slot, ranges) => {
                let Bounds::Ints(min, max) = statistics(slot).bounds else { return Verdict::None };
                match ranges.get(ranges.partition_point(|range| range.1 < min)) {
                    Some(range) if range.0 <= min && max <= range.1 => {
                        Verdict::unless_null(statistics(slot))
                    }
                    Some(range) if range.0 <= max => Verdict::Some,
                    _ => Verdict::None,
                }
            }
            Bound::Text(slot, cuts) => judge_text(cuts, statistics(slot)),
            Bound::Like(slot, _) if statistics(slot).bounds == Bounds::Empty => Verdict::None,
            Bound::Like(..) | Bound::Compare(..) => Verdict::Some,
            Bound::Indexed(rows) => match &rows.pages[page][..] {
                [] => Verdict::None,
                [run] if run.len() == segment.place.segment().rows_of(page).len() => Verdict::All,
                _ => Verdict::Some,
            },
        }
    }

    /// The slots that testing a page's rows may decode.
    pub fn slots(&self, segment: &SegmentReader, page: usize) -> Vec<usize> {
        match self {
            _ if self.judge(segment, page) != Verdict::Some => Vec::new(),
            Bound::And(parts) | Bound::Or(parts) => {
                parts.iter().flat_map(|part| part.slots(segment, page)).collect()
            }
            Bound::IsNull(slot, _)
            | Bound::Ints(slot, _)
            | Bound::Text(slot, _)
            | Bound::Like(slot, _) => vec![*slot],
            Bound::Compare(sides, _) => sides.slots(),
            Bound::Indexed(_) => Vec::new(),
        }
    }

    /// The rows of the page that pass, in stored order.
    pub fn select(&self, page: &PageReader) -> Result<Selection> {
        let len = page.rows;
        match self.judge(page.segment, page.index) {
            Verdict::None => return Ok(Selection::NONE),
            Verdict::All => return Ok(Selection::All(len)),
            Verdict::Some => {}
        }
        let selection = match self {
            Bound::And(parts) => {
                let mut passing = Selection::All(len);
                for part in parts {
                    if passing.count() > 0 {
                        passing = passing.and(part.select(page)?, len);
                    }
                }
                passing
            }
            Bound::Or(parts) => {
                let mut passing = Selection::NONE;
                for part in parts {
                    if passing.count() < len {
                        passing = passing.or(part.select(page)?, len);
                    }
                }
                passing
            }
            Bound::IsNull(slot, null) => nulls(page, *slot, *null)?,
            Bound::Ints(slot, ranges) => within(page, *slot, ranges)?,
            Bound::Text(slot, cuts) => {
                let Decoded::Text(values, _) = page.decoded(*slot)? else {
                    unreachable!("bound to a slot of text")
                };
                let passes =
                    values.iter().map(|value| cuts.contains(|cut| &cut[..] <= value)).collect();
                Selection::passing(&Lane::Flat(passes), |passes| passes)
                    .and(valid_rows(page, &[*slot])?, len)
            }
            Bound::Like(slot, like) => {
                page.decoded(*slot)?;
                Selection::of_bits(
                    like.matches(&page.array(*slot, &Selection::All(len))?)?.values(),
                )
            }
            Bound::Compare(sides, outcomes) => compare(page, sides, *outcomes)?,
            Bound::Indexed(rows) => of_runs(&rows.pages[page.index], len),
        };
        Ok(selection.simplified(len))
    }
}

/// The rows of some runs, which are in no order, in a page of `len`.
fn of_runs(runs: &[Range<u32>], len: usize) -> Selection {
    /// With fewer rows than this for each run, a mask is quicker to make and to use.
    const SPARSE: usize = 64;
    let runs = Selection::Ranges(runs.to_vec());
    match &runs {
        Selection::Ranges(few) if SPARSE * few.len() <= len => Selection::NONE.or(runs, len),
        _ => Selection::of_bits(&BooleanBuffer::new(runs.into_words(len).into(), 0, len)),
    }
}

fn judge_text(cuts: &Cuts<Vec<u8>>, page: &Page) -> Verdict {
    let Bounds::Text(min, max) = &page.bounds else { return Verdict::None };
    // A maximum that may have been cut stands for anything that starts with it.
    let reaches_max =
        |cut: &Vec<u8>| cut <= max || max.len() >= BOUND_BYTES && cut.starts_with(max);
    if cuts.cuts.iter().any(|cut| cut > min && reaches_max(cut)) {
        Verdict::Some
    } else if cuts.contains(|cut| cut <= min) {
        Verdict::unless_null(page)
    } else {
        Verdict::None
    }
}

/// The rows where the slot is null, or where it isn't.
fn nulls(page: &PageReader, slot: usize, wanted: bool) -> Result<Selection> {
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

fn within(page: &PageReader, slot: usize, ranges: &[(i64, i64)]) -> Result<Selection> {
    /// A page with a smaller range than this gets a table of the values that pass.
    const TABLE_RANGE: u64 = 1 << 16;
    let (lane, statistics) = (page.stored(slot)?, page.statistics(slot));
    let Bounds::Ints(min, max) = statistics.bounds else { return Ok(Selection::NONE) };
    let ranges = &ranges[ranges.partition_point(|range| range.1 < min)
        ..ranges.partition_point(|range| range.0 <= max)];
    let inside = |(low, high): (i64, i64)| {
        move |value: i64| value.wrapping_sub(low) as u64 <= high.abs_diff(low)
    };
    Ok(match *ranges {
        [(low, high)] if statistics.nulls == 0 && page.segment.ascends(slot) => {
            let row_of = |place: usize| match lane {
                Lane::Runs { ends, .. } => place.checked_sub(1).map_or(0, |run| ends[run] as usize),
                Lane::Flat(_) => place,
            };
            let first = lane.values().partition_point(|&value| value < low);
            let end = lane.values().partition_point(|&value| value <= high);
            Selection::range(row_of(first)..row_of(end), page.rows)
        }
        [only] => Selection::passing(lane, inside(only)),
        [a, b] => Selection::passing(lane, move |value| inside(a)(value) | inside(b)(value)),
        _ if max.abs_diff(min) < TABLE_RANGE => {
            let mut table = vec![false; (max - min) as usize + 1];
            for (low, high) in ranges {
                table[(low.max(&min) - min) as usize..=(high.min(&max) - min) as usize].fill(true);
            }
            Selection::passing(lane, |value| {
                table.get(value.wrapping_sub(min) as usize) == Some(&true)
            })
        }
        _ => Selection::passing(lane, |value| {
            ranges
                .get(ranges.partition_point(|range| range.1 < value))
                .is_some_and(|range| range.0 <= value)
        }),
    })
}

fn compare(page: &PageReader, sides: &Sides, outcomes: Outcomes) -> Result<Selection> {
    let holds = sides.holds(outcomes, &Picked::new(page, &Selection::All(page.rows)))?;
    Ok(Selection::passing(&holds, |holds| holds).and(valid_rows(page, &sides.slots())?, page.rows))
}
