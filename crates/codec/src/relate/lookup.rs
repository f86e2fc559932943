//! A value as its rank among those seen in the same *context*, the values of other columns.
//!
//! Where the context determines the value, every rank is 0 and the column costs only its table.
//! Exceptions and columns with a few values for each context need nothing extra.

use crate::{Cursor, Draft, Hints, Lane, MAX_STREAM_VALUES, Result, Selector, ensure, math};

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

/// Candidates laid out for decoding, where a large table's cache misses are most of the work.
pub struct LookupTable {
    size: usize,
    /// Where each context's slots start, and where the last one's end. Empty if each has `stride`.
    starts: Vec<u32>,
    stride: usize,
    /// A candidate less `base`, or its place in `wide` if that has any.
    slots: TableSlots,
    base: i64,
    wide: Vec<i64>,
}

enum TableSlots {
    Short(Vec<u16>),
    Long(Vec<u32>),
}

trait TableSlot: Copy + PartialEq + Into<i64> {
    const EMPTY: Self;
}

impl TableSlot for u16 {
    const EMPTY: u16 = u16::MAX;
}

impl TableSlot for u32 {
    const EMPTY: u32 = u32::MAX;
}

impl LookupTable {
    /// Decodes a table of `size` contexts with at most `most` candidates in all.
    pub fn decode(input: &mut Cursor, size: usize, most: usize) -> Result<LookupTable> {
        let counts = input.ints(size)?;
        let (most, total) = (most.min(MAX_STREAM_VALUES), math::sum(&counts));
        ensure(
            math::all_below(&counts, most + 1) && total <= most as i128,
            "a lookup table is too large",
        )?;
        let (total, used) = (total as usize, size - math::count_equal(&counts, 0));
        let mut all = input.ints(used)?;
        all.extend(input.ints(total - used)?);
        let (base, max) = math::min_max(&all);
        let narrow = max.abs_diff(base) < u32::EMPTY.into();
        let slot = |place: usize| if narrow { (all[place] - base) as u32 } else { place as u32 };

        let stride = math::min_max(&counts).1.max(1) as usize;
        let even = stride.saturating_mul(size) <= 2 * (total + size);
        let (mut starts, mut slots) =
            (Vec::new(), vec![u32::EMPTY; if even { stride * size } else { total }]);
        let (mut first, mut other, mut start) = (0, used, 0);
        for count in counts.into_iter().map(|count| count as usize) {
            if count > 0 {
                slots[start] = slot(first);
                (1..count).for_each(|rank| slots[start + rank] = slot(other + rank - 1));
                (first, other) = (first + 1, other + count - 1);
            }
            starts.extend((!even).then_some(start as u32));
            start += if even { stride } else { count };
        }
        starts.extend((!even).then_some(start as u32));
        let slots = match max.abs_diff(base) < u16::EMPTY.into() {
            true => TableSlots::Short(slots.into_iter().map(|slot| slot as u16).collect()),
            false => TableSlots::Long(slots),
        };
        let (base, wide) = if narrow { (base, Vec::new()) } else { (0, all) };
        Ok(LookupTable { size, starts, stride, slots, base, wide })
    }

    /// The values that have these ranks in these contexts.
    pub fn restore(&self, contexts: &Lane<i64>, ranks: Lane<i64>) -> Result<Lane<i64>> {
        const PAST: &str = "a rank is past its context's candidates";
        ensure(math::all_below(contexts.values(), self.size), "a context is past its table")?;
        ensure(math::all_below(ranks.values(), self.stride), PAST)?;
        // Where every rank is 0, the contexts' runs are the values' too.
        let (mut lane, contexts) = match ranks.values() {
            [0] => (contexts.map(|_| 0), contexts.values().into()),
            _ => (Lane::Flat(ranks.into_flat()), contexts.flat()),
        };
        let complete = match &self.slots {
            TableSlots::Short(slots) => self.look_up(slots, &contexts, lane.values_mut()),
            TableSlots::Long(slots) => self.look_up(slots, &contexts, lane.values_mut()),
        };
        ensure(complete, PAST)?;
        if !self.wide.is_empty() {
            lane.values_mut().iter_mut().for_each(|place| *place = self.wide[*place as usize]);
        }
        Ok(lane)
    }

    /// Replaces each rank with its candidate, and tells whether all have one.
    fn look_up<S: TableSlot>(&self, slots: &[S], contexts: &[i64], ranks: &mut [i64]) -> bool {
        let (starts, stride, base) = (&self.starts[..], self.stride, self.base);
        preload(slots, ranks.len());
        preload(starts, ranks.len());
        let mut missing = false;
        if starts.is_empty() {
            for (value, &context) in ranks.iter_mut().zip(contexts) {
                let slot = slots[context as usize * stride + *value as usize];
                missing |= slot == S::EMPTY;
                *value = base.wrapping_add(slot.into());
            }
        } else {
            for (value, &context) in ranks.iter_mut().zip(contexts) {
                let span = &starts[context as usize..][..2];
                let place = span[0] as usize + *value as usize;
                missing |= place >= span[1] as usize;
                *value = base.wrapping_add(slots[place.min(slots.len() - 1)].into());
            }
        }
        !missing
    }
}

/// Reads a table from end to end if this many lookups would touch most of it anyway. Decoding a
/// page evicts it, and cache lines come back several times faster in order than at random.
fn preload<S: TableSlot>(table: &[S], lookups: usize) {
    const LINE: usize = 64;
    if size_of_val(table) <= LINE * lookups {
        let firsts = table.iter().step_by(LINE / size_of::<S>());
        std::hint::black_box(firsts.fold(0, |all, &slot| all ^ slot.into()));
    }
}
