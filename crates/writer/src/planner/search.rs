//! Searches for sort keys on a sample, within a budget of estimates.

use colfold_codec::math::entropy_bits;
use colfold_format::layout::KeyPart;
use colfold_order::{RowOrder, sort_rows};
use hashbrown::HashMap;
use rayon::prelude::*;

use crate::cost::SampledStream;
use crate::cost::tuning::{CHANGED_PARTS, KEY_PART_BITS, RECHECKED, SETTLED_BITS};
use crate::sort::Ranks;

/// What one column costs: its own stream, or what a reference leaves of it, whichever is less.
pub struct LeafCosts<'a> {
    pub own: &'a SampledStream,
    /// The residual if it can be sampled, and what is paid beside it.
    pub referenced: Option<(Option<SampledStream>, f64)>,
}

impl LeafCosts<'_> {
    /// The bits for each row, by some estimate of a stream.
    pub fn bits(&self, of: impl Fn(&SampledStream) -> f64) -> f64 {
        let Some((residual, fixed)) = &self.referenced else { return of(self.own) };
        let referenced = fixed + residual.as_ref().map_or(0.0, &of);
        if referenced < SETTLED_BITS { referenced } else { referenced.min(of(self.own)) }
    }
}

/// A key, as places in the list of parts that may be in one.
pub type KeyPlaces = Vec<usize>;

#[derive(Clone, Copy)]
struct KeyScore {
    bits: f64,
    /// The bits that it takes to tell the key's groups apart. No key has more than `log2(rows)`
    /// to spend, so the best columns are those that save the most for each.
    spent: f64,
    /// The share of the rows that tie with the row before.
    tied: f64,
}

pub struct KeySearch<'a> {
    costs: &'a [LeafCosts<'a>],
    /// The pinned parts, then the others by increasing cardinality, each with its ranks.
    parts: &'a [(KeyPart, Vec<Ranks<'a>>)],
    pinned: KeyPlaces,
    rows: usize,
    known: HashMap<KeyPlaces, KeyScore>,
    budget: usize,
}

impl<'a> KeySearch<'a> {
    pub fn new(
        costs: &'a [LeafCosts],
        parts: &'a [(KeyPart, Vec<Ranks>)],
        pinned: usize,
        rows: usize,
        budget: usize,
    ) -> Self {
        KeySearch {
            costs,
            parts,
            pinned: (0..pinned).collect(),
            rows,
            known: HashMap::new(),
            budget,
        }
    }

    fn outcome(&self, key: &[usize]) -> KeyScore {
        let columns: Vec<_> =
            key.iter().flat_map(|&part| &self.parts[part].1).map(Ranks::codes).collect();
        let order = sort_rows(&columns, self.rows, RowOrder::Lex);
        let same = |&a: &u32, &b: &u32| {
            columns.iter().rev().all(|column| column.codes[a as usize] == column.codes[b as usize])
        };
        let groups: Vec<u32> = order.chunk_by(same).map(|group| group.len() as u32).collect();
        let rows = self.rows as f64;
        let bits = self.costs.iter().map(|costs| costs.bits(|it| it.bits(&order))).sum::<f64>()
            + KEY_PART_BITS * key.len() as f64;
        KeyScore {
            bits,
            tied: 1.0 - groups.len() as f64 / rows,
            spent: entropy_bits(groups) / rows,
        }
    }

    fn evaluate(&mut self, keys: &[KeyPlaces]) -> Vec<KeyScore> {
        let mut new: Vec<&KeyPlaces> =
            keys.iter().filter(|key| !self.known.contains_key(*key)).collect();
        new.dedup();
        let outcomes: Vec<KeyScore> =
            new.par_iter().with_max_len(1).map(|key| self.outcome(key)).collect();
        self.known.extend(new.into_iter().cloned().zip(outcomes));
        keys.iter().map(|key| self.known[key]).collect()
    }

    fn has_spent(&self, share: f64) -> bool {
        self.known.len() as f64 >= share * self.budget as f64
    }

    /// The key, then all other parts by increasing cardinality.
    pub fn completed(&self, key: &[usize]) -> KeyPlaces {
        let mut used = vec![false; self.parts.len()];
        key.iter().for_each(|&part| used[part] = true);
        key.iter().copied().chain((0..used.len()).filter(|&part| !used[part])).collect()
    }

