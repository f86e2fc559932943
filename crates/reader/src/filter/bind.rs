//! Restates a condition in terms of what one segment stores.

use arrow::datatypes::i256;
use colfold_format::types::{Domain, Flat, Kind, wide_to_bytes};

use super::{Condition, Cuts, Like, Outcomes, Sides, Test, Verdict};
use crate::Result;
use crate::storage::{IndexMatches, SegmentReader, Sought};

pub enum Bound {
    And(Vec<Bound>),
    Or(Vec<Bound>),
    IsNull(usize, bool),
    /// The slot's stored integer lies in one of these inclusive ranges.
    Ints(usize, Vec<(i64, i64)>),
    /// The slot holds text, and its value is a member.
    Text(usize, Cuts<Vec<u8>>),
    /// The slot holds text, and its value matches.
    Like(usize, Like),
    Compare(Box<Sides>, Outcomes),
    /// The row is among those that an index gave.
    Indexed(IndexMatches),
}

impl Bound {
    pub fn new(condition: &Condition, segment: &SegmentReader) -> Result<Bound> {
        let all = |parts: &[Condition]| {
            parts.iter().map(|part| Bound::new(part, segment)).collect::<Result<Vec<_>>>()
        };
        Ok(match condition {
            Condition::And(parts) => Bound::And(intersect_ranges(all(parts)?)),
            Condition::Or(parts) => Bound::Or(all(parts)?),
            Condition::Compare(sides, outcomes) => Bound::Compare(sides.clone(), *outcomes),
            Condition::Test(slot, test) => bind_indexed(segment, *slot, test)?,
        })
    }
}

/// Flattens nested conjunctions and makes one test of those on one slot, as `BETWEEN` gives.
fn intersect_ranges(parts: Vec<Bound>) -> Vec<Bound> {
    let mut kept = Vec::new();
    let flatten = |part| if let Bound::And(parts) = part { parts } else { vec![part] };
    for part in parts.into_iter().flat_map(flatten) {
        let same_slot = kept.iter_mut().find_map(|known| match (known, &part) {
            (Bound::Ints(a, known), Bound::Ints(b, new))
                if a == b && known.len() * new.len() <= 64 =>
            {
                Some((known, new))
            }
            _ => None,
        });
        match same_slot {
            Some((known, new)) => {
                let pairs =
                    known.iter().flat_map(|a| new.iter().map(|b| (a.0.max(b.0), a.1.min(b.1))));
                *known = pairs.filter(|(min, max)| min <= max).collect();
            }
            None => kept.push(part),
        }
    }
    kept
}

/// Binds a test through the slot's index, if it has one that helps.
fn bind_indexed(segment: &SegmentReader, slot: usize, test: &Test) -> Result<Bound> {
    let chunk = segment.slots[slot].chunk();
    let index = segment.slots[slot].index().filter(|_| segment.uses_indexes);
    let Some(sought) = index.and_then(|_| sought(segment, slot, test)) else {
        return bind_test(segment, slot, test);
    };
    // Statistics may settle every page, but asking them is not worth reading a dictionary.
    if chunk.dictionary.is_none() || matches!(test, Test::IsNull(_)) {
        let bound = bind_test(segment, slot, test)?;
        if (0..chunk.pages.len()).all(|page| bound.judge(segment, page) != Verdict::Some) {
            return Ok(bound);
        }
    }
    Ok(match segment.look_up(slot, sought)? {
        Some(rows) if rows.exact || rows.pages.iter().all(Vec::is_empty) => Bound::Indexed(rows),
        Some(rows) => Bound::And(vec![Bound::Indexed(rows), bind_test(segment, slot, test)?]),
        None => bind_test(segment, slot, test)?,
    })
}

