//! Picks the references that gain the most and can all be decoded together.

use super::survey::SampleSurvey;
use crate::cost::tuning::REFERENCE_STEPS;
use crate::plan::PlannedReference;
use crate::profile::{SegmentValues, StoredAs};
use crate::references::ReferenceGraph;

/// A reference that `target` could have, and the bits that it would save in each row.
#[derive(Clone)]
pub struct Offer {
    pub gain: f64,
    pub target: usize,
    pub planned: PlannedReference,
}

/// A column that arithmetic gives is stored as numbers, which as a context must lie close.
fn keeps_contexts_small(table: &SegmentValues, graph: &ReferenceGraph, offer: &Offer) -> bool {
    let is_dense = |leaf: usize| {
        table.columns[leaf].range(StoredAs::Numbers).1
            <= 3 * table.columns[leaf].cardinality() as u64
    };
    let computed = |leaf: &&usize| graph.of(**leaf).is_some_and(PlannedReference::has_arithmetic);
    let Offer { target, planned, .. } = offer;
    planned.contexts.iter().filter(computed).all(|&leaf| is_dense(leaf))
        && (!planned.has_arithmetic() || !graph.is_context(*target) || is_dense(*target))
}

/// Taking the best first can block two that are better together, so each that was passed over is
/// then tried at the head of the queue.
pub fn combine(survey: &SampleSurvey, mut ranked: Vec<Offer>) -> Vec<Offer> {
    let table = survey.table;
    ranked.retain(|offer| offer.gain > 0.0);
    ranked.sort_by(|a, b| b.gain.total_cmp(&a.gain));
    let take = |queue: &mut dyn Iterator<Item = usize>| {
        let mut graph = ReferenceGraph::new(table.columns.len());
        survey.splices.iter().for_each(|(target, planned)| _ = graph.add(*target, planned));
        let accept = |&at: &usize| {
            let offer = &ranked[at];
            graph.of(offer.target).is_none()
                && keeps_contexts_small(table, &graph, offer)
                && graph.add(offer.target, &offer.planned)
        };
        let mut taken: Vec<usize> = queue.filter(accept).collect();
        taken.sort_unstable();
        (taken.iter().map(|&at| ranked[at].gain).sum::<f64>(), taken)
    };
    let all = 0..ranked.len();
    let (mut best, mut taken) = take(&mut all.clone());
    let tries = REFERENCE_STEPS / (ranked.len() + table.columns.len()).max(1);
    for first in all.clone().cycle().take(tries.min(2 * ranked.len())) {
        if !taken.contains(&first) {
            let (gain, others) =
                take(&mut [first].into_iter().chain(taken.clone()).chain(all.clone()));
            if gain > best {
                (best, taken) = (gain, others);
            }
        }
    }
    taken.into_iter().map(|at| ranked[at].clone()).collect()
}
