//! What is known of a table's columns from a sample, and of the references that they could have.

use colfold_codec::relate::formula::FormulaOperand;
use rayon::prelude::*;

use crate::Profile;
use crate::cost::tuning::{self, SearchEffort};
use crate::cost::{self, SampledStream};
use crate::plan::PlannedReference;
use crate::profile::{RowSet, SegmentValues, StoredAs};
use crate::sample::stretches;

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

/// What is known of the table's rows, or of the items of one list, before references are sought.
pub struct SampleSurvey<'a> {
    pub table: &'a SegmentValues<'a>,
    /// The leaf with the lengths of that list.
    pub list: Option<usize>,
    /// The number of rows or items.
    pub len: usize,
    pub profile: Profile,
    /// Stretches of them, spread over the table.
    pub sample: &'a [u32],
    /// For each leaf that has a value in each of them and isn't plain text: its stream in the sample.
    pub streams: Vec<Option<SampledStream>>,
    /// The splices, which are settled first. Their targets are plain text.
    pub splices: Vec<(usize, PlannedReference)>,
}

impl<'a> SampleSurvey<'a> {
    /// The sample of `len` rows that have this many leaves.
    pub fn sample(len: usize, leaves: usize, profile: Profile) -> Vec<u32> {
        let size = SearchEffort::of(profile).sample;
        let size =
            size.of(len).min(tuning::SAMPLE_VALUES / leaves.max(1)).max(tuning::LEAST_SAMPLE);
        stretches(len, size, tuning::STRETCHES).map(|row| row as u32).collect()
    }

    pub fn new(
        table: &'a SegmentValues,
        list: Option<usize>,
        sample: &'a [u32],
        profile: Profile,
    ) -> Self {
        let len = list.map_or(table.rows, |list| table.columns[list + 1].len());
        let survey = SampleSurvey {
            table,
            list,
            len,
            profile,
            sample,
            streams: Vec::new(),
            splices: Vec::new(),
        };
        SampleSurvey { streams: survey.streams_of(sample), ..survey }
    }

    pub fn with_splices(mut self, splices: Vec<(usize, PlannedReference)>) -> Self {
        splices.iter().for_each(|&(target, _)| self.streams[target] = None);
        SampleSurvey { splices, ..self }
    }

    /// The stream of each leaf in these rows, if it has one.
    pub fn streams_of(&self, rows: &[u32]) -> Vec<Option<SampledStream>> {
        let table = self.table;
        let stream = |leaf: usize| {
            let form = table.columns[leaf].likely_form();
            let is_text = form == StoredAs::Text || self.splices.iter().any(|it| it.0 == leaf);
            if table.shape.leaves[leaf].parent != self.list || is_text {
                return None;
            }
            let decimals = (form == StoredAs::Numbers).then(|| table.decimals(leaf, rows));
            let places = decimals.flatten().filter(|it| !it.single).map(|it| it.scale as u8);
            Some(self.stream_of(leaf, form, places, rows))
        };
        (0..table.columns.len()).into_par_iter().map(stream).collect()
    }

    /// Floats that are decimals with these `places` cost what their digits do.
    fn stream_of(
        &self,
        leaf: usize,
        form: StoredAs,
        places: Option<u8>,
        rows: &[u32],
    ) -> SampledStream {
        let rows = &RowSet::Picked(rows);
        let values = match places {
            Some(places) => self.table.formula_operand(FormulaOperand { leaf, places }, rows),
            None => self.table.columns[leaf].stored(form, rows),
        };
        SampledStream::new(values, self.profile)
    }

    /// What floats with a dictionary cost without one, less that dictionary, if they are decimals
    /// whose places differ from stretch to stretch. So are many series in one column.
    pub fn bits_as_local_digits(&self, leaf: usize, rows: &[u32]) -> Option<f64> {
        let table = self.table;
        let is_coded = table.columns[leaf].likely_form() == StoredAs::Codes;
        table.float(leaf).filter(|_| is_coded && self.profile != Profile::Fast)?;
        let bits_of = |rows: &[u32]| {
            let places = table.decimals(leaf, rows).map(|it| it.scale as u8);
            self.stream_of(leaf, StoredAs::Numbers, places, rows).bits_in_turn() * rows.len() as f64
        };
        let stretches = rows.chunks(rows.len().div_ceil(4 * tuning::STRETCHES).max(1));
        Some(stretches.map(bits_of).sum::<f64>() / rows.len() as f64 - self.dictionary(leaf))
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

/// The `count` of `leaves` that stand nearest to the one at `place`. In a table too wide to try
/// every pair, related columns tend to be neighbours.
pub fn neighbours<T>(leaves: &[T], place: usize, count: usize) -> &[T] {
    let count = (count + 1).min(leaves.len());
    &leaves[place.saturating_sub(count / 2).min(leaves.len() - count)..][..count]
}
