//! Word-level coding for free text.
//!
//! A token is a word with the separator after it, or a pair of them that is frequent. Tokens that
//! end a value are entries of their own, so no lengths are stored. The first token of each value
//! goes to a stream of its own, as texts begin differently from how they go on.

use std::ops::Range;

use multiversion::multiversion;

use crate::draft::{Child, TextChild};
use crate::{ByteList, Codec, Cursor, Draft, MAX_STREAM_BYTES, MAX_STREAM_VALUES};
use crate::{Error, Interner, Result, ensure, math};

/// A token is decoded by copying this many bytes, whatever its length.
const SLOT: usize = 32;
/// A pair must occur this often to pay for its entry.
const MIN_PAIR_COUNT: u32 = 24;

/// The most entries and further tokens that a stream of this many bytes may claim. Nothing else
/// says how many there are, and a few bytes must not make a reader allocate gigabytes.
fn most_tokens(stream_bytes: usize) -> usize {
    (1 << 16) + 1024 * stream_bytes
}

#[derive(Clone, Copy)]
struct Token {
    bytes: [u8; SLOT],
    len: u8,
    last: bool,
}

impl Token {
    fn new(text: &[u8], last: bool) -> Token {
        let mut bytes = [0; SLOT];
        bytes[..text.len()].copy_from_slice(text);
        Token { bytes, len: text.len() as u8, last }
    }

    fn text(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }
}

/// Text as a vocabulary and a sequence of indices into it.
pub struct Tokens {
    vocabulary: Vec<Token>,
    sequence: Vec<u32>,
    bytes: usize,
}

/// A bit for each byte that ends a word: the last of a value, and any below `0`, such as spaces,
/// most punctuation and path separators.
#[multiversion(targets = "simd")]
fn word_ends(values: &ByteList) -> Vec<u64> {
    let mut ends = math::mask(values.data(), |byte| byte < b'0');
    for &end in values.offsets().iter().filter(|&&end| end > 0) {
        ends[(end as usize - 1) / 64] |= 1 << ((end - 1) % 64);
    }
    ends
}

/// Splits values into words, and gives up if `scattered` says so of the counts of different and of
/// all words. No branch depends on where words or values end.
#[multiversion(targets = "simd")]
fn split<F: Fn(usize, usize) -> bool>(values: &ByteList, scattered: F) -> Option<Tokens> {
    let (data, offsets) = (values.data(), values.offsets());
    let (mut words, mut lasts) = (Interner::default(), Vec::new());
    let mut sequence = Vec::with_capacity(data.len() / 4);
    let mut push = |span: Range<usize>, last: bool| {
        let id = words.id(data, span, last);
        if id as usize == lasts.len() {
            lasts.push(last);
        }
        sequence.push(id);
        (lasts.len(), sequence.len())
    };
    let (mut at, mut value, mut ends) = (0, 0, Vec::new());
    for (block, masks) in word_ends(values).chunks(64).enumerate() {
        ends.clear();
        math::append_set_bits(masks, 4096 * block as u32 + 1, &mut ends);
        let mut counts = (0, 0);
        for end in ends.iter().map(|&end| end as usize) {
            while offsets[value + 1] as usize == at {
                push(at..at, true);
                value += 1;
            }
            while end - at > SLOT {
                push(at..at + SLOT, false);
                at += SLOT;
            }
            let last = offsets[value + 1] as usize == end;
            counts = push(at..end, last);
            (at, value) = (end, value + usize::from(last));
        }
        if scattered(counts.0, counts.1) {
            return None;
        }
    }
    (value..values.len()).for_each(|_| _ = push(at..at, true));
    let vocabulary =
        words.values().iter().zip(lasts).map(|(text, last)| Token::new(text, last)).collect();
    (sequence.len() <= MAX_STREAM_VALUES).then_some(Tokens {
        vocabulary,
        sequence,
        bytes: data.len(),
    })
}

