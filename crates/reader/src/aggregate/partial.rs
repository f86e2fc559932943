//! What some rows contribute to a result, in terms that any segment shares.

use arrow::array::ArrayRef;
use colfold_format::types::{Flat, Kind, LeafArray};

use super::query::Query;
use super::ranks;
use super::sums::{Moments, Sums};
use super::tally::{Tally, to_array};
use crate::Result;

/// What is known of one input in each group. A list that is short is all zeros from there on.
#[derive(Default)]
pub struct Measures {
    pub nulls: Vec<u64>,
    pub sums: Sums,
    pub moments: Vec<Moments>,
    pub extremes: Tally,
    pub counts: Tally,
}

impl Measures {
    pub fn bytes(&self) -> usize {
        let lists = size_of_val(&self.nulls[..]) + size_of_val(&self.moments[..]);
        lists + self.sums.bytes() + self.extremes.bytes() + self.counts.bytes()
    }
}

pub struct Partial {
    /// For each key column, the values of the groups in order, in pieces.
    pub keys: Vec<Vec<ArrayRef>>,
    /// The rows in each group.
    pub rows: Vec<u64>,
    /// For each input.
    pub measures: Vec<Measures>,
}

impl Partial {
    pub fn bytes(&self) -> usize {
        let keys: usize =
            self.keys.iter().flatten().map(|array| array.get_array_memory_size()).sum();
        keys + size_of_val(&self.rows[..])
            + self.measures.iter().map(Measures::bytes).sum::<usize>()
    }

    /// One partial result with each group once, in ascending order, and its keys in one piece.
    pub fn merge(query: &Query, partials: Vec<Partial>) -> Result<Partial> {
        let total = partials.iter().map(|partial| partial.rows.len()).sum();
        let (mut numbers, mut examples) = (vec![0u32; total], vec![0u32]);
        let mut columns = Vec::new();
        for (index, key) in query.keys.iter().enumerate() {
            let pieces = partials.iter().flat_map(|partial| &partial.keys[index]).cloned();
            let values = ranks::merged_floats(
                Kind::of(key.field.data_type()),
                &pieces.map(LeafArray::of).collect::<Vec<_>>(),
            );
            let (ranks, found) = rank(&values);
            (numbers, examples) = if index == 0 {
                (ranks, found)
            } else {
                let pair = |(&before, rank): (&u32, u32)| {
                    i64::from(before) * found.len() as i64 + i64::from(rank)
                };
                ranks::of_ints(&numbers.iter().zip(ranks).map(pair).collect::<Vec<_>>())
            };
            columns.push(values);
        }
        let count = examples.len();
        let arrays = columns.iter().zip(&query.keys).map(|(values, key)| {
            to_array(values.take(&examples), key.field.data_type()).map(|array| vec![array])
        });
        let measures = query.inputs.iter().map(|_| Measures::default()).collect();
        let mut merged =
            Partial { keys: arrays.collect::<Result<_>>()?, rows: vec![0; count], measures };
        let mut rest = numbers.as_slice();
        for partial in partials {
            let numbers;
            (numbers, rest) = rest.split_at(partial.rows.len());
            add(&mut merged.rows, partial.rows, numbers, count, |sum, rows| *sum += rows);
            for (into, from) in merged.measures.iter_mut().zip(partial.measures) {
                add(&mut into.nulls, from.nulls, numbers, count, |sum, nulls| *sum += nulls);
                add(&mut into.moments, from.moments, numbers, count, Moments::merge);
                into.sums.merge(from.sums, numbers, count);
                into.extremes.merge(from.extremes, numbers);
                into.counts.merge(from.counts, numbers);
            }
        }
        Ok(merged)
    }

    /// Drops the entries of its tallies that the result can do without.
    pub fn compact(&mut self, query: &Query) -> Result<()> {
        for (measures, input) in self.measures.iter_mut().zip(&query.inputs) {
            if input.needs.extremes {
                measures.extremes.keep_extremes(input.data_type(), self.rows.len())?;
            }
            if input.needs.counts {
                measures.counts.merge_equal(input.data_type(), self.rows.len())?;
            }
        }
        Ok(())
    }
}

fn add<T: Clone + Default>(
    into: &mut Vec<T>,
    from: Vec<T>,
    numbers: &[u32],
    count: usize,
    add: impl Fn(&mut T, T),
) {
    if !from.is_empty() {
        into.resize(count, T::default());
        from.into_iter()
            .zip(numbers)
            .for_each(|(value, &group)| add(&mut into[group as usize], value));
    }
}

/// The place of each value among the different ones, nulls last, and one index for each place.
fn rank(flat: &Flat) -> (Vec<u32>, Vec<u32>) {
    let (places, examples) = match flat {
        Flat::Ints { values, .. } => ranks::of_ints(values),
        Flat::Text { values, .. } => ranks::of_text(values, true),
    };
    if matches!(flat, Flat::Ints { null: None, .. } | Flat::Text { nulls: None, .. }) {
        return (places, examples);
    }
    let last = |(index, place): (usize, u32)| {
        if flat.is_null(index) { examples.len() as i64 } else { place.into() }
    };
    ranks::of_ints(&places.into_iter().enumerate().map(last).collect::<Vec<_>>())
}
