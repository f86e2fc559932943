//! Text with marks where pieces were cut out of it.
//!
//! A mark is a byte that UTF-8 never has, then a byte that says which piece belongs there. Where
//! the text itself has the first of these, that is a mark too, for piece 0.

use std::ops::Range;

use crate::short_copy::{SHORT_COPY, append};
use crate::{ByteList, Error, Result, ensure, math};

/// The second byte of a mark is the piece's number plus this, and so no digit or line break.
const FIRST_PIECE: u8 = b'@';
/// Pieces are numbered from 1 to this, so that no mark's second byte starts another.
pub const MOST_PIECES: u8 = 0xfd - FIRST_PIECE;

/// Writes the values of one list with marks in place of some of their spans.
pub struct MarkedText<'a> {
    source: &'a [u8],
    mark: u8,
    has_marks: bool,
    /// How much of the source has been written or cut out.
    done: usize,
    offsets: Vec<i64>,
    data: Vec<u8>,
}

impl<'a> MarkedText<'a> {
    pub fn new(values: &'a ByteList, mark: u8) -> Self {
        let source = values.data();
        let (offsets, data) = (vec![0], Vec::with_capacity(source.len() + SHORT_COPY));
        let has_marks = memchr::memchr(mark, source).is_some();
        MarkedText { source, mark, has_marks, done: 0, offsets, data }
    }

    #[inline]
    fn copy_to(&mut self, end: usize) {
        while self.has_marks
            && let Some(at) = memchr::memchr(self.mark, &self.source[self.done..end])
        {
            self.data.extend_from_slice(&self.source[self.done..=self.done + at]);
            self.data.push(FIRST_PIECE);
            self.done += at + 1;
        }
        append(&mut self.data, self.source, self.done..end);
        self.done = end;
    }

    /// Puts a mark in place of a span of the source's data, which lies after those before it.
    #[inline]
    pub fn cut(&mut self, span: Range<usize>, piece: u8) {
        self.copy_to(span.start);
        self.data.extend_from_slice(&[self.mark, FIRST_PIECE + piece]);
        self.done = span.end;
    }

    /// Ends the value that ends here in the source's data.
    #[inline]
    pub fn end_value(&mut self, end: usize) {
        self.copy_to(end);
        self.offsets.push(self.data.len() as i64);
    }

    pub fn finish(self) -> ByteList {
        ByteList::from_parts(self.offsets, self.data).expect("the last value has ended")
    }
}

/// Where the byte occurs. Marks are too close together for a search from each to the next.
#[inline(always)]
pub fn places_of(mark: u8, data: &[u8]) -> impl Iterator<Item = usize> {
    let mut words = math::mask(data, |byte| byte == mark).into_iter().enumerate();
    let (mut word, mut bits) = (0, 0);
    std::iter::from_fn(move || {
        while bits == 0 {
            (word, bits) = words.next()?;
        }
        let place = 64 * word + bits.trailing_zeros() as usize;
        bits &= bits - 1;
        Some(place)
    })
}

/// The number of the piece whose mark starts at `place`; 0 if there is none.
#[inline(always)]
pub fn piece_at(data: &[u8], place: usize) -> u8 {
    data.get(place + 1).map_or(0, |byte| byte.wrapping_sub(FIRST_PIECE))
}

/// The values with their marks filled in, which take about `expected` bytes and at most `most`.
/// `fill` is given the value's index and the piece's number, and appends the piece if it exists.
#[inline(always)]
pub fn fill_marks(
    marked: &ByteList,
    mark: u8,
    (expected, most): (usize, usize),
    mut fill: impl FnMut(usize, u8, &mut Vec<u8>) -> Option<()>,
) -> Result<ByteList> {
    let source = marked.data();
    let mut marks = places_of(mark, source);
    let (mut data, mut offsets) =
        (Vec::with_capacity(expected + SHORT_COPY), vec![0; marked.len() + 1]);
    let (mut done, mut next) = (0, marks.next().unwrap_or(usize::MAX));
    for (value, (&end, offset)) in marked.offsets()[1..].iter().zip(&mut offsets[1..]).enumerate() {
        while next < end as usize {
            let whole = done <= next && next + 1 < end as usize;
            ensure(whole && data.len() <= most, "a mark is cut short, or gives too much text")?;
            append(&mut data, source, done..next);
            match piece_at(source, next) {
                0 => data.push(mark),
                piece => fill(value, piece, &mut data)
                    .ok_or(Error::Invalid("a mark stands for a piece that doesn't exist"))?,
            }
            (done, next) = (next + 2, marks.next().unwrap_or(usize::MAX));
        }
        append(&mut data, source, done..end as usize);
        (done, *offset) = (end as usize, data.len() as i64);
    }
    ensure(data.len() <= most, "marks give too much text")?;
    ByteList::from_parts(offsets, data)
}
