//! Indirect coding: each block has its own dictionary, and an index into it for each value.

use hashbrown::HashMap;

use super::reader::{IntDecoder, IntReader};
use crate::draft::Child;
use crate::{Codec, Cursor, Draft, Result, ensure, math};

/// The number of different values.
pub fn count_distinct(values: &[i64]) -> usize {
    let mut sorted = values.to_vec();
    sorted.sort_unstable();
    super::rle::count_runs(&sorted)
}

/// Blocks have `2^block_log` values.
pub fn draft(values: &[i64], block_log: u8, child: Child) -> Draft {
    let (mut sizes, mut entries) = (Vec::new(), Vec::new());
    let mut indices = Vec::with_capacity(values.len());
    let mut seen = HashMap::new();
    for block in values.chunks(1 << block_log) {
        seen.clear();
        let start = indices.len();
        indices.extend(block.iter().map(|&value| {
            let next = seen.len() as i64;
            *seen.entry(value).or_insert(next)
        }));
        let mut sorted: Vec<(i64, i64)> = seen.iter().map(|(&value, &id)| (value, id)).collect();
        sorted.sort_unstable();
        let mut ranks = vec![0; sorted.len()];
        for (rank, &(value, id)) in sorted.iter().enumerate() {
            ranks[id as usize] = rank as i64;
            entries.push(value);
        }
        indices[start..].iter_mut().for_each(|index| *index = ranks[*index as usize]);
        sizes.push(sorted.len() as i64);
    }
    Draft::of(Codec::Indirect, 0.5 * values.len() as f64)
        .bytes(vec![block_log])
        .then(child(sizes))
        .then(child(entries))
        .then(child(indices))
}

pub struct IndirectDecoder<'a> {
    block: usize,
    /// Where each block's dictionary starts among the entries, and where the last one ends.
    starts: Vec<usize>,
    entries: Vec<i64>,
    indices: IntReader<'a>,
}

pub fn open<'a>(input: &mut Cursor<'a>, len: usize) -> Result<IndirectDecoder<'a>> {
    let block = 1usize << input.count(27)?;
    let sizes = input.ints(len.div_ceil(block))?;
    let fit = math::all_below(&sizes, block + 1) && math::sum(&sizes) <= len as i128;
    ensure(fit, "a block's dictionary is larger than the block")?;
    let mut starts = vec![0];
    sizes.iter().for_each(|&size| starts.push(starts[starts.len() - 1] + size as usize));
    let entries = input.ints(starts[sizes.len()])?;
    Ok(IndirectDecoder { block, starts, entries, indices: input.int_reader(len)? })
}

impl IntDecoder for IndirectDecoder<'_> {
    fn decode(&mut self, start: usize, out: &mut [i64]) -> Result<()> {
        self.indices.read(start, out)?;
        let (head, tail) = out.split_at_mut(out.len().min(self.block - start % self.block));
        let blocks = [head].into_iter().chain(tail.chunks_mut(self.block));
        for (indices, span) in blocks.zip(self.starts[start / self.block..].windows(2)) {
            let dictionary = &self.entries[span[0]..span[1]];
            ensure(math::all_below(indices, dictionary.len()), "an index is past its dictionary")?;
            look_up(indices, dictionary);
        }
        Ok(())
    }
}

#[inline(never)]
fn look_up(indices: &mut [i64], dictionary: &[i64]) {
    for index in indices {
        *index = dictionary[*index as usize];
    }
}
