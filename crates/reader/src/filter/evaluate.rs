//! Judges pages by their statistics, and rows by their values.

use std::ops::Range;

use arrow::buffer::BooleanBuffer;
use colfold_expr::checked::SlotValues;
use colfold_format::layout::{Bounds, Page};
use colfold_format::limits::BOUND_BYTES;

use super::estimate::cheapest_first;
use super::ranges::RangeTest;
use super::{Bound, Cuts};
use crate::Result;
use crate::nulls::nulls;
use crate::numbers::Picked;
use crate::selection::Selection;
use crate::storage::{PageReader, SegmentReader};

/// Once fewer than one in this many rows of a page is left, only those are tested.
const FEW_LEFT: usize = 6;
/// The same for integers that are needed again, and so might be decoded twice.
const FEW_LEFT_IF_KEPT: usize = 10;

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
        self.select_among(page, Selection::All(page.rows), &[])
    }

    /// Like [`Bound::select`], but of what it decodes it keeps only what is needed again.
    pub fn select_once(
        &self,
        page: &PageReader,
        is_needed_later: impl Fn(usize) -> bool,
    ) -> Result<Selection> {
        let mut slots = self.slots(page.segment, page.index);
        slots.sort_unstable();
        let once = slots.chunk_by(|a, b| a == b).filter(|uses| uses.len() == 1).map(|uses| uses[0]);
        let fleeting = Vec::from_iter(once.filter(|&slot| !is_needed_later(slot)));
        self.select_among(page, Selection::All(page.rows), &fleeting)
    }

    /// Those of some rows that pass. Nothing else needs the slots that are `fleeting`.
    fn select_among(
        &self,
        page: &PageReader,
        among: Selection,
        fleeting: &[usize],
    ) -> Result<Selection> {
        let len = page.rows;
        match self.judge(page.segment, page.index) {
            _ if among.count() == 0 => return Ok(Selection::NONE),
            Verdict::None => return Ok(Selection::NONE),
            Verdict::All => return Ok(among),
            Verdict::Some => {}
        }
        // Tests of values are made on just those rows if they are few, and else on the whole page.
        let whole = Selection::All(len);
        let few = match self {
            Bound::Ints(slot, _) if !fleeting.contains(slot) => FEW_LEFT_IF_KEPT,
            _ => FEW_LEFT,
        };
        let tested = if few * among.count() < len { &among } else { &whole };
        let picked = Picked::new(page, tested);
        let passing = match self {
            Bound::And(parts) => {
                let mut parts = cheapest_first(parts, page.segment, page.index);
                return parts
                    .try_fold(among, |among, part| part.select_among(page, among, fleeting));
            }
            Bound::Or(parts) => {
                let mut passing = Selection::NONE;
                for part in parts {
                    if passing.count() < among.count() {
                        passing =
                            passing.or(part.select_among(page, among.clone(), fleeting)?, len);
                    }
                }
                return Ok(passing.simplified(len));
            }
            Bound::IsNull(slot, null) => {
                return Ok(among.and(nulls(page, *slot, *null)?, len).simplified(len));
            }
            Bound::Indexed(rows) => {
                return Ok(among.and(of_runs(&rows.pages[page.index], len), len).simplified(len));
            }
            &Bound::Ints(slot, ref ranges) => {
                let test = RangeTest::new(ranges, page.statistics(slot), picked.len);
                let ascends = page.statistics(slot).nulls == 0 && page.segment.ascends(slot);
                match picked.whole_page() {
                    Some(_) if fleeting.contains(&slot) && !ascends => test.streamed(page, slot)?,
                    _ => test.passing(picked.stored(slot)?, ascends),
                }
            }
            Bound::Text(slot, cuts) => {
                let values = picked.text(*slot)?;
                let passes = |row| cuts.contains(|cut| &cut[..] <= values.get(row));
                Selection::of_bits(&BooleanBuffer::collect_bool(picked.len, passes))
                    .and(picked.known(&[*slot], None)?, picked.len)
            }
            Bound::Like(slot, like) => match like.search(&*picked.text(*slot)?) {
                Some(found) => {
                    Selection::of_bits(&found).and(picked.known(&[*slot], None)?, picked.len)
                }
                None => Selection::of_bits(like.matches(&picked.array(*slot)?)?.values()),
            },
            Bound::Compare(sides, outcomes) => {
                Selection::passing(&sides.holds(*outcomes, &picked)?, |holds| holds)
                    .and(picked.known(&sides.slots(), None)?, picked.len)
            }
        };
        Ok(match tested {
            Selection::All(_) => among.and(passing, len),
            _ => among.at_places(passing, len),
        }
        .simplified(len))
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
