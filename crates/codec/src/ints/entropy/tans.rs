//! Tabled asymmetric numeral systems, with eight interleaved states on one bit stream.

use multiversion::multiversion;

use crate::bits::{BitReader, BitWriter};
use crate::ints::reader::STRETCH;
use crate::math::{log2, width};
use crate::{Result, ensure};

const MIN_LOG: u32 = 4;
/// Four symbols then fit in one window of the bit reader.
pub const MAX_LOG: u32 = 14;
pub const STATES: usize = 8;

/// Where the decoder stands before a value whose number is a multiple of [`STATES`].
#[derive(Clone, Copy, Default, PartialEq)]
pub struct TansPosition {
    /// The bits of the stream before it.
    pub bits: usize,
    pub states: [u16; STATES],
}

/// Chooses a table of `2^log` states and shares it out among the symbols. Each state costs
/// `state_bits`, for the time that it takes to build.
pub fn weigh(counts: &[u32], state_bits: f64) -> (u32, Vec<u32>) {
    // A larger table fits the counts better, but takes longer to build and more bits to describe.
    let cost = |log: u32, weights: &[u32]| {
        let each = counts.iter().zip(weights).map(|(&count, &weight)| {
            let log_weight = log2(weight.into());
            f64::from(count) * (f64::from(log) - log_weight) + log_weight
        });
        each.sum::<f64>() + state_bits * f64::from(1 << log) + f64::from(log) * STATES as f64
    };
    let smallest = width(counts.len() as u64 - 1).max(MIN_LOG);
    // With a state for each value, the weights are as exact as they can usefully be.
    let largest =
        width(counts.iter().map(|&count| u64::from(count)).sum()).clamp(smallest, MAX_LOG);
    let tables = (smallest..=largest).map(|log| (log, normalise(counts, log)));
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

/// Returns the decoder's position before every `2^stride_log` symbols but the first.
#[multiversion(targets = "simd")]
pub fn encode(
    symbols: &[u16],
    weights: &[u32],
    log: u32,
    stride_log: u32,
    out: &mut BitWriter,
) -> Vec<TansPosition> {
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

    // The coder runs backwards, so the bits of every four symbols wait here, above their number.
    const LEN_BITS: u32 = 8;
    let mut emitted = vec![[0u64; STATES / 4]; symbols.len().div_ceil(STATES)];
    let (mut states, mut positions) = ([size; STATES], Vec::new());
    let push = |symbol: u16, state: &mut u32, (bits, len): (u64, u32)| {
        let (threshold, base) = rules[usize::from(symbol)];
        let width = state.wrapping_add(threshold) >> 16;
        let bits = bits << width | u64::from(*state & ((1 << width) - 1));
        *state = next_state[(*state >> width).wrapping_add(base) as usize].into();
        (bits, len + width)
    };
    let (stride, stride_rows) = (1 << stride_log, (1 << stride_log) / STATES);
    for (symbols, emitted) in symbols.chunks(stride).zip(emitted.chunks_mut(stride_rows)).rev() {
        let (rows, rest) = symbols.as_chunks::<STATES>();
        for (half, four) in rest.chunks(4).enumerate() {
            let lanes = four.iter().zip(&mut states[4 * half..]).rev();
            let (bits, len) = lanes.fold((0, 0), |sum, (&symbol, state)| push(symbol, state, sum));
            emitted[rows.len()][half] = bits << LEN_BITS | u64::from(len);
        }
        let mut held = states;
        for (row, slots) in rows.iter().zip(emitted).rev() {
            for (half, slot) in slots.iter_mut().enumerate() {
                let mut sum = (0, 0);
                for lane in (4 * half..4 * half + 4).rev() {
                    sum = push(row[lane], &mut held[lane], sum);
                }
                *slot = sum.0 << LEN_BITS | u64::from(sum.1);
            }
        }
        states = held;
        positions.push(TansPosition { bits: 0, states: states.map(|state| (state - size) as u16) });
    }
    positions.reverse();
    states.iter().for_each(|&state| out.put((state - size).into(), log));
    for (position, emitted) in positions.iter_mut().zip(emitted.chunks(stride_rows)) {
        position.bits = out.position();
        for &four in emitted.as_flattened() {
            out.put(four >> LEN_BITS, four as u8 as u32);
        }
    }
    positions.split_off(1)
}

#[derive(Clone, Copy)]
struct TansState {
    /// The bits that are added to `first_state` for the next state.
    width: u16,
    first_state: u16,
    payload: u32,
}

/// What each state decodes to, and where it leads.
pub struct TansTable {
    /// Their number is a power of two.
    states: Vec<TansState>,
}

/// The most bytes that decoding this many symbols looks at.
const fn most_bytes(symbols: usize) -> usize {
    (symbols * MAX_LOG as usize).div_ceil(8) + 9
}

impl TansTable {
    /// Each symbol has a weight and a payload.
    pub fn new(weights: &[u32], log: u32, payloads: &[u32]) -> Result<TansTable> {
        let fit = (MIN_LOG..=MAX_LOG).contains(&log) && weights.iter().sum::<u32>() == 1 << log;
        ensure(fit, "the weights of the bins don't add up")?;
        Ok(TansTable { states: build(weights, log, payloads) })
    }

    /// Reads the first states.
    pub fn start(&self, mut bits: BitReader) -> TansPosition {
        let states = [(); STATES].map(|()| bits.narrow(self.states.len().ilog2()) as u16);
        TansPosition { bits: bits.position(), states }
    }

    /// Decodes the payloads of at most a [`STRETCH`] of symbols from `at` on. After a count that is
    /// no multiple of [`STATES`], only the bits of `at` are right.
    pub fn decode(&self, bytes: &[u8], at: &mut TansPosition, payloads: &mut [u32]) {
        let (mut bytes, mut padded) = (bytes.get(at.bits / 8..).unwrap_or_default(), None);
        if bytes.len() < most_bytes(payloads.len()) {
            let padded = padded.insert([0; most_bytes(STRETCH)]);
            padded[..bytes.len()].copy_from_slice(bytes);
            bytes = padded;
        }
        let (rows, rest) = payloads.as_chunks_mut::<STATES>();
        at.bits = at.bits / 8 * 8 + run(&self.states, bytes, at.bits % 8, &mut at.states, rows);
        for (payload, state) in rest.iter_mut().zip(at.states) {
            let entry = self.states[usize::from(state)];
            (*payload, at.bits) = (entry.payload, at.bits + usize::from(entry.width));
        }
    }
}

#[multiversion(targets = "simd")]
fn build(weights: &[u32], log: u32, payloads: &[u32]) -> Vec<TansState> {
    let mut symbols = Vec::from_iter(weights.iter().copied().zip(payloads.iter().copied()));
    let mut table = vec![TansState { width: 0, first_state: 0, payload: 0 }; 1 << log];
    for (state, symbol) in table.iter_mut().zip(spread(weights, log)) {
        let (counter, payload) = &mut symbols[usize::from(symbol)];
        let width = log - (31 - counter.leading_zeros());
        let first_state = ((*counter << width) - (1 << log)) as u16;
        *counter += 1;
        *state = TansState { width: width as u16, first_state, payload: *payload };
    }
    table
}

/// Starts at `bit`, which is below 8, and returns the bit that it ends at. The loop has no check,
/// as the eight states and the six other values that it needs just fit the registers.
#[multiversion(targets = "simd")]
fn run(
    table: &[TansState],
    bytes: &[u8],
    mut bit: usize,
    carried: &mut [u16; STATES],
    rows: &mut [[u32; STATES]],
) -> usize {
    assert!(bit < 8 && bytes.len() >= most_bytes(STATES * rows.len()));
    let mut states = carried.map(|state| usize::from(state) & (table.len() - 1));
    for row in rows {
        for half in [0, 4] {
            // SAFETY: no symbol takes more than `MAX_LOG` bits, which `most_bytes` allows for.
            let word = unsafe { bytes.as_ptr().add(bit / 8).cast::<[u8; 8]>().read() };
            let mut window = u64::from_le_bytes(word) >> (bit % 8);
            for lane in half..half + 4 {
                // SAFETY: the first states were masked, and `build` made each entry so that its
                // first state plus `width` bits stays below the table's length, at most 2^14.
                let (entry, width) = unsafe {
                    let entry = table.get_unchecked(states[lane]);
                    std::hint::assert_unchecked(entry.width < 16);
                    (entry, usize::from(entry.width))
                };
                row[lane] = entry.payload;
                let step = window & ((1 << width) - 1);
                states[lane] = usize::from(entry.first_state) + step as usize;
                window >>= width;
                bit += width;
            }
        }
    }
    *carried = states.map(|state| state as u16);
    bit
}
