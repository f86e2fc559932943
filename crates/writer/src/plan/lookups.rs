//! Finds columns that take few values once one, two or three others are known.

use colfold_codec::math::{self, entropy_bits, log2};
use colfold_format::limits::most_contexts;
use colfold_order::{Codes, RowOrder, sort_rows};
use rayon::prelude::*;

use super::Recipe;
use super::discover::{Survey, Way, neighbours};
use super::recipe::likely_form;
use crate::profile::{Column, Effort, Form, Rows, Table};

/// The rows that a pair of columns is judged on.
const ROWS: usize = 1 << 13;
/// The best single contexts that are tried as a second or third.
const PARTNERS: usize = 4;

/// What a lookup may predict: a column, or what arithmetic leaves of one.
struct Subject {
    target: usize,
    recipe: Recipe,
    /// The bits for each row without a lookup.
    bits: f64,
    fixed: f64,
    /// Its values in the shared sample.
    ids: Ids,
}

/// Values, numbered densely enough to index a table.
struct Ids {
    ids: Vec<u32>,
    count: usize,
}

/// Some rows, gathered by context.
struct Grouping {
    /// Places among the rows, context by context.
    order: Vec<u32>,
    ends: Vec<u32>,
    /// How many times more rows each context has in the whole table.
    growth: f64,
    size: usize,
}

fn ids_of(table: &Table, target: usize, recipe: &Recipe, rows: &[u32]) -> Option<Ids> {
    let residual = recipe
        .residual(table, target, &Rows::Picked(rows), |leaf| likely_form(&table.columns[leaf]))?;
    let (min, max) = math::min_max(&residual.values);
    if max.abs_diff(min) < 2 * rows.len() as u64 {
        return Some(Ids {
            ids: residual.values.iter().map(|value| (value - min) as u32).collect(),
            count: (max - min) as usize + 1,
        });
    }
    let flat = colfold_format::types::Flat::Ints {
        values: residual.values,
        domain: table.columns[target].domain(),
        null: None,
    };
    Column::of(flat, Effort::Always).codes().map(|(ids, count)| Ids { ids: ids.to_vec(), count })
}

impl Grouping {
    fn new(table: &Table, contexts: &[usize], rows: &[u32], growth: f64) -> Option<Grouping> {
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
        Some(Grouping { order, ends, growth, size })
    }

    /// The bits for each row that the ranks take, and those that the table does.
    fn judge(&self, subject: &Ids, value_bits: f64, table_rows: usize) -> (f64, f64) {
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
        let each_context = pairs / self.ends.len() as f64;
        let pair_bits = (value_bits + 0.5 - 0.6 * log2(each_context)).max(2.5);
        let contexts = (self.ends.len() as f64).min(self.size as f64);
        let table = (all_pairs * pair_bits + 2.0 * contexts) / (len * self.growth)
            + 0.02 * self.size as f64 / table_rows as f64;
        (entropy_bits(ranks) / len + doublings * (singles / len).sqrt(), table)
    }
}

/// The rows of some whole groups of a column, so that each is as full as in the table.
fn whole_groups(codes: &[u32], wanted: usize) -> Vec<u32> {
    let share = ((wanted as u64) << 32) / codes.len() as u64;
    let chosen = |(_, code): &(u32, &u32)| {
        (u64::from(**code).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) < share
    };
    (0..).zip(codes).filter(chosen).map(|(row, _)| row).take(4 * wanted).collect()
}

