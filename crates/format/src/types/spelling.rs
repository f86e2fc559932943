//! Spells out a dictionary's codes as an array of text.

use std::mem::MaybeUninit;
use std::sync::Arc;

use arrow::array::{ArrayRef, GenericByteArray};
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::datatypes::{ArrowNativeType, ByteArrayType, DataType};
use colfold_codec::{
    ByteList, Lane, MAX_STREAM_BYTES, Result, STRETCH, append_mapped, ensure, math,
};
use multiversion::multiversion;

use super::arrays::check_utf8;
use super::dictionary::PAST;
use super::filler::ValueFiller;

/// An entry is copied as a block of a fixed size, whose excess the next entry overwrites. This is
/// the largest such block.
const SPARE: usize = 128;
/// Runs that are this long on average are filled by copying what they already have.
const LONG_RUN: usize = 32;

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
        check_total(entries.data().len())?;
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

    /// For an array of `len` values.
    pub(super) fn filler<T: ByteArrayType>(&self, len: usize) -> Box<dyn ValueFiller + '_> {
        assert!(self.is_utf8 || !T::DATA_TYPE.is_string());
        let mut offsets = Vec::with_capacity(len + 1);
        offsets.push(T::Offset::usize_as(0));
        Box::new(TextFiller::<T> { of: self, offsets, end: 0, data: Vec::new(), codes: Vec::new() })
    }
}

struct TextFiller<'a, T: ByteArrayType> {
    of: &'a Spelling,
    offsets: Vec<T::Offset>,
    /// The last offset.
    end: usize,
    data: Vec<u8>,
    /// The codes of the values that follow `data`. They wait until it is known how much room all take.
    codes: Vec<u32>,
}

impl<T: ByteArrayType> TextFiller<'_, T> {
    /// Appends the offsets of `count` values of `step` bytes.
    fn add_even(&mut self, step: usize, count: usize) -> Result<()> {
        let start = self.end;
        self.end = check_total(start + step * count)?;
        append_steps(&mut self.offsets, start as u32, step as u32, count as u32);
        Ok(())
    }

    fn spell_waiting(&mut self) {
        let (of, codes, len) = (self.of, &self.codes[..], self.end - self.data.len());
        self.data.reserve_exact(len + SPARE);
        let room = &mut self.data.spare_capacity_mut()[..len + SPARE];
        // A block that holds nearly all the entries, so that the branch for others is predicted.
        let written = match of.longest.min(3 * len / codes.len().max(1)) {
            ..=4 => copy_entries::<4>(of, codes, room),
            5..=16 => copy_entries::<16>(of, codes, room),
            17..=32 => copy_entries::<32>(of, codes, room),
            33..=64 => copy_entries::<64>(of, codes, room),
            _ => copy_entries::<SPARE>(of, codes, room),
        };
        assert_eq!(written, len);
        // SAFETY: that many more bytes were written.
        unsafe { self.data.set_len(self.end) };
        self.codes.clear();
    }
}

impl<T: ByteArrayType> ValueFiller for TextFiller<'_, T> {
    fn push(&mut self, codes: &[i64]) -> Result<()> {
        let Spelling { bytes, spans, shortest, longest, .. } = self.of;
        let to_come = self.offsets.capacity() - self.offsets.len();
        if shortest == longest && math::all_below(codes, spans.len() - 1) {
            self.add_even(*longest, codes.len())?;
            if *longest == 1 && self.codes.is_empty() {
                self.data.reserve_exact(to_come + SPARE);
                append_mapped(codes, &mut self.data, |code| bytes[code as usize]);
                return Ok(());
            }
        } else {
            ensure(math::all_below(codes, spans.len()), PAST)?;
            let (spans, mut end) = (&spans[..], self.end);
            self.offsets.extend(codes.iter().map(|&code| {
                end += spans[code as usize].1 as usize;
                T::Offset::usize_as(end)
            }));
            self.end = check_total(end)?;
        }
        self.codes.reserve_exact(to_come);
        append_mapped(codes, &mut self.codes, |code| code as u32);
        Ok(())
    }

    fn push_lane(&mut self, lane: &Lane<i64>) -> Result<()> {
        let (len, mut room) = (lane.len(), Vec::new());
        if LONG_RUN * lane.values().len() > len {
            let mut stretches = (0..len).step_by(STRETCH).map(|at| at..len.min(at + STRETCH));
            return stretches.try_for_each(|rows| self.push(lane.stretch(rows, &mut room)));
        }
        ensure(math::all_below(lane.values(), self.of.spans.len()), PAST)?;
        let mut runs = Vec::with_capacity(lane.values().len());
        lane.for_each_run(|code, rows| runs.push((self.of.spans[code as usize], rows as usize)));
        runs.iter().try_for_each(|&((_, len), rows)| self.add_even(len as usize, rows))?;
        self.data.reserve_exact(self.end + SPARE);
        for ((from, len), rows) in runs {
            let (start, total) = (self.data.len(), len as usize * rows);
            self.data.extend_from_slice(&self.of.bytes[from as usize..][..total.min(len as usize)]);
            while self.data.len() < start + total {
                // What is copied stays small enough for the first-level cache.
                let filled = (self.data.len() - start).min(len as usize * LONG_RUN);
                self.data
                    .extend_from_within(start..start + filled.min(start + total - self.data.len()));
            }
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, _: &DataType, nulls: Option<NullBuffer>) -> Result<ArrayRef> {
        self.spell_waiting();
        assert_eq!(self.offsets.last(), Some(&T::Offset::usize_as(self.data.len())));
        assert!(nulls.as_ref().is_none_or(|nulls| nulls.len() + 1 == self.offsets.len()));
        // SAFETY: the data are whole entries, which suit the type, and the offsets are their ends.
        Ok(Arc::new(unsafe {
            let offsets = OffsetBuffer::new_unchecked(self.offsets.into());
            GenericByteArray::<T>::new_unchecked(offsets, self.data.into(), nulls)
        }))
    }
}

fn check_total(total: usize) -> Result<usize> {
    ensure(total <= MAX_STREAM_BYTES, "a page's text is impossibly long").map(|()| total)
}

/// Appends the ends of `count` values of `step` bytes, the first of which is at `start`.
fn append_steps<O: ArrowNativeType>(offsets: &mut Vec<O>, mut end: u32, step: u32, count: u32) {
    offsets.extend((0..count).map(move |_| {
        end += step;
        O::usize_as(end as usize)
    }));
}

/// Returns the number of bytes written. `room` has a block more than that.
#[multiversion(targets = "simd")]
fn copy_entries<const BLOCK: usize>(
    entries: &Spelling,
    codes: &[u32],
    room: &mut [MaybeUninit<u8>],
) -> usize {
    let (spans, bytes, mut at) = (&entries.spans[..], &entries.bytes[..], 0);
    let last_start = room.len() - BLOCK;
    for &code in codes {
        let (start, len) = spans[code as usize];
        let (start, len) = (start as usize, len as usize);
        if len > BLOCK || at > last_start {
            std::hint::cold_path();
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
