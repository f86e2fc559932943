//! Sparse coding: one common value, a flag for each row, and the values of the other rows.
//!
//! With the null marker as the common value, the flags are a validity bitmap.

use multiversion::multiversion;

use super::reader::{IntDecoder, IntReader, STRETCH};
use crate::draft::Child;
use crate::{Codec, Cursor, Draft, Result, ensure, math};

/// The most frequent value among evenly spread probes.
pub fn common_value(values: &[i64]) -> i64 {
    let mut probes: Vec<i64> = values.iter().step_by((values.len() / 128) | 1).copied().collect();
    probes.sort_unstable();
    probes.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0])
}

pub fn draft(values: &[i64], common: i64, flags_child: Child, rest_child: Child) -> Draft {
    let flags = values.iter().map(|&value| i64::from(value != common)).collect();
    let (mut rest, mut kept) = (vec![0; values.len()], 0);
    for &value in values {
        rest[kept] = value;
        kept += usize::from(value != common);
    }
    rest.truncate(kept);
    Draft::of(Codec::Sparse, 0.7 * values.len() as f64)
        .int(common)
        .then(flags_child(flags))
        .then(rest_child(rest))
}

pub struct SparseDecoder<'a> {
    common: i64,
    /// A bit for each value that is not the common one.
    flags: Vec<u64>,
    others: IntReader<'a>,
    stretch: Vec<i64>,
    /// The next word of flags, and the number of set bits before it.
    next_word: usize,
    rank: usize,
}

pub fn open<'a>(input: &mut Cursor<'a>, len: usize) -> Result<SparseDecoder<'a>> {
    const NO_FLAG: &str = "a flag is neither 0 nor 1";
    let (common, mut reader) = (input.int()?, input.int_reader(len)?);
    let flags = if reader.has_runs() {
        let runs = reader.take_lane()?;
        ensure(math::all_below(runs.values(), 2), NO_FLAG)?;
        runs.mask(|flag| flag == 1)
    } else {
        let (mut flags, mut stretch) = (Vec::with_capacity(len.div_ceil(64)), [0; STRETCH]);
        for start in (0..len).step_by(STRETCH) {
            let stretch = &mut stretch[..STRETCH.min(len - start)];
            reader.read(start, stretch)?;
            ensure(math::all_below(stretch, 2), NO_FLAG)?;
            flags.extend(math::mask(stretch, |flag| flag == 1));
        }
        flags
    };
    let others = input.int_reader(math::count_ones(&flags))?;
    let stretch = vec![0; len.min(STRETCH)];
    Ok(SparseDecoder { common, flags, others, stretch, next_word: 0, rank: 0 })
}

impl IntDecoder for SparseDecoder<'_> {
    fn grain(&self) -> usize {
        64
    }

    fn decode(&mut self, start: usize, out: &mut [i64]) -> Result<()> {
        self.rank += math::count_ones(&self.flags[self.next_word..start / 64]);
        self.next_word = (start + out.len()).div_ceil(64);
        let flags = &self.flags[start / 64..self.next_word];
        let others = &mut self.stretch[..math::count_ones(flags)];
        self.others.read(self.rank, others)?;
        self.rank += others.len();
        scatter(flags, others, self.common, out);
        Ok(())
    }
}

#[multiversion(targets = "simd")]
fn scatter(flags: &[u64], mut others: &[i64], common: i64, out: &mut [i64]) {
    for (out, &word) in out.chunks_mut(64).zip(flags) {
        let own;
        (own, others) = others.split_at(word.count_ones() as usize);
        if own.len() == out.len() {
            out.copy_from_slice(own);
            continue;
        }
        out.fill(common);
        let mut bits = word;
        for &value in own {
            out[bits.trailing_zeros() as usize] = value;
            bits &= bits - 1;
        }
    }
}
