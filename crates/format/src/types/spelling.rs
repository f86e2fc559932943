//! Spells out a dictionary's codes as an array of text.

use std::mem::MaybeUninit;
use std::sync::Arc;

use arrow::array::{ArrayRef, GenericByteArray};
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::datatypes::{ArrowNativeType, ByteArrayType};
use colfold_codec::{ByteList, Lane, MAX_STREAM_BYTES, Result, ensure};
use multiversion::multiversion;

use super::arrays::check_utf8;

/// An entry is copied as a block of a fixed size, whose excess the next entry overwrites. This is
/// the largest such block.
const SPARE: usize = 128;
/// Runs that are this long on average are filled by copying what they already have.
const LONG_RUN: usize = 16;

/// The entries of a dictionary of byte strings, and then an empty one for a null.
pub struct Spelling {
    /// The entries end to end, and [`SPARE`] bytes more.
    bytes: Vec<u8>,
    /// Where each starts, and how long it is.
    spans: Vec<(u32, u32)>,
    shortest: usize,
    longest: usize,
    is_utf8: bool,
}

impl Spelling {
    /// It fails if the entries should be UTF-8 and are not.
    pub fn of(entries: &ByteList, is_utf8: bool) -> Result<Spelling> {
        ensure(entries.data().len() <= MAX_STREAM_BYTES, "a page's text is impossibly long")?;
        if is_utf8 {
            check_utf8(entries)?;
        }
        let span = |at: &[i64]| (at[0] as u32, (at[1] - at[0]) as u32);
        let mut spans = Vec::with_capacity(entries.len() + 1);
        spans.extend(entries.offsets().windows(2).map(span));
        let lengths = || spans.iter().map(|span| span.1 as usize);
        let (shortest, longest) = (lengths().min().unwrap_or(0), lengths().max().unwrap_or(0));
        spans.push((0, 0));
        let bytes = [entries.data(), &[0; SPARE]].concat();
        Ok(Spelling { bytes, spans, shortest, longest, is_utf8 })
    }

    /// It panics if a code is past the entries. `nulls` must say which codes stand for a null.
    pub fn gather<T: ByteArrayType>(
        &self,
        codes: &Lane<i64>,
        nulls: Option<NullBuffer>,
    ) -> Result<ArrayRef> {
        assert!(self.is_utf8 || !T::DATA_TYPE.is_string());
        assert!(nulls.as_ref().is_none_or(|nulls| nulls.len() == codes.len()));
        let (offsets, data) = match codes {
            Lane::Runs { values, ends } if LONG_RUN * ends.len() <= codes.len() => {
                self.spell_runs(values, ends)?
            }
            _ => self.spell_rows(&codes.flat(), nulls.is_none())?,
        };
        // SAFETY: the data are whole entries, which suit the type, and the offsets are their ends.
        Ok(Arc::new(unsafe {
            let offsets = OffsetBuffer::new_unchecked(offsets.into());
            GenericByteArray::<T>::new_unchecked(offsets, data.into(), nulls)
        }))
    }

    fn spell_runs<O: ArrowNativeType>(
        &self,
        codes: &[i64],
        ends: &[u32],
    ) -> Result<(Vec<O>, Vec<u8>)> {
        let starts = [0].into_iter().chain(ends.iter().copied());
        let runs = codes.iter().zip(starts.zip(ends)).map(|(&code, (start, end))| {
            let (from, len) = self.spans[code as usize];
            (&self.bytes[from as usize..][..len as usize], (end - start) as usize)
        });
        let total = checked_total(runs.clone().map(|(entry, rows)| entry.len() * rows).sum())?;
        let mut offsets = Vec::with_capacity(ends.last().map_or(0, |&end| end as usize) + 1);
        let mut data = Vec::with_capacity(total);
        offsets.push(O::usize_as(0));
        for (entry, rows) in runs {
            let (start, len) = (data.len(), entry.len() * rows);
            append_steps(&mut offsets, start, entry.len(), rows);
            data.extend_from_slice(&entry[..entry.len().min(len)]);
            while data.len() < start + len {
                let filled = data.len() - start;
                data.extend_from_within(start..start + filled.min(len - filled));
            }
        }
        Ok((offsets, data))
    }

    fn spell_rows<O: ArrowNativeType>(
        &self,
        codes: &[i64],
        has_no_nulls: bool,
    ) -> Result<(Vec<O>, Vec<u8>)> {
        let mut offsets = Vec::with_capacity(codes.len() + 1);
        offsets.push(O::usize_as(0));
        let is_even = has_no_nulls && self.shortest == self.longest;
        let mut total = 0;
        if is_even {
            total = self.longest * codes.len();
            append_steps(&mut offsets, 0, self.longest, codes.len());
        } else {
            let (spans, mut end) = (&self.spans[..], 0);
            offsets.resize(codes.len() + 1, O::usize_as(0));
            for (offset, &code) in offsets[1..].iter_mut().zip(codes) {
                end += spans[code as usize].1 as usize;
                *offset = O::usize_as(end);
            }
            total += end;
        }
        let mut data = Vec::with_capacity(checked_total(total)? + SPARE);
        let room = &mut data.spare_capacity_mut()[..total + SPARE];
        // A block that holds nearly all the entries, so that the branch for others is predicted.
        let written = match self.longest.min(3 * total / codes.len().max(1)) {
            ..=8 => copy_entries::<8>(self, codes, room),
            9..=16 => copy_entries::<16>(self, codes, room),
            17..=32 => copy_entries::<32>(self, codes, room),
            33..=64 => copy_entries::<64>(self, codes, room),
            _ => copy_entries::<SPARE>(self, codes, room),
        };
        assert_eq!(written, total);
        // SAFETY: that many bytes were written.
        unsafe { data.set_len(total) };
        Ok((offsets, data))
    }
}

fn checked_total(total: usize) -> Result<usize> {
    ensure(total <= MAX_STREAM_BYTES, "a page's text is impossibly long").map(|()| total)
}

/// Appends the ends of `count` values of `step` bytes, the first of which is at `start`.
fn append_steps<O: ArrowNativeType>(offsets: &mut Vec<O>, start: usize, step: usize, count: usize) {
    let (start, step) = (start as u32, step as u32);
    let end = |row: u32| start.wrapping_add(step.wrapping_mul(row));
    offsets.extend((1..count as u32 + 1).map(|row| O::usize_as(end(row) as usize)));
}

/// Returns the number of bytes written. `room` has a block more than that.
#[multiversion(targets = "simd")]
fn copy_entries<const BLOCK: usize>(
    entries: &Spelling,
    codes: &[i64],
    room: &mut [MaybeUninit<u8>],
) -> usize {
    let (spans, bytes, mut at) = (&entries.spans[..], &entries.bytes[..], 0);
    let last_start = room.len() - BLOCK;
    for &code in codes {
        let (start, len) = spans[code as usize];
        let (start, len) = (start as usize, len as usize);
        if len > BLOCK || at > last_start {
            room[at..at + len].write_copy_of_slice(&bytes[start..start + len]);
        } else {
            // SAFETY: a block follows the start of every entry, and `room` has one from `at`.
            unsafe {
                let (from, to) = (bytes.as_ptr().add(start), room.as_mut_ptr().add(at));
                std::ptr::copy_nonoverlapping(from, to.cast(), BLOCK);
            }
        }
        at += len;
    }
    at
}