    /// The keys that were tried, best first, with their bits for each row.
    pub fn run(&mut self) -> Vec<(f64, KeyPlaces)> {
        let (pinned, all) = (self.pinned.clone(), self.completed(&self.pinned));
        let free = all.len() - pinned.len();
        let prefixes: Vec<KeyPlaces> =
            (0..=4).map(|quarters| all[..pinned.len() + free * quarters / 4].to_vec()).collect();
        let base = self.evaluate(&prefixes)[0];

        // Each column alone, with ties in input order. Of too many, those of all cardinalities.
        let firsts: Vec<usize> = all[pinned.len()..]
            .iter()
            .copied()
            .step_by((3 * free).div_ceil(self.budget.max(1)).max(1))
            .collect();
        let alone = self.evaluate(
            &firsts.iter().map(|&part| [&pinned[..], &[part]].concat()).collect::<Vec<_>>(),
        );
        let saving = |before: KeyScore, after: KeyScore| before.bits - after.bits;
        let yield_ = |before: KeyScore, after: KeyScore| {
            (before.bits - after.bits) / (after.spent - before.spent + 0.05)
        };
        for (score, share) in [(&saving as &dyn Fn(_, _) -> f64, 0.5), (&yield_, 0.8)] {
            let promise = firsts
                .iter()
                .zip(&alone)
                .map(|(&part, &after)| (score(base, after), part))
                .collect();
            let key = self.extend_greedily(promise, score, share);
            self.evaluate(&[self.completed(&key)]);
        }
        self.improve();
        self.ranking()
    }

    fn ranking(&self) -> Vec<(f64, KeyPlaces)> {
        let mut ranking: Vec<(f64, KeyPlaces)> =
            self.known.iter().map(|(key, outcome)| (outcome.bits, key.clone())).collect();
        ranking.sort_by(|a, b| {
            a.0.total_cmp(&b.0).then(a.1.len().cmp(&b.1.len())).then(a.1.cmp(&b.1))
        });
        ranking
    }

    /// Appends the column with the best score while one helps. Scores from earlier steps say which
    /// columns are worth scoring again.
    fn extend_greedily(
        &mut self,
        mut promise: Vec<(f64, usize)>,
        score: &dyn Fn(KeyScore, KeyScore) -> f64,
        share: f64,
    ) -> KeyPlaces {
        let mut key = self.pinned.clone();
        let mut failures = 0;
        loop {
            let before = self.known[&key];
            promise.sort_by(|a, b| b.0.total_cmp(&a.0));
            let first_step = key.len() == self.pinned.len();
            if promise.is_empty()
                || before.tied < 0.01
                || failures > 2
                || !first_step && self.has_spent(share)
            {
                return key;
            }
            let tried = RECHECKED.min(promise.len());
            let keys: Vec<KeyPlaces> =
                promise[..tried].iter().map(|&(_, part)| [&key[..], &[part]].concat()).collect();
            promise
                .iter_mut()
                .zip(self.evaluate(&keys))
                .for_each(|(entry, after)| entry.0 = score(before, after));
            let best = (0..tried)
                .rev()
                .max_by(|&a, &b| promise[a].0.total_cmp(&promise[b].0))
                .unwrap_or(0);
            if promise[best].0 > 0.0 {
                key.push(promise.remove(best).1);
                failures = 0;
            } else {
                promise.drain(..tried);
                failures += 1;
            }
        }
    }

    /// Changes the best key a little at a time while the budget lasts.
    fn improve(&mut self) {
        while !self.has_spent(1.0) {
            let best = self.ranking().swap_remove(0).1;
            let (start, len) = (self.pinned.len(), best.len());
            let changed = |change: &dyn Fn(&mut KeyPlaces)| {
                let mut key = best.clone();
                change(&mut key);
                key
            };
            let unused = self.completed(&best).split_off(len);
            let mut keys = Vec::new();
            // Changes near the end come first: the deepest columns are the least certain.
            for at in (start..len.min(start + CHANGED_PARTS)).rev() {
                keys.extend((at + 1 < len).then(|| changed(&|key| key.swap(at, at + 1))));
                keys.push(changed(&|key| key.truncate(at)));
                keys.push(changed(&|key| drop(key.drain(at..=at))));
                keys.push(changed(&|key| key[start..=at].rotate_right(1)));
            }
            for &part in unused.iter().take(CHANGED_PARTS) {
                keys.extend(
                    [len, len.saturating_sub(1).max(start), start]
                        .map(|at| changed(&|key| key.insert(at, part))),
                );
            }
            keys.retain(|key| !self.known.contains_key(key));
            if keys.is_empty() {
                return;
            }
            self.evaluate(&keys.into_iter().step_by(3).take(8).collect::<Vec<_>>());
        }
    }
}
