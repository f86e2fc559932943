//! Text of one length with few possible bytes in each place: UUIDs, hashes, phone numbers.
//!
//! A byte is a digit in its place's alphabet, and neighbouring places make up a *field*, a number
//! of mixed radix. Fields rise with their text, so sorted values give small deltas.

use crate::draft::{Child, TextChild};
use crate::{ByteList, Codec, Cursor, Draft, Result, ensure, math};

const MAX_WIDTH: usize = 256;
/// The most numbers that a field may hold. With more, [`spell`] would not be exact.
const MAX_RANGE: u64 = 1 << 32;

/// The values that have the usual length, and the others.
pub struct Pattern {
    /// For each value, 1 if it is among the others.
    flags: Vec<i64>,
    others: ByteList,
    /// The values of the usual length, end to end.
    rows: Vec<u8>,
    /// The bytes that occur in each place, ascending.
    alphabets: Vec<Vec<u8>>,
}

impl Pattern {
    /// `None` unless three quarters of the values have one length.
    pub fn of(values: &ByteList) -> Option<Pattern> {
        let lengths = || values.iter().map(<[u8]>::len);
        let vote = |(leader, lead), length| match lead {
            0 => (length, 1),
            _ => (leader, if length == leader { lead + 1 } else { lead - 1 }),
        };
        let (width, _) = lengths().fold((0, 0usize), vote);
        let fitting = lengths().filter(|&length| length == width).count();
        if !(1..=MAX_WIDTH).contains(&width) || 4 * fitting < 3 * values.len() {
            return None;
        }
        let (mut rows, mut others) = (Vec::with_capacity(fitting * width), ByteList::default());
        let mut seen = vec![[false; 256]; width];
        for value in values.iter() {
            if value.len() == width {
                seen.iter_mut().zip(value).for_each(|(seen, &byte)| seen[usize::from(byte)] = true);
                rows.extend_from_slice(value);
            } else {
                others.push(value);
            }
        }
        let bytes = |seen: &[bool; 256]| (0..=255).filter(|&b| seen[usize::from(b)]).collect();
        let flags = lengths().map(|length| i64::from(length != width)).collect();
        Some(Pattern { flags, others, rows, alphabets: seen.iter().map(bytes).collect() })
    }

    /// The bytes that the alphabets and the fields take before any further coding.
    pub fn packed_size(&self) -> f64 {
        let bits: f64 = self.alphabets.iter().map(|bytes| math::log2(bytes.len() as f64)).sum();
        let header: usize = self.alphabets.chunk_by(|a, b| a == b).map(|same| same[0].len()).sum();
        header as f64 + bits / 8.0 * (self.flags.len() - self.others.len()) as f64
    }
}

pub fn draft(pattern: Pattern, child: Child, text_child: TextChild) -> Draft {
    let Pattern { flags, others, rows, alphabets } = pattern;
    let width = alphabets.len();
    let header = Draft::of(Codec::Pattern, 0.7 * rows.len() as f64).uint(width as u64);
    let mut draft = header.then(child(flags)).then(text_child(&others));
    let mut start = 0;
    while start < width {
        let mut range = 1;
        let fits = |bytes: &&Vec<u8>| {
            range *= bytes.len() as u64;
            range <= MAX_RANGE
        };
        let places = start..start + alphabets[start..].iter().take_while(fits).count();
        draft = draft.uint(places.len() as u64);
        for place in places.clone() {
            let repeats = place > 0 && alphabets[place] == alphabets[place - 1];
            draft = draft.blob(if repeats { Vec::new() } else { alphabets[place].clone() });
        }
        let worths = worths(&alphabets[places.clone()]);
        let number = |row: &[u8]| {
            let bytes = row[places.clone()].iter().zip(&worths);
            i64::from(bytes.map(|(&byte, worths)| worths[usize::from(byte)]).sum::<u32>())
        };
        draft = draft.then(child(rows.chunks_exact(width).map(number).collect()));
        start = places.end;
    }
    draft
}

/// For each place of a field, what each byte there adds to its number.
fn worths(alphabets: &[Vec<u8>]) -> Vec<[u32; 256]> {
    let (mut worths, mut unit) = (vec![[0; 256]; alphabets.len()], 1u64);
    for (worths, bytes) in worths.iter_mut().zip(alphabets).rev() {
        for (&byte, digit) in bytes.iter().zip(0..) {
            worths[usize::from(byte)] = (digit * unit) as u32;
        }
        unit *= bytes.len() as u64;
    }
    worths
}

#[derive(Clone, Copy)]
struct Alphabet {
    len: u64,
    bytes: [u8; 256],
}

pub fn decode(input: &mut Cursor, len: usize) -> Result<ByteList> {
    let width = input.count(MAX_WIDTH)?;
    ensure(width > 0, "a pattern has no places")?;
    let flags = input.ints(len)?;
    ensure(math::all_below(&flags, 2), "a pattern's flag is neither 0 nor 1")?;
    let others = input.text(flags.iter().sum::<i64>() as usize)?;
    let fitting = len - others.len();
    let mut other_lengths = others.lengths().into_iter();
    let length =
        |&flag: &i64| if flag == 0 { width as i64 } else { other_lengths.next().unwrap_or(0) };
    let offsets = ByteList::offsets_of(&flags.iter().map(length).collect::<Vec<_>>())?;

    let (mut places, mut rest) = (Vec::new(), width);
    let mut alphabet = Alphabet { len: 0, bytes: [0; 256] };
    let mut rows = vec![0; fitting * width];
    while rest > 0 {
        let mut range = 1;
        places.clear();
        for _ in 0..input.count(rest)? {
            let bytes = input.blob()?;
            ensure(bytes.len() <= 256, "an alphabet has more than 256 bytes")?;
            if !bytes.is_empty() {
                alphabet.len = bytes.len() as u64;
                alphabet.bytes[..bytes.len()].copy_from_slice(bytes);
            }
            range *= alphabet.len;
            ensure((1..=MAX_RANGE).contains(&range), "a field's range is impossible")?;
            places.push(alphabet);
        }
        ensure(!places.is_empty(), "a field has no places")?;
        let numbers = input.ints(fitting)?;
        ensure(numbers.iter().all(|&number| (number as u64) < range), "a field is past its range")?;
        for (row, &number) in rows.chunks_exact_mut(width).zip(&numbers) {
            spell(number as u64, range, &places, &mut row[width - rest..]);
        }
        rest -= places.len();
    }
    if others.is_empty() {
        return ByteList::from_parts(offsets, rows);
    }
    let (mut rows, mut others) = (rows.chunks_exact(width), others.iter());
    let mut data = Vec::with_capacity(offsets[len] as usize);
    for flag in flags {
        let value = if flag == 0 { rows.next() } else { others.next() };
        data.extend_from_slice(value.unwrap_or_default());
    }
    ByteList::from_parts(offsets, data)
}

/// Writes a number's digits without dividing. As a 64-bit fraction of `range`, rounded up, the
/// number gives its next digit whenever it is multiplied by that place's radix.
#[inline(always)]
fn spell(number: u64, range: u64, alphabets: &[Alphabet], out: &mut [u8]) {
    let mut fraction = number * (u64::MAX / range).wrapping_add(1);
    for (byte, alphabet) in out.iter_mut().zip(alphabets) {
        let product = u128::from(fraction) * u128::from(alphabet.len);
        *byte = alphabet.bytes[usize::from((product >> 64) as u8)];
        fraction = product as u64;
    }
}
