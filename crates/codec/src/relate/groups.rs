//! Values dealt into groups by what is known of their rows, with a stream for each group.
//!
//! Each group then gets the codec, the range and the frequencies that suit it: the durations of
//! cheap trips, the readings of one sensor, or the rows in which another column didn't change.

use multiversion::multiversion;

use crate::math::width;
use crate::{Cursor, Draft, Hints, Result, Selector, ensure};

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
fn groups_of(classifiers: &[Classifier], sources: Vec<Vec<i64>>, len: usize) -> Vec<u16> {
    let mut groups = vec![0; len];
    for ((it, stride), source) in strides(classifiers).filter(|it| it.0.leaf.is_some()).zip(sources)
    {
        add_classes(&mut groups, &it.cuts, stride, &inputs(source, false, it.steps));
    }
    groups
}

#[multiversion(targets = "simd")]
fn add_classes(groups: &mut [u16], cuts: &[i64], stride: u16, inputs: &[i64]) {
    /// With up to this many cuts, comparing rows with all of them beats bisection for each row.
    const FEW_CUTS: usize = 48;
    let finder = ClassFinder::new(cuts);
    let (mut groups, mut inputs) = (groups, inputs);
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
    sources: Vec<Vec<i64>>,
    values: &[i64],
    (selector, hints): (&Selector, Hints),
    thorough: bool,
) -> Draft {
    let mut groups = groups_of(classifiers, sources, values.len());
    for (it, stride) in strides(classifiers).filter(|it| it.0.leaf.is_none()) {
        add_classes(&mut groups, &it.cuts, stride, &inputs(values.to_vec(), true, it.steps));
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

/// Decodes `len` values. There must be at most [`MOST_GROUPS`] groups.
pub fn decode(
    input: &mut Cursor,
    classifiers: &[Classifier],
    sources: Vec<Vec<i64>>,
    len: usize,
) -> Result<Vec<i64>> {
    const UNEVEN: &str = "the groups of a page don't match its rows";
    // For each group: where its next value is, and all ones if that is a step.
    let (mut dealt, mut cursors, mut ends) = (Vec::with_capacity(len), Vec::new(), Vec::new());
    for size in input.ints(count(classifiers))? {
        ensure(size as u64 / 2 <= (len - dealt.len()) as u64, UNEVEN)?;
        cursors.push((dealt.len(), -(size & 1)));
        dealt.extend(input.ints(size as usize / 2)?);
        ends.push(dealt.len());
    }
    ensure(dealt.len() == len, UNEVEN)?;

    let groups = groups_of(classifiers, sources, len);
    let mut take = |group: u16, before: i64| {
        let (next, mask) = &mut cursors[usize::from(group)];
        *next += 1;
        dealt.get(*next - 1).copied().unwrap_or(0).wrapping_add(before & *mask)
    };
    let own = strides(classifiers).filter(|it| it.0.leaf.is_none());
    let own: Vec<_> =
        own.map(|(it, stride)| (ClassFinder::new(&it.cuts), it.steps, stride)).collect();
    let (mut before, mut step) = (0i64, 0i64);
    let next = |mut group: u16| {
        for (finder, steps, stride) in &own {
            group += stride * finder.of(if *steps { step } else { before });
        }
        let value = take(group, before);
        (before, step) = (value, value.wrapping_sub(before));
        value
    };
    let values = groups.into_iter().map(next).collect();
    ensure(cursors.iter().map(|cursor| cursor.0).eq(ends), UNEVEN)?;
    Ok(values)
}