impl Tokens {
    /// Splits values into words. Unless told to `insist`, gives up when too few words repeat.
    pub fn of(values: &ByteList, insist: bool) -> Option<Tokens> {
        let tokens = split(values, |different, all| !insist && different > 2048 + all / 3)?;
        (insist || tokens.vocabulary.len() < tokens.sequence.len() / 2).then_some(tokens)
    }

    /// Makes one token of each pair that occurs often, and clearly more often than by chance.
    pub fn join_pairs(&mut self) {
        // Pairs among the commonest tokens are counted in a square table; rank 0 is "any other".
        const RANKS: usize = 256;
        let counts = self.counts();
        let mut common: Vec<u32> = (0..counts.len() as u32).collect();
        common.sort_by_key(|&id| std::cmp::Reverse(counts[id as usize]));
        common.truncate(RANKS - 1);
        let mut ranks = vec![0u8; counts.len()];
        common.iter().zip(1..=u8::MAX).for_each(|(&id, rank)| ranks[id as usize] = rank);
        let cell = |a: u32, b: u32| {
            usize::from(ranks[a as usize]) * RANKS + usize::from(ranks[b as usize])
        };
        let mut pairs = vec![0u32; RANKS * RANKS];
        self.sequence.windows(2).for_each(|pair| pairs[cell(pair[0], pair[1])] += 1);

        let mut joined = vec![0u32; RANKS * RANKS];
        for (&a, &b) in common.iter().flat_map(|a| common.iter().map(move |b| (a, b))) {
            let count = pairs[cell(a, b)];
            if count < MIN_PAIR_COUNT {
                continue;
            }
            let (first, second) = (self.vocabulary[a as usize], self.vocabulary[b as usize]);
            let by_chance = u64::from(counts[a as usize]) * u64::from(counts[b as usize]);
            let drawn = u64::from(count) * self.sequence.len() as u64 >= 2 * by_chance;
            if drawn && !first.last && usize::from(first.len + second.len) <= SLOT {
                joined[cell(a, b)] = self.vocabulary.len() as u32;
                self.vocabulary
                    .push(Token::new(&[first.text(), second.text()].concat(), second.last));
            }
        }
        let (mut read, mut kept) = (0, 0);
        while let Some(&id) = self.sequence.get(read) {
            let pair = self.sequence.get(read + 1).map_or(0, |&next| joined[cell(id, next)]);
            self.sequence[kept] = if pair == 0 { id } else { pair };
            kept += 1;
            read += 1 + usize::from(pair != 0);
        }
        self.sequence.truncate(kept);
    }

    fn counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.vocabulary.len()];
        self.sequence.iter().for_each(|&id| counts[id as usize] += 1);
        counts
    }
}

/// `None` if the text repeats itself so much that a reader would refuse the stream.
pub fn draft(tokens: &Tokens, len: usize, child: Child, text_child: TextChild) -> Option<Draft> {
    let Tokens { vocabulary, sequence, bytes } = tokens;
    // Token ids go to the stream of first tokens or to that of the others, without a branch.
    let mut streams = [vec![0; len + 1], vec![0; sequence.len() - len + 1]];
    let (mut filled, mut stream) = ([0; 2], 0);
    let mut counts = vec![[0u32; 2]; vocabulary.len()];
    let goes_on: Vec<u8> = vocabulary.iter().map(|token| u8::from(!token.last)).collect();
    for &id in sequence {
        streams[stream][filled[stream]] = i64::from(id);
        filled[stream] += 1;
        counts[id as usize][stream] += 1;
        stream = usize::from(goes_on[id as usize]);
    }
    // Tokens of like frequency share bins; within a class, alphabetical order suits front coding.
    let mut order: Vec<usize> = (0..vocabulary.len()).filter(|&id| counts[id] != [0, 0]).collect();
    order.sort_unstable_by_key(|&id| {
        let [first, later] = counts[id].map(|count| math::width(count.into()));
        let token = &vocabulary[id];
        (later == 0, token.last, std::cmp::Reverse([later, first / 2]), token.bytes, token.len)
    });
    let mut codes = vec![0; vocabulary.len()];
    order.iter().zip(0..).for_each(|(&id, code)| codes[id] = code);
    let [firsts, others] = streams.map(|mut ids| {
        ids.pop();
        ids.iter_mut().for_each(|id| *id = codes[*id as usize]);
        ids
    });
    let claimed = order.len() + others.len();
    let draft = Draft::of(Codec::Words, 5.0 * len as f64 + sequence.len() as f64)
        .uint(order.len() as u64)
        .uint(others.len() as u64)
        .uint(*bytes as u64)
        .then(text_child(&order.iter().map(|&id| vocabulary[id].text()).collect()))
        .then(child(order.iter().map(|&id| vocabulary[id].last.into()).collect()))
        .then(child(firsts))
        .then(child(others));
    // The size is an estimate, so the margin is wide.
    (claimed <= most_tokens(draft.size() / 8)).then_some(draft)
}

