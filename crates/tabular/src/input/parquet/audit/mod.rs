//! Checks the batches that were read from a file against the file's raw values.
//!
//! Each leaf is hashed twice, entry by entry: from Parquet's low-level column reader, by what its
//! annotation means, and from the Arrow arrays, by what their type means. Neither side uses the
//! mapping from one to the other, so a bit that the mapping drops or misplaces makes them differ.

mod arrays;
mod leaf_hash;
mod stored;

use arrow::array::RecordBatch;
use arrow::datatypes::Schema;
use rayon::prelude::*;

use arrays::{ArrayNode, Levels};
use leaf_hash::LeafHash;
use stored::hash_raw;

use super::footer::{self, DAMAGED};
use crate::error::Fault;
use crate::guard::guarded;
use crate::limits::ReadBudget;
use crate::stored::Window;
use crate::types::nested::leaf_fields;

/// The name of the first leaf whose values in `batches` are not those of the file.
pub(in crate::input) fn audit(
    file: &Window,
    schema: &Schema,
    batches: impl Iterator<Item = Result<RecordBatch, Fault>>,
    budget: &ReadBudget,
) -> Result<Option<String>, Fault> {
    let footer = footer::load(file, &mut Vec::new())?;
    let mut leaves = footer.leaves().columns().iter().map(|leaf| LeafHash::new(leaf));
    let fields = schema.fields().iter().map(|field| leaf_fields(std::slice::from_ref(field)).len());
    let mut read: Vec<Vec<_>> = fields.map(|count| leaves.by_ref().take(count).collect()).collect();
    for batch in batches {
        budget.proceed()?;
        let batch = batch?;
        read.par_iter_mut().enumerate().try_for_each(|(column, hashes)| {
            guarded(|| {
                let node = ArrayNode::new(batch.column(column), schema.field(column))?;
                (0..batch.num_rows()).for_each(|row| node.hash(row, Levels::default(), hashes));
                Ok(())
            })
        })?;
    }
    let read: Vec<u64> = read.iter().flatten().map(LeafHash::finish).collect();
    let stored = (0..footer.leaves().num_columns()).into_par_iter();
    let stored = stored.map(|leaf| {
        budget.proceed()?;
        guarded(|| hash_raw(&footer, leaf))
    });
    let stored = stored.collect::<Result<Vec<_>, _>>().map_err(|fault| fault.within(DAMAGED))?;
    let differing = (0..stored.len()).find(|&leaf| read.get(leaf) != Some(&stored[leaf]));
    Ok(differing.map(|leaf| footer.leaves().column(leaf).path().string()))
}
