//! Tabled asymmetric numeral systems, with eight interleaved states on one bit stream.

use multiversion::multiversion;

use crate::bits::{BitReader, BitWriter};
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
#[repr(C, align(8))]
struct TansState {
    /// The bits that are added to `first_state` for the next state.
    width: u8,
    /// The bits of an offset that is added to the payload.
    offset_width: u8,
    first_state: u16,
    payload: u32,
}

/// What each state decodes to, and where it leads.
pub struct TansTable {
    /// Their number is a power of two.
    states: Vec<TansState>,
}

impl TansTable {
    /// `payloads` has each symbol's payload, and the width of its offset.
    pub fn new(
        weights: &[u32],
        log: u32,
        payloads: impl Iterator<Item = (u32, u8)>,
    ) -> Result<TansTable> {
        let fit = (MIN_LOG..=MAX_LOG).contains(&log) && weights.iter().sum::<u32>() == 1 << log;
        ensure(fit, "the weights of the bins don't add up")?;
        Ok(TansTable { states: build(weights, log, &Vec::from_iter(payloads.take(weights.len()))) })
    }

    /// Reads the first states.
    pub fn start(&self, mut bits: BitReader) -> TansPosition {
        let states = [(); STATES].map(|()| bits.narrow(self.states.len().ilog2()) as u16);
        TansPosition { bits: bits.position(), states }
    }

    /// Decodes symbols from `at` on, each as `base` plus its payload, and with `OFFSETS` plus its
    /// offset. After a count that is no multiple of [`STATES`], only the bits of `at` are right.
    pub fn decode<const OFFSETS: bool>(
        &self,
        bytes: &[u8],
        at: &mut TansPosition,
        base: i64,
        offsets: &mut BitReader,
        out: &mut [i64],
    ) {
        run::<OFFSETS>(&self.states, bytes, at, base, offsets, out);
    }
}

#[multiversion(targets = "simd")]
fn build(weights: &[u32], log: u32, payloads: &[(u32, u8)]) -> Vec<TansState> {
    let size = 1usize << log;
    let mut counters = weights.to_vec();
    let mut table = vec![TansState { width: 0, offset_width: 0, first_state: 0, payload: 0 }; size];
    for (state, symbol) in table.iter_mut().zip(spread(weights, log)) {
        let (counter, (payload, offset_width)) =
            (&mut counters[usize::from(symbol)], payloads[usize::from(symbol)]);
        let width = log - (31 - counter.leading_zeros());
        let first_state = ((*counter << width) - (1 << log)) as u16;
        *counter += 1;
        *state = TansState { width: width as u8, offset_width, first_state, payload };
    }
    table
}

#[multiversion(targets = "simd")]
fn run<const OFFSETS: bool>(
    table: &[TansState],
    bytes: &[u8],
    at: &mut TansPosition,
    base: i64,
    offsets: &mut BitReader,
    out: &mut [i64],
) {
    let mut bits = BitReader::at(bytes, at.bits);
    let mut states = at.states.map(|state| usize::from(state) & (table.len() - 1));
    let (rows, rest) = out.as_chunks_mut::<STATES>();
    for row in rows {
        for half in [0, 4] {
            let mut window = bits.window();
            for lane in half..half + 4 {
                // SAFETY: the first states were masked, and `build` made each entry so that its
                // first state plus `width` bits stays below the table's length.
                let entry = unsafe { table.get_unchecked(states[lane]) };
                let step = window & ((1 << entry.width) - 1);
                states[lane] = usize::from(entry.first_state) + step as usize;
                window >>= entry.width;
                bits.skip(entry.width.into());
                row[lane] = base.wrapping_add(entry.payload.into());
                if OFFSETS && entry.offset_width > 0 {
                    std::hint::cold_path();
                    row[lane] =
                        row[lane].wrapping_add_unsigned(offsets.get(entry.offset_width.into()));
                }
            }
        }
    }
    at.states = states.map(|state| state as u16);
    for (slot, state) in rest.iter_mut().zip(at.states) {
        let entry = table[usize::from(state)];
        let offset = offsets.get(entry.offset_width.into());
        *slot = base.wrapping_add(entry.payload.into()).wrapping_add_unsigned(offset);
        bits.skip(entry.width.into());
    }
    at.bits = bits.position();
}
