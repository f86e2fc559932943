//! Finds columns that take few values once one, two or three others are known.

use colfold_codec::math::{self, entropy_bits, log2};
use colfold_format::limits::most_contexts;
use colfold_format::types::Flat;
use colfold_order::{Codes, RowOrder, sort_rows};
use rayon::prelude::*;

use super::survey::{ReferenceEstimate, SampleSurvey, neighbours};
use crate::cost::tuning::{self, SearchEffort};
use crate::plan::PlannedReference;
use crate::profile::{CodingEffort, LeafValues, SegmentValues, StoredAs};
use crate::{Profile, cost, sample};

/// What a lookup may predict: a column, or what arithmetic leaves of one.
struct LookupTarget {
    target: usize,
    planned: PlannedReference,
    /// The bits for each row without a lookup.
    bits: f64,
    fixed: f64,
    /// Its values in the shared sample.
    ids: DenseIds,
}

/// Values, numbered densely enough to index a table.
struct DenseIds {
    ids: Vec<u32>,
    count: usize,
}

/// Some rows, gathered by context.
struct ContextGroups {
    /// Places among the rows, context by context.
    order: Vec<u32>,
    ends: Vec<u32>,
    /// How many times more rows each context has in the whole table.
    growth: f64,
    size: usize,
}

fn ids_of(
    table: &SegmentValues,
    target: usize,
    planned: &PlannedReference,
    rows: &[u32],
) -> Option<DenseIds> {
    let values = planned.likely_residual(table, target, rows)?;
    let (min, max) = math::min_max(&values);
    if max.abs_diff(min) < 2 * rows.len() as u64 {
        let ids = values.iter().map(|value| (value - min) as u32).collect();
        return Some(DenseIds { ids, count: (max - min) as usize + 1 });
    }
    let flat = Flat::Ints { values, domain: table.columns[target].domain(), null: None };
    LeafValues::of(flat, CodingEffort::Always)
        .codes()
        .map(|(ids, count)| DenseIds { ids: ids.to_vec(), count })
}

impl ContextGroups {
    fn new(
        table: &SegmentValues,
        contexts: &[usize],
        rows: &[u32],
        growth: f64,
    ) -> Option<ContextGroups> {
        let mut combined = vec![0u32; rows.len()];
        let mut size = 1;
        for &leaf in contexts {
            let (codes, cardinality) = table.columns[leaf].codes()?;
            size = Some(size * cardinality).filter(|&size| size <= most_contexts(table.rows))?;
            combined.iter_mut().zip(rows).for_each(|(context, &row)| {
                *context = *context * cardinality as u32 + codes[row as usize]
            });
        }
        let order = sort_rows(
            &[Codes { codes: &combined, cardinality: size as u32 }],
            rows.len(),
            RowOrder::Lex,
        );
        let changes = |&end: &usize| {
            end == order.len() || combined[order[end] as usize] != combined[order[end - 1] as usize]
        };
        let ends = (1..=order.len()).filter(changes).map(|end| end as u32).collect();
        Some(ContextGroups { order, ends, growth, size })
    }

    /// The bits for each row that the ranks take, and those that the table does.
    fn judge(&self, subject: &DenseIds, value_bits: f64, table_rows: usize) -> (f64, f64) {
        let mut counts = vec![0u32; subject.count];
        let (mut seen, mut sorted, mut ranks) =
            (vec![0u32; self.order.len() + 1], Vec::new(), Vec::new());
        let (mut pairs, mut singles, mut start) = (0, 0, 0);
        for &end in &self.ends {
            let mut distinct = 0;
            for &place in &self.order[start..end as usize] {
                let id = subject.ids[place as usize];
                seen[distinct] = id;
                distinct += usize::from(counts[id as usize] == 0);
                counts[id as usize] += 1;
            }
            sorted.clear();
            sorted.extend(
                seen[..distinct].iter().map(|&id| std::mem::take(&mut counts[id as usize])),
            );
            sorted.sort_unstable();
            ranks.resize(ranks.len().max(distinct), 0);
            ranks.iter_mut().zip(sorted.iter().rev()).for_each(|(total, count)| *total += count);
            pairs += distinct;
            singles += sorted.partition_point(|&count| count == 1);
            start = end as usize;
        }
        // Pairs that were seen once tell how fast new ones turn up, as in Heaps' law.
        let (len, pairs, singles) = (self.order.len() as f64, pairs as f64, singles as f64);
        let doublings = log2(self.growth) * singles / pairs;
        let all_pairs = pairs * (1u64 << doublings as u32) as f64 * (1.0 + doublings.fract());
        let pair_bits = cost::candidate_bits(value_bits, pairs / self.ends.len() as f64);
        let contexts = (self.ends.len() as f64).min(self.size as f64);
        let table = (all_pairs * pair_bits + tuning::USED_CONTEXT_BITS * contexts)
            / (len * self.growth)
            + tuning::CONTEXT_BITS * self.size as f64 / table_rows as f64;
        (entropy_bits(ranks) / len + doublings * (singles / len).sqrt(), table)
    }
}

