//! Values dealt into groups by what is known of their rows, with a stream for each group.
//!
//! Each group then gets the codec, the range and the frequencies that suit it: the durations of
//! cheap trips, the readings of one sensor, or the rows in which another column didn't change.

mod classes;
mod decode;

pub use classes::{ClassFinder, Classifier, count, inputs};
use classes::{classify, groups_of, strides};
pub use decode::decode;

use crate::math::width;
use crate::{Draft, Hints, Lane, Selector};

/// The most groups that a page may have.
pub const MOST_GROUPS: usize = 1 << 10;
/// What a classifier sees of a null.
pub const NULL_INPUT: i64 = i64::MIN;
/// About what it takes to classify one row, to do so from the row before, and to merge its value.
const CLASS_NANOS: f64 = 4.0;
const OWN_CLASS_NANOS: f64 = 12.0;
const MERGE_NANOS: f64 = 5.0;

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
