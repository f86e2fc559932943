//! Which values occur in each group, in a table with an entry for each group and possible value.

use colfold_codec::{Lane, math};
use colfold_format::types::{Flat, Kind, LeafArray};

use super::axis::ValueAxis;
use super::budget::GroupBudget;
use super::query::Needs;
use super::sums::count_rows;
use super::tally::TallyPiece;
use crate::Result;
use crate::numbers::Picked;
use crate::storage::SegmentReader;

/// The most counters, and the most bits. Larger tables miss the processor's cache too often.
const MOST_COUNTERS: u64 = 1 << 21;
const MOST_BITS: u64 = 1 << 27;
/// Clearing and reading a table must take less time than the rows: there are at least this many
/// rows for each counter, and at most this many bits for each row.
const ROWS_FOR_EACH_COUNTER: u64 = 8;
const BITS_FOR_EACH_ROW: u64 = 128;
/// A table this small is always worth having.
const TINY: u64 = 256;
/// Up to this many entries, each is a byte: setting a bit waits for the last that was set in its word.
const MOST_FLAGS: u64 = 1 << 18;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TableForm {
    Counters,
    /// A byte that says whether the value occurs.
    Flags,
    Bits,
}

impl TableForm {
    /// The form for `groups` groups in `rows` rows, unless none is small enough.
    pub fn choose(
        axis: &ValueAxis,
        needs: Needs,
        groups: u64,
        rows: u64,
        budget: GroupBudget,
    ) -> Option<TableForm> {
        let bits = MOST_BITS.min(rows * BITS_FOR_EACH_ROW + TINY);
        let forms: &[_] = match needs.counts {
            true => &[(Self::Counters, MOST_COUNTERS.min(rows / ROWS_FOR_EACH_COUNTER + TINY), 32)],
            false => &[(Self::Flags, MOST_FLAGS.min(bits / 8), 8), (Self::Bits, bits, 1)],
        };
        let fits = |&&(form, most, bits): &&(Self, u64, u64)| {
            let entries = form.width(axis).saturating_mul(groups.max(1));
            entries <= most && budget.allows_table(entries * bits / 8)
        };
        forms.iter().find(fits).map(|found| found.0)
    }

    /// The entries of one group. Its bits start at a word.
    fn width(self, axis: &ValueAxis) -> u64 {
        let size = axis.valid_size().max(1);
        if self == TableForm::Bits { size.div_ceil(64).saturating_mul(64) } else { size }
    }
}

/// It has one form, unless groups were added until that outgrew its limit.
#[derive(Default)]
pub struct Occurrences {
    counters: Vec<u32>,
    flags: Vec<u8>,
    bits: Vec<u64>,
    /// No flag before this is clear.
    first_clear: usize,
}

impl Occurrences {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.counters[..]) + self.flags.len() + size_of_val(&self.bits[..])
    }

    /// Adds rows whose values aren't null, and whose groups are below `count`.
    pub fn add(
        &mut self,
        form: TableForm,
        axis: &ValueAxis,
        picked: &Picked,
        groups: &Lane<u32>,
        count: usize,
    ) -> Result<()> {
        let width = form.width(axis);
        let (len, entries) = (count * width as usize, || axis.extend(groups, width, picked));
        match form {
            TableForm::Counters => count_rows(&mut self.counters, len, &entries()?),
            TableForm::Flags => {
                self.flags.resize(len, 0);
                let flags = &mut self.flags[..];
                // Once every value has been seen in every group, the column need not be decoded.
                self.first_clear +=
                    flags[self.first_clear..].iter().take_while(|&&it| it > 0).count();
                if self.first_clear < len {
                    entries()?.values().iter().for_each(|&entry| flags[entry as usize] = 1);
                }
            }
            TableForm::Bits => {
                self.bits.resize(len / 64, 0);
                let words = &mut self.bits[..];
                for &entry in entries()?.values() {
                    words[entry as usize / 64] |= 1 << (entry % 64);
                }
            }
        }
        Ok(())
    }

    /// Adds what was found in other rows, whose groups have the same numbers.
    pub fn absorb(&mut self, other: Occurrences) {
        fn absorb<T: Copy>(into: &mut Vec<T>, mut from: Vec<T>, add: impl Fn(T, T) -> T) {
            if into.len() < from.len() {
                std::mem::swap(into, &mut from);
            }
            into.iter_mut().zip(from).for_each(|(known, more)| *known = add(*known, more));
        }
        absorb(&mut self.counters, other.counters, |a, b| a + b);
        absorb(&mut self.flags, other.flags, |a, b| a | b);
        absorb(&mut self.bits, other.bits, |a, b| a | b);
    }

    /// The number of different values in each group, if it has flags alone or bits alone.
    pub fn distinct(&self, axis: &ValueAxis) -> Vec<u64> {
        let flags = self.flags.chunks(TableForm::Flags.width(axis) as usize);
        let words = self.bits.chunks(TableForm::Bits.width(axis) as usize / 64);
        let flagged = flags.map(|flags| flags.iter().map(|&flag| u64::from(flag)).sum());
        flagged.chain(words.map(|words| math::count_ones(words) as u64)).collect()
    }

    /// Its values, in terms that any segment shares.
    pub fn into_pieces(self, axis: &ValueAxis, segment: &SegmentReader) -> Result<Vec<TallyPiece>> {
        let marked = [
            (TableForm::Counters, math::mask(&self.counters, |count| count > 0)),
            (TableForm::Flags, math::mask(&self.flags, |flag| flag > 0)),
            (TableForm::Bits, self.bits),
        ];
        let mut pieces = Vec::new();
        for (form, words) in marked.into_iter().filter(|(_, words)| !words.is_empty()) {
            let (width, mut entries) = (form.width(axis) as u32, Vec::new());
            math::append_set_bits(&words, 0, &mut entries);
            // Only false statistics can set a bit past the last value.
            let last = axis.size() - 1;
            let places = entries.iter().map(|entry| u64::from(entry % width).min(last));
            let values = axis.values(segment, places)?;
            let count = |&entry: &u32| u64::from(self.counters[entry as usize]);
            pieces.push(TallyPiece {
                groups: Lane::Flat(entries.iter().map(|entry| entry / width).collect()),
                values: Flat::of(Kind::of(values.data_type()), &[LeafArray::of(values)]),
                counts: (form == TableForm::Counters).then(|| entries.iter().map(count).collect()),
            });
        }
        Ok(pieces)
    }
}
