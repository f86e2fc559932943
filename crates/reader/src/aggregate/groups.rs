//! Numbers the groups of one segment, working on codes and runs rather than on values.

use std::borrow::Cow;

use arrow::array::ArrayRef;
use colfold_codec::float::Float;
use colfold_codec::{Lane, math};
use colfold_expr::checked::{Formula, Numbers, overflow};
use colfold_format::layout::{Bounds, Chunk};
use colfold_format::types::Flat;
use hashbrown::HashMap;

use super::index::Index;
use super::query::GroupKey;
use crate::filter::{Bound, Condition};
use crate::numbers::Picked;
use crate::selection::Selection;
use crate::storage::{Decoded, SegmentReader};
use crate::{Result, lanes};

fn page_bounds(chunk: &Chunk) -> impl Iterator<Item = (i64, i64)> {
    chunk.pages.iter().filter_map(|page| match page.bounds {
        Bounds::Ints(min, max) => Some((min, max)),
        _ => None,
    })
}

/// The least stored integer of a chunk, the null marker included, and the distance to the greatest.
pub fn stored_range(chunk: &Chunk) -> (i64, u64) {
    let all = page_bounds(chunk).chain(chunk.null.map(|null| (null, null)));
    let (min, max) = all.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0, 0));
    (min, max.abs_diff(min))
}

/// How a key column becomes integers that are equal just where SQL calls the values equal.
enum Coder<'q> {
    Stored,
    /// Ordinals, among which zeros and NaNs are merged, and the null marker.
    Floats(Float, Option<i64>),
    /// For each code of a dictionary of floats, the first code of an equal value.
    Merged(Vec<i64>),
    Text(HashMap<Vec<u8>, i64>),
    /// A formula, and the rows where it isn't null.
    Computed(&'q Formula, Bound),
}

struct Key<'q> {
    /// That of its column, unless it is computed.
    slot: usize,
    coder: Coder<'q>,
    low: i64,
    /// The number of integers from `low` that it may take, if that is known and fits.
    size: Option<u64>,
}

/// Columns whose combinations fit in one integer.
struct Level<'q> {
    keys: Vec<Key<'q>>,
    index: Index,
}

pub struct Groups<'q> {
    levels: Vec<Level<'q>>,
    /// For each key column, the values of the groups in order, in pieces.
    pub values: Vec<Vec<ArrayRef>>,
    value_bytes: usize,
}

impl<'q> Groups<'q> {
    /// For about `rows` rows of the segment.
    pub fn new(segment: &SegmentReader, keys: &'q [GroupKey], rows: usize) -> Result<Self> {
        let mut packed: Vec<(Vec<Key>, Option<u64>)> = Vec::new();
        for key in keys {
            let key = match &key.formula {
                Some(formula) => Key::computed(segment, formula)?,
                None => Key::new(segment, key.slots[0])?,
            };
            match packed.last_mut() {
                Some((keys, Some(size)))
                    if key.size.and_then(|more| size.checked_mul(more)).is_some() =>
                {
                    *size *= key.size.unwrap_or(1);
                    keys.push(key);
                }
                _ => packed.push({
                    let size = key.size;
                    (vec![key], size)
                }),
            }
        }
        let values = vec![Vec::new(); packed.iter().map(|(keys, _)| keys.len()).sum()];
        let level = |(place, (keys, size)): (usize, (Vec<Key<'q>>, Option<u64>))| {
            let index = match (place, size, &keys[..]) {
                (0, Some(size), [key]) => Index::below(size, key.step(segment), rows),
                (0, Some(size), _) => Index::below(size, 1, rows),
                _ => Index::hashed(),
            };
            Level { keys, index }
        };
        Ok(Groups {
            levels: packed.into_iter().enumerate().map(level).collect(),
            values,
            value_bytes: 0,
        })
    }

    /// The number of groups so far. Without keys there is always one.
    pub fn count(&self) -> usize {
        self.levels.last().map_or(1, |level| level.index.count as usize)
    }

    pub fn bytes(&self) -> usize {
        let level = |level: &Level| {
            let interned =
                |key: &Key| if let Coder::Text(known) = &key.coder { 64 * known.len() } else { 0 };
            level.index.bytes() + level.keys.iter().map(interned).sum::<usize>()
        };
        self.value_bytes + self.levels.iter().map(level).sum::<usize>()
    }

    /// The group of each selected row.
    pub fn assign(&mut self, picked: &Picked) -> Result<Lane<u32>> {
        let &Picked { page, rows, .. } = picked;
        let mut groups = Lane::constant(0, rows.count());
        // Where among the selected rows each new group first appears.
        let mut firsts = Vec::new();
        for level in &mut self.levels {
            let mut combined = Lane::constant(0i64, groups.len());
            for key in &mut level.keys {
                let (low, size) = (key.low, key.size.unwrap_or(0) as i64);
                combined = lanes::zip(&combined, &*key.codes(picked)?, |before, code| {
                    before.wrapping_mul(size).wrapping_add(code.wrapping_sub(low))
                });
            }
            firsts.clear();
            groups = level.index.number(&groups, &combined, &mut firsts);
            if let Lane::Runs { ends, .. } = &groups {
                firsts.iter_mut().for_each(|run| *run = ends[*run as usize] - 1);
            }
        }
        if !firsts.is_empty() {
            if !matches!(rows, Selection::All(_)) {
                let rows = rows.rows();
                firsts.iter_mut().for_each(|first| *first = rows[*first as usize]);
            }
            let firsts = Selection::Rows(firsts);
            for (key, values) in
                self.levels.iter().flat_map(|level| &level.keys).zip(&mut self.values)
            {
                let array = key.values(&Picked::new(page, &firsts))?;
                self.value_bytes += array.get_array_memory_size();
                values.push(array);
            }
        }
        Ok(groups)
    }
}

impl<'q> Key<'q> {
    fn computed(segment: &SegmentReader, formula: &'q Formula) -> Result<Self> {
        let coder = Coder::Computed(formula, Bound::new(&Condition::known(formula), segment)?);
        Ok(Key { slot: 0, coder, low: 0, size: None })
    }