/// The values that pass a test, in the form that the chunk has them in, if both their ends are known.
fn sought(segment: &SegmentReader, slot: usize, test: &Test) -> Option<Sought> {
    fn closed<T>(cuts: &Cuts<T>) -> bool {
        !cuts.below && cuts.cuts.len().is_multiple_of(2)
    }
    let text = |cuts: &[Vec<u8>]| {
        let ranges = cuts.as_chunks().0.iter().filter(|[start, end]| start < end);
        Sought::Text(ranges.map(|[start, end]| start.clone()..end.clone()).collect())
    };
    let (kind, domain) = (segment.slots[slot].leaf().kind, segment.slots[slot].chunk().domain);
    Some(match (test, kind) {
        (Test::IsNull(true), _) => Sought::Nulls,
        (Test::Text(cuts), _) if closed(cuts) => text(&cuts.cuts),
        (Test::Ints(cuts), Kind::Wide(width)) if closed(cuts) && domain == Domain::Native => {
            text(&cuts.map(|&cut| wide_cut(cut, width)).cuts)
        }
        (Test::Ints(cuts), _) if closed(cuts) => {
            let ranges = cuts.map(|&cut| number_cut(cut, kind, domain)).ranges(None);
            Sought::Numbers(ranges.into_iter().map(|(low, high)| low..=high).collect())
        }
        _ => return None,
    })
}

fn bind_test(segment: &SegmentReader, slot: usize, test: &Test) -> Result<Bound> {
    let (kind, chunk) = (segment.slots[slot].leaf().kind, segment.slots[slot].chunk());
    let stored = |cuts: Cuts<i128>| Bound::Ints(slot, cuts.ranges(chunk.null));
    let text = match (test, kind) {
        (Test::IsNull(null), _) => return Ok(Bound::IsNull(slot, *null)),
        (Test::Like(like), _) => {
            let Some(dictionary) = segment.dictionary(slot)? else {
                return Ok(Bound::Like(slot, like.clone()));
            };
            let found = match &dictionary.entries {
                Flat::Text { values, .. } => like.search(values),
                Flat::Ints { .. } => None,
            };
            let matches = match found {
                Some(found) => found,
                None => like.matches(segment.entries_array(slot, dictionary)?)?.into_parts().0,
            };
            let ranges = matches.set_slices().map(|(start, end)| (start as i64, end as i64 - 1));
            return Ok(Bound::Ints(slot, ranges.collect()));
        }
        (Test::Text(cuts), _) => cuts.clone(),
        (Test::Ints(cuts), Kind::Wide(width)) if chunk.domain == Domain::Native => {
            cuts.map(|&cut| wide_cut(cut, width))
        }
        (Test::Ints(cuts), _) => {
            let numbers = cuts.map(|&cut| number_cut(cut, kind, chunk.domain));
            return Ok(stored(
                match segment.dictionary(slot)?.map(|dictionary| &dictionary.entries) {
                    Some(Flat::Ints { values, .. }) => numbers.map(|&cut| {
                        values.partition_point(|&value| i128::from(value) < cut) as i128
                    }),
                    _ => numbers,
                },
            ));
        }
    };
    Ok(match segment.dictionary(slot)?.map(|dictionary| &dictionary.entries) {
        Some(Flat::Text { values, .. }) => {
            stored(text.map(|cut| values.partition_point(|value| value < &cut[..]) as i128))
        }
        _ => Bound::Text(slot, text),
    })
}

/// The first number in this domain whose value is not below the cut.
fn number_cut(cut: i256, kind: Kind, domain: Domain) -> i128 {
    let cut = cut.to_i128().unwrap_or(if cut.is_negative() { i128::MIN } else { i128::MAX });
    let (Kind::Float(float), Domain::Digits(places)) = (kind, domain) else { return cut };
    let (mut low, mut high) = (-1i64 << 52, 1 << 52);
    while low < high {
        let middle = (low + high) >> 1;
        if i128::from(float.of_digits(middle, places)) < cut {
            low = middle + 1
        } else {
            high = middle
        }
    }
    low.into()
}

fn wide_cut(cut: i256, width: usize) -> Vec<u8> {
    match cut.to_i128() {
        None if width == 16 => vec![0xff; if cut.is_negative() { 0 } else { width + 1 }],
        _ => wide_to_bytes(cut, width).as_ref().to_vec(),
    }
}
