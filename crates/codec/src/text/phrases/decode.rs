//! Reads a stream of phrases: its model, then all its blocks or just those of some rows.

use multiversion::multiversion;

use super::code::{self, CODE_BITS, MOST_TIERS, TokenGroups};
use super::{BLOCK, MOST_CLASSES, MOST_TOKENS, TOKEN_BYTES};
use crate::text::assemble::{ListPart, PartSize, append, assemble};
use crate::{ByteList, Cursor, Error, MAX_STREAM_BYTES, MAX_STREAM_VALUES, Result, ensure, math};

/// Each token's code depends on the token before, so this many blocks are decoded side by side.
const LANES: usize = 4;
/// A thread takes this many blocks at a time.
const TASK_BLOCKS: usize = 8 * LANES;

/// The most words and phrases that a stream of this many bytes may claim. A few bytes must not make
/// a reader allocate much.
pub fn most_tokens(stream_bytes: usize) -> usize {
    (1 << 12) + 64 * stream_bytes
}

#[derive(Clone, Copy, Default)]
#[repr(C, align(8))]
struct SpelledToken {
    /// Where it starts in the model's text.
    start: u32,
    len: u8,
    ends: bool,
    /// Where the table of the context that it sets starts.
    context: u16,
}

struct PhraseModel {
    /// What the tokens spell, with a token's length to spare.
    text: Vec<u8>,
    slots: Vec<SpelledToken>,
    /// For each context and each value of the next [`CODE_BITS`] bits: the first slot of a group
    /// times 1024, the bits of its index times 32, and the length of its code.
    table: Vec<u32>,
}

#[derive(Clone, Copy)]
struct TokenBlock {
    /// Its bytes in the stream.
    start: usize,
    end: usize,
    tokens: usize,
    size: PartSize,
}

fn spelled_tokens(
    input: &mut Cursor,
    words: usize,
    phrases: usize,
) -> Result<(Vec<u8>, Vec<SpelledToken>)> {
    let (offsets, mut text) = input.text(words)?.into_parts();
    let too_long = "a token is too long";
    ensure(offsets.windows(2).all(|span| span[1] - span[0] <= TOKEN_BYTES as i64), too_long)?;
    let mut tokens = Vec::with_capacity(words + phrases);
    tokens.extend(offsets.windows(2).map(|span| {
        let len = (span[1] - span[0]) as u8;
        SpelledToken { start: span[0] as u32, len, ends: len == 0, context: 0 }
    }));
    let (firsts, seconds) = (input.ints(phrases)?, input.ints(phrases)?);
    let mut end = text.len();
    for (&first, &second) in firsts.iter().zip(&seconds) {
        let (Some(first), Some(second)) = (tokens.get(first as usize), tokens.get(second as usize))
        else {
            return Err(Error::Invalid("a phrase comes before one of its parts"));
        };
        let len = first.len + second.len;
        ensure(usize::from(len) <= TOKEN_BYTES && !first.ends, too_long)?;
        tokens.push(SpelledToken { start: end as u32, len, ends: second.ends, context: 0 });
        end += usize::from(len);
    }
    text.resize(end + TOKEN_BYTES, 0);
    for ((phrase, &first), &second) in tokens[words..].iter().zip(&firsts).zip(&seconds) {
        let mut at = phrase.start as usize;
        for part in [first, second].map(|part| tokens[part as usize]) {
            text.copy_within(part.start as usize..part.start as usize + TOKEN_BYTES, at);
            at += usize::from(part.len);
        }
    }
    Ok((text, tokens))
}

fn table(input: &mut Cursor, groups: &TokenGroups, contexts: usize) -> Result<Vec<u32>> {
    ensure(!groups.spans.is_empty(), "no token has a code")?;
    let lengths = input.ints(contexts * groups.spans.len())?;
    ensure(math::all_below(&lengths, CODE_BITS as usize + 1), "a code is too long")?;
    // Bits that start no code lead to the slot after the last, which is an error.
    let mut table = vec![groups.slots << 10; contexts << CODE_BITS];
    let lengths: Vec<u8> = lengths.into_iter().map(|len| len as u8).collect();
    for (table, lengths) in table.chunks_mut(1 << CODE_BITS).zip(lengths.chunks(groups.spans.len()))
    {
        let room: usize =
            lengths.iter().filter(|&&len| len > 0).map(|len| table.len() >> len).sum();
        ensure(room <= table.len(), "there are more codes than their lengths allow")?;
        let codes = code::codes(lengths).into_iter().zip(lengths).zip(&groups.spans);
        for ((code, &len), &(slot, width)) in codes.filter(|((_, len), _)| **len > 0) {
            let entry = slot << 10 | u32::from(width) << 5 | u32::from(len);
            table[usize::from(code)..].iter_mut().step_by(1 << len).for_each(|it| *it = entry);
        }
    }
    Ok(table)
}