    fn new(segment: &SegmentReader, slot: usize) -> Result<Self> {
        let (reader, chunk) = (&segment.slots[slot], segment.slots[slot].chunk());
        let (low, span) = stored_range(chunk);
        let mut size = span.checked_add(1);
        let coder = match reader.leaf().kind.ordinals_in(chunk.domain) {
            _ if reader.holds_text() => Coder::Text(HashMap::new()),
            None => Coder::Stored,
            Some(float) => match segment.dictionary(slot)?.map(|dictionary| &dictionary.entries) {
                Some(Flat::Ints { values, .. }) => {
                    let first = |&value| {
                        values.partition_point(|&other| {
                            float.canonical(other) < float.canonical(value)
                        })
                    };
                    Coder::Merged(
                        values
                            .iter()
                            .map(first)
                            .chain([values.len()])
                            .map(|code| code as i64)
                            .collect(),
                    )
                }
                _ => Coder::Floats(float, chunk.null),
            },
        };
        if matches!(coder, Coder::Text(_) | Coder::Floats(..)) {
            size = None;
        }
        Ok(Key { slot, coder, low, size })
    }

    /// A guess, from the bounds of the pages, at what divides its integers' distances from `low`.
    fn step(&self, segment: &SegmentReader) -> u64 {
        let bounds = page_bounds(segment.slots[self.slot].chunk()).flat_map(<[i64; 2]>::from);
        bounds.fold(0, |step, bound| math::gcd(bound.abs_diff(self.low), step)).max(1)
    }

    fn values(&self, picked: &Picked) -> Result<ArrayRef> {
        match &self.coder {
            Coder::Computed(formula, known) => formula
                .to_array(formula.evaluate(picked)?, &picked.flags(known.select(picked.page)?)),
            _ => picked.page.array(self.slot, picked.rows),
        }
    }

    fn codes<'a>(&mut self, picked: &Picked<'a>) -> Result<Cow<'a, Lane<i64>>> {
        let &Picked { page, rows, .. } = picked;
        if let Coder::Computed(formula, known) = &self.coder {
            let known = picked.flags(known.select(page)?);
            return computed_codes(formula.evaluate(picked)?, &known).map(Cow::Owned);
        }
        Ok(match (page.decoded(self.slot)?, &mut self.coder) {
            (Decoded::Ints(stored), Coder::Merged(firsts)) => {
                Cow::Owned(lanes::look_up(&rows.of_lane(stored), firsts))
            }
            (Decoded::Ints(stored), &mut Coder::Floats(float, null)) => {
                // The null marker may be any float that the chunk lacks, so it could collide with a
                // merged value. The last NaN is merged away, and stands for it instead.
                let merge = |ordinal| {
                    if Some(ordinal) == null { float.bounds().1 } else { float.canonical(ordinal) }
                };
                Cow::Owned(rows.of_lane(stored).map(merge))
            }
            (Decoded::Ints(stored), _) => rows.of_lane(stored),
            (Decoded::Text(values, nulls), Coder::Text(known)) => {
                let code = |&row: &u32| {
                    let next = known.len() as i64;
                    match nulls {
                        Some(nulls) if nulls.is_null(row as usize) => -1,
                        _ => *known.entry_ref(values.get(row as usize)).or_insert(next),
                    }
                };
                Cow::Owned(Lane::Flat(rows.rows().iter().map(code).collect()))
            }
            (Decoded::Text(..), _) => unreachable!("a slot of text has a text coder"),
        })
    }
}

/// Integers that are equal just where a formula's values are, or where both are null.
fn computed_codes(numbers: Numbers, known: &Lane<bool>) -> Result<Lane<i64>> {
    /// Among floats this is a NaN that is merged away.
    const NULL: i64 = i64::MAX - 1;
    let are_floats = matches!(numbers, Numbers::Float(_));
    let mut codes = numbers.zeroed_unless(known).into_integers()?.into_owned();
    if are_floats {
        codes = codes.map(|ordinal| Float::Double.canonical(ordinal));
    }
    match codes.values().contains(&NULL) {
        true => Err(overflow()),
        false => Ok(lanes::zip(&codes, known, |code, known| if known { code } else { NULL })),
    }
}
