//! What some rows contribute to a result, in terms that any segment shares.

use std::ops::Range;

use arrow::array::{Array, ArrayRef, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::DataType;
use colfold_format::types::{Flat, Kind, LeafArray};

use super::distinct_text;
use super::query::{GroupKey, Query};
use super::ranks;
use super::sums::{Accumulate, Moments, Sums};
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
    /// Different values that aren't in `counts`. Only groups that need no merge have any.
    pub distinct: Vec<u64>,
}

impl Measures {
    pub fn bytes(&self) -> usize {
        let lists = size_of_val(&self.nulls[..]) + size_of_val(&self.moments[..]);
        lists + self.sums.bytes() + self.extremes.bytes() + self.counts.bytes()
    }

    /// Adds each group of `other` to the one that `numbers` gives it, of `count`.
    pub fn merge(&mut self, other: Measures, numbers: &[u32], count: usize) {
        add_by_group(&mut self.nulls, other.nulls, numbers, count);
        add_by_group(&mut self.moments, other.moments, numbers, count);
        add_by_group(&mut self.distinct, other.distinct, numbers, count);
        self.sums.merge(other.sums, numbers, count);
        self.extremes.merge(other.extremes, numbers);
        self.counts.merge(other.counts, numbers);
    }

    fn slice(&self, groups: &Range<usize>) -> Measures {
        Measures {
            nulls: part_of(&self.nulls, groups),
            sums: self.sums.slice(groups),
            moments: part_of(&self.moments, groups),
            extremes: self.extremes.slice(groups),
            counts: self.counts.slice(groups),
            distinct: part_of(&self.distinct, groups),
        }
    }
}

pub struct Partial {
    /// For each key, its value in each group.
    pub keys: Vec<ArrayRef>,
    /// The rows in each group.
    pub rows: Vec<u64>,
    /// For each input.
    pub measures: Vec<Measures>,
}

impl Partial {
    /// The values of `keys` may have any type of the same kind as the query's.
    pub fn new(
        query: &Query,
        keys: Vec<ArrayRef>,
        rows: Vec<u64>,
        measures: Vec<Measures>,
    ) -> Result<Partial> {
        let typed = |(values, key): (ArrayRef, &GroupKey)| match key.field.data_type() {
            data_type if data_type == values.data_type() => Ok(values),
            data_type => {
                to_array(Flat::of(Kind::of(data_type), &[LeafArray::of(values)]), data_type)
            }
        };
        let keys = keys.into_iter().zip(&query.keys).map(typed).collect::<Result<_>>()?;
        Ok(Partial { keys, rows, measures })
    }

    pub fn bytes(&self) -> usize {
        let keys: usize = self.keys.iter().map(|array| array.get_buffer_memory_size()).sum();
        keys + size_of_val(&self.rows[..])
            + self.measures.iter().map(Measures::bytes).sum::<usize>()
    }

    /// One partial result with each group once, in ascending order.
    pub fn merge(query: &Query, partials: Vec<Partial>) -> Result<Partial> {
        let total = partials.iter().map(|partial| partial.rows.len()).sum();
        let (mut numbers, mut examples) = (vec![0u32; total], vec![0u32]);
        let mut columns = Vec::new();
        for (index, key) in query.keys.iter().enumerate() {
            let pieces = partials.iter().map(|partial| partial.keys[index].clone());
            let values = ranks::merged_floats(
                Kind::of(key.field.data_type()),
                &pieces.map(LeafArray::of).collect::<Vec<_>>(),
            );
            let (ranks, found) = ranks::of_values(&values);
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
        let arrays = columns
            .iter()
            .zip(&query.keys)
            .map(|(values, key)| to_array(values.take(&examples), key.field.data_type()));
        let measures = query.inputs.iter().map(|_| Measures::default()).collect();
        let mut merged =
            Partial { keys: arrays.collect::<Result<_>>()?, rows: vec![0; count], measures };
        let mut rest = numbers.as_slice();
        for partial in partials {
            let numbers;
            (numbers, rest) = rest.split_at(partial.rows.len());
            add_by_group(&mut merged.rows, partial.rows, numbers, count);
            for (into, from) in merged.measures.iter_mut().zip(partial.measures) {
                into.merge(from, numbers, count);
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
            if !input.needs.counts && measures.counts.is_of_text() {
                measures.counts = distinct_text::without_repeats(&measures.counts);
            } else if input.needs.tally() {
                measures.counts.merge_equal(input.data_type(), self.rows.len())?;
            }
        }
        Ok(())
    }

    /// Must come before [`Partial::slice`].
    pub fn prepare_slices(&mut self, query: &Query) -> Result<()> {
        for (measures, input) in self.measures.iter_mut().zip(&query.inputs) {
            measures.extremes.sort_by_group(input.data_type(), self.rows.len())?;
            measures.counts.sort_by_group(input.data_type(), self.rows.len())?;
        }
        Ok(())
    }

    /// A copy of some groups.
    pub fn slice(&self, groups: Range<usize>) -> Result<Partial> {
        let indices = UInt32Array::from_iter_values(groups.start as u32..groups.end as u32);
        let copy = |values: &ArrayRef| {
            let copy = take(values, &indices, None)?;
            // A copy of views would keep all the text that they lie in.
            match copy.data_type() {
                data_type @ (DataType::Utf8View | DataType::BinaryView) => {
                    to_array(Flat::of(Kind::Bytes, &[LeafArray::of(copy.clone())]), data_type)
                }
                _ => Ok(copy),
            }
        };
        Ok(Partial {
            keys: self.keys.iter().map(copy).collect::<Result<_>>()?,
            rows: part_of(&self.rows, &groups),
            measures: self.measures.iter().map(|measures| measures.slice(&groups)).collect(),
        })
    }
}

/// Adds each accumulator of `from` to that of the group which `numbers` gives it, of `count`.
pub fn add_by_group<T: Copy + Default, A: Accumulate<T>>(
    into: &mut Vec<A>,
    from: Vec<A>,
    numbers: &[u32],
    count: usize,
) {
    if !from.is_empty() {
        into.resize(count, A::EMPTY);
        from.into_iter().zip(numbers).for_each(|(more, &group)| into[group as usize].absorb(more));
    }
}

/// What a list, which may be short, has for these groups.
pub fn part_of<T: Clone>(list: &[T], groups: &Range<usize>) -> Vec<T> {
    list[groups.start.min(list.len())..groups.end.min(list.len())].to_vec()
}
