//! Finds what to deal a column's values into groups by, once the order of the rows is known.

use colfold_codec::math::{log2, width};
use colfold_codec::relate::groups::{ClassFinder, inputs};
use colfold_format::limits::{PAGE_ROWS, REFERENCES};
use rayon::prelude::*;

use super::survey::{SampleSurvey, neighbours};
use crate::cost::SampledStream;
use crate::cost::tuning::{self, GroupSearch};
use crate::plan::{PlannedClassifier, PlannedReference};
use crate::profile::RowSet;
use crate::references::{class_source, cuts};

/// Values and steps are each told apart in this many symbols.
const SYMBOLS: usize = 32;
/// The most classes of an input that has few values, of any other, and of steps.
const EXACT_CLASSES: usize = 128;
const VALUE_CLASSES: usize = 16;
const STEP_CLASSES: usize = 6;
/// The most groups that several classifiers may make.
const JOINT_GROUPS: usize = 512;

/// About `count` of the values, evenly spread.
fn spread(values: &[i64], count: usize) -> Vec<i64> {
    values.iter().step_by((values.len() / count) | 1).copied().collect()
}

/// The group of each row of the sample under some classifiers.
#[derive(Clone)]
struct Grouping {
    planned: Vec<PlannedClassifier>,
    groups: Vec<u16>,
    count: usize,
}

impl Grouping {
    fn new(planned: PlannedClassifier, source: Vec<i64>) -> Option<Grouping> {
        let inputs = inputs(source, planned.leaf.is_none(), planned.steps);
        let cuts =
            cuts(spread(&inputs, (32 * planned.classes).max(inputs.len() / 16)), planned.classes);
        let finder = ClassFinder::new(&cuts);
        let groups = inputs.into_iter().map(|input| finder.of(input)).collect();
        (!cuts.is_empty()).then(|| Grouping {
            planned: vec![planned],
            groups,
            count: cuts.len() + 1,
        })
    }

    fn joined(&self, other: &Grouping) -> Grouping {
        let pairs = self.groups.iter().zip(&other.groups);
        Grouping {
            planned: [&self.planned[..], &other.planned].concat(),
            groups: pairs
                .map(|(own, other_group)| own * other.count as u16 + other_group)
                .collect(),
            count: self.count * other.count,
        }
    }

    /// Whether its groups are long stretches of rows, which pages cut apart in any case.
    fn follows_order(&self) -> bool {
        self.groups.windows(2).filter(|pair| pair[0] != pair[1]).nth(2 * self.count).is_none()
    }
}

/// A coarse picture of a stream: a symbol for each value, and the bits that each symbol leaves.
struct Symbols {
    symbols: Vec<u8>,
    rests: [f64; SYMBOLS],
}

impl Symbols {
    fn new(values: Vec<i64>, stream: &SampledStream) -> Symbols {
        let cuts = cuts(spread(&values, 1024), SYMBOLS);
        let finder = ClassFinder::new(&cuts);
        let symbols: Vec<u8> = values.iter().map(|&value| finder.of(value) as u8).collect();
        let (mut counts, mut rests, mut last) = ([0; SYMBOLS], [0.0; SYMBOLS], [None; SYMBOLS]);
        for (&symbol, value) in symbols.iter().zip(values) {
            let symbol = usize::from(symbol);
            let gap = last[symbol].replace(value).map_or(0, |it: i64| width(it.abs_diff(value)));
            (counts[symbol], rests[symbol]) = (counts[symbol] + 1, rests[symbol] + f64::from(gap));
        }
        // The rests are scaled to add up to what the finer estimate of the whole stream says.
        let known = colfold_codec::math::entropy_bits(counts);
        let wanted = (stream.unordered() * symbols.len() as f64 - known).max(0.0);
        let scale = wanted / rests.iter().sum::<f64>().max(1.0);
        let rests = std::array::from_fn(|at| scale * rests[at] / f64::from(counts[at].max(1)));
        Symbols { symbols, rests }
    }
}

/// Judges groupings on a sample of sorted stretches.
pub struct GroupFinder<'a> {
    survey: &'a SampleSurvey<'a>,
    search: GroupSearch,
    rows: &'a [u32],
    /// The leaves that may classify, and the groupings by each.
    leaves: Vec<usize>,
    groupings: Vec<Vec<Grouping>>,
    /// `n × log2(n)` for each count.
    n_log_n: Vec<f32>,
}

impl<'a> GroupFinder<'a> {
    pub fn new(survey: &'a SampleSurvey, rows: &'a [u32], search: GroupSearch) -> Self {
        let columns = &survey.table.columns;
        let mut leaves = survey.varying();
        leaves.retain(|&leaf| {
            !columns[leaf].is_text()
                || tuning::COMMON_TEXT_ROWS * columns[leaf].cardinality() <= survey.len
        });
        let groupings_by = |&leaf: &usize| {
            let source = class_source(&columns[leaf], &RowSet::Picked(rows));
            Self::groupings(Some(leaf), source, columns[leaf].cardinality())
        };
        let groupings = leaves.par_iter().map(groupings_by).collect();
        let n_log_n = (0..=rows.len()).map(|n| (n as f64 * log2(n.max(1) as f64)) as f32).collect();
        GroupFinder { survey, search, rows, leaves, groupings, n_log_n }
    }

