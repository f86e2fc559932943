//! From the merged partial result to the record batch.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, Decimal128Array, Decimal256Array, Float64Array, Int64Array, RecordBatch,
    UInt32Array,
};
use arrow::buffer::NullBuffer;
use arrow::compute::take;
use arrow::datatypes::{
    DataType, Decimal128Type, Decimal256Type, DecimalType, Field, Schema, i256,
};
use colfold_format::Within;
use colfold_format::types::Flat;

use super::partial::{Measures, Partial};
use super::percentile::percentiles;
use super::query::{Function, Input, Query, decimal_type};
use super::tally::{Entries, Extremes};
use crate::Result;
use crate::numbers::{digits_to_f64, overflow};

pub fn to_array(values: Flat, data_type: &DataType) -> Result<ArrayRef> {
    values.into_array(data_type).within(|| "aggregated values".into())
}

pub fn finish(query: &Query, partial: Partial) -> Result<RecordBatch> {
    let Partial { keys, rows, measures } = partial;
    let mut fields = Vec::new();
    let mut columns: Vec<ArrayRef> = keys.into_iter().flatten().collect();
    for key in &query.keys {
        let metadata = key.field.metadata().clone();
        fields.push(
            Field::new(key.field.name(), key.data_type().clone(), true).with_metadata(metadata),
        );
    }
    let mut finishers = Vec::new();
    for (index, (measures, input)) in measures.into_iter().zip(&query.inputs).enumerate() {
        let functions = query
            .outputs
            .iter()
            .filter(|output| output.input == Some(index))
            .map(|output| output.function);
        finishers.push(Finisher::new(input, measures, &rows, functions.collect())?);
    }
    for output in &query.outputs {
        let array = match output.input {
            Some(input) => finishers[input].array(output.function)?,
            None => counts(rows.iter().copied()),
        };
        let nullable = !matches!(output.function, Function::Count | Function::CountDistinct);
        fields.push(Field::new(&output.name, array.data_type().clone(), nullable));
        columns.push(array);
    }
    Ok(RecordBatch::try_new(Arc::new(Schema::new(fields)), columns)?)
}

fn counts(counts: impl Iterator<Item = u64>) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values(counts.map(|count| count as i64)))
}

/// Computes the aggregates of one input.
struct Finisher<'a> {
    input: &'a Input,
    measures: Measures,
    /// The values that aren't null in each group.
    valid: Vec<u64>,
    extremes: Option<(ArrayRef, Extremes)>,
    entries: Option<Entries>,
}

impl<'a> Finisher<'a> {
    fn new(
        input: &'a Input,
        mut measures: Measures,
        rows: &[u64],
        functions: Vec<Function>,
    ) -> Result<Self> {
        let nulls = measures.nulls.iter().chain(std::iter::repeat(&0));
        let valid = rows.iter().zip(nulls).map(|(rows, nulls)| rows - nulls).collect();
        let (mut extremes, mut entries) = (None, None);
        if input.needs.extremes {
            let (values, found) =
                std::mem::take(&mut measures.extremes).extremes(&input.data_type, rows.len())?;
            extremes = Some((to_array(values, &input.data_type)?, found));
        }
        if input.needs.counts {
            let share = |function: &Function| match function {
                Function::Percentile(share) => Some(*share),
                _ => None,
            };
            let shares: Vec<f64> = functions.iter().filter_map(share).collect();
            let mode = functions.contains(&Function::Mode);
            let distinct = mode || functions.contains(&Function::CountDistinct);
            let mut tally = std::mem::take(&mut measures.counts);
            let trimmed = (!distinct && rows.len() == 1).then(|| tally.trim(&shares)).flatten();
            let ordered = mode || !shares.is_empty();
            let mut all = tally.into_entries(&input.data_type, rows.len(), ordered)?;
            all.trimmed = trimmed.unwrap_or_default();
            // Percentiles of single values are found by selection, which needs no sort.
            if distinct || all.counts.is_some() {
                all.merge_equal();
            }
            entries = Some(all);
        }
        Ok(Finisher { input, measures, valid, extremes, entries })
    }

