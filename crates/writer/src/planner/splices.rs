//! Finds text that contains the values of other columns.

use colfold_codec::ByteList;
use colfold_codec::splice::occurrences;
use colfold_format::layout::KeyPart;
use colfold_format::types::Flat;
use rayon::prelude::*;

use super::survey::neighbours;
use crate::cost::tuning::splices::{FEWEST_VALUES, MARGIN, NEIGHBOURS, ROWS_PER_VALUE, SCREENED};
use crate::plan::PlannedReference;
use crate::profile::{RowSet, SegmentValues};
use crate::references::ReferenceGraph;
use crate::references::splice::{SpliceSample, sampled_rows, takes_pieces};
use crate::{Profile, Technique, WriteOptions};

/// Whether the start or the end of a source's values is in the target's often enough to look closer.
fn may_contain(target: &SpliceSample, source: &ByteList) -> bool {
    const ENDS: usize = 4;
    let step = (target.values.len() / SCREENED) | 1;
    let contains = |&at: &usize| {
        let (value, piece) = (target.values.get(at), source.get(target.places[at] as usize));
        let ends = [&piece[..piece.len().min(ENDS)], &piece[piece.len().saturating_sub(ENDS)..]];
        ends.iter().any(|end| occurrences(value, end).next().is_some())
    };
    (0..target.values.len()).step_by(step).filter(contains).nth(1).is_some()
}

/// The share of a leaf's text that its dictionary has. With a lookup, that is all it may cost.
fn dictionary_share(table: &SegmentValues, leaf: usize) -> f64 {
    let column = &table.columns[leaf];
    let (Some((codes, _)), Flat::Text { values, .. }) = (column.codes(), column.flat()) else {
        return 1.0;
    };
    let bytes: usize = (0..codes.len()).filter_map(|row| column.text(row)).map(<[u8]>::len).sum();
    values.data().len() as f64 / bytes.max(1) as f64
}

/// The splices that gain most and can be decoded together. The leaves of `key` get none.
pub fn find(
    table: &SegmentValues,
    key: &[KeyPart],
    options: &WriteOptions,
) -> Vec<(usize, PlannedReference)> {
    let (leaves, varied) = (&table.shape.leaves, |leaf: usize| table.columns[leaf].cardinality());
    let is_target = |&leaf: &usize| {
        takes_pieces(table, leaf)
            && varied(leaf) >= FEWEST_VALUES.max(table.columns[leaf].len() / ROWS_PER_VALUE)
            && table.shape.forced[leaf].is_none()
            && key.iter().all(|part| part.leaf != leaf)
    };
    let targets: Vec<usize> = (0..leaves.len()).filter(is_target).collect();
    let allowed = options.allows_format_2() && options.uses(Technique::Splices);
    if targets.is_empty() || !allowed || options.profile == Profile::Fast {
        return Vec::new();
    }
    let is_source = |&leaf: &usize| leaves[leaf].gives_pieces() && varied(leaf) >= FEWEST_VALUES;
    let sources: Vec<usize> = (0..leaves.len()).filter(is_source).collect();
    let (rows, item_starts) = (sampled_rows(table), table.item_starts());
    let values: Vec<ByteList> =
        sources.par_iter().map(|&leaf| table.piece_values(leaf, &RowSet::Picked(&rows))).collect();
    let places: Vec<usize> = (0..sources.len()).collect();

    let offer = |&target: &usize| {
        let sample = SpliceSample::of(table, target, &rows, &item_starts);
        let near = neighbours(&places, sources.partition_point(|&leaf| leaf < target), NEIGHBOURS);
        let likely =
            |&(leaf, values): &(usize, &ByteList)| leaf != target && may_contain(&sample, values);
        let near: Vec<_> =
            near.iter().map(|&at| (sources[at], &values[at])).filter(likely).collect();
        let trial = sample.best_splice(&near)?;
        let in_list = leaves[target].parent.is_some();
        let share = if in_list { 1.0 } else { dictionary_share(table, target) };
        let gain = MARGIN * share * trial.before - trial.after;
        (gain > 0.0).then_some((gain, target, trial.splice.leaves))
    };
    let mut offers: Vec<_> = targets.par_iter().with_max_len(1).filter_map(offer).collect();
    offers.sort_by(|a, b| b.0.total_cmp(&a.0));
    let planned =
        |(_, target, splices)| (target, PlannedReference { splices, ..Default::default() });
    let offers: Vec<(usize, PlannedReference)> = offers.into_iter().map(planned).collect();
    let mut graph = ReferenceGraph::new(leaves.len());
    offers.iter().filter(|(target, planned)| graph.add(*target, planned)).cloned().collect()
}
