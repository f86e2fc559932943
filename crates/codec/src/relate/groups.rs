//! Values dealt into groups by what is known of their rows, with a stream for each group.
//!
//! Each group then gets the codec, the range and the frequencies that suit it: the durations of
//! cheap trips, the readings of one sensor, or the rows in which another column didn't change.

use multiversion::multiversion;

use crate::math::width;
use crate::{Cursor, Draft, Hints, Lane, Result, STRETCH, Selector, ensure};

/// The most groups that a page may have.
pub const MOST_GROUPS: usize = 1 << 10;
/// What a classifier sees of a null.
pub const NULL_INPUT: i64 = i64::MIN;
/// About what it takes to classify one row, to do so from the row before, and to merge its value.
const CLASS_NANOS: f64 = 4.0;
const OWN_CLASS_NANOS: f64 = 12.0;
const MERGE_NANOS: f64 = 5.0;

/// Gives each row a class: the number of cuts that its input has reached.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Classifier {
    /// The leaf that gives the input. Without one, it is the stream's own value in the row before.
    pub leaf: Option<usize>,
    /// Whether to take the input less the one before it.
    pub steps: bool,
    /// They ascend.
    pub cuts: Vec<i64>,
}

/// Finds classes by a table where the cuts lie close, and otherwise by bisection.
pub struct ClassFinder<'a> {
    cuts: &'a [i64],
    /// The class of each input, from the one below the first cut to the last cut.
    table: Vec<u16>,
}

impl<'a> ClassFinder<'a> {
    /// For ascending cuts.
    pub fn new(cuts: &'a [i64]) -> Self {
        const TABLE_LEN: u64 = 1 << 12;
        let mut table = Vec::new();
        if let (Some(&first), Some(&last)) = (cuts.first(), cuts.last())
            && last.abs_diff(first) < TABLE_LEN
            && first > i64::MIN
        {
            (0..)
                .zip(cuts)
                .for_each(|(class, cut)| table.resize((cut - first + 1) as usize, class));
            table.push(cuts.len() as u16);
        }
        ClassFinder { cuts, table }
    }

    /// The class of one input.
    #[inline(always)]
    pub fn of(&self, input: i64) -> u16 {
        if self.table.is_empty() {
            return self.cuts.partition_point(|&cut| cut <= input) as u16;
        }
        let below = self.cuts[0] - 1;
        self.table[(input.max(below).min(self.cuts[self.cuts.len() - 1]) - below) as usize]
    }
}

/// The number of groups that classifiers make together.
pub fn count(classifiers: &[Classifier]) -> usize {
    classifiers.iter().fold(1, |count, it| count.saturating_mul(it.cuts.len() + 1))
}

/// What a classifier takes for each row, from another leaf's values or, if `own`, the stream's.
pub fn inputs(mut values: Vec<i64>, own: bool, steps: bool) -> Vec<i64> {
    if own && values.pop().is_some() {
        values.insert(0, 0);
    }
    let mut before = 0;
    if steps {
        values.iter_mut().for_each(|it| *it = it.wrapping_sub(std::mem::replace(&mut before, *it)));
    }
    values
}

/// What each classifier's class is multiplied by in the number of a group.
fn strides(classifiers: &[Classifier]) -> impl Iterator<Item = (&Classifier, u16)> {
    classifiers.iter().enumerate().map(|(at, it)| (it, count(&classifiers[at + 1..]) as u16))
}

/// Each row's group, as far as other leaves tell it. `sources` has the values of those in turn.
fn groups_of(classifiers: &[Classifier], sources: &[&Lane<i64>], len: usize) -> Vec<u16> {
    let mut groups = vec![0; len];
    for ((it, stride), source) in strides(classifiers).filter(|it| it.0.leaf.is_some()).zip(sources)
    {
        match source {
            Lane::Flat(values) => classify(&mut groups, it, stride, values),
            Lane::Runs { values, ends } => {
                let mut classes = vec![0; values.len()];
                classify(&mut classes, it, stride, values);
                if it.steps {
                    // Within a run every step is 0.
                    let still = stride * it.cuts.partition_point(|&cut| cut <= 0) as u16;
                    groups.iter_mut().for_each(|group| *group += still);
                    for (&start, class) in [0].iter().chain(ends).zip(classes) {
                        groups[start as usize] = groups[start as usize] - still + class;
                    }
                } else {
                    let classes = source.with_values(classes).into_flat();
                    groups.iter_mut().zip(classes).for_each(|(group, class)| *group += class);
                }
            }
        }
    }
    groups
}

