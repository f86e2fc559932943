//! The result of a query, as it is merged and finished.

use std::fmt;
use std::sync::atomic::Ordering::Relaxed;

use arrow::array::{Array, RecordBatch};
use arrow::compute::{concat, concat_batches};
use arrow::datatypes::SchemaRef;
use rayon::prelude::*;

use super::finish::{GroupColumns, finish};
use super::merge::GroupLists;
use super::partial::Partial;
use super::present::Presentation;
use super::query::Query;
use crate::cancel::Cancel;
use crate::{Explain, Result};

/// The groups in ascending order, each with its keys and its aggregate functions.
pub struct GroupSource {
    pub query: Query,
    pub finished: Vec<GroupColumns>,
    pub lists: GroupLists,
    pub cancel: Cancel,
}

impl GroupSource {
    fn is_empty(&self) -> bool {
        self.finished.is_empty() && self.lists.is_empty()
    }

    /// If no groups are left, it gives what a query of no rows has.
    fn next(&mut self) -> Result<GroupColumns> {
        self.cancel.check()?;
        let (query, mut pieces) = (&self.query, std::mem::take(&mut self.finished));
        pieces.extend(self.lists.take_next(query, |merged| finish(query, merged))?);
        match pieces.len() {
            0 => finish(query, Partial::merge(query, Vec::new())?),
            1 => Ok(pieces.remove(0)),
            _ => {
                let joined = |column: usize| {
                    let arrays: Vec<&dyn Array> = pieces.iter().map(|it| &*it[column].1).collect();
                    Ok((pieces[0][column].0.clone(), concat(&arrays)?))
                };
                (0..pieces[0].len()).into_par_iter().map(joined).collect()
            }
        }
    }
}

/// The result of [`Aggregate::batches`](crate::Aggregate::batches): at least one batch, which may
/// be empty. It ends after an error.
pub struct AggregateBatches {
    source: GroupSource,
    presentation: Presentation,
    first: Option<RecordBatch>,
    schema: SchemaRef,
    /// The rows that the limit still allows.
    wanted: usize,
    explain: Explain,
}

impl AggregateBatches {
    pub(super) fn new(
        mut source: GroupSource,
        presentation: Presentation,
        explain: Explain,
    ) -> Result<Self> {
        let mut groups = presentation.batch(source.next()?)?;
        let mut wanted = presentation.limit;
        if presentation.is_sorted() {
            groups = sorted(groups, &mut source, &presentation)?;
            wanted = groups.num_rows();
        }
        let first = presentation.present(&groups.slice(0, groups.num_rows().min(wanted)))?;
        let (schema, wanted) = (first.schema(), wanted - first.num_rows());
        Ok(AggregateBatches { source, presentation, first: Some(first), schema, wanted, explain })
    }

    /// The group columns, then the aggregates.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// The work that the query took.
    pub fn explain(&self) -> Explain {
        self.explain.clone()
    }

    /// The bytes of groups that were written to a temporary file for want of memory.
    pub fn spilled_bytes(&self) -> u64 {
        self.source.lists.shelf.spilled_bytes.load(Relaxed)
    }

    /// All the batches as one, if the memory limit allows.
    pub(super) fn joined(mut self) -> Result<RecordBatch> {
        let (budget, mut all, mut bytes) = (self.source.lists.shelf.budget, Vec::new(), 0);
        for batch in &mut self {
            let batch = batch?;
            if !all.is_empty() {
                budget.require(bytes + bytes_of(&batch), "the groups of the result")?;
            }
            bytes += bytes_of(&batch);
            all.push(batch);
        }
        Ok(if all.len() == 1 { all.remove(0) } else { concat_batches(&self.schema, &all)? })
    }

    fn next_batch(&mut self) -> Result<RecordBatch> {
        let wanted = std::mem::take(&mut self.wanted);
        let groups = self.presentation.batch(self.source.next()?)?;
        let batch = self.presentation.present(&groups.slice(0, groups.num_rows().min(wanted)))?;
        self.wanted = wanted - batch.num_rows();
        Ok(batch)
    }
}

fn bytes_of(batch: &RecordBatch) -> usize {
    batch.get_array_memory_size()
}

/// The first groups in the order that was asked for, of `first` and all that come after it.
fn sorted(
    first: RecordBatch,
    source: &mut GroupSource,
    presentation: &Presentation,
) -> Result<RecordBatch> {
    let sort = |all: &[RecordBatch]| presentation.sorted(concat_batches(&all[0].schema(), all)?);
    let (mut rows, mut bytes, mut all) = (first.num_rows(), bytes_of(&first), vec![first]);
    while !source.is_empty() {
        if rows / 2 > presentation.limit {
            all = vec![sort(&all)?];
            (rows, bytes) = (all[0].num_rows(), bytes_of(&all[0]));
        }
        source.lists.shelf.budget.require(bytes, "the groups that are sorted without a limit")?;
        let more = presentation.batch(source.next()?)?;
        (rows, bytes) = (rows + more.num_rows(), bytes + bytes_of(&more));
        all.push(more);
    }
    sort(&all)
}

impl Iterator for AggregateBatches {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        let has_more = self.wanted > 0 && !self.source.is_empty();
        self.first.take().map(Ok).or_else(|| has_more.then(|| self.next_batch()))
    }
}

impl fmt::Debug for AggregateBatches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AggregateBatches").field("schema", &self.schema).finish_non_exhaustive()
    }
}
