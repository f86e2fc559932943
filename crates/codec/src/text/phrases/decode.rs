//! Reads a stream of phrases: its model, then all its blocks or just those of some rows.

use multiversion::multiversion;

use super::code::{self, CODE_BITS, MOST_TIERS, TokenGroups};
use super::{BLOCK, MOST_CLASSES, MOST_TOKENS, TOKEN_BYTES};
use crate::short_copy::append;
use crate::text::assemble::{ListPart, PartSize, TextPiece, assemble};
use crate::{ByteList, Cursor, Error, MAX_STREAM_BYTES, MAX_STREAM_VALUES, Result, ensure, math};

/// Each token's code depends on the token before, so this many blocks are decoded side by side.
const LANES: usize = 8;
/// No block takes more bytes. With their number, this is a power of two.
const BLOCK_BYTES: usize = 8 * BLOCK;
const TABLE: usize = MOST_CLASSES << CODE_BITS;
/// A thread takes this many blocks at a time.
const TASK_BLOCKS: usize = 4 * LANES;

const MISSPELLED: &str = "a block's bits don't spell its tokens";
const UNEVEN: &str = "the blocks of tokens don't add up to the values";

/// The most words and phrases that a stream of this many bytes may claim. A few bytes must not make
/// a reader allocate much.
pub fn most_tokens(stream_bytes: usize) -> usize {
    (1 << 12) + 64 * stream_bytes
}

struct PhraseModel {
    /// What the tokens spell, with a token's length to spare.
    text: Vec<u8>,
    /// Slot 0 is vacant, and the groups' slots follow. So are those that a group has no token for.
    slots: Vec<TextPiece>,
    /// The context that each slot sets. Their number is rounded up to a power of two.
    contexts: Vec<u8>,
    /// For each context and each value of the next [`CODE_BITS`] bits: the first slot of a group
    /// times 1024, the bits of its index times 32, and the length of its code.
    table: Box<[u32; TABLE]>,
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
) -> Result<(Vec<u8>, Vec<TextPiece>)> {
    let (offsets, mut text) = input.text(words)?.into_parts();
    let too_long = "a token is too long";
    ensure(offsets.windows(2).all(|span| span[1] - span[0] <= TOKEN_BYTES as i64), too_long)?;
    let mut tokens = Vec::with_capacity(words + phrases);
    tokens.extend(offsets.windows(2).map(|span| {
        TextPiece::new(span[0] as usize, (span[1] - span[0]) as usize, span[0] == span[1])
    }));
    let (firsts, seconds) = (input.ints(phrases)?, input.ints(phrases)?);
    let (mut end, mut parts) = (text.len(), Vec::with_capacity(2 * phrases));
    for (&first, &second) in firsts.iter().zip(&seconds) {
        let (Some(&first), Some(&second)) =
            (tokens.get(first as usize), tokens.get(second as usize))
        else {
            return Err(Error::Invalid("a phrase comes before one of its parts"));
        };
        let len = first.len() + second.len();
        ensure(len <= TOKEN_BYTES && !first.ends(), too_long)?;
        tokens.push(TextPiece::new(end, len, second.ends()));
        parts.extend([first, second]);
        end += len;
    }
    let mut at = text.len();
    text.resize(end + TOKEN_BYTES, 0);
    for part in parts {
        text.copy_within(part.start()..part.start() + TOKEN_BYTES, at);
        at += part.len();
    }
    Ok((text, tokens))
}

