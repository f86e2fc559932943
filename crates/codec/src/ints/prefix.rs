//! Prefix coding: each block's leading run is stored once, and the rest of the block as it is.

use crate::draft::Child;
use crate::{Codec, Cursor, Draft, Result, ensure, math};

const BLOCK: usize = 128;

fn repeats(block: &[i64]) -> usize {
    block[1..].iter().take_while(|&&value| value == block[0]).count()
}

/// The number of values that this codec would not have to store.
pub fn count_repeats(values: &[i64]) -> usize {
    values.chunks(BLOCK).map(repeats).sum()
}

pub fn draft(values: &[i64], child: Child) -> Draft {
    let (mut counts, mut rest) = (Vec::new(), Vec::new());
    for block in values.chunks(BLOCK) {
        let repeats = repeats(block);
        counts.push(repeats as i64);
        rest.extend_from_slice(&block[repeats..]);
    }
    Draft::of(Codec::Prefix, 0.2 * values.len() as f64).then(child(counts)).then(child(rest))
}

pub fn decode(input: &mut Cursor, len: usize) -> Result<Vec<i64>> {
    let counts = input.ints(len.div_ceil(BLOCK))?;
    let last_block = (len - 1) % BLOCK + 1;
    let fit = math::all_below(&counts, BLOCK) && counts[counts.len() - 1] < last_block as i64;
    ensure(fit, "a leading run is longer than its block")?;
    let stored = input.ints(len - math::sum(&counts) as usize)?;
    let (mut values, mut rest) = (Vec::with_capacity(len), stored.as_slice());
    for repeats in counts.iter().map(|&count| count as usize) {
        let block;
        (block, rest) = rest.split_at(BLOCK.min(len - values.len()) - repeats);
        values.resize(values.len() + repeats, block[0]);
        values.extend_from_slice(block);
    }
    Ok(values)
}
