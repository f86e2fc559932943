//! GroupNumbers combinations of keys in the order that they first appear.

use colfold_codec::{Lane, math};
use hashbrown::HashMap;

use crate::lanes;

/// The most entries of a table that is indexed by combinations.
const DIRECT_KEYS: u64 = 1 << 23;

/// In a table, each combination has its number plus 1, or 0.
enum GroupNumbers {
    Direct(Vec<u32>),
    /// A table for the multiples of a step, such as whole minutes among timestamps.
    Spaced {
        step: u64,
        table: Vec<u32>,
        others: HashMap<i64, u32>,
    },
    /// Keyed by the number that the columns before gave, and the combination of some more.
    Hashed(HashMap<(u32, i64), u32>),
}

pub struct Index {
    numbers: GroupNumbers,
    pub count: u32,
}

impl Index {
    pub fn hashed() -> Index {
        Index { numbers: GroupNumbers::Hashed(HashMap::new()), count: 0 }
    }

    /// For the first columns of a key, whose combinations in about `rows` rows are below `size`.
    /// Most of them should be multiples of `step`, which is not 0.
    pub fn below(size: u64, step: u64, rows: usize) -> Index {
        let (most, multiples) = (DIRECT_KEYS.min(64 * rows as u64), size.div_ceil(step));
        let numbers = if size <= most {
            GroupNumbers::Direct(vec![0; size as usize])
        } else if multiples <= most {
            GroupNumbers::Spaced {
                step,
                table: vec![0; multiples as usize],
                others: HashMap::new(),
            }
        } else {
            return Index::hashed();
        };
        Index { numbers, count: 0 }
    }

    /// What grows with the number of groups.
    pub fn bytes(&self) -> usize {
        match &self.numbers {
            GroupNumbers::Direct(_) => 0,
            GroupNumbers::Spaced { others, .. } => others.allocation_size(),
            GroupNumbers::Hashed(known) => known.allocation_size(),
        }
    }

    /// The number of each combination. `firsts` gets the places of those that are new.
    pub fn number(
        &mut self,
        before: &Lane<u32>,
        combined: &Lane<i64>,
        firsts: &mut Vec<u32>,
    ) -> Lane<u32> {
        let count = &mut self.count;
        let mut create = |place: usize| {
            firsts.push(place as u32);
            *count += 1;
            *count - 1
        };
        let mut enter = |entry: &mut u32, place: usize| {
            if *entry == 0 {
                *entry = create(place) + 1;
            }
            *entry - 1
        };
        match &mut self.numbers {
            GroupNumbers::Direct(table) => {
                // Only false statistics can put a combination past the table.
                let (last, table) = (table.len() - 1, &mut table[..]);
                let entry = |combination: i64| (combination as usize).min(last);
                // Looking up alone is a loop without branches, and most pages bring no new group.
                let mut groups = combined.map(|it| table[entry(it)].wrapping_sub(1));
                fill_in(&mut groups, combined, |it, place| enter(&mut table[entry(it)], place));
                groups
            }
            GroupNumbers::Spaced { step, table, others } => {
                // This is one to one, so whatever is no multiple lands past the table.
                let (shift, inverse) = math::reciprocal(*step);
                let entry = |combination: i64| {
                    let quotient = (combination as u64).wrapping_mul(inverse).rotate_right(shift);
                    usize::try_from(quotient).unwrap_or(usize::MAX)
                };
                let mut groups =
                    combined.map(|it| table.get(entry(it)).unwrap_or(&0).wrapping_sub(1));
                fill_in(&mut groups, combined, |it, place| match table.get_mut(entry(it)) {
                    Some(entry) => enter(entry, place),
                    None => enter(others.entry(it).or_default(), place),
                });
                groups
            }
            GroupNumbers::Hashed(known) => {
                let pairs = lanes::zip(before, combined, |before, it| (before, it));
                let number =
                    |(place, &pair): (usize, _)| enter(known.entry(pair).or_default(), place);
                pairs.with_values(pairs.values().iter().enumerate().map(number).collect())
            }
        }
    }
}

/// Gives a number to the combinations that a first look found none for.
fn fill_in(
    groups: &mut Lane<u32>,
    combined: &Lane<i64>,
    mut number: impl FnMut(i64, usize) -> u32,
) {
    if groups.values().contains(&u32::MAX) {
        let rows = groups.values_mut().iter_mut().zip(combined.values()).enumerate();
        for (place, (group, &combination)) in rows.filter(|(_, (group, _))| **group == u32::MAX) {
            *group = number(combination, place);
        }
    }
}
