//! Prose as a sequence of words and phrases.
//!
//! The text is [split] into words, and [pairs] that occur together become phrases, round after
//! round. Words and phrases are *tokens*. Each token sets the *context* of the next, by the
//! [classes] of word that tend to follow it, and each context has its own prefix [code].
//!
//! The model is the same for the whole stream, so every block of tokens decodes alone: threads
//! share the blocks out, and a read of a few rows decodes a few blocks.

mod classes;
mod code;
mod decode;
mod pairs;
mod split;

pub use decode::decode;

use crate::bits::BitWriter;
use crate::draft::{Child, TextChild};
use crate::short_copy::SHORT_COPY;
use crate::{ByteList, Codec, Draft};
use classes::{MOST_CLASSES, TokenClasses};
use code::{TokenGroups, TokenTiers};

/// The most bytes that a token spells.
const TOKEN_BYTES: usize = SHORT_COPY;
/// The most words and phrases in a stream.
const MOST_TOKENS: usize = 1 << 20;
/// The tokens in each block but the last.
const BLOCK: usize = 2048;
/// The word that ends a value. It is empty, so it is the first in their order too.
const END: u32 = 0;

/// How much work a stream is worth.
#[derive(Clone, Copy)]
pub struct PhraseEffort {
    /// The rounds of joining pairs.
    pub rounds: usize,
    /// Whether tokens have contexts.
    pub contexts: bool,
    /// Text with more different words is left to other codecs.
    pub most_words: usize,
}

/// Text as tokens. They are numbered words first, and a phrase comes after both its parts.
struct TokenizedText {
    words: ByteList,
    phrases: Vec<[u32; 2]>,
    /// The number of phrases after each round.
    rounds: Vec<usize>,
    /// For each token, its length and whether it ends a value.
    shapes: Vec<(u8, bool)>,
    sequence: Vec<u32>,
}

impl TokenizedText {
    fn counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.shapes.len()];
        self.sequence.iter().for_each(|&token| counts[token as usize] += 1);
        counts
    }

    /// The tokens in the order that is cheapest to store, and the parts of the phrases in it.
    fn stored_order(&self) -> (Vec<u32>, Vec<[u32; 2]>) {
        let start = |word: &[u8]| {
            u64::from_be_bytes(std::array::from_fn(|at| word.get(at).copied().unwrap_or(0)))
        };
        let mut words: Vec<_> =
            self.words.iter().zip(0..).map(|(word, token)| (start(word), word, token)).collect();
        words.sort_unstable();
        let mut order: Vec<u32> = words.into_iter().map(|word| word.2).collect();
        let mut places = vec![0; self.shapes.len()];
        order.iter().zip(0..).for_each(|(&token, place)| places[token as usize] = place);
        let mut parts = Vec::with_capacity(self.phrases.len());
        for &end in &self.rounds {
            let phrase = |at: usize| {
                (self.phrases[at].map(|part| places[part as usize]), self.words.len() + at)
            };
            let mut round: Vec<_> = (parts.len()..end).map(phrase).collect();
            round.sort_unstable();
            for (pair, token) in round {
                places[token] = order.len() as u32;
                order.push(token as u32);
                parts.push(pair);
            }
        }
        (order, parts)
    }
}