impl PhraseModel {
    /// The model, and the number of tokens in the blocks.
    fn decode(input: &mut Cursor) -> Result<(PhraseModel, usize)> {
        let words = input.count(MOST_TOKENS)?;
        let phrases = input.count(MOST_TOKENS - words)?;
        let (tiers, contexts) = (input.count(MOST_TIERS)?, input.count(MOST_CLASSES)?);
        let len = input.count(MAX_STREAM_VALUES)?;
        let plausible =
            words + phrases <= most_tokens(input.remaining()) && len / 8 <= input.remaining();
        ensure(plausible, "text has impossibly many tokens")?;
        let (text, tokens) = spelled_tokens(input, words, phrases)?;
        let (tier_of, context_of) = (input.ints(tokens.len())?, input.ints(tokens.len())?);
        let known = math::all_below(&tier_of, tiers + 1) && math::all_below(&context_of, contexts);
        ensure(known, "a token's tier or context doesn't exist")?;

        let mut sizes = vec![0; tiers + 1];
        tier_of.iter().for_each(|&tier| sizes[tier as usize] += 1);
        let groups = TokenGroups::of(&sizes[1..]);
        // Tokens without a tier get slots after the last, which are then dropped.
        let mut next = [&[groups.slots], &groups.tier_starts[..]].concat();
        let mut slots = vec![SpelledToken::default(); (groups.slots + sizes[0]) as usize];
        for ((&token, tier), context) in tokens.iter().zip(tier_of).zip(context_of) {
            let context = (context << CODE_BITS) as u16;
            slots[next[tier as usize] as usize] = SpelledToken { context, ..token };
            next[tier as usize] += 1;
        }
        slots.truncate(groups.slots as usize);
        Ok((PhraseModel { text, slots, table: table(input, &groups, contexts)? }, len))
    }

    /// Gives each block its tokens.
    #[inline(always)]
    fn for_each_block(
        &self,
        stream: &[u8],
        mut blocks: &[TokenBlock],
        mut visit: impl FnMut(&[SpelledToken]) -> Result<()>,
    ) -> Result<()> {
        let mut tokens = vec![[SpelledToken::default(); BLOCK]; LANES];
        while let Some(first) = blocks.first() {
            let (read, lanes) = match (blocks.first_chunk::<LANES>(), tokens.first_chunk_mut()) {
                (Some(lanes), Some(tokens)) if lanes[LANES - 1].tokens == BLOCK => {
                    (read_lanes(self, stream, lanes, tokens), LANES)
                }
                _ => (read_lanes(self, stream, &[*first], std::array::from_mut(&mut tokens[0])), 1),
            };
            read.ok_or(Error::Invalid("a block's bits don't spell its tokens"))?;
            tokens
                .iter()
                .zip(&blocks[..lanes])
                .try_for_each(|(all, it)| visit(&all[..it.tokens]))?;
            blocks = &blocks[lanes..];
        }
        Ok(())
    }
}

/// Decodes blocks that have equally many tokens.
#[multiversion(targets = "simd")]
fn read_lanes<const N: usize>(
    model: &PhraseModel,
    stream: &[u8],
    blocks: &[TokenBlock; N],
    tokens: &mut [[SpelledToken; BLOCK]; N],
) -> Option<()> {
    let (table, slots) = (&model.table[..], &model.slots[..]);
    let (mut positions, mut contexts) = (blocks.map(|block| 8 * block.start), [0; N]);
    for at in 0..blocks[0].tokens.min(BLOCK) {
        for ((position, context), tokens) in
            positions.iter_mut().zip(&mut contexts).zip(&mut *tokens)
        {
            let window = match stream.get(*position / 8..*position / 8 + 8) {
                Some(bytes) => u64::from_le_bytes(*bytes.first_chunk()?),
                None => last_bytes(stream, *position / 8),
            } >> (*position % 8);
            let entry = *table.get(*context | window as usize & ((1 << CODE_BITS) - 1))?;
            let (len, width) = (entry & 31, entry >> 5 & 31);
            let index = (window >> len) as u32 & ((1 << width) - 1);
            let token = *slots.get(((entry >> 10) + index) as usize)?;
            *position += (len + width) as usize;
            (*context, tokens[at]) = (token.context.into(), token);
        }
    }
    positions.iter().zip(blocks).all(|(at, block)| at.div_ceil(8) == block.end).then_some(())
}

