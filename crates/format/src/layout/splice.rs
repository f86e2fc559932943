//! The part of a reference that needs the feature "splices": text made with pieces of other leaves.

use colfold_codec::splice::{Excerpt, MOST_PIECES};
use colfold_codec::wire::Put;
use colfold_codec::{Cursor, Result, ensure};

use crate::limits::REFERENCES;
use crate::types::{Kind, Leaf};

/// What the marks in a chunk's text stand for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Splice {
    /// The leaves that it names. For the items of a list, the first has the lengths of the lists.
    pub leaves: Vec<usize>,
    /// For each piece, a place in `leaves`, and the part of that leaf's value.
    pub pieces: Vec<(usize, Excerpt)>,
}

impl Leaf {
    /// Whether its values can be pieces of another leaf's text.
    pub fn gives_pieces(&self) -> bool {
        let counts = self.data_type.is_integer() && self.kind != Kind::Unsigned(8);
        (self.kind == Kind::Bytes || counts) && self.parent.is_none() && !self.is_shape
    }
}

impl Splice {
    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        out.put_count(self.leaves.len());
        self.leaves.iter().for_each(|&leaf| out.put_count(leaf));
        out.put_count(self.pieces.len());
        for &(place, excerpt) in &self.pieces {
            out.put_count(place);
            match excerpt {
                Excerpt::Whole => out.push(0),
                Excerpt::Before(byte) => out.extend([1, byte]),
                Excerpt::After(byte) => out.extend([2, byte]),
            }
        }
    }

    pub(super) fn decode(input: &mut Cursor) -> Result<Splice> {
        let mut splice = Splice::default();
        for _ in 0..input.count(REFERENCES)? {
            splice.leaves.push(input.count(usize::MAX)?);
        }
        for _ in 0..input.count(MOST_PIECES)? {
            let place = input.count(usize::MAX)?;
            ensure(place < splice.leaves.len(), "a piece comes from no column")?;
            let excerpt = match input.count(2)? {
                0 => Excerpt::Whole,
                1 => Excerpt::Before(input.byte()?),
                _ => Excerpt::After(input.byte()?),
            };
            splice.pieces.push((place, excerpt));
        }
        ensure(!splice.pieces.is_empty(), "a splice has no pieces")?;
        Ok(splice)
    }
}
