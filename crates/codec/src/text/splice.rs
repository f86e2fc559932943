//! Text that contains the values of other columns, as a file's name contains that of its package.
//!
//! Each occurrence gives way to a mark, and what remains is stored as text.

use std::ops::Range;

use super::marks::{MarkedText, fill_marks};
use crate::short_copy::append;
use crate::{ByteList, MAX_STREAM_BYTES, Result};

const MARK: u8 = 0xfe;
/// A shorter piece is no longer than its mark.
const LEAST_PIECE: usize = 3;
/// The most pieces that one column takes from others.
pub const MOST_PIECES: usize = 8;

/// The part of another column's value that makes a piece. A value that lacks the byte is taken whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Excerpt {
    /// All of it.
    Whole,
    /// What comes before the first of this byte.
    Before(u8),
    /// What comes after the first of this byte.
    After(u8),
}

impl Excerpt {
    /// That part of `data[span]`.
    #[inline]
    pub fn of(self, data: &[u8], span: Range<usize>) -> Range<usize> {
        let find = |byte| memchr::memchr(byte, &data[span.clone()]).map(|at| span.start + at);
        match self {
            Excerpt::Whole => span,
            Excerpt::Before(byte) => span.start..find(byte).unwrap_or(span.end),
            Excerpt::After(byte) => find(byte).map_or(span.start, |at| at + 1)..span.end,
        }
    }
}

/// The values of another column, one for each row, and the part of each that is a piece.
#[derive(Clone, Copy)]
pub struct PieceSource<'a> {
    /// Empty for a null.
    pub values: &'a ByteList,
    /// The part.
    pub excerpt: Excerpt,
}

impl PieceSource<'_> {
    #[inline]
    fn span(&self, row: usize) -> Range<usize> {
        let offsets = self.values.offsets();
        self.excerpt.of(self.values.data(), offsets[row] as usize..offsets[row + 1] as usize)
    }

    /// The piece of one row.
    #[inline]
    pub fn get(&self, row: usize) -> &[u8] {
        &self.values.data()[self.span(row)]
    }
}

/// Where a piece occurs in a value, without overlaps. Nowhere, if it is too short to be cut out.
#[inline]
pub fn occurrences<'a>(value: &'a [u8], piece: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
    /// From this length on, a value is worth preparing a search for.
    const LONG: usize = 128;
    let fits = (LEAST_PIECE..=value.len()).contains(&piece.len());
    let finder = (fits && value.len() >= LONG).then(|| memchr::memmem::Finder::new(piece));
    let mut from = if fits { 0 } else { usize::MAX };
    std::iter::from_fn(move || {
        let rest = value.get(from..)?;
        let last = piece.len() - 1;
        let is_piece = |it: &[u8]| (it[0] == piece[0]) & (it[last] == piece[last]) && it == piece;
        let at = from
            + match &finder {
                Some(finder) => finder.find(rest)?,
                None => rest.windows(piece.len()).position(is_piece)?,
            };
        from = at + piece.len();
        Some(at)
    })
}

/// The values with marks in place of the pieces of their rows. Of two pieces that overlap, the one
/// that starts first is cut out, or else the longer.
pub fn cut_out(values: &ByteList, rows: &[u32], sources: &[PieceSource]) -> ByteList {
    let (mut marked, mut found) = (MarkedText::new(values, MARK), Vec::new());
    for ((value, &start), &row) in values.iter().zip(values.offsets()).zip(rows) {
        let start = start as usize;
        for (source, number) in sources.iter().zip(1u8..) {
            let piece = source.get(row as usize);
            let span = |at| (start + at, std::cmp::Reverse(start + at + piece.len()), number);
            found.extend(occurrences(value, piece).map(span));
        }
        found.sort_unstable();
        let mut done = start;
        for (from, std::cmp::Reverse(to), number) in found.drain(..) {
            if from >= done {
                marked.cut(from..to, number);
                done = to;
            }
        }
        marked.end_value(start + value.len());
    }
    marked.finish()
}

/// Undoes [`cut_out`]. The values are expected to take `bytes`, and `rows` must lie within the sources.
pub fn put_back(
    marked: &ByteList,
    rows: &[u32],
    sources: &[PieceSource],
    bytes: usize,
) -> Result<ByteList> {
    /// A claim of more than this many times the marked text is not trusted with an allocation.
    const PLAUSIBLE: usize = 64;
    let expected = bytes.min(PLAUSIBLE * marked.data().len());
    fill_marks(marked, MARK, (expected, bytes.min(MAX_STREAM_BYTES)), |value, piece, out| {
        let source = sources.get(usize::from(piece) - 1)?;
        append(out, source.values.data(), source.span(rows[value] as usize));
        Some(())
    })
}

/// Integers in decimal, as they serve for pieces; empty for the `null` marker.
pub fn in_decimal(numbers: impl ExactSizeIterator<Item = i64>, null: Option<i64>) -> ByteList {
    let mut list = ByteList::with_capacity(numbers.len(), 8 * numbers.len());
    for number in numbers {
        let (mut text, mut start, mut rest) = ([b'-'; 20], 20, number.unsigned_abs());
        while start == text.len() || rest > 0 {
            start -= 1;
            (text[start], rest) = (b'0' + (rest % 10) as u8, rest / 10);
        }
        list.push(if Some(number) == null {
            &[]
        } else {
            &text[start - usize::from(number < 0)..]
        });
    }
    list
}