#[cold]
fn last_bytes(stream: &[u8], start: usize) -> u64 {
    let tail = stream.get(start..).unwrap_or_default();
    tail.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

#[multiversion(targets = "simd")]
fn spell(text: &[u8], tokens: &[SpelledToken], out: &mut ListPart) -> Result<()> {
    let pieces = tokens.iter().map(|token| (token.start as usize, token.len.into(), token.ends));
    out.push_pieces(text, pieces, &mut [0; BLOCK + 1])
}

fn directory(input: &mut Cursor, tokens: usize, len: usize) -> Result<Vec<TokenBlock>> {
    let count = tokens.div_ceil(BLOCK);
    let (values, bytes, lengths) = (input.ints(count)?, input.ints(count)?, input.ints(count)?);
    let fit = math::all_below(&values, BLOCK + 1)
        && math::sum(&values) == len as i128
        && math::all_below(&bytes, BLOCK * TOKEN_BYTES + 1)
        && math::all_below(&lengths, 8 * BLOCK);
    ensure(fit, "the blocks of tokens don't add up to the values")?;
    let mut end = 0;
    let block = |at: usize| {
        let size = PartSize { values: values[at] as usize, bytes: bytes[at] as usize };
        let start = end;
        end += lengths[at] as usize;
        TokenBlock { start, end, tokens: BLOCK.min(tokens - at * BLOCK), size }
    };
    Ok((0..count).map(block).collect())
}

pub fn decode(input: &mut Cursor, len: usize, rows: Option<&[u32]>) -> Result<ByteList> {
    let (model, tokens) = PhraseModel::decode(input)?;
    let (blocks, stream) = (directory(input, tokens, len)?, input.blob()?);
    let whole = blocks.last().is_some_and(|last| last.end == stream.len());
    ensure(whole, "the blocks of tokens don't add up to their bytes")?;
    if let Some(rows) = rows {
        return some_rows(&model, stream, &blocks, rows);
    }
    let size = |task: &[TokenBlock]| PartSize {
        values: task.iter().map(|block| block.size.values).sum(),
        bytes: task.iter().map(|block| block.size.bytes).sum(),
    };
    assemble(blocks.chunks(TASK_BLOCKS).map(|task| (task, size(task))).collect(), |task, out| {
        model.for_each_block(stream, task, |tokens| spell(&model.text, tokens, out))
    })
}

fn some_rows(
    model: &PhraseModel,
    stream: &[u8],
    blocks: &[TokenBlock],
    rows: &[u32],
) -> Result<ByteList> {
    // A block has parts of the values that end in it, and of the one after them.
    let (mut needed, mut first_rows, mut first) = (Vec::new(), Vec::new(), 0);
    for block in blocks {
        let next = rows.get(rows.partition_point(|&row| row < first));
        if next.is_some_and(|&row| row <= first + block.size.values as u32) {
            needed.push(*block);
            first_rows.push(first);
        }
        first += block.size.values as u32;
    }
    let (mut data, mut offsets, mut first_rows) = (Vec::new(), vec![0], first_rows.into_iter());
    model.for_each_block(stream, &needed, |tokens| {
        let mut row = first_rows.next().unwrap_or(0);
        for token in tokens {
            if rows.get(offsets.len() - 1) == Some(&row) {
                let start = token.start as usize;
                append(&mut data, &model.text, start..start + usize::from(token.len));
                offsets.extend(token.ends.then_some(data.len() as i64));
            }
            row += u32::from(token.ends);
        }
        ensure(data.len() <= MAX_STREAM_BYTES, "a page's text is impossibly long")
    })?;
    ensure(offsets.len() == rows.len() + 1, "the blocks of tokens don't add up to the values")?;
    ByteList::from_parts(offsets, data)
}
