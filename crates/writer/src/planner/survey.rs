//! What is known of a table's columns from a sample, and of the references that they could have.

use colfold_format::types::Leaf;
use rayon::prelude::*;

use crate::Profile;
use crate::cost::{self, SampledStream};
use crate::plan::PlannedReference;
use crate::profile::{LeafValues, RowSet, SegmentValues, StoredAs};

/// A reference that `target` could have, and what it would cost in bits for each row.
#[derive(Clone)]
pub struct ReferenceEstimate {
    pub target: usize,
    pub planned: PlannedReference,
    /// What the residual costs in a random order.
    pub residual: f64,
    /// What is paid in any order: the lookup table, the dictionary, and the time to decode.
    pub fixed: f64,
    /// Whether a residual computed from a sample alone is like the true one.
    pub samples_well: bool,
}

impl ReferenceEstimate {
    pub fn cost(&self) -> f64 {
        self.residual + self.fixed
    }
}

/// What is known of the table before references are sought.
pub struct SampleSurvey<'a> {
    pub table: &'a SegmentValues<'a>,
    /// Stretches of rows, spread over the table.
    pub sample: &'a [u32],
    /// For each leaf with a value in each row that isn't plain text: its stream in the sample.
    pub streams: Vec<Option<SampledStream>>,
}

impl<'a> SampleSurvey<'a> {
    pub fn new(table: &'a SegmentValues, sample: &'a [u32], profile: Profile) -> Self {
        SampleSurvey { table, sample, streams: own_streams(table, sample, profile) }
    }

    /// The leaves whose streams aren't constant.
    pub fn varying(&self) -> Vec<usize> {
        (0..self.streams.len())
            .filter(|&leaf| {
                self.streams[leaf].is_some() && self.table.columns[leaf].cardinality() > 1
            })
            .collect()
    }

    /// What a leaf's stream costs in a random order.
    pub fn unordered(&self, leaf: usize) -> f64 {
        self.streams[leaf].as_ref().map_or(0.0, SampledStream::unordered)
    }

    /// What a leaf's dictionary of numbers costs in each row, which arithmetic saves.
    pub fn dictionary(&self, leaf: usize) -> f64 {
        let column = &self.table.columns[leaf];
        if column.is_text() || column.likely_form() != StoredAs::Codes {
            return 0.0;
        }
        cost::dictionary_bits(column.cardinality() as f64, column.range(StoredAs::Numbers).1)
            / column.len() as f64
    }
}

/// The stream of each leaf in these rows, if it has one.
pub fn own_streams(
    table: &SegmentValues,
    rows: &[u32],
    profile: Profile,
) -> Vec<Option<SampledStream>> {
    let stream = |(column, leaf): (&LeafValues, &Leaf)| {
        let form = column.likely_form();
        let has_stream = leaf.parent.is_none() && form != StoredAs::Text;
        has_stream.then(|| SampledStream::new(column.stored(form, &RowSet::Picked(rows)), profile))
    };
    table.columns.par_iter().zip(&table.shape.leaves).map(stream).collect()
}

/// The `count` of `leaves` that stand nearest to the one at `place`. In a table too wide to try
/// every pair, related columns tend to be neighbours.
pub fn neighbours(leaves: &[usize], place: usize, count: usize) -> &[usize] {
    let count = (count + 1).min(leaves.len());
    &leaves[place.saturating_sub(count / 2).min(leaves.len() - count)..][..count]
}