pub fn decode(input: &mut Cursor, len: usize) -> Result<ByteList> {
    let (entries, others) = (input.count(MAX_STREAM_VALUES)?, input.count(MAX_STREAM_VALUES)?);
    let bytes = input.count(MAX_STREAM_BYTES.min(SLOT.saturating_mul(len + others)))?;
    ensure(entries <= len + others, "a vocabulary is larger than its text")?;
    ensure(entries + others <= most_tokens(input.remaining()), "text has impossibly many tokens")?;
    let texts = input.text(entries)?;
    ensure(texts.iter().all(|text| text.len() <= SLOT), "a token is too long")?;
    let lasts = input.ints(entries)?;
    let vocabulary: Vec<Token> =
        texts.iter().zip(lasts).map(|(text, last)| Token::new(text, last != 0)).collect();
    let (firsts, others) = (input.ints(len)?, input.ints(others)?);
    let (offsets, data) = join(&vocabulary, &firsts, &others, bytes)
        .ok_or(Error::Invalid("tokens don't add up to the values"))?;
    ByteList::from_parts(offsets, data)
}

/// The offsets and the data of the values.
///
/// It walks the further tokens. Before each it copies the next first token too, and keeps that copy
/// only if a value has just ended, which is quicker than a branch that can't be predicted.
#[multiversion(targets = "simd")]
fn join(
    vocabulary: &[Token],
    firsts: &[i64],
    others: &[i64],
    bytes: usize,
) -> Option<(Vec<i64>, Vec<u8>)> {
    let (mut data, mut offsets) = (vec![0; bytes + SLOT], vec![0; firsts.len() + 1]);
    let mut copy = |token: &Token, at: usize| {
        data.get_mut(at..at + SLOT).map(|slot| slot.copy_from_slice(&token.bytes))
    };
    let (mut at, mut value, mut starts) = (0, 0, true);
    for &id in others {
        let mut first = vocabulary.get(*firsts.get(value)? as usize)?;
        while first.last {
            copy(first, at)?;
            (at, value) = (at + usize::from(first.len), value + 1);
            offsets[value] = at as i64;
            first = vocabulary.get(*firsts.get(value)? as usize)?;
        }
        copy(first, at)?;
        at += usize::from(first.len) * usize::from(starts);
        let token = vocabulary.get(id as usize)?;
        copy(token, at)?;
        at += usize::from(token.len);
        offsets[value + 1] = at as i64;
        starts = token.last;
        value += usize::from(starts);
    }
    for (&id, offset) in firsts[value..].iter().zip(&mut offsets[value + 1..]) {
        let token = vocabulary.get(id as usize).filter(|token| token.last)?;
        copy(token, at)?;
        at += usize::from(token.len);
        *offset = at as i64;
    }
    data.truncate(bytes);
    Some((offsets, data))
}
