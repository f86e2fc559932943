//! Splits text into words. A word is a run of letters and digits, or any other byte, with the space
//! that follows it if there is one.

use multiversion::multiversion;

use super::{END, MOST_TOKENS, TOKEN_BYTES, TokenizedText};
use crate::{ByteList, Interner, MAX_STREAM_VALUES, math};

/// Text is not prose if more than this many words, and a third of all so far, are different.
const FREE_WORDS: usize = 2048;

/// A bit for each byte that ends a word.
#[multiversion(targets = "simd")]
fn word_ends(values: &ByteList) -> Vec<u64> {
    let is_letter = |byte: u8| {
        (byte >= 128) | (byte.wrapping_sub(b'0') < 10) | ((byte | 32).wrapping_sub(b'a') < 26)
    };
    let letters = math::mask(values.data(), is_letter);
    let spaces = math::mask(values.data(), |byte| byte == b' ');
    let next = |bits: &[u64], at: usize| bits[at] >> 1 | bits.get(at + 1).map_or(0, |it| it << 63);
    let goes_on = |at: usize| letters[at] & next(&letters, at) | !spaces[at] & next(&spaces, at);
    let mut ends: Vec<u64> = (0..letters.len()).map(|at| !goes_on(at)).collect();
    if let (Some(last), used @ 1..) = (ends.last_mut(), values.data().len() % 64) {
        *last &= (1 << used) - 1;
    }
    for &end in values.offsets().iter().filter(|&&end| end > 0) {
        ends[(end as usize - 1) / 64] |= 1 << ((end - 1) % 64);
    }
    ends
}

/// Unless told to `insist`, gives up when too few words recur.
#[multiversion(targets = "simd")]
pub fn into_words(values: &ByteList, most_words: usize, insist: bool) -> Option<TokenizedText> {
    let (data, mut value_ends) = (values.data(), values.offsets()[1..].iter());
    let (mut words, mut sequence) = (Interner::default(), Vec::with_capacity(data.len() / 4));
    words.id(data, 0..0, false);
    let mut next_end = || value_ends.next().map_or(usize::MAX, |&end| end as usize);
    let (mut at, mut value_end, mut ends) = (0, next_end(), Vec::new());
    for (block, masks) in word_ends(values).chunks(64).enumerate() {
        ends.clear();
        math::append_set_bits(masks, 4096 * block as u32 + 1, &mut ends);
        for end in ends.iter().map(|&end| end as usize) {
            while value_end == at {
                sequence.push(END);
                value_end = next_end();
            }
            while at < end {
                let cut = end.min(at + TOKEN_BYTES);
                sequence.push(words.id(data, at..cut, false));
                at = cut;
            }
        }
        let different = words.values().len();
        let scattered = different > most_words.min(FREE_WORDS + sequence.len() / 3);
        if different > MOST_TOKENS / 2 || scattered && !insist {
            return None;
        }
    }
    while value_end == at {
        sequence.push(END);
        value_end = next_end();
    }
    let words = words.values().clone();
    let shapes = words.iter().map(|word| (word.len() as u8, word.is_empty())).collect();
    let text = TokenizedText { words, phrases: Vec::new(), rounds: Vec::new(), shapes, sequence };
    (text.sequence.len() <= MAX_STREAM_VALUES).then_some(text)
}
