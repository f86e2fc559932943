//! Costs orders of the whole table, with the references that pay in each.

use colfold_format::layout::Order;
use rayon::prelude::*;

use super::Recipe;
use super::discover::{self, Survey, Way, own_stream};
use super::estimate::Stream;
use super::forest::{Forest, Offer};
use super::recipe::likely_form;
use super::search::Costs;
use crate::profile::{Rows, Table};
use crate::{Profile, RowOrder, Technique, WriteOptions, sort};

/// A sample is this many stretches of rows, so that it shows both runs and variety.
pub const STRETCHES: usize = 16;
/// With more rows than this, an order is weighed on part of the sorted table.
const LONG: usize = 1 << 22;

/// An order, and what it was found to cost.
pub struct Finalist {
    pub order: Order,
    pub bits: f64,
    /// A sample of the rows in that order.
    pub sample: Vec<u32>,
    /// All rows in that order, if they had to be sorted to weigh it.
    pub rows: Option<Vec<u32>>,
}

/// About `count` of `len` places, in evenly spread stretches.
pub fn stretches(len: usize, count: usize, stretches: usize) -> impl Iterator<Item = usize> {
    let (stretches, each) = if count >= len { (1, len) } else { (stretches, count / stretches) };
    (0..stretches).flat_map(move |at| {
        let start = (len - each) * (2 * at + 1) / (2 * stretches);
        let start = start.clamp(at * each, len - (stretches - at) * each);
        start..start + each
    })
}

/// The ways to take together, given what each gains.
fn select<'w>(table: &Table, ways: &'w [Way], gain: impl Fn(&Way) -> f64 + Sync) -> Vec<&'w Way> {
    let mut offers: Vec<Offer> = ways
        .par_iter()
        .map(|way| Offer { target: way.target, recipe: &way.recipe, gain: gain(way) })
        .collect();
    let taken = Forest::select(table, &mut offers);
    let way_of = |offer: &Offer| {
        let first = ways.partition_point(|way| way.target < offer.target);
        ways[first..].iter().find(|way| way.recipe == *offer.recipe)
    };
    taken.into_iter().filter_map(|at| way_of(&offers[at])).collect()
}

pub struct Planner<'a> {
    pub survey: &'a Survey<'a>,
    pub options: &'a WriteOptions,
    /// The references that pay in a random order. Keys are judged with these in place.
    likely: Vec<&'a Way>,
}

impl<'a> Planner<'a> {
    pub fn new(survey: &'a Survey, ways: &'a [Way], options: &'a WriteOptions) -> Self {
        let likely = select(survey.table, ways, |way| survey.unordered(way.target) - way.cost());
        Planner { survey, options, likely }
    }

    /// The residual that a way leaves of these rows, if a sample can show it, and its other costs.
    fn residual(&self, way: &Way, rows: &[u32]) -> (Option<Stream>, f64) {
        let Survey { table, sample, .. } = self.survey;
        // A table made from sorted stretches alone would fit them better than the true one does.
        let others: &[u32] =
            if way.recipe.contexts.is_empty() || rows == *sample || rows.len() == table.rows {
                &[]
            } else {
                sample
            };
        let form = |leaf: usize| likely_form(&table.columns[leaf]);
        let sampled = way.samples_well || rows.len() == table.rows;
        match sampled
            .then(|| {
                way.recipe.residual(
                    table,
                    way.target,
                    &Rows::Picked(&[rows, others].concat()),
                    form,
                )
            })
            .flatten()
        {
            Some(mut residual) => {
                residual.values.truncate(rows.len());
                let stream = Stream::new(residual.values, self.options.profile);
                let luck = if way.recipe.contexts.is_empty() {
                    0.0
                } else {
                    (way.residual - stream.unordered()).max(0.0)
                };
                (Some(stream), way.fixed + luck)
            }
            None => (None, way.cost()),
        }
    }