/// The rows of some whole groups of a column, so that each is as full as in the table.
fn whole_groups(codes: &[u32], wanted: usize) -> Vec<u32> {
    let is_picked = sample::by_hash(wanted, codes.len());
    let chosen = |&(_, &code): &(u32, &u32)| is_picked(code.into());
    (0..).zip(codes).filter(chosen).map(|(row, _)| row).take(4 * wanted).collect()
}

/// `computed` are the references by arithmetic, whose residuals a lookup may shrink further.
pub fn find(survey: &SampleSurvey, computed: &[ReferenceEstimate]) -> Vec<ReferenceEstimate> {
    let table = survey.table;
    let leaves = survey.varying();
    // Rows are spread evenly here, as it is the table's values that count and not their order.
    let affordable = (tuning::LOOKUP_VALUES / leaves.len().max(1)).max(tuning::LEAST_SAMPLE);
    let effort = SearchEffort::of(survey.profile);
    let count = affordable.min(effort.lookup_rows.of(survey.len)).min(survey.len);
    let stride = survey.len / count;
    let rows: Vec<u32> = (0..count)
        .map(|at| (at * survey.len / count + (at.wrapping_mul(0x9e37_79b9) >> 7) % stride) as u32)
        .collect();
    let growth = survey.len as f64 / count as f64;

    let mut specs: Vec<_> = leaves
        .iter()
        .map(|&leaf| (leaf, PlannedReference::default(), survey.unordered(leaf), 0.0))
        .collect();
    for estimates in computed.chunk_by(|a, b| a.target == b.target) {
        let best = |fits: &dyn Fn(&&ReferenceEstimate) -> bool| {
            estimates.iter().filter(fits).min_by(|a, b| a.cost().total_cmp(&b.cost()))
        };
        let sum =
            best(&|estimate| estimate.planned.factor.is_none() && estimate.planned.terms.len() < 3);
        let quotient = best(&|estimate| estimate.planned.terms.is_empty());
        specs.extend(sum.into_iter().chain(quotient).map(|estimate| {
            (estimate.target, estimate.planned.clone(), estimate.residual, estimate.fixed)
        }));
    }
    let subject = |(target, planned, bits, fixed): (usize, PlannedReference, f64, f64)| {
        Some(LookupTarget {
            ids: ids_of(table, target, &planned, &rows)
                .filter(|_| bits > tuning::LOOKUP_FLOOR_BITS)?,
            target,
            planned,
            bits,
            fixed,
        })
    };
    let mut subjects: Vec<LookupTarget> = specs.into_par_iter().filter_map(subject).collect();
    subjects.sort_by_key(|subject| subject.target);

    let judged = |subject: &LookupTarget,
                  contexts: &[usize],
                  grouping: &ContextGroups,
                  ids: &DenseIds,
                  samples_well| {
        // A table lists rare values as often as common ones.
        let value_bits = subject.bits.max(log2(subject.ids.count as f64).min(subject.bits + 3.0));
        let (residual, fixed) = grouping.judge(ids, value_bits, survey.len);
        let planned = PlannedReference { contexts: contexts.to_vec(), ..subject.planned.clone() };
        ReferenceEstimate {
            target: subject.target,
            planned,
            residual,
            fixed: fixed + subject.fixed,
            samples_well,
        }
    };
    let visits = effort.context_visits.of(survey.len * leaves.len());
    let reach = tuning::CONTEXT_REACH.of(visits / count / leaves.len().max(1));
    let singles_of = |place: usize| {
        let (context, near) = (leaves[place], neighbours(&leaves, place, reach));
        let column = &table.columns[context];
        let Some((codes, cardinality)) = column.codes().filter(|_| {
            column.likely_form() == StoredAs::Codes && 3 * column.cardinality() < 2 * survey.len
        }) else {
            return Vec::new();
        };
        let sparse = growth > 2.0 && 16 * cardinality > count;
        let own_rows = sparse.then(|| whole_groups(codes, count)).filter(|rows| rows.len() > 64);
        let (used, growth) = own_rows.as_ref().map_or((&rows, growth), |rows| (rows, 1.0));
        let Some(grouping) = ContextGroups::new(table, &[context], used, growth) else {
            return Vec::new();
        };
        let first = subjects.partition_point(|subject| subject.target < near[0]);
        let nearby = subjects
            .iter()
            .enumerate()
            .skip(first)
            .take_while(|(_, subject)| subject.target <= near[near.len() - 1]);
        let judge = |(index, subject): (usize, &LookupTarget)| {
            let ids = match own_rows {
                Some(_) => &ids_of(table, subject.target, &subject.planned, used)?,
                None => &subject.ids,
            };
            Some((index, judged(subject, &[context], &grouping, ids, own_rows.is_none())))
        };
        nearby
            .filter(|(_, subject)| subject.target != context)
            .filter_map(judge)
            .collect::<Vec<_>>()
    };
    let mut singles: Vec<(usize, ReferenceEstimate)> =
        (0..leaves.len()).into_par_iter().with_max_len(1).flat_map_iter(singles_of).collect();
    singles.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.cost().total_cmp(&b.1.cost())));

    let extend = |found: &[(usize, ReferenceEstimate)]| {
        let subject = &subjects[found[0].0];
        let mut estimates: Vec<ReferenceEstimate> =
            found.iter().take(effort.partners + 1).map(|(_, estimate)| estimate.clone()).collect();
        // A small context may say little alone, yet complete another.
        let mut partners: Vec<usize> =
            found.iter().map(|(_, estimate)| estimate.planned.contexts[0]).collect();
        let rest = &mut partners[found.len().min(effort.partners + 1)..];
        rest.sort_by_key(|&leaf| table.columns[leaf].cardinality() > 64);
        partners.truncate(if leaves.len() <= 24 {
            3 * effort.partners
        } else {
            effort.partners + 1
        });
        let mut best = estimates[0].clone();
        // A context that says next to nothing seldom says more beside another.
        let promising = survey.profile == Profile::Archive
            || best.cost() < tuning::CONTEXT_MARGIN * (subject.bits + subject.fixed)
            || leaves.len() <= 8;
        while promising
            && best.residual > tuning::CONTEXT_FLOOR_BITS
            && best.planned.leaves().count() < 3
        {
            let widened = |partner: &usize| {
                let contexts = [&best.planned.contexts[..], &[*partner]].concat();
                let grouping = ContextGroups::new(table, &contexts, &rows, growth)?;
                Some(judged(subject, &contexts, &grouping, &subject.ids, best.samples_well))
            };
            let unused = partners.iter().filter(|partner| !best.planned.contexts.contains(partner));
            let mut wider: Vec<ReferenceEstimate> = unused.filter_map(widened).collect();
            wider.retain(|estimate| estimate.cost() < tuning::CONTEXT_MARGIN * best.cost());
            wider.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
            let Some(next) = wider.first().cloned() else { break };
            estimates.extend(wider.into_iter().take(2));
            best = next;
        }
        estimates.retain(|estimate| estimate.cost() < subject.bits + subject.fixed);
        estimates
    };
    singles.par_chunk_by(|a, b| a.0 == b.0).flat_map_iter(extend).collect()
}
