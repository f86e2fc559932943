//! Picks, from the keys that look best on a sample, the few to weigh on the whole table.

use colfold_format::layout::{KeyPart, Order};
use rayon::prelude::*;

use super::discover::Survey;
use super::planner::Planner;
use super::search::Search;
use crate::profile::Rows;
use crate::sort::{needs_codes, ranks_of};
use crate::{Profile, RowOrder};

impl Planner<'_> {
    /// The orders to weigh on the whole table, the one that sorts least first.
    pub fn shortlist(&self, pinned: &Order) -> Vec<Order> {
        let Survey { table, sample, streams } = self.survey;
        let usable = |part: &KeyPart| {
            table.columns[part.leaf].codes().is_some() || !needs_codes(table, pinned, part)
        };
        let free = self
            .survey
            .varying()
            .into_iter()
            .filter(|&leaf| !table.shape.leaves[leaf].is_shape)
            .map(KeyPart::of);
        let mut free: Vec<KeyPart> =
            free.filter(|part| usable(part) && !pinned.settles(part)).collect();
        free.sort_by_key(|part| table.columns[part.leaf].cardinality());
        let ranked =
            |part: &KeyPart| (*part, ranks_of(table, part, pinned.values, &Rows::Picked(sample)));
        let parts: Vec<_> = pinned.key.par_iter().chain(&free).map(ranked).collect();

        let (cells, sample_cells) = (table.rows * parts.len(), (sample.len() * parts.len()).max(1));
        let (budget, finalists) = match self.options.profile {
            Profile::Small => (
                (4 * cells).clamp(1 << 22, 1 << 25) / sample_cells,
                if table.rows > 1 << 20 { 2 } else { 4 },
            ),
            Profile::Fast => (0, 1),
        };
        let costs = self.costs(streams, sample);
        let mut search =
            Search::new(&costs, &parts, pinned.key.len(), sample.len(), budget.min(240));
        let ranking = search.run();

        // The whole table has more rows in each group than the sample, so longer keys gain there.
        let least: Vec<usize> = (0..pinned.key.len()).collect();
        let whole = sample.len() == table.rows;
        let mut keys = vec![least.clone()];
        let best = ranking.iter().map(|(_, key)| key).filter(|key| **key != least);
        let first = best.clone().next().unwrap_or(&least);
        let unlike = best
            .clone()
            .filter(|key| key.get(least.len()) != first.get(least.len()))
            .take(2)
            .cloned();
        let offered = if finalists == 1 && table.rows > 1 << 18 {
            vec![search.completed(&least)]
        } else if whole || finalists == 1 {
            vec![first.clone(), search.completed(&least)]
        } else {
            [search.completed(&least), search.completed(first), first.clone()]
                .into_iter()
                .chain(unlike)
                .collect()
        };
        // Sorting a large table is not worth trying if it would lose even with what density adds.
        let bits_of =
            |key: &Vec<usize>| ranking.iter().find(|found| found.1 == *key).map(|found| found.0);
        let density = colfold_codec::math::log2(table.rows as f64 / sample.len() as f64);
        let hopeless = bits_of(first)
            .zip(bits_of(&least))
            .is_some_and(|(sorted, unsorted)| sorted > unsorted + 0.2 * density);
        for key in offered.into_iter().filter(|_| table.rows <= 1 << 20 || !hopeless) {
            if !keys.contains(&key) && keys.len() <= finalists {
                keys.push(key);
            }
        }
        let order = |key: Vec<usize>| {
            let rows = if key.is_empty() && self.options.row_order.is_none() {
                RowOrder::Input
            } else {
                RowOrder::Lex
            };
            Order {
                key: key.into_iter().map(|part| parts[part].0).collect(),
                rows,
                ..pinned.clone()
            }
        };
        keys.into_iter().map(order).collect()
    }
}
