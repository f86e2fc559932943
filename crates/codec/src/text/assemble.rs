//! Makes one list of decoded text from parts that are written in parallel.

use std::mem::MaybeUninit;

use crate::share::share;
use crate::short_copy::SHORT_COPY;
use crate::{ByteList, Error, MAX_STREAM_BYTES, Result, ensure};

const TOO_LONG: Error = Error::Invalid("text is longer than its stream says");

#[cold]
#[inline(never)]
fn write_exactly(data: &mut [MaybeUninit<u8>], at: usize, piece: &[u8]) -> Result<()> {
    data.get_mut(at..at + piece.len()).ok_or(TOO_LONG)?.write_copy_of_slice(piece);
    Ok(())
}

/// How much of a list one part makes.
#[derive(Clone, Copy, Default)]
pub struct PartSize {
    /// The values that end in it.
    pub values: usize,
    pub bytes: usize,
}

/// A short span of some text, and whether it ends a value, in as few bits as keep many in cache.
#[derive(Clone, Copy, Default)]
pub struct TextPiece(u32);

impl TextPiece {
    /// `start` is below 2^25, and `len` at most [`SHORT_COPY`].
    pub fn new(start: usize, len: usize, ends: bool) -> TextPiece {
        assert!(len <= SHORT_COPY);
        TextPiece((start as u32) << 7 | u32::from(ends) << 6 | len as u32)
    }

    #[inline(always)]
    pub fn start(self) -> usize {
        self.0 as usize >> 7
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.0 as usize & 63
    }

    #[inline(always)]
    pub fn ends(self) -> bool {
        self.0 & 64 != 0
    }
}

/// A stretch of a list that is being written.
pub struct ListPart<'a> {
    /// Its first `written` bytes are initialised.
    data: &'a mut [MaybeUninit<u8>],
    written: usize,
    /// Where `data` starts in the list.
    origin: usize,
    /// The ends of the values that have not ended yet.
    ends: &'a mut [i64],
}

impl ListPart<'_> {
    /// Appends whole values.
    pub fn push_list(&mut self, values: &ByteList) -> Result<()> {
        let (start, end) = (self.written, self.written + values.data().len());
        self.data.get_mut(start..end).ok_or(TOO_LONG)?.write_copy_of_slice(values.data());
        self.written = end;
        self.push_ends(values.offsets()[1..].iter().map(|&end| start + end as usize))
    }

    /// Appends pieces of `text`, which has [`SHORT_COPY`] bytes to spare after each. `scratch` must be
    /// longer than there are pieces.
    #[inline(always)]
    pub fn push_pieces(
        &mut self,
        text: &[u8],
        pieces: &[TextPiece],
        scratch: &mut [u32],
    ) -> Result<()> {
        let (data, mut at, mut ended) = (&mut *self.data, self.written, 0);
        let mut push = |piece: TextPiece| {
            let (block, len) = (&text[piece.start()..piece.start() + SHORT_COPY], piece.len());
            match data.get_mut(at..at + SHORT_COPY) {
                Some(slot) => _ = slot.write_copy_of_slice(block),
                None => write_exactly(data, at, &block[..len])?,
            }
            at += len;
            // Every piece writes an end, and the next overwrites it unless it was one.
            scratch[ended] = at as u32;
            ended += usize::from(piece.ends());
            Ok(())
        };
        // A load may have to wait until earlier stores know their places, so four are loaded at once.
        let (fours, rest) = pieces.as_chunks();
        for &[first, second, third, fourth] in fours {
            push(first)?;
            push(second)?;
            push(third)?;
            push(fourth)?;
        }
        rest.iter().copied().try_for_each(push)?;
        self.written = at;
        self.push_ends(scratch[..ended].iter().map(|&end| end as usize))
    }

    fn push_ends(&mut self, ends: impl ExactSizeIterator<Item = usize>) -> Result<()> {
        let slots = self.ends.split_off_mut(..ends.len()).ok_or(TOO_LONG)?;
        slots.iter_mut().zip(ends).for_each(|(slot, end)| *slot = (self.origin + end) as i64);
        Ok(())
    }
}

/// The list that `fill` writes, given each part and the room that its size claims.
pub fn assemble<P: Send>(
    parts: Vec<(P, PartSize)>,
    fill: impl Fn(P, &mut ListPart) -> Result<()> + Sync,
) -> Result<ByteList> {
    let values: usize = parts.iter().map(|(_, size)| size.values).sum();
    let bytes = parts.iter().fold(0usize, |bytes, (_, size)| bytes.saturating_add(size.bytes));
    ensure(bytes <= MAX_STREAM_BYTES, "a page's text is impossibly long")?;
    let (mut offsets, mut data) = (vec![0; values + 1], Vec::with_capacity(bytes + SHORT_COPY));
    let (mut room, mut slots, mut origin) = (data.spare_capacity_mut(), &mut offsets[1..], 0);
    let mut tasks = Vec::with_capacity(parts.len());
    for (part, size) in parts {
        let (data, ends);
        (data, room) = room.split_at_mut(size.bytes);
        (ends, slots) = slots.split_at_mut(size.values);
        tasks.push((part, ListPart { data, written: 0, origin, ends }));
        origin += size.bytes;
    }
    let filled = share(tasks, |(part, mut out)| {
        fill(part, &mut out)?;
        let full = out.written == out.data.len() && out.ends.is_empty();
        ensure(full, "text is shorter than its stream says")
    });
    filled.into_iter().collect::<Result<()>>()?;
    // SAFETY: the parts cover the first `bytes` bytes, and each was just found to be written in full.
    unsafe { data.set_len(bytes) };
    ByteList::from_parts(offsets, data)
}