    pub fn costs<'s>(&self, streams: &'s [Option<Stream>], rows: &[u32]) -> Vec<Costs<'s>> {
        let mut likely = vec![None; streams.len()];
        self.likely.iter().for_each(|&way| likely[way.target] = Some(way));
        let costs = |(own, way): (&'s Option<Stream>, Option<&Way>)| {
            Some(Costs { own: own.as_ref()?, referenced: way.map(|way| self.residual(way, rows)) })
        };
        streams.par_iter().zip(likely).filter_map(costs).collect()
    }

    fn streams(&self, rows: &[u32]) -> Vec<Option<Stream>> {
        let table = self.survey.table;
        (0..table.columns.len())
            .into_par_iter()
            .map(|leaf| own_stream(table, leaf, rows, self.options.profile))
            .collect()
    }

    /// The bits for each row, if these rows follow each other.
    fn bits(&self, rows: &[u32]) -> f64 {
        let (streams, in_turn) = (self.streams(rows), Vec::from_iter(0..rows.len() as u32));
        let each: Vec<f64> =
            self.costs(&streams, rows).par_iter().map(|costs| costs.bits(&in_turn)).collect();
        each.iter().sum()
    }

    /// Sorts the table, or one page of it if the input order is kept, and costs stretches of that.
    pub fn weigh(&self, order: Order) -> Finalist {
        let Survey { table, sample, .. } = self.survey;
        let span = if order.keeps_input {
            0..table.rows.min(colfold_format::limits::PAGE_ROWS)
        } else {
            0..table.rows
        };
        let sorts = order.rows == RowOrder::Shuffle || !order.key.is_empty();
        // A long table is sorted only for the winner.
        let long = span.len() > LONG && order.rows == RowOrder::Lex && sorts;
        let part = long
            .then(|| sort::whole_stretches(table, &order.key, LONG / 8))
            .filter(|part| part.len() > LONG / 32);
        let rows = sorts.then(|| match &part {
            Some(part) => Rows::Picked(&sort::sort(table, &order, &Rows::Picked(part), 0))
                .map(part, |row| row),
            None => sort::sort(table, &order, &Rows::Span(span.clone()), self.options.seed),
        });
        let places =
            stretches(rows.as_ref().map_or(span.len(), Vec::len), 2 * sample.len(), 4 * STRETCHES);
        let sample: Vec<u32> =
            places.map(|place| rows.as_ref().map_or(place as u32, |rows| rows[place])).collect();
        let mut bits = self.bits(&sample);
        if order.keeps_input && sorts {
            let places =
                Stream::new(sample.iter().map(|&row| row.into()).collect(), self.options.profile);
            bits += places.bits(&Vec::from_iter(0..sample.len() as u32));
        }
        Finalist {
            rows: rows.filter(|_| !order.keeps_input && part.is_none()),
            order,
            bits,
            sample,
        }
    }

    /// An order that users can't search, or that gives up the input's, must win clearly.
    pub fn handicapped(&self, finalist: &Finalist) -> f64 {
        let Order { rows, keeps_input, .. } = finalist.order;
        let handicap = match (rows, self.options.profile) {
            (RowOrder::Input, _) => 0.0,
            (RowOrder::Lex, Profile::Small) if !keeps_input => 0.005,
            _ => 0.04,
        };
        finalist.bits + finalist.bits.abs() * handicap
    }

    /// Tries the stronger row orders on part of a sorted table with many short runs.
    pub fn stronger_order(&self, best: &Finalist) -> Option<Finalist> {
        const TRIAL: usize = 1 << 12;
        let table = self.survey.table;
        let wanted =
            self.options.profile == Profile::Small && self.options.uses(Technique::RowOrders);
        let coded = best.order.key.iter().all(|part| table.columns[part.leaf].codes().is_some());
        let rows = best
            .rows
            .as_ref()
            .filter(|_| wanted && coded && (8..=64).contains(&best.order.key.len()))?;
        let trial: Vec<u32> = stretches(rows.len(), TRIAL, 2).map(|place| rows[place]).collect();
        let bits_in = |rows: RowOrder| {
            let places =
                sort::sort(table, &Order { rows, ..best.order.clone() }, &Rows::Picked(&trial), 0);
            (
                self.bits(&places.iter().map(|&place| trial[place as usize]).collect::<Vec<_>>()),
                rows,
            )
        };
        let (bits, rows) = [RowOrder::MultipleLists, RowOrder::Vortex]
            .map(bits_in)
            .into_iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        (bits < 0.97 * self.bits(&trial)).then(|| self.weigh(Order { rows, ..best.order.clone() }))
    }

    /// The references that pay once rows follow each other as in this sample.
    pub fn settle(&self, ways: &[Way], sample: &[u32]) -> Vec<(usize, Recipe)> {
        let table = self.survey.table;
        let in_turn = Vec::from_iter(0..sample.len() as u32);
        let streams = if ways.is_empty() { Vec::new() } else { self.streams(sample) };
        let own: Vec<f64> = streams
            .par_iter()
            .map(|own| own.as_ref().map_or(0.0, |own| own.bits(&in_turn)))
            .collect();
        let gain = |way: &Way| {
            if way.fixed >= own[way.target] {
                return 0.0;
            }
            let (residual, fixed) = self.residual(way, sample);
            own[way.target] - fixed - residual.map_or(0.0, |residual| residual.bits(&in_turn))
        };
        let mut recipes = discover::copies(self.survey, self.options);
        recipes.extend(
            select(table, ways, gain).into_iter().map(|way| (way.target, way.recipe.clone())),
        );
        recipes
    }
}
