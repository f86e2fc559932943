//! Cuts the values of other leaves out of a leaf's text, and finds which are worth cutting out.

use std::ops::Range;

use colfold_codec::splice::{self, Excerpt, PieceSource};
use colfold_codec::{ByteList, Codec, Selector};
use colfold_format::layout::Splice;
use colfold_format::limits::REFERENCES;
use colfold_format::types::Kind;

use crate::cost::tuning::splices::{CANDIDATES, PIECE_MARGIN, ROWS, STRETCHES, VALUE_BYTES};
use crate::profile::{RowSet, SegmentValues, StoredAs};
use crate::sample::stretches;

/// The bytes at which a value may be cut, as a name is at `owner/name` and a version at `1:2.0`.
const SEPARATORS: &[u8] = b" /:@";

/// Whether a leaf can be made with pieces: it is text, in the rows or in one of their lists.
pub fn takes_pieces(table: &SegmentValues, target: usize) -> bool {
    let leaves = &table.shape.leaves;
    let near = leaves[target].parent.is_none_or(|list| leaves[list].parent.is_none());
    leaves[target].kind == Kind::Bytes && near
}

impl SegmentValues<'_> {
    /// The values of a leaf in these rows, as pieces are taken from them.
    pub fn piece_values(&self, leaf: usize, rows: &RowSet) -> ByteList {
        let column = &self.columns[leaf];
        match rows {
            _ if !column.is_text() => {
                let numbers = column.stored(StoredAs::Numbers, rows).into_iter();
                splice::in_decimal(numbers, column.null(StoredAs::Numbers))
            }
            RowSet::Span(span) => column.texts(span.clone()),
            RowSet::Picked(rows) => {
                rows.iter().map(|&row| column.text(row as usize).unwrap_or_default()).collect()
            }
        }
    }
}

/// The values with marks for the pieces of a splice. `places` has the place of each value's row
/// among `rows`.
pub fn cut_out(
    table: &SegmentValues,
    splice: &Splice,
    (values, places): (&ByteList, &[u32]),
    rows: Range<usize>,
) -> ByteList {
    let values_of = |(place, &leaf): (usize, &usize)| {
        let used = splice.pieces.iter().any(|piece| piece.0 == place);
        table.piece_values(leaf, &RowSet::Span(if used { rows.clone() } else { 0..0 }))
    };
    let lists: Vec<ByteList> = splice.leaves.iter().enumerate().map(values_of).collect();
    let source = |&(place, excerpt): &(usize, _)| PieceSource { values: &lists[place], excerpt };
    splice::cut_out(values, places, &Vec::from_iter(splice.pieces.iter().map(source)))
}

/// The rows that splices are judged on.
pub fn sampled_rows(table: &SegmentValues) -> Vec<u32> {
    stretches(table.rows, ROWS, STRETCHES).map(|row| row as u32).collect()
}

/// A leaf's values in the sampled rows, each cut short if it is long.
pub struct SpliceSample {
    pub values: ByteList,
    /// For each value, the place of its row in the sample.
    pub places: Vec<u32>,
    list: Option<usize>,
}

/// A splice, and the compressed bytes of its sample without it and with it.
pub struct SpliceTrial {
    pub splice: Splice,
    pub before: f64,
    pub after: f64,
}

impl SpliceSample {
    pub fn of(table: &SegmentValues, target: usize, rows: &[u32], starts: &[Vec<usize>]) -> Self {
        /// The most items that are taken of one list.
        const ITEMS: usize = 16;
        let list = table.shape.leaves[target].parent;
        let mut sample = SpliceSample { values: ByteList::default(), places: Vec::new(), list };
        for (&row, place) in rows.iter().zip(0..) {
            let items = table.span_of(target, row as usize..row as usize + 1, starts).take(ITEMS);
            for text in items.filter_map(|item| table.columns[target].text(item)) {
                sample.values.push(&text[..text.len().min(VALUE_BYTES)]);
                sample.places.push(place);
            }
        }
        sample
    }

    /// The bytes of the sample that are pieces of this source.
    fn matched(&self, source: PieceSource) -> usize {
        let matched = |(value, &place): (&[u8], &u32)| {
            let piece = source.get(place as usize);
            piece.len() * splice::occurrences(value, piece).count()
        };
        self.values.iter().zip(&self.places).map(matched).sum()
    }

    /// The pieces that make the sample smaller, of leaves that have these values in its rows.
    pub fn best_splice(&self, sources: &[(usize, &ByteList)]) -> Option<SpliceTrial> {
        let mut candidates = Vec::new();
        for &(leaf, values) in sources {
            let common = |byte: &&u8| {
                32 * values.iter().filter(|value| value.contains(byte)).count() > values.len()
            };
            let cuts = SEPARATORS.iter().filter(common);
            let parts = cuts.flat_map(|&byte| [Excerpt::Before(byte), Excerpt::After(byte)]);
            for excerpt in [Excerpt::Whole].into_iter().chain(parts) {
                let source = PieceSource { values, excerpt };
                candidates.push((self.matched(source), leaf, source));
            }
        }
        candidates.retain(|&(matched, ..)| 100 * matched > self.values.data().len());
        candidates.sort_by_key(|&(matched, ..)| std::cmp::Reverse(matched));
        candidates.first()?;

        let selector = Selector::small().for_trials().forcing(Some(Codec::Zstd));
        let size = |values: &ByteList| selector.text(values).size() as f64;
        let before = size(&self.values);
        let splice = Splice { leaves: self.list.into_iter().collect(), pieces: Vec::new() };
        let (mut trial, mut taken) = (SpliceTrial { splice, before, after: before }, Vec::new());
        for (_, leaf, source) in candidates.into_iter().take(CANDIDATES) {
            let Splice { leaves, pieces } = &mut trial.splice;
            let place = leaves.iter().position(|&it| it == leaf).unwrap_or(leaves.len());
            if place == REFERENCES {
                continue;
            }
            taken.push(source);
            let after = size(&splice::cut_out(&self.values, &self.places, &taken));
            if after < trial.after - PIECE_MARGIN * before {
                leaves.extend((place == leaves.len()).then_some(leaf));
                pieces.push((place, source.excerpt));
                trial.after = after;
            } else {
                taken.pop();
            }
        }
        (!taken.is_empty()).then_some(trial)
    }
}
