//! Merges the groups' streams back into the order of the rows.

use multiversion::multiversion;

use super::MOST_GROUPS;
use super::classes::{ClassFinder, Classifier, count, groups_of, strides};
use crate::{Cursor, Lane, Result, STRETCH, ensure};

const UNEVEN: &str = "the groups of a page don't match its rows";

/// Where a group's values lie among those of all groups.
#[derive(Clone, Copy)]
struct GroupCursor {
    next: u32,
    end: u32,
    /// All ones if they are steps.
    mask: i64,
}

/// Decodes `len` values. There must be at most [`MOST_GROUPS`] groups.
pub fn decode(
    input: &mut Cursor,
    classifiers: &[Classifier],
    sources: &[&Lane<i64>],
    len: usize,
) -> Result<Vec<i64>> {
    /// From this many rows for each change of group, whole runs are copied.
    const LONG_RUN: usize = 12;
    let (mut dealt, mut cursors) = (Vec::with_capacity(len), Vec::new());
    for size in input.ints(count(classifiers))? {
        ensure(size as u64 / 2 <= (len - dealt.len()) as u64, UNEVEN)?;
        let next = dealt.len();
        input.int_reader(size as usize / 2)?.append_to(&mut dealt, |_, _| Ok(()))?;
        cursors.push(GroupCursor { next: next as u32, end: dealt.len() as u32, mask: -(size & 1) });
    }
    ensure(dealt.len() == len, UNEVEN)?;

    let groups = groups_of(classifiers, sources, len);
    let changes =
        || groups.iter().zip(&groups[1..]).map(|(a, b)| usize::from(a != b)).sum::<usize>();
    let values = if classifiers.iter().any(|it| it.leaf.is_none()) {
        merge_by_own(classifiers, &dealt, &mut cursors, &groups)
    } else if len == 0 || LONG_RUN * changes() < len {
        merge_runs(&dealt, &mut cursors, &groups)?
    } else {
        merge_rows(&dealt, &mut cursors, &groups)
    };
    ensure(cursors.iter().all(|cursor| cursor.next == cursor.end), UNEVEN)?;
    Ok(values)
}

impl GroupCursor {
    /// The group's next value, in the row after one that has the value `before`.
    #[inline(always)]
    fn take(&mut self, dealt: &[i64], before: i64) -> i64 {
        self.next += 1;
        dealt.get(self.next as usize - 1).copied().unwrap_or(0).wrapping_add(before & self.mask)
    }
}

fn merge_runs(dealt: &[i64], cursors: &mut [GroupCursor], groups: &[u16]) -> Result<Vec<i64>> {
    let mut values = Vec::with_capacity(groups.len());
    for run in groups.chunk_by(|a, b| a == b) {
        let cursor = &mut cursors[usize::from(run[0])];
        ensure(run.len() <= (cursor.end - cursor.next) as usize, UNEVEN)?;
        let taken = &dealt[cursor.next as usize..][..run.len()];
        cursor.next += run.len() as u32;
        let mut before = values.last().copied().unwrap_or(0i64);
        match cursor.mask {
            0 => values.extend_from_slice(taken),
            _ => values.extend(taken.iter().map(|&step| {
                before = before.wrapping_add(step);
                before
            })),
        }
    }
    Ok(values)
}

/// A load may have to wait until earlier stores know their places. So eight groups are loaded at
/// once, and the values are fetched only when the places of a whole stretch are known.
#[multiversion(targets = "simd")]
fn merge_rows(dealt: &[i64], cursors: &mut [GroupCursor], groups: &[u16]) -> Vec<i64> {
    /// Set in the place of a step.
    const STEP: u32 = 1 << 31;
    let mut next = [0u32; MOST_GROUPS];
    next.iter_mut().zip(&*cursors).for_each(|(next, it)| *next = it.next | it.mask as u32 & STEP);
    let (mut values, mut places, mut before) =
        (Vec::with_capacity(groups.len()), [0; STRETCH], 0i64);
    for groups in groups.chunks(STRETCH) {
        let mut place_of = |group: u16| {
            let next = &mut next[usize::from(group) % MOST_GROUPS];
            std::mem::replace(next, *next + 1)
        };
        let (eights, rest) = groups.as_chunks::<8>();
        for (places, &eight) in places.as_chunks_mut::<8>().0.iter_mut().zip(eights) {
            for at in 0..8 {
                places[at] = place_of(eight[at]);
            }
        }
        places[8 * eights.len()..]
            .iter_mut()
            .zip(rest)
            .for_each(|(it, &group)| *it = place_of(group));
        crate::append_mapped(&places[..groups.len()], &mut values, {
            let mut before = before;
            move |place| {
                let value = dealt.get((place & !STEP) as usize).copied().unwrap_or(0);
                before = value.wrapping_add(before & i64::from(place as i32 >> 31));
                before
            }
        });
        before = values[values.len() - 1];
    }
    cursors.iter_mut().zip(next).for_each(|(cursor, next)| cursor.next = next & !STEP);
    values
}

/// For classifiers that take the stream's own values, which `groups` leaves out.
fn merge_by_own(
    classifiers: &[Classifier],
    dealt: &[i64],
    cursors: &mut [GroupCursor],
    groups: &[u16],
) -> Vec<i64> {
    let own = strides(classifiers).filter(|it| it.0.leaf.is_none());
    let own: Vec<_> =
        own.map(|(it, stride)| (ClassFinder::new(&it.cuts), it.steps, stride)).collect();
    let (mut before, mut step) = (0i64, 0i64);
    let next = |&(mut group): &u16| {
        for (finder, steps, stride) in &own {
            group += stride * finder.of(if *steps { step } else { before });
        }
        let value = cursors[usize::from(group)].take(dealt, before);
        (before, step) = (value, value.wrapping_sub(before));
        value
    };
    groups.iter().map(next).collect()
}