fn table(input: &mut Cursor, groups: &TokenGroups, contexts: usize) -> Result<Box<[u32; TABLE]>> {
    ensure(!groups.spans.is_empty(), "no token has a code")?;
    let lengths = input.ints(contexts * groups.spans.len())?;
    ensure(math::all_below(&lengths, CODE_BITS as usize + 1), "a code is too long")?;
    // Bits that start no code lead to slot 0.
    let mut table: Box<[u32; TABLE]> = zeroed();
    let lengths: Vec<u8> = lengths.into_iter().map(|len| len as u8).collect();
    for (table, lengths) in table.chunks_mut(1 << CODE_BITS).zip(lengths.chunks(groups.spans.len()))
    {
        let room: usize =
            lengths.iter().filter(|&&len| len > 0).map(|len| table.len() >> len).sum();
        ensure(room <= table.len(), "there are more codes than their lengths allow")?;
        let codes = code::codes(lengths).into_iter().zip(lengths).zip(&groups.spans);
        for ((code, &len), &(slot, width)) in codes.filter(|((_, len), _)| **len > 0) {
            let entry = (1 + slot) << 10 | u32::from(width) << 5 | u32::from(len);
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
        let all = (1 + groups.slots + sizes[0]) as usize;
        let (mut slots, mut set) =
            (vec![TextPiece::default(); all], vec![0; all.next_power_of_two()]);
        for ((&token, tier), context) in tokens.iter().zip(tier_of).zip(context_of) {
            next[tier as usize] += 1;
            let slot = next[tier as usize] as usize;
            (slots[slot], set[slot]) = (token, context as u8);
        }
        let table = table(input, &groups, contexts)?;
        Ok((PhraseModel { text, slots, contexts: set, table }, len))
    }

    /// Gives the slots of each block's tokens in turn. `visit` says how much they spell.
    fn for_each_block(
        &self,
        stream: &[u8],
        mut blocks: &[TokenBlock],
        mut visit: impl FnMut(&[u32]) -> Result<PartSize>,
    ) -> Result<()> {
        let (mut bits, mut slots): (Box<LaneBits>, _) = (zeroed(), vec![[0; PADDED_BLOCK]; LANES]);
        while let Some(first) = blocks.first() {
            let alike =
                blocks.iter().take(LANES).take_while(|it| it.tokens == first.tokens).count();
            let (mut positions, mut ends, mut filled) = ([0; LANES], [0; LANES], 0);
            for (lane, block) in blocks[..alike].iter().enumerate() {
                let bytes = &stream[block.start..block.end];
                bits[filled..filled + bytes.len()].copy_from_slice(bytes);
                (positions[lane], ends[lane]) = (8 * filled as u32, filled + bytes.len());
                filled += bytes.len();
            }
            read_lanes(self, &bits, first.tokens, &mut positions[..alike], &mut slots);
            let exact = positions.iter().zip(ends).all(|(at, end)| at.div_ceil(8) as usize == end);
            ensure(exact, MISSPELLED)?;
            for (slots, block) in slots.iter().zip(&blocks[..alike]) {
                // A read of a few rows goes by these sizes, so a scan must not pass over a wrong one.
                ensure(visit(&slots[..first.tokens])? == block.size, UNEVEN)?;
            }
            blocks = &blocks[alike..];
        }
        Ok(())
    }
}

fn zeroed<T: Clone + Default, const N: usize>() -> Box<[T; N]> {
    vec![T::default(); N].try_into().ok().expect("the vector has the array's length")
}

/// The bytes of some blocks, where any position can be read without a check.
type LaneBits = [u8; LANES * BLOCK_BYTES + 8];
/// With a little more than a block, the lanes' slots don't all compete for one line of the cache.
const PADDED_BLOCK: usize = BLOCK + 16;

/// Decodes `count` tokens from each of the positions, and moves them on.
#[multiversion(targets = "simd")]
fn read_lanes(
    model: &PhraseModel,
    bits: &LaneBits,
    count: usize,
    positions: &mut [u32],
    slots: &mut [[u32; PADDED_BLOCK]],
) {
    // With all lanes, their number is a constant and their loop is unrolled.
    match (positions.first_chunk::<LANES>().copied(), slots.first_chunk_mut::<LANES>()) {
        (Some(mut all), Some(slots)) => {
            read_each(model, bits, count, &mut all, slots);
            positions[..LANES].copy_from_slice(&all);
        }
        _ => read_each(model, bits, count, positions, slots),
    }
}

#[inline(always)]
fn read_each(
    model: &PhraseModel,
    bits: &LaneBits,
    count: usize,
    positions: &mut [u32],
    slots: &mut [[u32; PADDED_BLOCK]],
) {
    let (table, set, mut contexts) = (&*model.table, &model.contexts[..], [0usize; LANES]);
    let Some(last) = set.len().checked_sub(1) else { return };
    for at in 0..count.min(BLOCK) {
        for ((position, context), slots) in positions.iter_mut().zip(&mut contexts).zip(&mut *slots)
        {
            let start = *position as usize / 8 % (LANES * BLOCK_BYTES);
            let bytes = bits[start..start + 8].try_into().unwrap_or_default();
            let window = u64::from_le_bytes(bytes) >> (*position % 8);
            let entry =
                table[(*context << CODE_BITS | window as usize & ((1 << CODE_BITS) - 1)) % TABLE];
            let (len, width) = (entry & 31, entry >> 5 & 31);
            let slot = (entry >> 10) + ((window >> len) as u32 & ((1 << width) - 1));
            *position += len + width;
            (*context, slots[at]) = (set[slot as usize & last].into(), slot);
        }
    }
}

#[multiversion(targets = "simd")]
fn spell(model: &PhraseModel, slots: &[u32], out: &mut ListPart) -> Result<PartSize> {
    // Most of these loads miss the cache, and in a loop of their own they overlap.
    let pieces: Vec<TextPiece> = slots.iter().map(|&slot| model.slots[slot as usize]).collect();
    ensure(!pieces.iter().fold(false, |any, piece| any | piece.is_vacant()), MISSPELLED)?;
    out.push_pieces(&model.text, &pieces, &mut [0; BLOCK + 1])
}

fn directory(input: &mut Cursor, tokens: usize, len: usize) -> Result<Vec<TokenBlock>> {
    let count = tokens.div_ceil(BLOCK);
    let (values, bytes, lengths) = (input.ints(count)?, input.ints(count)?, input.ints(count)?);
    let fit = math::all_below(&values, BLOCK + 1)
        && math::sum(&values) == len as i128
        && math::all_below(&bytes, BLOCK * TOKEN_BYTES + 1)
        && math::all_below(&lengths, BLOCK_BYTES);
    ensure(fit, UNEVEN)?;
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
        model.for_each_block(stream, task, |slots| spell(&model, slots, out))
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
    model.for_each_block(stream, &needed, |slots| {
        let first = first_rows.next().unwrap_or(0);
        let (mut row, mut bytes, mut vacant) = (first, 0, false);
        for token in slots.iter().map(|&slot| model.slots[slot as usize]) {
            if rows.get(offsets.len() - 1) == Some(&row) {
                append(&mut data, &model.text, token.start()..token.start() + token.len());
                offsets.extend(token.ends().then_some(data.len() as i64));
            }
            row += u32::from(token.ends());
            (bytes, vacant) = (bytes + token.len(), vacant | token.is_vacant());
        }
        ensure(!vacant, MISSPELLED)?;
        ensure(data.len() <= MAX_STREAM_BYTES, "a page's text is impossibly long")?;
        Ok(PartSize { values: (row - first) as usize, bytes })
    })?;
    ensure(offsets.len() == rows.len() + 1, UNEVEN)?;
    ByteList::from_parts(offsets, data)
}
