//! Turns ranks back into values. [`lookup`](super::lookup) makes the ranks and their table.

use multiversion::multiversion;

use crate::{Cursor, IntReader, Lane, MAX_STREAM_VALUES, Result, ensure, math};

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

    /// The streams of each context's first candidate, and of the others.
    fn candidates<'a>(&self, input: &mut Cursor<'a>) -> Result<(IntReader<'a>, IntReader<'a>)> {
        Ok((input.int_reader(self.used)?, input.int_reader(self.total - self.used)?))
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
        let (mut firsts, mut others) = counts.candidates(input)?;
        let mut all = vec![0; counts.total];
        firsts.read(0, &mut all[..counts.used])?;
        others.read(0, &mut all[counts.used..])?;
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

    /// Like [`LookupTable::decode`] and then [`LookupTable::look_up`], for so few ranks that it
    /// is quicker to decode only their candidates.
    pub fn pick(
        input: &mut Cursor,
        (size, most): (usize, usize),
        contexts: &[i64],
        ranks: &mut [i64],
    ) -> Result<()> {
        ensure(math::all_below(contexts, size), PAST_TABLE)?;
        let counts = CandidateCounts::decode(input, size, most)?;
        let mut rows = Vec::from_iter(0..ranks.len());
        rows.sort_unstable_by_key(|&row| (contexts[row], ranks[row]));
        // For the first candidates and for the others: the rows that have one, and its place.
        let mut wanted: [(Vec<usize>, Vec<u32>); 2] = Default::default();
        let (mut passed, mut used, mut total) = (0, 0, 0);
        for row in rows {
            let (context, rank) = (contexts[row] as usize, ranks[row]);
            ensure((0..counts.each[context].into()).contains(&rank), PAST_CANDIDATES)?;
            let between = &counts.each[std::mem::replace(&mut passed, context)..context];
            used += between.iter().map(|&count| u32::from(count > 0)).sum::<u32>();
            total += between.iter().sum::<u32>();
            let (rows, places) = &mut wanted[usize::from(rank > 0)];
            rows.push(row);
            places.push(if rank == 0 { used } else { total - used + rank as u32 - 1 });
        }
        let (firsts, others) = counts.candidates(input)?;
        for (mut stream, (rows, places)) in [firsts, others].into_iter().zip(wanted) {
            rows.into_iter().zip(stream.pick(&places)?).for_each(|(row, it)| ranks[row] = it);
        }
        Ok(())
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
        let complete = match &self.slots {
            TableSlots::Short(slots) => candidates(self, slots, contexts, ranks),
            TableSlots::Long(slots) => candidates(self, slots, contexts, ranks),
        };
        if !complete {
            ensure(math::all_below(contexts, self.size), PAST_TABLE)?;
            return ensure(false, PAST_CANDIDATES);
        }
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
    let (stride, size) = (table.stride, table.size);
    if !math::all_below(ranks, stride) {
        return false;
    }
    if starts.is_empty() {
        for (value, &context) in ranks.iter_mut().zip(contexts) {
            let place = (context as usize).wrapping_mul(stride).wrapping_add(*value as usize);
            match slots.get(place) {
                Some(&slot) if slot != S::EMPTY => *value = base.wrapping_add(slot.into()),
                _ => return false,
            }
        }
        return stride == 1 && slots.len() == size || math::all_below(contexts, size);
    }
    if !math::all_below(contexts, size) {
        return false;
    }
    for (value, &context) in ranks.iter_mut().zip(contexts) {
        let span = &starts[context as usize..][..2];
        let place = span[0] as usize + *value as usize;
        if place >= span[1] as usize {
            return false;
        }
        *value = base.wrapping_add(slots[place].into());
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