/// Adds `stride` times the class of each of a leaf's values to its group.
fn classify(groups: &mut [u16], classifier: &Classifier, stride: u16, values: &[i64]) {
    let finder = ClassFinder::new(&classifier.cuts);
    if !classifier.steps {
        return add_classes(groups, &finder, stride, values);
    }
    let (mut steps, mut before) = (Vec::new(), 0i64);
    for (groups, values) in groups.chunks_mut(STRETCH).zip(values.chunks(STRETCH)) {
        steps.clear();
        steps
            .push(values[0].wrapping_sub(std::mem::replace(&mut before, values[values.len() - 1])));
        steps.extend(values[1..].iter().zip(values).map(|(value, &last)| value.wrapping_sub(last)));
        add_classes(groups, &finder, stride, &steps);
    }
}

#[multiversion(targets = "simd")]
fn add_classes(groups: &mut [u16], finder: &ClassFinder, stride: u16, inputs: &[i64]) {
    /// With up to this many cuts, comparing rows with all of them beats bisection for each row.
    const FEW_CUTS: usize = 48;
    let (cuts, mut groups, mut inputs) = (finder.cuts, groups, inputs);
    if cuts.len() <= if finder.table.is_empty() { FEW_CUTS } else { 4 } {
        let (blocks, sources);
        ((blocks, groups), (sources, inputs)) =
            (groups.as_chunks_mut::<16>(), inputs.as_chunks::<16>());
        for (block, source) in blocks.iter_mut().zip(sources) {
            let mut classes = [cuts.len() as i64; 16];
            for &cut in cuts {
                for (class, &input) in classes.iter_mut().zip(source) {
                    *class -= i64::from(cut > input);
                }
            }
            for (group, class) in block.iter_mut().zip(classes) {
                *group += stride * class as u16;
            }
        }
    }
    groups.iter_mut().zip(inputs).for_each(|(group, &input)| *group += stride * finder.of(input));
}

/// Encodes the values. If `thorough`, a group is drafted in both ways unless one is sure to win.
pub fn draft(
    classifiers: &[Classifier],
    sources: &[&Lane<i64>],
    values: &[i64],
    (selector, hints): (&Selector, Hints),
    thorough: bool,
) -> Draft {
    let mut groups = groups_of(classifiers, sources, values.len());
    for (it, stride) in strides(classifiers).filter(|it| it.0.leaf.is_none()) {
        classify(&mut groups, it, stride, &inputs(values.to_vec(), true, false));
    }
    let mut members = vec![Vec::new(); count(classifiers)];
    (0u32..).zip(groups).for_each(|(row, group)| members[usize::from(group)].push(row));

    let (mut sizes, mut streams) = (Vec::new(), Draft::default());
    for rows in members {
        let value = |&row: &u32| values[row as usize];
        let step =
            |row: &u32| value(row).wrapping_sub(row.checked_sub(1).map_or(0, |it| value(&it)));
        // Steps pay if a value lies nearer to the row before than to its group's value before.
        let pairs = rows.windows(2).step_by((rows.len() / 1024) | 1);
        let (near, far) = pairs.fold((0, 0), |(near, far), pair| {
            let within = value(&pair[1]).abs_diff(value(&pair[0]));
            (near + width(step(&pair[1]).unsigned_abs()), far + width(within))
        });
        let of_values = || (0, selector.ints(rows.iter().map(value).collect(), hints));
        let of_steps = || (1, selector.child()(rows.iter().map(step).collect()));
        let (mode, stream) = if thorough && near < far && 2 * near > far {
            let by_cost = |a: &(i64, Draft), b: &(i64, Draft)| {
                selector.cost(&a.1).total_cmp(&selector.cost(&b.1))
            };
            std::cmp::min_by(of_values(), of_steps(), by_cost)
        } else if 10 * near < 9 * far {
            of_steps()
        } else {
            of_values()
        };
        sizes.push(2 * rows.len() as i64 + mode);
        streams = streams.then(stream);
    }
    let nanos = |it: &Classifier| if it.leaf.is_some() { CLASS_NANOS } else { OWN_CLASS_NANOS };
    let nanos = MERGE_NANOS + classifiers.iter().map(nanos).sum::<f64>();
    selector.child()(sizes).then(streams).taking(nanos * values.len() as f64)
}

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
