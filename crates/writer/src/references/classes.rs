//! Gives planned classifiers their inputs and their cuts.

use colfold_codec::relate::groups::NULL_INPUT;

use crate::profile::{LeafValues, RowSet, StoredAs};

/// What a classifier takes of some rows of a leaf: its numbers, or the codes of its text.
pub fn class_source(column: &LeafValues, rows: &RowSet) -> Vec<i64> {
    let form = if column.is_text() { StoredAs::Codes } else { StoredAs::Numbers };
    let mut values = column.stored(form, rows);
    if let Some(null) = column.null(form) {
        values
            .iter_mut()
            .for_each(|value| *value = if *value == null { NULL_INPUT } else { *value });
    }
    values
}

/// Cuts that make at most `classes` classes of like size. A frequent input gets one to itself.
pub fn cuts(mut inputs: Vec<i64>, classes: usize) -> Vec<i64> {
    inputs.sort_unstable();
    let runs: Vec<&[i64]> = inputs.chunk_by(|a, b| a == b).collect();
    if runs.len() <= classes {
        return runs.iter().skip(1).map(|run| run[0]).collect();
    }
    // Counting a frequent input as less than it is leaves more classes for the others.
    let weight = |run: &[i64]| run.len().min(inputs.len().div_ceil(classes));
    let mut left: usize = runs.iter().map(|run| weight(run)).sum();
    let (mut cuts, mut held) = (Vec::new(), 0);
    for run in &runs {
        let share = left.div_ceil(classes - cuts.len());
        if held > 0 && held + weight(run).div_ceil(2) > share && cuts.len() + 1 < classes {
            cuts.push(run[0]);
            (left, held) = (left - held, 0);
        }
        held += weight(run);
    }
    cuts
}