/// `None` if too few words recur, unless told to `insist`, or if there are too many.
pub fn draft(
    values: &ByteList,
    effort: PhraseEffort,
    insist: bool,
    child: Child,
    text_child: TextChild,
) -> Option<Draft> {
    let mut text = split::into_words(values, effort.most_words, insist)?;
    let mut counts = text.counts();
    for _ in 0..effort.rounds {
        if !pairs::join(&mut text, &mut counts) {
            break;
        }
    }
    let classes = TokenClasses::of(&text.sequence, &counts, effort.contexts);
    let (order, parts) = text.stored_order();
    let tiers = TokenTiers::of(&counts, &classes);
    let stored =
        |of: &dyn Fn(usize) -> i64| child(order.iter().map(|&at| of(at as usize)).collect());
    let words = text.words.take(order[..text.words.len()].iter().map(|&word| word as usize));
    let work = 3.5 * text.sequence.len() as f64 + 8.0 * order.len() as f64;
    let model = Draft::of(Codec::Phrases, work)
        .uint(words.len() as u64)
        .uint(parts.len() as u64)
        .uint(tiers.sizes.len() as u64)
        .uint(classes.count as u64)
        .uint(text.sequence.len() as u64)
        .then(text_child(&words))
        .then(child(parts.iter().map(|pair| pair[0].into()).collect()))
        .then(child(parts.iter().map(|pair| pair[1].into()).collect()))
        .then(stored(&|token| tiers.of_token[token].into()))
        .then(stored(&|token| classes.after[token].into()));
    let draft = model.then(coded(&text, &order, &tiers, &classes, child));
    (order.len() <= decode::most_tokens(draft.size() / 8)).then_some(draft)
}

/// What is written for a token, and what it adds to its block.
#[derive(Clone, Copy, Default)]
struct TokenCoding {
    index: u32,
    group: u16,
    context: u8,
    len: u8,
    ends: bool,
}

/// The lengths of the codes, the directory of the blocks, and their bits.
fn coded(
    text: &TokenizedText,
    order: &[u32],
    tiers: &TokenTiers,
    classes: &TokenClasses,
    child: Child,
) -> Draft {
    let groups = TokenGroups::of(&tiers.sizes);
    let (mut next_slots, group_of) = (groups.tier_starts.clone(), groups.group_of_slots());
    let mut codings = vec![TokenCoding::default(); order.len()];
    for token in order.iter().map(|&token| token as usize) {
        let Some(tier) = tiers.of_token[token].checked_sub(1) else { continue };
        let slot = &mut next_slots[usize::from(tier)];
        let (group, (len, ends)) = (group_of[*slot as usize], text.shapes[token]);
        let index = *slot - groups.spans[usize::from(group)].0;
        codings[token] = TokenCoding { index, group, context: classes.after[token], len, ends };
        *slot += 1;
    }

    let count = groups.spans.len();
    let mut uses = vec![0u32; classes.count * count];
    for block in text.sequence.chunks(BLOCK) {
        block.iter().map(|&token| codings[token as usize]).fold(0, |context, coding| {
            uses[context * count + usize::from(coding.group)] += 1;
            coding.context.into()
        });
    }
    let lengths: Vec<u8> = uses.chunks(count).flat_map(code::lengths).collect();
    let codes = lengths.chunks(count).flat_map(|lengths| {
        let widths = lengths.iter().zip(&groups.spans);
        code::codes(lengths).into_iter().zip(widths).map(|(code, (&len, span))| (code, len, span.1))
    });
    let codes: Vec<(u16, u8, u8)> = codes.collect();

    let (mut stream, mut directory) = (Vec::new(), [const { Vec::new() }; 3]);
    for block in text.sequence.chunks(BLOCK) {
        let mut bits = BitWriter::with_capacity(2 * BLOCK);
        let (mut context, mut values, mut bytes) = (0, 0, 0);
        for coding in block.iter().map(|&token| codings[token as usize]) {
            let (code, len, width) = codes[context * count + usize::from(coding.group)];
            bits.put(u64::from(code) | u64::from(coding.index) << len, (len + width).into());
            context = coding.context.into();
            (values, bytes) = (values + i64::from(coding.ends), bytes + i64::from(coding.len));
        }
        let bits = bits.finish();
        for (column, entry) in directory.iter_mut().zip([values, bytes, bits.len() as i64]) {
            column.push(entry);
        }
        stream.extend_from_slice(&bits);
    }
    let lengths = child(lengths.into_iter().map(i64::from).collect());
    directory.into_iter().fold(lengths, |draft, column| draft.then(child(column))).blob(stream)
}