/// `computed` are the ways by arithmetic, whose residuals a lookup may shrink further.
pub fn find(survey: &Survey, computed: &[Way]) -> Vec<Way> {
    let table = survey.table;
    let leaves = survey.varying();
    // Rows are spread evenly here, as it is the table's values that count and not their order.
    let count = ROWS.min(table.rows).min((1 << 21) / leaves.len().max(1)).max(table.rows.min(512));
    let stride = table.rows / count;
    let rows: Vec<u32> = (0..count)
        .map(|at| (at * table.rows / count + (at.wrapping_mul(0x9e37_79b9) >> 7) % stride) as u32)
        .collect();
    let growth = table.rows as f64 / count as f64;

    let mut specs: Vec<_> =
        leaves.iter().map(|&leaf| (leaf, Recipe::default(), survey.unordered(leaf), 0.0)).collect();
    for ways in computed.chunk_by(|a, b| a.target == b.target) {
        let best = |fits: &dyn Fn(&&Way) -> bool| {
            ways.iter().filter(fits).min_by(|a, b| a.cost().total_cmp(&b.cost()))
        };
        let sum = best(&|way| way.recipe.factor.is_none() && way.recipe.terms.len() < 3);
        let quotient = best(&|way| way.recipe.terms.is_empty());
        specs.extend(
            sum.into_iter()
                .chain(quotient)
                .map(|way| (way.target, way.recipe.clone(), way.residual, way.fixed)),
        );
    }
    let subject = |(target, recipe, bits, fixed): (usize, Recipe, f64, f64)| {
        Some(Subject {
            ids: ids_of(table, target, &recipe, &rows).filter(|_| bits > 0.03)?,
            target,
            recipe,
            bits,
            fixed,
        })
    };
    let mut subjects: Vec<Subject> = specs.into_par_iter().filter_map(subject).collect();
    subjects.sort_by_key(|subject| subject.target);

    let way = |subject: &Subject,
               contexts: &[usize],
               grouping: &Grouping,
               ids: &Ids,
               samples_well: bool| {
        // A table lists rare values as often as common ones.
        let value_bits = subject.bits.max(log2(subject.ids.count as f64).min(subject.bits + 3.0));
        let (residual, fixed) = grouping.judge(ids, value_bits, table.rows);
        let recipe = Recipe { contexts: contexts.to_vec(), ..subject.recipe.clone() };
        Way { target: subject.target, recipe, residual, fixed: fixed + subject.fixed, samples_well }
    };
    let reach =
        ((8 * table.rows).clamp(1 << 17, 1 << 20) * 64 / count / leaves.len().max(1)).clamp(8, 128);
    let singles_of = |place: usize| {
        let (context, near) = (leaves[place], neighbours(&leaves, place, reach));
        let column = &table.columns[context];
        let Some((codes, cardinality)) = column.codes().filter(|_| {
            likely_form(column) == Form::Codes && 3 * column.cardinality() < 2 * table.rows
        }) else {
            return Vec::new();
        };
        let sparse = growth > 2.0 && 16 * cardinality > count;
        let own_rows = sparse.then(|| whole_groups(codes, count)).filter(|rows| rows.len() > 64);
        let (used, growth) = own_rows.as_ref().map_or((&rows, growth), |rows| (rows, 1.0));
        let Some(grouping) = Grouping::new(table, &[context], used, growth) else {
            return Vec::new();
        };
        let first = subjects.partition_point(|subject| subject.target < near[0]);
        let nearby = subjects
            .iter()
            .enumerate()
            .skip(first)
            .take_while(|(_, subject)| subject.target <= near[near.len() - 1]);
        let judge = |(index, subject): (usize, &Subject)| {
            let own_ids = if own_rows.is_some() {
                Some(ids_of(table, subject.target, &subject.recipe, used)?)
            } else {
                None
            };
            Some((
                index,
                way(
                    subject,
                    &[context],
                    &grouping,
                    own_ids.as_ref().unwrap_or(&subject.ids),
                    own_rows.is_none(),
                ),
            ))
        };
        nearby
            .filter(|(_, subject)| subject.target != context)
            .filter_map(judge)
            .collect::<Vec<_>>()
    };
    let mut singles: Vec<(usize, Way)> =
        (0..leaves.len()).into_par_iter().with_max_len(1).flat_map_iter(singles_of).collect();
    singles.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.cost().total_cmp(&b.1.cost())));

    let extend = |found: &[(usize, Way)]| {
        let subject = &subjects[found[0].0];
        let mut ways: Vec<Way> =
            found.iter().take(PARTNERS + 1).map(|(_, way)| way.clone()).collect();
        // A small context may say little alone, yet complete another.
        let mut partners: Vec<usize> =
            found.iter().map(|(_, way)| way.recipe.contexts[0]).collect();
        let rest = &mut partners[found.len().min(PARTNERS + 1)..];
        rest.sort_by_key(|&leaf| table.columns[leaf].cardinality() > 64);
        partners.truncate(if leaves.len() <= 24 { 3 * PARTNERS } else { PARTNERS + 2 });
        let mut best = ways[0].clone();
        while best.residual > 0.05 && best.recipe.leaves().count() < 3 {
            let wider = partners
                .iter()
                .filter(|partner| !best.recipe.contexts.contains(partner))
                .filter_map(|&partner| {
                    let contexts = [&best.recipe.contexts[..], &[partner]].concat();
                    Some(way(
                        subject,
                        &contexts,
                        &Grouping::new(table, &contexts, &rows, growth)?,
                        &subject.ids,
                        best.samples_well,
                    ))
                });
            let mut wider: Vec<Way> = wider.filter(|way| way.cost() < 0.97 * best.cost()).collect();
            wider.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
            let Some(next) = wider.first().cloned() else { break };
            ways.extend(wider.into_iter().take(2));
            best = next;
        }
        ways.retain(|way| way.cost() < subject.bits + subject.fixed);
        ways
    };
    singles.par_chunk_by(|a, b| a.0 == b.0).flat_map_iter(extend).collect()
}
