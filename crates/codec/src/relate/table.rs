//! Turns ranks back into values. [`lookup`](super::lookup) makes the ranks and their table.

use multiversion::multiversion;

use crate::{Cursor, Lane, MAX_STREAM_VALUES, Result, ensure, math};

const PAST_TABLE: &str = "a context is past its table";
const PAST_CANDIDATES: &str = "a rank is past its context's candidates";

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

trait TableSlot: Copy + Ord + Into<i64> {
    const EMPTY: Self;
    fn of(value: i64) -> Self;
}

impl TableSlot for u16 {
    const EMPTY: u16 = u16::MAX;
    fn of(value: i64) -> u16 {
        value as u16
    }
}

impl TableSlot for u32 {
    const EMPTY: u32 = u32::MAX;
    fn of(value: i64) -> u32 {
        value as u32
    }
}

/// How many candidates each context has.
struct CandidateCounts {
    each: Vec<u32>,
    greatest: usize,
    /// The contexts that have any, and the candidates of all.
    used: usize,
    total: usize,
}

impl CandidateCounts {
    fn decode(input: &mut Cursor, size: usize, most: usize) -> Result<CandidateCounts> {
        let mut reader = input.int_reader(size)?;
        let mut counts =
            CandidateCounts { each: Vec::with_capacity(size), greatest: 0, used: 0, total: 0 };
        reader.for_each_stretch(|_, stretch| {
            let (least, greatest) = math::min_max(stretch);
            let total = counts.total as i128 + math::sum(stretch);
            let fits = least >= 0 && total <= most.min(MAX_STREAM_VALUES) as i128;
            counts.each.extend(stretch.iter().map(|&count| count as u32));
            counts.greatest = counts.greatest.max(greatest as usize);
            counts.used += stretch.len() - math::count_equal(stretch, 0);
            counts.total = total as usize;
            ensure(fits, "a lookup table is too large")
        })?;
        Ok(counts)
    }

    /// Each context's candidates together, `stride` apart or else end to end.
    fn arrange<S: TableSlot>(&self, all: &[i64], base: i64, stride: Option<usize>) -> Vec<S> {
        let slot = |candidate: &i64| S::of(candidate.wrapping_sub(base));
        if self.total == self.used && (stride.is_none() || self.used == self.each.len()) {
            return all.iter().map(slot).collect();
        }
        // One to spare, so that an empty context can write a slot that the next overwrites.
        let len = stride.map_or(self.total, |stride| stride * self.each.len());
        let mut slots = vec![S::EMPTY; len + 1];
        let (mut first, mut other, mut start) = (0, self.used, 0);
        for count in self.each.iter().map(|&count| count as usize) {
            let candidate = all.get(first).map_or(S::EMPTY, slot);
            slots[start] = std::hint::select_unpredictable(count > 0, candidate, S::EMPTY);
            first += usize::from(count > 0);
            for rank in 1..count {
                slots[start + rank] = slot(&all[other]);
                other += 1;
            }
            start += stride.unwrap_or(count);
        }
        slots
    }
}

impl LookupTable {
    /// Decodes a table of `size` contexts with at most `most` candidates in all.
    pub fn decode(input: &mut Cursor, size: usize, most: usize) -> Result<LookupTable> {
        let counts = CandidateCounts::decode(input, size, most)?;
        let mut all = input.ints(counts.used)?;
        all.extend(input.ints(counts.total - counts.used)?);
        let (mut base, max) = math::min_max(&all);
        let (span, mut wide) = (max.abs_diff(base), Vec::new());
        if span >= u32::EMPTY.into() {
            (base, wide) = (0, std::mem::replace(&mut all, (0..counts.total as i64).collect()));
        }

        let stride = counts.greatest.max(1);
        let even =
            Some(stride).filter(|_| stride.saturating_mul(size) <= 2 * (counts.total + size));
        let (mut starts, mut end) = (Vec::new(), 0);
        if even.is_none() {
            starts.extend([0].iter().chain(&counts.each).map(|count| {
                end += count;
                end
            }));
        }
        let slots = match span < u16::EMPTY.into() {
            true => TableSlots::Short(counts.arrange(&all, base, even)),
            false => TableSlots::Long(counts.arrange(&all, base, even)),
        };
        Ok(LookupTable { size, starts, stride, slots, base, wide })
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        let slots = match &self.slots {
            TableSlots::Short(slots) => size_of_val(&slots[..]),
            TableSlots::Long(slots) => size_of_val(&slots[..]),
        };
        slots + size_of_val(&self.starts[..]) + size_of_val(&self.wide[..])
    }

