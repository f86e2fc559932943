//! From the merged partial result to arrays.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Float64Array, Int64Array, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::{Decimal256Type, Field};
use colfold_expr::AggregateOp;
use colfold_expr::checked::unpack_intervals;
use colfold_format::types::Flat;

use super::distinct_text;
use super::means::Totals;
use super::partial::{Measures, Partial};
use super::percentile::percentiles;
use super::query::{Argument, Query};
use super::tally::{Extremes, TallyEntries, to_array};
use crate::Result;

/// A column for each key, and then one for each call.
pub type GroupColumns = Vec<(Field, ArrayRef)>;

pub fn finish(query: &Query, partial: Partial) -> Result<GroupColumns> {
    let Partial { keys, rows, measures } = partial;
    let fields = query.keys.iter().map(|key| Field::clone(&key.field));
    let mut columns: Vec<_> = fields.zip(keys).collect();
    let mut functions = vec![Vec::new(); query.inputs.len()];
    for call in &query.calls {
        if let Some(input) = call.input {
            functions[input].push(call.op);
        }
    }
    let mut finishers = Vec::new();
    for ((measures, input), functions) in measures.into_iter().zip(&query.inputs).zip(functions) {
        finishers.push(Finisher::new(input, measures, &rows, functions)?);
    }
    for call in &query.calls {
        let array = match call.input {
            Some(input) => finishers[input].array(call.op)?,
            None => counts(rows.iter().copied()),
        };
        let is_count = matches!(call.op, AggregateOp::Count | AggregateOp::CountDistinct);
        let mut field = Field::new("", array.data_type().clone(), !is_count);
        // The least UUID is a UUID.
        if let Some(input) = call.input.map(|input| &query.inputs[input].field)
            && !is_count
            && input.extension_type_name().is_some()
            && input.data_type() == array.data_type()
        {
            field.set_metadata(input.metadata().clone());
        }
        columns.push((field, array));
    }
    Ok(columns)
}

fn counts(counts: impl Iterator<Item = u64>) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values(counts.map(|count| count as i64)))
}

/// Computes the aggregates of one input.
struct Finisher<'a> {
    input: &'a Argument,
    measures: Measures,
    /// The values that aren't null in each group.
    valid: Vec<u64>,
    extremes: Option<(Flat, Extremes)>,
    entries: Option<TallyEntries>,
}

impl<'a> Finisher<'a> {
    fn new(
        input: &'a Argument,
        mut measures: Measures,
        rows: &[u64],
        functions: Vec<AggregateOp>,
    ) -> Result<Self> {
        let nulls = measures.nulls.iter().chain(std::iter::repeat(&0));
        let valid = rows.iter().zip(nulls).map(|(rows, nulls)| rows - nulls).collect();
        let (mut extremes, mut entries) = (None, None);
        if input.needs.extremes {
            extremes = Some(
                std::mem::take(&mut measures.extremes).extremes(input.data_type(), rows.len())?,
            );
        }
        if !input.needs.counts && measures.counts.is_of_text() {
            measures.distinct.resize(rows.len(), 0);
            distinct_text::count(&std::mem::take(&mut measures.counts), &mut measures.distinct);
        }
        if input.needs.tally() {
            let share = |function: &AggregateOp| match function {
                AggregateOp::Percentile(share) => Some(*share),
                _ => None,
            };
            let shares: Vec<f64> = functions.iter().filter_map(share).collect();
            let mode = functions.contains(&AggregateOp::Mode);
            let mut tally = std::mem::take(&mut measures.counts);
            let needs_all = mode || input.needs.distinct;
            let trimmed = (!needs_all && rows.len() == 1).then(|| tally.trim(&shares)).flatten();
            let ordered = mode || !shares.is_empty();
            let mut all = tally.into_entries(input.data_type(), rows.len(), ordered)?;
            all.trimmed = trimmed.unwrap_or_default();
            // Percentiles of single values are found by selection, which needs no sort.
            if mode || ordered && all.counts.is_some() {
                all.merge_equal();
            }
            entries = Some(all);
        }
        Ok(Finisher { input, measures, valid, extremes, entries })
    }

    fn array(&mut self, function: AggregateOp) -> Result<ArrayRef> {
        let floats = |values: &mut dyn Iterator<Item = Option<f64>>| {
            Arc::new(values.collect::<Float64Array>()) as ArrayRef
        };
        let groups = 0..self.valid.len();
        let variance = |group: usize| self.measures.moments.get(group)?.variance();
        let data_type = self.input.data_type();
        let totals = Totals {
            formula: self.input.formula.as_ref(),
            sums: &self.measures.sums,
            valid: &self.valid,
        };
        Ok(match (function, &self.extremes, &mut self.entries) {
            (AggregateOp::Count, ..) => counts(self.valid.iter().copied()),
            (AggregateOp::Sum, ..) => totals.sums()?,
            (AggregateOp::Average, ..) => totals.means(self.extremes.as_ref())?,
            (AggregateOp::Variance, ..) => floats(&mut groups.map(variance)),
            (AggregateOp::Deviation, ..) => {
                floats(&mut groups.map(|group| variance(group).map(f64::sqrt)))
            }
            (AggregateOp::Min | AggregateOp::Max, Some((values, found)), _) => {
                let pick = |found: &Option<(u32, u32)>| {
                    found.map(|(min, max)| if function == AggregateOp::Min { min } else { max })
                };
                let values = to_array(values.clone(), data_type)?;
                self.unpacked(take(
                    &values,
                    &found.iter().map(pick).collect::<UInt32Array>(),
                    None,
                )?)?
            }
            (AggregateOp::CountDistinct, _, Some(entries)) => {
                let mut distinct = entries.distinct();
                let more = &self.measures.distinct;
                distinct.iter_mut().zip(more).for_each(|(count, more)| *count += more);
                counts(distinct.into_iter())
            }
            (AggregateOp::Mode, _, Some(entries)) => {
                let counts = entries.counts.as_deref().unwrap_or_default();
                // Of equal counts the last wins, so going backwards finds the smallest value.
                let modes = entries
                    .starts
                    .windows(2)
                    .filter_map(|span| (span[0]..span[1]).rev().max_by_key(|&at| counts[at]));
                let modes = entries.values_of(modes.map(|at| entries.keys[at]).collect());
                let modes = spread(entries, &to_array(modes, data_type)?)?;
                self.unpacked(modes)?
            }
            (AggregateOp::Percentile(share), _, Some(entries)) => {
                let percentiles = percentiles(entries, share, self.input)?;
                spread(entries, &percentiles)?
            }
            _ => unreachable!("the query asked for what each function needs"),
        })
    }

    /// Some of the input's values as an array of its own type.
    fn unpacked(&self, values: ArrayRef) -> Result<ArrayRef> {
        if !self.input.is_packed() {
            return Ok(values);
        }
        unpack_intervals(
            values.as_primitive::<Decimal256Type>().iter().map(|packed| Some((packed?, 1))),
        )
    }
}

/// Turns one value for each group that has entries into one for every group.
fn spread(entries: &TallyEntries, values: &ArrayRef) -> Result<ArrayRef> {
    let mut places = 0u32..;
    let indices =
        entries.starts.windows(2).map(|span| if span[0] < span[1] { places.next() } else { None });
    Ok(take(values, &indices.collect::<UInt32Array>(), None)?)
}
