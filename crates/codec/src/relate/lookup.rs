//! A value as its rank among those seen in the same *context*, the values of other columns.
//!
//! Where the context determines the value, every rank is 0 and the column costs only its table.
//! Exceptions and columns with a few values for each context need nothing extra.

use crate::{Draft, Hints, Selector, math};

/// For each context, the values seen with it, as a file stores them.
#[derive(Default)]
pub struct LookupCandidates {
    /// How many each context has.
    counts: Vec<i64>,
    /// The first of each context that has any.
    firsts: Vec<i64>,
    others: Vec<i64>,
}

impl LookupCandidates {
    /// Finds them for values in `contexts`, which are below `size`, and turns each value into its
    /// rank.
    pub fn build(contexts: &[u32], size: usize, values: &mut [i64]) -> LookupCandidates {
        let (min, max) = math::min_max(values);
        // Values become ids that are dense enough to index counters, and still in order.
        let mut distinct = Vec::new();
        let span = if max.abs_diff(min) < (4 * values.len() as u64).min(1 << 24) {
            values.iter_mut().for_each(|value| *value -= min);
            (max - min) as usize + 1
        } else {
            distinct =
                hashbrown::HashSet::<i64>::from_iter(values.iter().copied()).into_iter().collect();
            distinct.sort_unstable();
            let ids: hashbrown::HashMap<i64, i64> = distinct.iter().copied().zip(0..).collect();
            values.iter_mut().for_each(|value| *value = ids[value]);
            distinct.len()
        };
        let mut found = LookupCandidates::default();
        if size.saturating_mul(span) <= values.len() {
            found.rank_in_grid(contexts, size, span, values);
        } else {
            found.rank_in_groups(contexts, size, span, values);
        }
        for id in found.firsts.iter_mut().chain(&mut found.others) {
            *id = distinct.get(*id as usize).copied().unwrap_or_else(|| min + *id);
        }
        found
    }

    /// Adds a context in which `seen` ids occur, and turns their `counts` into their ranks.
    fn add_context(&mut self, seen: &mut [u32], counts: &mut [u32]) {
        if seen.len() > 1 {
            // Counts that are too small to tell apart leave the values ascending, which is cheaper.
            let total: u32 = seen.iter().map(|&id| counts[id as usize]).sum();
            seen.sort_unstable_by_key(|&id| {
                let count = counts[id as usize];
                let weight = if count >= 12 || 2 * count > total { count } else { count / 6 };
                u64::from(!weight) << 32 | u64::from(id)
            });
        }
        seen.iter().zip(0..).for_each(|(&id, rank)| counts[id as usize] = rank);
        self.counts.push(seen.len() as i64);
        self.firsts.extend(seen.first().map(|&id| i64::from(id)));
        self.others.extend(seen.iter().skip(1).map(|&id| i64::from(id)));
    }

    /// With a counter for each context and id.
    fn rank_in_grid(&mut self, contexts: &[u32], size: usize, span: usize, ids: &mut [i64]) {
        let mut grid = vec![0u32; size * span];
        for (id, &context) in ids.iter_mut().zip(contexts) {
            *id += (context as usize * span) as i64;
            grid[*id as usize] += 1;
        }
        for counts in grid.chunks_mut(span) {
            let mut seen: Vec<u32> =
                (0..span as u32).filter(|&id| counts[id as usize] > 0).collect();
            self.add_context(&mut seen, counts);
        }
        ids.iter_mut().for_each(|cell| *cell = grid[*cell as usize].into());
    }

    /// By gathering each context's ids with a counting sort.
    fn rank_in_groups(&mut self, contexts: &[u32], size: usize, span: usize, ids: &mut [i64]) {
        let mut cursors = vec![0u32; size + 1];
        contexts.iter().for_each(|&context| cursors[context as usize + 1] += 1);
        (0..size).for_each(|context| cursors[context + 1] += cursors[context]);
        let mut grouped = vec![0u32; ids.len()];
        for (id, &context) in ids.iter_mut().zip(contexts) {
            let place = &mut cursors[context as usize];
            grouped[*place as usize] = std::mem::replace(id, i64::from(*place)) as u32;
            *place += 1;
        }
        let (mut counts, mut seen, mut start) = (vec![0u32; span], vec![0u32; span + 1], 0);
        for &end in &cursors[..size] {
            let (members, mut distinct) = (&mut grouped[start..end as usize], 0);
            for &id in members.iter() {
                seen[distinct] = id;
                distinct += usize::from(counts[id as usize] == 0);
                counts[id as usize] += 1;
            }
            self.add_context(&mut seen[..distinct], &mut counts);
            members.iter_mut().for_each(|member| *member = counts[*member as usize]);
            seen[..distinct].iter().for_each(|&id| counts[id as usize] = 0);
            start = end as usize;
        }
        ids.iter_mut().for_each(|place| *place = grouped[*place as usize].into());
    }

    /// Encodes them.
    pub fn draft(self, selector: &Selector, hints: Hints) -> Draft {
        let counts = selector.ints(self.counts, Hints::default());
        counts.then(selector.ints(self.firsts, hints)).then(selector.ints(self.others, hints))
    }
}