    /// The values that have these ranks in these contexts.
    pub fn restore(&self, contexts: &Lane<i64>, ranks: Lane<i64>) -> Result<Lane<i64>> {
        // Where every rank is 0, the contexts' runs are the values' too.
        let (mut lane, contexts) = match ranks.values() {
            [0] => (contexts.map(|_| 0), contexts.values().into()),
            _ => (Lane::Flat(ranks.into_flat()), contexts.flat()),
        };
        self.preload(contexts.len());
        self.look_up(&contexts, lane.values_mut())?;
        Ok(lane)
    }

    /// Replaces each rank with that candidate of its context.
    pub fn look_up(&self, contexts: &[i64], ranks: &mut [i64]) -> Result<()> {
        ensure(math::all_below(contexts, self.size), PAST_TABLE)?;
        ensure(math::all_below(ranks, self.stride), PAST_CANDIDATES)?;
        let complete = match &self.slots {
            TableSlots::Short(slots) => candidates(self, slots, contexts, ranks),
            TableSlots::Long(slots) => candidates(self, slots, contexts, ranks),
        };
        ensure(complete, PAST_CANDIDATES)?;
        if !self.wide.is_empty() {
            ranks.iter_mut().for_each(|place| *place = self.wide[*place as usize]);
        }
        Ok(())
    }

    /// Reads the table from end to end if this many lookups would touch most of it anyway. Other
    /// work evicts it, and cache lines come back several times faster in order than at random.
    pub fn preload(&self, lookups: usize) {
        match &self.slots {
            TableSlots::Short(slots) => preload(slots, lookups),
            TableSlots::Long(slots) => preload(slots, lookups),
        }
        preload(&self.starts, lookups);
    }
}

/// Replaces each rank with its slot's candidate, and tells whether all have one.
#[multiversion(targets = "simd")]
fn candidates<S: TableSlot>(
    table: &LookupTable,
    slots: &[S],
    contexts: &[i64],
    ranks: &mut [i64],
) -> bool {
    let (starts, base) = (&table.starts[..], table.base);
    if starts.is_empty() {
        let stride = table.stride as u32 as u64;
        for (place, &context) in ranks.iter_mut().zip(contexts) {
            *place += (context as u32 as u64 * stride) as i64;
        }
        // Each step is a loop of its own, so that all but this one vectorise.
        for place in ranks.iter_mut() {
            *place = slots[*place as usize].into();
        }
        let mut missing = false;
        for value in ranks {
            missing |= *value == S::EMPTY.into();
            *value = base.wrapping_add(*value);
        }
        return !missing;
    }
    for (value, &context) in ranks.iter_mut().zip(contexts) {
        let span = &starts[context as usize..][..2];
        let Some(&slot) = slots[..span[1] as usize].get(span[0] as usize + *value as usize) else {
            return false;
        };
        *value = base.wrapping_add(slot.into());
    }
    true
}

fn preload<S: TableSlot>(table: &[S], lookups: usize) {
    const LINE: usize = 64;
    if size_of_val(table) <= LINE * lookups {
        let firsts = table.iter().step_by(LINE / size_of::<S>());
        std::hint::black_box(firsts.fold(0, |all, &slot| all ^ slot.into()));
    }
}
