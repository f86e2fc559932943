//! Picks, from the keys that look best on a sample, the few to weigh on the whole table.

use colfold_format::layout::{KeyPart, Order};
use colfold_format::limits::PAGE_ROWS;
use rayon::prelude::*;

use super::search::KeySearch;
use super::survey::SampleSurvey;
use super::weigh::Planner;
use crate::cost::tuning::{self, LARGE_SEGMENT, SearchEffort};
use crate::profile::RowSet;
use crate::sort::{needs_codes, ranks_of};
use crate::{Profile, RowOrder};

impl Planner<'_> {
    /// The orders to weigh on the whole table, the one that sorts least first.
    pub fn shortlist(&self, pinned: &Order) -> Vec<Order> {
        let SampleSurvey { table, sample, streams, .. } = self.survey;
        let usable = |part: &KeyPart| {
            table.columns[part.leaf].codes().is_some() || !needs_codes(table, pinned, part)
        };
        let mut free: Vec<KeyPart> = self.survey.varying().into_iter().map(KeyPart::of).collect();
        free.retain(|part| {
            !table.shape.leaves[part.leaf].is_shape && usable(part) && !pinned.settles(part)
        });
        free.sort_by_key(|part| table.columns[part.leaf].cardinality());
        let ranked =
            |part: &KeyPart| (*part, ranks_of(table, part, pinned.values, &RowSet::Picked(sample)));
        let parts: Vec<_> = pinned.key.par_iter().chain(&free).map(ranked).collect();

        let (cells, sample_cells) = (table.rows * parts.len(), (sample.len() * parts.len()).max(1));
        let SearchEffort { key_visits, keys, finalists, .. } =
            SearchEffort::of(self.options.profile);
        let budget = (key_visits.of(2 * cells) / sample_cells).min(keys);
        let large = table.rows > LARGE_SEGMENT;
        let finalists = finalists
            .saturating_sub(usize::from(table.rows > PAGE_ROWS) + usize::from(large))
            .max(1);
        let costs = self.costs(streams, sample);
        let mut search = KeySearch::new(&costs, &parts, pinned.key.len(), sample.len(), budget);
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
            .scan(Vec::new(), |seen, key| {
                let is_new = !seen.contains(&key.get(least.len()));
                seen.push(key.get(least.len()));
                Some(is_new.then_some(key))
            })
            .flatten()
            .take(finalists)
            .cloned();
        let offered = if finalists == 1 && table.rows > tuning::FAST_SEARCH_ROWS {
            vec![search.completed(&least)]
        } else if finalists == 1 || whole && self.options.profile != Profile::Archive {
            vec![first.clone(), search.completed(&least)]
        } else {
            [search.completed(first), search.completed(&least), first.clone()]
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
            .is_some_and(|(sorted, unsorted)| sorted > unsorted + tuning::DENSITY_BITS * density);
        for key in offered.into_iter().filter(|_| !(large && hopeless)) {
            if !keys.contains(&key) && keys.len() <= finalists {
                keys.push(key);
            }
        }
        let order = |key: Vec<usize>| {
            let unsorted = key.is_empty() && self.options.row_order.is_none();
            let rows = if unsorted { RowOrder::Input } else { RowOrder::Lex };
            let key = key.into_iter().map(|part| parts[part].0).collect();
            Order { key, rows, ..*pinned }
        };
        keys.into_iter().map(order).collect()
    }
}
