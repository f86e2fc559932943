//! Applies a planned reference to a table, which leaves a residual.

use colfold_codec::Hints;
use colfold_codec::relate::arithmetic::Operands;
use colfold_codec::relate::lookup;
use colfold_format::layout::{Context, StoredReference};
use colfold_format::limits::most_contexts;
use colfold_format::types::unused_value;
use rayon::prelude::*;

use crate::plan::PlannedReference;
use crate::profile::{RowSet, SegmentValues, StoredAs};

/// Other columns are expanded this many rows at a time, which stay in cache.
const BLOCK: usize = 1 << 14;

/// What is left to store of a leaf, beside what other leaves give.
pub struct Residual {
    pub values: Vec<i64>,
    /// What marks a null before any lookup.
    pub null: Option<i64>,
    pub table: Option<lookup::LookupCandidates>,
    pub reference: StoredReference,
}

impl Residual {
    pub fn hints(&self) -> Hints {
        Hints { null: self.null.filter(|_| self.reference.contexts.is_empty()), float: None }
    }
}

impl PlannedReference {
    /// Whether this table's columns are of the kinds that it needs. A plan may come from elsewhere.
    pub fn suits(&self, table: &SegmentValues, target: usize) -> bool {
        let column = |leaf: usize| &table.columns[leaf];
        let has_ints = |leaf| !column(leaf).is_text() || column(leaf).codes().is_some();
        match self.copies {
            Some(source) => {
                self.leaves().count() == 1 && column(source).is_text() && column(target).is_text()
            }
            None if self.contexts.len() > 3
                || self.terms.len() > 3
                || self.leaves().count() == 0 =>
            {
                false
            }
            None => {
                let numbers = self
                    .operands()
                    .all(|leaf| !column(leaf).is_text() && !column(target).is_text());
                numbers && has_ints(target) && self.contexts.iter().all(|&leaf| has_ints(leaf))
            }
        }
    }

    /// The residual of a sample, with each leaf stored as the planner expects.
    pub fn likely_residual(
        &self,
        table: &SegmentValues,
        target: usize,
        rows: &[u32],
    ) -> Option<Vec<i64>> {
        let form = |leaf: usize| table.columns[leaf].likely_form();
        Some(self.residual(table, target, &RowSet::Picked(rows), form)?.values)
    }

    /// The residual of some rows of the target, where `form` says how each leaf is stored. `None`
    /// if the factor doesn't divide them, or if there would be too many contexts.
    pub fn residual(
        &self,
        table: &SegmentValues,
        target: usize,
        rows: &RowSet,
        form: impl Fn(usize) -> StoredAs,
    ) -> Option<Residual> {
        let column = &table.columns[target];
        let own = if self.has_arithmetic() { StoredAs::Numbers } else { form(target) };
        let (mut values, mut null) = (column.stored(own, rows), column.null(own));
        let mut reference = StoredReference {
            terms: self.terms.clone(),
            factor: self.factor,
            ..StoredReference::default()
        };
        if self.has_arithmetic() {
            reference.unit = self.factor.map_or(0, |factor| table.columns[factor].unit());
            let nulls: Vec<u32> = null
                .iter()
                .flat_map(|&null| (0..).zip(&values).filter(move |pair| *pair.1 == null))
                .map(|pair| pair.0)
                .collect();
            values.par_chunks_mut(BLOCK).enumerate().try_for_each(|(block, values)| {
                let rows = rows.part(block * BLOCK..block * BLOCK + values.len());
                let numbers: Vec<Vec<i64>> =
                    self.operands().map(|leaf| table.columns[leaf].operands(&rows)).collect();
                let terms = numbers
                    .iter()
                    .zip(&self.terms)
                    .map(|(numbers, term)| (&numbers[..], term.negative))
                    .collect();
                let factor = numbers.get(self.terms.len()).map(|numbers| &numbers[..]);
                Operands { factor, unit: reference.unit, terms }.reduce(values, null)
            })?;
            if null.is_some() {
                // Nulls first take a true residual, so that they don't affect their marker.
                let valid = (0..).zip(&nulls).take_while(|(row, null)| row == *null).count();
                let stand_in = values.get(valid).copied().unwrap_or(0);
                nulls.iter().for_each(|&row| values[row as usize] = stand_in);
                reference.null_residual = unused_value(&values);
                nulls.iter().for_each(|&row| values[row as usize] = reference.null_residual);
                null = Some(reference.null_residual);
            }
        }
        if self.contexts.is_empty() {
            return Some(Residual { values, null, table: None, reference });
        }
        let mut contexts = vec![0u32; values.len()];
        for &leaf in &self.contexts {
            let (column, form) =
                (&table.columns[leaf], Some(form(leaf)).filter(|&form| form != StoredAs::Text)?);
            let (low, span) = column.range(form);
            let size = usize::try_from(span).ok()?.checked_add(1)?;
            reference.contexts.push(Context { leaf, low, size });
            if reference.table_size() > most_contexts(table.rows) {
                return None;
            }
            for (block, contexts) in contexts.chunks_mut(BLOCK).enumerate() {
                let stored =
                    column.stored(form, &rows.part(block * BLOCK..block * BLOCK + contexts.len()));
                contexts.iter_mut().zip(stored).for_each(|(context, value)| {
                    *context = *context * size as u32 + (value - low) as u32
                });
            }
        }
        let lookup =
            lookup::LookupCandidates::build(&contexts, reference.table_size(), &mut values);
        Some(Residual { values, null, table: Some(lookup), reference })
    }
}