    fn array(&mut self, function: Function) -> Result<ArrayRef> {
        let floats = |values: &mut dyn Iterator<Item = Option<f64>>| {
            Arc::new(values.collect::<Float64Array>()) as ArrayRef
        };
        let groups = 0..self.valid.len();
        let variance = |group: usize| self.measures.moments.get(group)?.variance();
        let data_type = &self.input.data_type;
        Ok(match (function, &self.extremes, &mut self.entries) {
            (Function::Count, ..) => counts(self.valid.iter().copied()),
            (Function::Sum, ..) => self.sums()?,
            (Function::Average, ..) => self.averages()?,
            (Function::Variance, ..) => floats(&mut groups.map(variance)),
            (Function::Deviation, ..) => {
                floats(&mut groups.map(|group| variance(group).map(f64::sqrt)))
            }
            (Function::Min | Function::Max, Some((values, found)), _) => {
                let pick = |found: &Option<(u32, u32)>| {
                    found.map(|(min, max)| if function == Function::Min { min } else { max })
                };
                take(values, &found.iter().map(pick).collect::<UInt32Array>(), None)?
            }
            (Function::CountDistinct, _, Some(entries)) => {
                counts(entries.starts.windows(2).map(|span| (span[1] - span[0]) as u64))
            }
            (Function::Mode, _, Some(entries)) => {
                let counts = entries.counts.as_deref().unwrap_or_default();
                // Of equal counts the last wins, so going backwards finds the smallest value.
                let modes = entries
                    .starts
                    .windows(2)
                    .filter_map(|span| (span[0]..span[1]).rev().max_by_key(|&at| counts[at]));
                let modes = entries.values_of(modes.map(|at| entries.keys[at]).collect());
                spread(entries, &to_array(modes, data_type)?)?
            }
            (Function::Percentile(share), _, Some(entries)) => {
                let percentiles = percentiles(entries, share, data_type)?;
                spread(entries, &percentiles)?
            }
            _ => unreachable!("the query asked for what each function needs"),
        })
    }

    fn nulls(&self) -> Option<NullBuffer> {
        self.valid.contains(&0).then(|| self.valid.iter().map(|&valid| valid > 0).collect())
    }

    fn exact_scale(&self) -> Option<(i32, bool)> {
        self.input.formula.as_ref().and_then(|formula| Some((formula.scale?, formula.wide)))
    }

    fn sums(&self) -> Result<ArrayRef> {
        let (sums, groups) = (&self.measures.sums, 0..self.valid.len());
        let Some((scale, wide)) = self.exact_scale() else {
            return Ok(Arc::new(Float64Array::new(
                groups.map(|group| sums.float(group)).collect(),
                self.nulls(),
            )));
        };
        let data_type = decimal_type(scale, wide);
        if let DataType::Decimal128(precision, _) = data_type {
            let fitting = |group| {
                let sum = sums.exact(group)?.to_i128();
                sum.filter(|&sum| Decimal128Type::is_valid_decimal_precision(sum, precision))
                    .ok_or_else(overflow)
            };
            let values =
                sums.narrow(groups.end).map_or_else(|| groups.map(fitting).collect(), Ok)?;
            return Ok(Arc::new(
                Decimal128Array::new(values.into(), self.nulls()).with_data_type(data_type),
            ));
        }
        let fitting = |group| {
            let sum = sums.exact(group)?;
            Decimal256Type::is_valid_decimal_precision(sum, 76).then_some(sum).ok_or_else(overflow)
        };
        let values: Vec<i256> = groups.map(fitting).collect::<Result<_>>()?;
        Ok(Arc::new(Decimal256Array::new(values.into(), self.nulls()).with_data_type(data_type)))
    }

    fn averages(&self) -> Result<ArrayRef> {
        let (sums, scale) = (&self.measures.sums, self.exact_scale());
        let average = |(group, &valid): (usize, &u64)| {
            let sum = match scale {
                Some((scale, _)) => digits_to_f64(sums.exact(group)?, scale),
                None => sums.float(group),
            };
            Ok(sum / valid.max(1) as f64)
        };
        let values: Vec<f64> = self.valid.iter().enumerate().map(average).collect::<Result<_>>()?;
        Ok(Arc::new(Float64Array::new(values.into(), self.nulls())))
    }
}

/// Turns one value for each group that has entries into one for every group.
fn spread(entries: &Entries, values: &ArrayRef) -> Result<ArrayRef> {
    let mut places = 0u32..;
    let indices =
        entries.starts.windows(2).map(|span| if span[0] < span[1] { places.next() } else { None });
    Ok(take(values, &indices.collect::<UInt32Array>(), None)?)
}
