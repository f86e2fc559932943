//! How one column is to be coded from others, and the residual that this leaves.

use colfold_codec::relate::arithmetic::Operands;
use colfold_codec::relate::lookup;
use colfold_format::layout::{Context, Reference, Term};
use colfold_format::limits::most_contexts;
use colfold_format::types::unused_value;
use rayon::prelude::*;

use crate::profile::{Column, Form, Rows, Table};

/// Other columns are expanded this many rows at a time, which stay in cache.
const BLOCK: usize = 1 << 14;

/// A [`Reference`] before the data has filled in its details.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Recipe {
    pub contexts: Vec<usize>,
    pub terms: Vec<Term>,
    pub factor: Option<usize>,
    pub copies: Option<usize>,
}

pub struct Residual {
    pub values: Vec<i64>,
    /// What marks a null before any lookup.
    pub null: Option<i64>,
    pub table: Option<lookup::Candidates>,
    pub reference: Reference,
}

impl Recipe {
    pub fn leaves(&self) -> impl Iterator<Item = usize> + Clone {
        self.contexts.iter().copied().chain(self.operands()).chain(self.copies)
    }

    fn operands(&self) -> impl Iterator<Item = usize> + Clone {
        self.terms.iter().map(|term| term.leaf).chain(self.factor)
    }

    pub fn has_arithmetic(&self) -> bool {
        self.operands().next().is_some()
    }

    pub(super) fn renumbered(&self, number: impl Fn(usize) -> Option<usize>) -> Option<Recipe> {
        let optional = |leaf: Option<usize>| leaf.map_or(Some(None), |leaf| number(leaf).map(Some));
        Some(Recipe {
            contexts: self.contexts.iter().map(|&leaf| number(leaf)).collect::<Option<_>>()?,
            terms: self
                .terms
                .iter()
                .map(|term| Some(Term { leaf: number(term.leaf)?, ..*term }))
                .collect::<Option<_>>()?,
            factor: optional(self.factor)?,
            copies: optional(self.copies)?,
        })
    }

    /// Whether this table's columns are of the kinds that it needs. A plan may come from elsewhere.
    pub fn suits(&self, table: &Table, target: usize) -> bool {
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

    /// The residual of some rows of the target, where `form` says how each leaf is stored. `None`
    /// if the factor doesn't divide them, or if there would be too many contexts.
    pub fn residual(
        &self,
        table: &Table,
        target: usize,
        rows: &Rows,
        form: impl Fn(usize) -> Form,
    ) -> Option<Residual> {
        let column = &table.columns[target];
        let own = if self.has_arithmetic() { Form::Numbers } else { form(target) };
        let (mut values, mut null) = (column.stored(own, rows), column.null(own));
        let mut reference =
            Reference { terms: self.terms.clone(), factor: self.factor, ..Reference::default() };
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
                (&table.columns[leaf], Some(form(leaf)).filter(|&form| form != Form::Text)?);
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
        let lookup = lookup::Candidates::build(&contexts, reference.table_size(), &mut values);
        Some(Residual { values, null, table: Some(lookup), reference })
    }
}

/// The form that the planner expects a column to be stored in.
pub fn likely_form(column: &Column) -> Form {
    match column.codes() {
        Some((codes, cardinality)) if column.is_text() || 2 * cardinality <= codes.len() => {
            Form::Codes
        }
        _ if column.is_text() => Form::Text,
        _ => Form::Numbers,
    }
}
