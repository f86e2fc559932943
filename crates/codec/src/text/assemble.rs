//! Makes one list of decoded text from parts that are written in parallel.

use std::mem::MaybeUninit;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::share::try_share;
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
#[derive(Clone, Copy, Default, PartialEq)]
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

    /// Whether it is the default, which is empty and ends no value.
    #[inline(always)]
    pub fn is_vacant(self) -> bool {
        self.0 == 0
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
    /// longer than there are pieces. Returns how much they add.
    #[inline(always)]
    pub fn push_pieces(
        &mut self,
        text: &[u8],
        pieces: &[TextPiece],
        scratch: &mut [u32],
    ) -> Result<PartSize> {
        /// Takes and gives the bytes written and the values ended.
        #[inline(always)]
        fn push(
            (data, text, scratch): (&mut [MaybeUninit<u8>], &[u8], &mut [u32]),
            (at, ended): (usize, usize),
            piece: TextPiece,
        ) -> Result<(usize, usize)> {
            let (block, len) = (&text[piece.start()..piece.start() + SHORT_COPY], piece.len());
            match data.get_mut(at..at + SHORT_COPY) {
                Some(slot) => _ = slot.write_copy_of_slice(block),
                None => write_exactly(data, at, &block[..len])?,
            }
            // Every piece writes an end, and the next overwrites it unless it was one.
            scratch[ended] = (at + len) as u32;
            Ok((at + len, ended + usize::from(piece.ends())))
        }
        let (data, mut done) = (&mut *self.data, (self.written, 0));
        // A load may have to wait until earlier stores know their places, so four are loaded at once.
        let (fours, rest) = pieces.as_chunks();
        for &[first, second, third, fourth] in fours {
            done = push((data, text, scratch), done, first)?;
            done = push((data, text, scratch), done, second)?;
            done = push((data, text, scratch), done, third)?;
            done = push((data, text, scratch), done, fourth)?;
        }
        for &piece in rest {
            done = push((data, text, scratch), done, piece)?;
        }
        let (at, ended) = done;
        let bytes = at - std::mem::replace(&mut self.written, at);
        self.push_ends(scratch[..ended].iter().map(|&end| end as usize))?;
        Ok(PartSize { values: ended, bytes })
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
    try_share(tasks, |(part, mut out)| {
        fill(part, &mut out)?;
        let full = out.written == out.data.len() && out.ends.is_empty();
        ensure(full, "text is shorter than its stream says")
    })?;
    // SAFETY: the parts cover the first `bytes` bytes, and each was just found to be written in full.
    unsafe { data.set_len(bytes) };
    ByteList::from_parts(offsets, data)
}

/// The list that `decode` gives for each part. It gives up as soon as they pass `most` bytes together.
pub fn decode_each<P: Send>(
    parts: Vec<P>,
    most: usize,
    decode: impl Fn(P) -> Result<ByteList> + Sync,
) -> Result<Vec<ByteList>> {
    let bytes = AtomicUsize::new(0);
    try_share(parts, |part| {
        let values = decode(part)?;
        let all = bytes.fetch_add(values.data().len(), Relaxed) + values.data().len();
        ensure(all <= most, "a page's text is impossibly long").map(|()| values)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_part_is_decoded_once_there_is_too_much_text() {
        let decoded = AtomicUsize::new(0);
        let decode = |()| {
            decoded.fetch_add(1, Relaxed);
            Ok(["four"].into_iter().collect())
        };
        assert_eq!(decode_each(vec![(); 2], 8, decode).unwrap().len(), 2);
        assert!(decode_each(vec![(); 100], 8, decode).is_err());
        assert_eq!(decoded.into_inner(), 2 + 3);
    }
}