    fn groupings(leaf: Option<usize>, source: Vec<i64>, cardinality: usize) -> Vec<Grouping> {
        let exact = (VALUE_CLASSES + 1..=EXACT_CLASSES).contains(&cardinality);
        let kinds = [(false, VALUE_CLASSES), (true, STEP_CLASSES)].into_iter();
        let grouping = |(steps, classes)| {
            Grouping::new(PlannedClassifier { leaf, steps, classes }, source.clone())
        };
        kinds.chain(exact.then_some((false, EXACT_CLASSES))).filter_map(grouping).collect()
    }

    /// The bits for each row, if each group has its values or its steps, whichever take fewer.
    fn bits(&self, groups: &[u16], count: usize, pictures: &[Symbols; 2]) -> f64 {
        let mut counts = vec![[[0u32; SYMBOLS]; 2]; count];
        for (&group, (&value, &step)) in
            groups.iter().zip(pictures[0].symbols.iter().zip(&pictures[1].symbols))
        {
            let counts = &mut counts[usize::from(group)];
            counts[0][usize::from(value) % SYMBOLS] += 1;
            counts[1][usize::from(step) % SYMBOLS] += 1;
        }
        let in_sample = self.rows.len() as f64 / self.survey.len.min(PAGE_ROWS) as f64;
        let bits_of = |counts: &[u32; SYMBOLS], picture: &Symbols| {
            let (mut bits, mut total) = (tuning::GROUP_BITS * in_sample, 0);
            for (&count, rest) in counts.iter().zip(&picture.rests).filter(|it| *it.0 > 0) {
                let table =
                    tuning::LUCK_BITS + tuning::SYMBOL_BITS * in_sample * (1.0 + rest / 4.0);
                bits += f64::from(count) * rest - f64::from(self.n_log_n[count as usize]) + table;
                total += count as usize;
            }
            if total == 0 { 0.0 } else { bits + f64::from(self.n_log_n[total]) }
        };
        let each = counts
            .iter()
            .map(|it| bits_of(&it[0], &pictures[0]).min(bits_of(&it[1], &pictures[1])));
        each.sum::<f64>() / groups.len() as f64
    }

    /// The best few ways to add classifiers to a reference of `target`, and the bits that each
    /// saves in a row. `targets` leaves share the budget of the search.
    pub fn find(
        &self,
        target: usize,
        base: &PlannedReference,
        targets: usize,
    ) -> Option<Vec<(f64, PlannedReference)>> {
        let SampleSurvey { table, len, profile, .. } = *self.survey;
        let values = base.likely_residual(table, target, self.rows)?;
        let steps = inputs(values.clone(), false, true);
        let streams = [&values, &steps].map(|values| SampledStream::new(values.clone(), profile));
        let own = match self.search.by_row_before {
            true => Self::groupings(None, values.clone(), table.columns[target].cardinality()),
            false => Vec::new(),
        };
        let pictures = [Symbols::new(values, &streams[0]), Symbols::new(steps, &streams[1])];
        let in_parts = |parts: usize| {
            let groups = (0..self.rows.len()).map(|at| (at * parts / self.rows.len()) as u16);
            self.bits(&Vec::from_iter(groups), parts, &pictures)
        };
        let alone = in_parts(1).min(streams[0].bits_in_turn());
        let in_pages =
            alone.min(in_parts(len.div_ceil(PAGE_ROWS).min(self.rows.len().div_ceil(256))));
        let saving = |it: &Grouping| {
            let bits = self.bits(&it.groups, it.count, &pictures);
            let time = self.search.classifier_bits * it.planned.len() as f64;
            (if it.follows_order() { in_pages } else { alone }) - bits - time
        };
        let with =
            |it: &Grouping| PlannedReference { classifiers: it.planned.clone(), ..base.clone() };
        let fits = |it: &Grouping| {
            let mut leaves: Vec<usize> = with(it).leaves().collect();
            leaves.sort_unstable();
            leaves.dedup();
            leaves.len() <= REFERENCES && !leaves.contains(&target)
        };

        let visits = self.search.visits.of(len * self.leaves.len());
        let reach = (visits / (3 * self.rows.len() * targets)).max(4);
        let place = self.leaves.partition_point(|&leaf| leaf < target);
        let near = neighbours(&self.groupings, place, reach).iter().flatten();
        // Series of floats that follow one another may each have their own digits and their own
        // few values. No estimate sees that, so they get the benefit of the doubt.
        let is_mixed = table.float(target).is_some() && *base == PlannedReference::default();
        let is_series = |it: &Grouping| !it.planned[0].steps && it.count > 2 && it.follows_order();
        let hoped = |it: &Grouping| match is_mixed && is_series(it) {
            true => saving(it).max(0.0) + tuning::SERIES_SHARE * alone * log2(it.count as f64),
            false => saving(it),
        };
        let mut singles: Vec<(f64, &Grouping)> =
            near.chain(&own).filter(|it| fits(it)).map(|it| (hoped(it), it)).collect();
        singles.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut found: Vec<_> =
            singles.iter().take(3).map(|(saved, it)| (*saved, with(it))).collect();
        let mut best = singles.first().map(|&(saved, it)| (saved, it.clone()))?;
        while best.0 > 0.0 && best.1.planned.len() < self.search.classifiers {
            let partners = singles.iter().map(|it| it.1).filter(|it| {
                !best.1.planned.contains(&it.planned[0]) && it.count * best.1.count <= JOINT_GROUPS
            });
            let joined = partners.take(self.search.partners).map(|it| best.1.joined(it));
            let wider = joined.filter(fits).map(|it| (saving(&it), it));
            let Some(wider) = wider.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            if wider.0 < tuning::CLASSIFIER_MARGIN * best.0 {
                break;
            }
            found.push((wider.0, with(&wider.1)));
            best = wider;
        }
        Some(found)
    }
}
