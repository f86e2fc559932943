//! Numbers the groups of one segment as they appear, for keys that have no grid. It hashes codes
//! and runs rather than values.

use std::borrow::Cow;

use arrow::array::{Array, ArrayRef, new_empty_array};
use arrow::compute::concat;
use colfold_codec::float::Float;
use colfold_codec::{Interner, Lane};
use colfold_expr::checked::{Formula, Numbers, SlotValues, overflow};
use colfold_format::types::Flat;
use hashbrown::HashMap;

use super::query::GroupKey;
use crate::numbers::Picked;
use crate::selection::Selection;
use crate::storage::SegmentReader;
use crate::{Result, lanes};

/// What an interner takes for each value, beside its bytes.
const INTERNED_BYTES: usize = 56;

/// How a key becomes integers that are equal just where SQL calls its values equal.
enum Coder<'q> {
    Stored,
    /// Ordinals, among which zeros and NaNs are merged, and the null marker.
    Floats(Float, Option<i64>),
    /// For each code of a dictionary of floats, the first code of an equal value.
    Merged(Vec<i64>),
    Text(Interner),
    Computed(&'q Formula),
}

/// One of the keys.
struct Level<'q> {
    slots: &'q [usize],
    coder: Coder<'q>,
    /// Numbers each pair of a number from the level before and an integer of this key.
    numbers: HashMap<(u32, i64), u32>,
    /// The key's value in each group, in pieces.
    values: Vec<ArrayRef>,
}

pub struct Groups<'q> {
    levels: Vec<Level<'q>>,
    count: usize,
    value_bytes: usize,
}

impl<'q> Groups<'q> {
    pub fn new(segment: &SegmentReader, keys: &'q [GroupKey]) -> Result<Self> {
        let level = |key: &'q GroupKey| {
            let coder = Coder::new(segment, key)?;
            Ok(Level { slots: &key.slots, coder, numbers: HashMap::new(), values: Vec::new() })
        };
        let levels = keys.iter().map(level).collect::<Result<_>>()?;
        Ok(Groups { levels, count: 0, value_bytes: 0 })
    }

    /// The number of groups so far.
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn bytes(&self) -> usize {
        let level = |level: &Level| {
            let Coder::Text(known) = &level.coder else { return level.numbers.allocation_size() };
            let values = known.values();
            level.numbers.allocation_size() + values.data().len() + INTERNED_BYTES * values.len()
        };
        self.value_bytes + self.levels.iter().map(level).sum::<usize>()
    }

    /// The group of each row.
    pub fn assign(&mut self, picked: &Picked) -> Result<Lane<u32>> {
        let mut groups = Lane::constant(0, picked.len);
        for (depth, level) in self.levels.iter_mut().enumerate() {
            let codes = level.codes(picked)?;
            if let (0, Coder::Text(_)) = (depth, &level.coder) {
                groups = codes.map(|id| id as u32);
                continue;
            }
            let pairs = lanes::zip(&groups, &codes, |before, code| (before, code));
            let number = |&pair: &(u32, i64)| {
                let next = level.numbers.len() as u32;
                *level.numbers.entry(pair).or_insert(next)
            };
            groups = pairs.with_values(pairs.values().iter().map(number).collect());
        }
        let (mut firsts, mut row) = (Vec::new(), 0);
        groups.for_each_run(|group, rows| {
            if group as usize == self.count + firsts.len() {
                firsts.push(row);
            }
            row += rows;
        });
        self.count += firsts.len();
        if !firsts.is_empty() {
            let firsts = Selection::Rows(firsts);
            for level in &mut self.levels {
                let array = level.values_in(picked, &firsts)?;
                self.value_bytes += array.get_array_memory_size();
                level.values.push(array);
            }
        }
        Ok(groups)
    }

    /// For each of the keys, its value in each group.
    pub fn into_values(self, keys: &[GroupKey]) -> Result<Vec<ArrayRef>> {
        let joined = |(level, key): (Level, &GroupKey)| match level.values.is_empty() {
            true => Ok(new_empty_array(key.field.data_type())),
            false => Ok(concat(&Vec::from_iter(level.values.iter().map(AsRef::as_ref)))?),
        };
        self.levels.into_iter().zip(keys).map(joined).collect()
    }
}

impl<'q> Coder<'q> {
    fn new(segment: &SegmentReader, key: &'q GroupKey) -> Result<Self> {
        if let Some(formula) = &key.formula {
            return Ok(Coder::Computed(formula));
        }
        let (slot, reader) = (key.slots[0], &segment.slots[key.slots[0]]);
        let Some(float) = reader.leaf().kind.ordinals_in(reader.chunk().domain) else {
            return Ok(if reader.holds_text() {
                Coder::Text(Interner::default())
            } else {
                Coder::Stored
            });
        };
        let entries = segment.dictionary(slot)?.map(|dictionary| &dictionary.entries);
        let Some(Flat::Ints { values, .. }) = entries else {
            return Ok(Coder::Floats(float, reader.chunk().null));
        };
        let first = |&value| {
            values.partition_point(|&other| float.canonical(other) < float.canonical(value))
        };
        let firsts = values.iter().map(first).chain([values.len()]);
        Ok(Coder::Merged(firsts.map(|code| code as i64).collect()))
    }
}

impl Level<'_> {
    fn values_in(&self, picked: &Picked, rows: &Selection) -> Result<ArrayRef> {
        let Coder::Computed(formula) = self.coder else {
            return picked.only(rows).array(self.slots[0]);
        };
        let known = picked.known(self.slots, Some(formula))?.into_flags(picked.len);
        formula.to_array(formula.evaluate(&picked.only(rows))?, &rows.of_lane(&known))
    }

    fn codes<'p>(&mut self, picked: &'p Picked) -> Result<Cow<'p, Lane<i64>>> {
        let stored = || picked.stored(self.slots[0]);
        Ok(Cow::Owned(match &mut self.coder {
            Coder::Stored => return stored().map(Cow::Borrowed),
            Coder::Merged(firsts) => lanes::look_up(stored()?, firsts),
            // The null marker may be any float that the chunk lacks, so it could collide with a
            // merged value. The last NaN is merged away, and stands for it instead.
            &mut Coder::Floats(float, null) => stored()?.map(|ordinal| {
                if Some(ordinal) == null { float.bounds().1 } else { float.canonical(ordinal) }
            }),
            Coder::Text(known) => {
                let values = picked.text(self.slots[0])?;
                let valid = picked.known(self.slots, None)?.into_flags(picked.len).into_flat();
                let id = |(ends, valid): (&[i64], bool)| {
                    i64::from(known.id(values.data(), ends[0] as usize..ends[1] as usize, valid))
                };
                Lane::Flat(values.offsets().windows(2).zip(valid).map(id).collect())
            }
            Coder::Computed(formula) => {
                let known = picked.known(self.slots, Some(formula))?.into_flags(picked.len);
                computed_codes(formula.evaluate(picked)?, &known)?
            }
        }))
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
