//! Finds the group of each row.

use multiversion::multiversion;

use crate::{Lane, STRETCH};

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
pub(super) fn strides(classifiers: &[Classifier]) -> impl Iterator<Item = (&Classifier, u16)> {
    classifiers.iter().enumerate().map(|(at, it)| (it, count(&classifiers[at + 1..]) as u16))
}

/// Each row's group, as far as other leaves tell it. `sources` has the values of those in turn.
pub(super) fn groups_of(
    classifiers: &[Classifier],
    sources: &[&Lane<i64>],
    len: usize,
) -> Vec<u16> {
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
pub(super) fn classify(groups: &mut [u16], classifier: &Classifier, stride: u16, values: &[i64]) {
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
