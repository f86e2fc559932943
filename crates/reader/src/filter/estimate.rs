//! Guesses from a page's statistics which part of a conjunction should be tested first.

use colfold_format::layout::Bounds;

use super::{Bound, Verdict};
use crate::storage::SegmentReader;

/// The share of rows that a test is taken to pass where statistics give no hint.
const UNKNOWN_SHARE: f64 = 0.3;
/// The time to decode a page is taken to be that of its bytes, and a byte's for this many values.
const VALUES_FOR_A_BYTE: f64 = 4.0;
/// Text takes about this many times as long as numbers, for each byte and each value.
const TEXT_FACTOR: f64 = 8.0;

/// The parts that statistics don't settle, by their cost for each row that they rule out.
pub fn cheapest_first<'a>(
    parts: &'a [Bound],
    segment: &SegmentReader,
    page: usize,
) -> impl Iterator<Item = &'a Bound> + use<'a> {
    let open = parts.iter().filter(|part| part.judge(segment, page) != Verdict::All);
    let mut ranked: Vec<(f64, &Bound)> = open.map(|part| (0.0, part)).collect();
    if ranked.len() > 1 {
        for (rank, part) in &mut ranked {
            let ruled_out = (1.0 - part.share(segment, page)).max(f64::EPSILON);
            *rank = part.cost(segment, page) / ruled_out;
        }
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    }
    ranked.into_iter().map(|(_, part)| part)
}

impl Bound {
    /// That of decoding what it tests.
    fn cost(&self, segment: &SegmentReader, page: usize) -> f64 {
        let mut slots = self.slots(segment, page);
        slots.extend(slots.clone().into_iter().flat_map(|slot| segment.dependencies(slot)));
        slots.sort_unstable();
        slots.dedup();
        let cost = |slot: usize| {
            let leaf = &segment.slots[slot];
            let page = &leaf.chunk().pages[page];
            let cost = page.block.len as f64 + page.values as f64 / VALUES_FOR_A_BYTE;
            if leaf.holds_text() { TEXT_FACTOR * cost } else { cost }
        };
        slots.into_iter().map(cost).sum()
    }

    /// The share of the page's rows that pass, if values are spread evenly and independently.
    fn share(&self, segment: &SegmentReader, page: usize) -> f64 {
        let statistics = |slot: &usize| &segment.slots[*slot].chunk().pages[page];
        let nulls = |slot| statistics(slot).nulls as f64 / statistics(slot).values.max(1) as f64;
        match self {
            Bound::And(parts) => parts.iter().map(|part| part.share(segment, page)).product(),
            Bound::Or(parts) => {
                1.0 - parts.iter().map(|part| 1.0 - part.share(segment, page)).product::<f64>()
            }
            Bound::IsNull(slot, true) => nulls(slot),
            Bound::IsNull(slot, false) => 1.0 - nulls(slot),
            Bound::Ints(slot, ranges) => {
                let Bounds::Ints(min, max) = statistics(slot).bounds else { return 0.0 };
                let size = |low: i64, high: i64| high.abs_diff(low) as f64 + 1.0;
                let ranges = ranges[ranges.partition_point(|range| range.1 < min)..].iter();
                let ranges = ranges.take_while(|range| range.0 <= max);
                let covered: f64 =
                    ranges.map(|&(low, high)| size(low.max(min), high.min(max))).sum();
                covered / size(min, max) * (1.0 - nulls(slot))
            }
            Bound::Text(..) | Bound::Like(..) | Bound::Compare(..) | Bound::Indexed(_) => {
                UNKNOWN_SHARE
            }
        }
    }
}
