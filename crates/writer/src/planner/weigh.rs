//! Costs orders of the whole table, with the references that pay in each.

use colfold_format::layout::Order;
use colfold_format::limits::PAGE_ROWS;
use rayon::prelude::*;

use super::combine::{Offer, combine};
use super::search::LeafCosts;
use super::survey::{ReferenceEstimate, SampleSurvey};
use crate::cost::SampledStream;
use crate::cost::tuning::{self, STRETCHES, SearchEffort};
use crate::profile::RowSet;
use crate::sample::stretches;
use crate::{Profile, RowOrder, Technique, WriteOptions, sort};

/// An order, and what it was found to cost.
pub struct Finalist {
    pub order: Order,
    pub bits: f64,
    /// A sample of the rows in that order.
    pub sample: Vec<u32>,
    /// All rows in that order, if they had to be sorted to weigh it.
    pub rows: Option<Vec<u32>>,
}

pub struct Planner<'a> {
    pub survey: &'a SampleSurvey<'a>,
    pub options: &'a WriteOptions,
    /// The references that pay in a random order. Keys are judged with these in place.
    likely: Vec<&'a ReferenceEstimate>,
}

impl<'a> Planner<'a> {
    /// The estimates are in the order of their targets.
    pub fn new(
        survey: &'a SampleSurvey,
        estimates: &'a [ReferenceEstimate],
        options: &'a WriteOptions,
    ) -> Self {
        let offer = |it: &ReferenceEstimate| {
            let gain = survey.unordered(it.target) - it.cost();
            Offer { gain, target: it.target, planned: it.planned.clone() }
        };
        let estimate_of = |offer: Offer| {
            let first = estimates.partition_point(|it| it.target < offer.target);
            estimates[first..].iter().find(|it| it.planned == offer.planned)
        };
        let taken = combine(survey, estimates.iter().map(offer).collect());
        let likely = taken.into_iter().filter_map(estimate_of).collect();
        Planner { survey, options, likely }
    }

    /// The residual that a reference leaves of these rows, if they show it, and its other costs.
    pub fn residual(
        &self,
        estimate: &ReferenceEstimate,
        rows: &[u32],
    ) -> (Option<SampledStream>, f64) {
        let SampleSurvey { table, sample, len, .. } = self.survey;
        // A table made from sorted stretches alone would fit them better than the true one does.
        let (whole, looks_up) = (rows.len() == *len, !estimate.planned.contexts.is_empty());
        let others: &[u32] = if looks_up && !whole && rows != *sample { sample } else { &[] };
        let residual =
            || estimate.planned.likely_residual(table, estimate.target, &[rows, others].concat());
        let Some(mut values) = (estimate.samples_well || whole).then(residual).flatten() else {
            return (None, estimate.cost());
        };
        values.truncate(rows.len());
        let stream = SampledStream::new(values, self.options.profile);
        let luck = if looks_up { (estimate.residual - stream.unordered()).max(0.0) } else { 0.0 };
        (Some(stream), estimate.fixed + luck)
    }

    pub fn costs<'s>(
        &self,
        streams: &'s [Option<SampledStream>],
        rows: &[u32],
    ) -> Vec<LeafCosts<'s>> {
        let mut likely = vec![None; streams.len()];
        self.likely.iter().for_each(|&estimate| likely[estimate.target] = Some(estimate));
        let costs = |(own, estimate): (&'s Option<SampledStream>, Option<&ReferenceEstimate>)| {
            let referenced = estimate.map(|estimate| self.residual(estimate, rows));
            Some(LeafCosts { own: own.as_ref()?, referenced })
        };
        streams.par_iter().zip(likely).filter_map(costs).collect()
    }

    /// The bits for each row, if these rows follow each other.
    pub fn bits(&self, rows: &[u32]) -> f64 {
        let streams = self.survey.streams_of(rows);
        let costs = self.costs(&streams, rows);
        let each = costs.par_iter().map(|costs| costs.bits(SampledStream::bits_in_turn));
        let leaves = (0..streams.len()).filter(|&leaf| streams[leaf].is_some());
        let as_digits = |(leaf, bits): (usize, f64)| {
            self.survey.bits_as_local_digits(leaf, rows).map_or(bits, |it| it.min(bits))
        };
        leaves.zip(each.collect::<Vec<_>>()).map(as_digits).sum()
    }

    /// These rows, in this order.
    fn sorted(&self, order: &Order, rows: &[u32]) -> Vec<u32> {
        let places = sort::sort(self.survey.table, order, &RowSet::Picked(rows), 0);
        places.into_iter().map(|place| rows[place as usize]).collect()
    }

    /// Sorts the table, or one page of it if the input order is kept, and costs stretches of that.
    pub fn weigh(&self, order: Order) -> Finalist {
        let SampleSurvey { table, sample, .. } = self.survey;
        let span = 0..if order.keeps_input { table.rows.min(PAGE_ROWS) } else { table.rows };
        let sorts = sort::moves_rows(&order);
        // A long table is sorted only for the winner.
        let wanted = SearchEffort::of(self.options.profile).weighed.of(span.len());
        let long =
            span.len() > 3 * wanted && order.rows == RowOrder::Lex && sorts && !order.keeps_input;
        // A period's rows are too many for one stretch, so whole groups of the next parts stand in.
        let after_periods =
            &order.key[order.key.iter().take_while(|it| it.period.is_some()).count()..];
        let part = long
            .then(|| sort::whole_stretches(table, after_periods, wanted))
            .filter(|part| 4 * part.len() > wanted);
        let rows = sorts.then(|| match &part {
            Some(part) => self.sorted(&order, part),
            None => sort::sort(table, &order, &RowSet::Span(span.clone()), self.options.seed),
        });
        let places =
            stretches(rows.as_ref().map_or(span.len(), Vec::len), 2 * sample.len(), 4 * STRETCHES);
        let sample: Vec<u32> =
            places.map(|place| rows.as_ref().map_or(place as u32, |rows| rows[place])).collect();
        let mut bits = self.bits(&sample);
        if order.keeps_input && sorts {
            let places = sample.iter().map(|&row| row.into()).collect();
            bits += SampledStream::new(places, self.options.profile).bits_in_turn();
        }
        let rows = rows.filter(|_| !order.keeps_input && part.is_none());
        Finalist { order, bits, sample, rows }
    }

    /// Tries the stronger row orders on part of a sorted table with many short runs.
    pub fn stronger_order(&self, best: &Finalist) -> Option<Finalist> {
        let table = self.survey.table;
        let wanted =
            self.options.profile == Profile::Archive && self.options.uses(Technique::RowOrders);
        let coded = best.order.key.iter().all(|part| table.columns[part.leaf].codes().is_some());
        let suits = coded && tuning::STRONGER_ORDER_PARTS.contains(&best.order.key.len());
        let rows = best.rows.as_ref().filter(|_| wanted && suits)?;
        let places = stretches(rows.len(), tuning::STRONGER_ORDER_ROWS, 2);
        let trial: Vec<u32> = places.map(|place| rows[place]).collect();
        let rivals = [RowOrder::MultipleLists, RowOrder::Vortex].map(|rows| {
            let order = Order { rows, ..best.order.clone() };
            (self.bits(&self.sorted(&order, &trial)), order)
        });
        let (bits, order) = rivals.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
        (bits < tuning::STRONGER_ORDER_MARGIN * self.bits(&trial)).then(|| self.weigh(order))
    }
}
