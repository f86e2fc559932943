//! Tabled asymmetric numeral systems, with eight interleaved states on one bit stream.

use multiversion::multiversion;

use crate::bits::{BitReader, BitWriter};
use crate::math::{log2, width};
use crate::{Result, ensure};

const MIN_LOG: u32 = 4;
/// Four symbols then fit in one window of the bit reader.
pub const MAX_LOG: u32 = 14;
const STATES: usize = 8;

/// Chooses a table of `2^log` states and shares it out among the symbols.
pub fn weigh(counts: &[u32]) -> (u32, Vec<u32>) {
    // A larger table fits the counts better, but takes longer to build and more bits to describe.
    let cost = |log: u32, weights: &[u32]| {
        let each = counts.iter().zip(weights).map(|(&count, &weight)| {
            let log_weight = log2(weight.into());
            f64::from(count) * (f64::from(log) - log_weight) + log_weight
        });
        each.sum::<f64>() + 0.2 * f64::from(1 << log) + f64::from(log) * STATES as f64
    };
    let smallest = width(counts.len() as u64 - 1).max(MIN_LOG);
    let tables = (smallest..=MAX_LOG).map(|log| (log, normalise(counts, log)));
    let costed = tables.map(|(log, weights)| (cost(log, &weights), log, weights));
    let (_, log, weights) = costed.min_by(|a, b| a.0.total_cmp(&b.0)).expect("at most 2^14 bins");
    (log, weights)
}

/// Weights of at least 1 that add up to `2^log`, in proportion to the counts.
fn normalise(counts: &[u32], log: u32) -> Vec<u32> {
    // Symbols rarer than `floor` get one state, and the others share the rest.
    let mut floor = 0;
    let (states, total) = loop {
        let common = counts.iter().filter(|&&count| u64::from(count) >= floor);
        let (symbols, total) =
            common.fold((0, 0), |(n, sum), &count| (n + 1, sum + u64::from(count)));
        let states = (1u64 << log) - (counts.len() as u64 - symbols);
        if total.div_ceil(states) <= floor {
            break (states, total);
        }
        floor = total.div_ceil(states);
    };
    let (mut seen, mut given) = (0, 0);
    let share = |&count: &u32| {
        if u64::from(count) < floor {
            return 1;
        }
        seen += u64::from(count);
        let before = std::mem::replace(&mut given, (seen * states + total / 2) / total);
        (given - before) as u32
    };
    counts.iter().map(share).collect()
}

/// The symbol of each state, scattered by a stride that visits every state once.
fn spread(weights: &[u32], log: u32) -> Vec<u16> {
    let size = 1usize << log;
    let stride = size / 2 + size / 8 + 3;
    let (mut symbols, mut state) = (vec![0; size], 0);
    for (symbol, &weight) in weights.iter().enumerate() {
        for _ in 0..weight {
            symbols[state] = symbol as u16;
            state = (state + stride) & (size - 1);
        }
    }
    symbols
}

#[multiversion(targets = "simd")]
pub fn encode(symbols: &[u16], weights: &[u32], log: u32, out: &mut BitWriter) {
    let size = 1u32 << log;
    // For each symbol: what gives the number of bits to emit, and where its states are listed.
    let (mut rules, mut cursors, mut start) = (Vec::new(), Vec::new(), 0u32);
    for &weight in weights {
        let most_bits = log - weight.ilog2();
        rules.push((
            (most_bits << 16).wrapping_sub(weight << most_bits),
            start.wrapping_sub(weight),
        ));
        cursors.push(start as usize);
        start += weight;
    }
    let mut next_state = vec![0u16; size as usize];
    for (state, symbol) in spread(weights, log).into_iter().enumerate() {
        let cursor = &mut cursors[usize::from(symbol)];
        next_state[*cursor] = size as u16 + state as u16;
        *cursor += 1;
    }

    // The coder runs backwards, so the bits of every four symbols wait here.
    let mut emitted = vec![(0u64, 0u32); symbols.len().div_ceil(4)];
    let mut states = [size; STATES];
    for (index, (four, slot)) in symbols.chunks(4).zip(&mut emitted).enumerate().rev() {
        let (mut bits, mut len) = (0, 0);
        for (&symbol, state) in four.iter().zip(&mut states[index % 2 * 4..]).rev() {
            let (threshold, base) = rules[usize::from(symbol)];
            let width = state.wrapping_add(threshold) >> 16;
            bits = bits << width | u64::from(*state & ((1 << width) - 1));
            len += width;
            *state = next_state[(*state >> width).wrapping_add(base) as usize].into();
        }
        *slot = (bits, len);
    }
    states.iter().for_each(|&state| out.put((state - size).into(), log));
    emitted.iter().for_each(|&(bits, len)| out.put(bits, len));
}

/// Decodes `len` symbols, each as `base` plus its payload.
pub fn decode(
    bits: BitReader,
    weights: &[u32],
    log: u32,
    payloads: impl Iterator<Item = u32>,
    base: i64,
    len: usize,
) -> Result<Vec<i64>> {
    let fit = (MIN_LOG..=MAX_LOG).contains(&log) && weights.iter().sum::<u32>() == 1 << log;
    ensure(fit, "the weights of the bins don't add up")?;
    let mut symbols: Vec<(u32, u32)> = weights.iter().copied().zip(payloads).collect();
    let entry = |symbol: u16| {
        let (next, payload) = &mut symbols[usize::from(symbol)];
        let width = log - next.ilog2();
        let first_state = (*next << width) - (1 << log);
        *next += 1;
        TansState { width: width as u16, first_state: first_state as u16, payload: *payload }
    };
    let table: Vec<TansState> = spread(weights, log).into_iter().map(entry).collect();
    // One to spare: the delta codec adds a value to its child's.
    let mut values = Vec::with_capacity(len + 1);
    run(bits, &table, base, len, &mut values).finish()?;
    Ok(values)
}

#[derive(Clone, Copy)]
struct TansState {
    width: u16,
    first_state: u16,
    payload: u32,
}

#[multiversion(targets = "simd")]
fn run<'a>(
    mut bits: BitReader<'a>,
    table: &[TansState],
    base: i64,
    len: usize,
    values: &mut Vec<i64>,
) -> BitReader<'a> {
    let log = table.len().ilog2();
    let mut states = [0; STATES];
    for state in &mut states {
        *state = bits.narrow(log) as usize;
    }
    let (rows, rest) = values.spare_capacity_mut()[..len].as_chunks_mut::<STATES>();
    for row in rows {
        for half in [0, 4] {
            let (window, mut used) = (bits.window(), 0);
            for lane in half..half + 4 {
                // SAFETY: a first state has `log` bits, and `decode` built each entry so that its
                // first state plus `width` bits stays below the table's length.
                let entry = unsafe { *table.get_unchecked(states[lane]) };
                let width = u32::from(entry.width);
                let step = (window >> used) & ((1 << width) - 1);
                states[lane] = usize::from(entry.first_state) + step as usize;
                used += width;
                row[lane].write(base.wrapping_add(entry.payload.into()));
            }
            bits.skip(used);
        }
    }
    for (slot, state) in rest.iter_mut().zip(states) {
        slot.write(base.wrapping_add(table[state].payload.into()));
        bits.skip(table[state].width.into());
    }
    // SAFETY: `values` was empty, and the two loops wrote its first `len` slots.
    unsafe { values.set_len(len) };
    bits
}
