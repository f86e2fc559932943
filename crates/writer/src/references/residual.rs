//! Applies a planned reference to a table, which leaves a residual.

use colfold_codec::Hints;
use colfold_codec::relate::arithmetic::Operands;
use colfold_codec::relate::formula::{FormulaOperand, FormulaRest, LeafFormula};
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
    /// What is known of those values, and of the candidates of the lookup table.
    pub hints: Hints,
    pub table: Option<(lookup::LookupCandidates, Hints)>,
    pub reference: StoredReference,
}

impl SegmentValues<'_> {
    /// The numbers of some rows as a formula takes them.
    pub fn formula_operand(&self, operand: FormulaOperand, rows: &RowSet) -> Vec<i64> {
        let mut numbers = self.columns[operand.leaf].operands(rows);
        operand.convert(&mut numbers, self.float(operand.leaf));
        numbers
    }

    /// What a formula leaves of the `numbers` that a leaf has in these rows.
    pub fn reduce(
        &self,
        leaf: usize,
        formula: &LeafFormula,
        numbers: &[i64],
        rows: &RowSet,
    ) -> FormulaRest {
        let operands: Vec<_> =
            formula.operands().map(|it| self.formula_operand(it, rows)).collect();
        let null = self.columns[leaf].null(StoredAs::Numbers);
        formula.reduce(numbers, null, self.float(leaf), &operands)
    }
}

impl PlannedReference {
    /// Whether this table's columns are of the kinds that it needs. A plan may come from elsewhere.
    pub fn suits(&self, table: &SegmentValues, target: usize) -> bool {
        let (column, list) =
            (|leaf: usize| &table.columns[leaf], |leaf: usize| table.shape.leaves[leaf].parent);
        let has_ints = |leaf| !column(leaf).is_text() || column(leaf).codes().is_some();
        if !self.splices.is_empty() {
            let alone = *self == Self { splices: self.splices.clone(), ..Self::default() };
            let listed = list(target).is_none_or(|list| self.splices[0] == list);
            return alone && listed && super::splice::takes_pieces(table, target);
        }
        if *self == PlannedReference::default()
            || self.leaves().any(|leaf| list(leaf) != list(target))
        {
            return false;
        }
        if let Some(source) = self.copies {
            let alone = *self == PlannedReference { copies: self.copies, ..Self::default() };
            return alone
                && list(target).is_none()
                && column(source).is_text()
                && column(target).is_text();
        }
        let numbers = self.operands().chain([target]).all(|leaf| !column(leaf).is_text());
        [self.contexts.len(), self.terms.len(), self.classifiers.len()].iter().all(|&len| len <= 3)
            && (self.formula.is_none() || self.terms.is_empty() && self.factor.is_none())
            && (numbers || !self.has_arithmetic())
            && self.contexts.iter().copied().chain(self.classifying()).chain([target]).all(has_ints)
    }

    /// Turns the target's numbers into residuals, and returns the rows that escape: the nulls, and
    /// those that a formula can't express. `None` if the factor doesn't divide them.
    fn reduce(
        &self,
        table: &SegmentValues,
        target: usize,
        rows: &RowSet,
        (values, unit): (&mut [i64], u64),
    ) -> Option<Vec<u32>> {
        let null = table.columns[target].null(StoredAs::Numbers);
        let reduce_block = |(block, values): (usize, &mut [i64])| {
            let rows = rows.part(block * BLOCK..block * BLOCK + values.len());
            let in_all = move |row: u32| (block * BLOCK) as u32 + row;
            if let Some(formula) = &self.formula {
                let rest = table.reduce(target, formula, values, &rows);
                values.copy_from_slice(&rest.residuals);
                return Some(rest.escaped.into_iter().map(in_all).collect());
            }
            let nulls =
                null.iter().flat_map(|null| (0..).zip(&*values).filter(move |it| it.1 == null));
            let nulls: Vec<u32> = nulls.map(|(row, _)| in_all(row)).collect();
            let numbers: Vec<Vec<i64>> =
                self.operands().map(|leaf| table.columns[leaf].operands(&rows)).collect();
            let terms = numbers.iter().zip(&self.terms);
            let terms = terms.map(|(numbers, term)| (&numbers[..], term.negative)).collect();
            let factor = numbers.get(self.terms.len()).map(|numbers| &numbers[..]);
            Operands { factor, unit, terms }.reduce(values, null).map(|()| nulls)
        };
        let blocks = values.par_chunks_mut(BLOCK).enumerate().map(reduce_block);
        Some(blocks.collect::<Option<Vec<Vec<u32>>>>()?.concat())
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

    /// The residual of some rows of the target, where `form` says how each leaf is stored. The
    /// classifiers are left to the caller. `None`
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
        let (mut values, mut hints) = (column.stored(own, rows), table.hints(target, own));
        let mut reference = StoredReference {
            terms: self.terms.clone(),
            factor: self.factor,
            unit: self.factor.map_or(0, |factor| table.columns[factor].unit()),
            formula: self.formula.clone(),
            ..StoredReference::default()
        };
        if self.has_arithmetic() {
            let escaped = self.reduce(table, target, rows, (&mut values, reference.unit))?;
            // Rows that escape first take a true residual, so that they don't affect their marker.
            let valid = (0..).zip(&escaped).take_while(|(row, escaped)| row == *escaped).count();
            let stand_in = values.get(valid).copied().unwrap_or(0);
            escaped.iter().for_each(|&row| values[row as usize] = stand_in);
            if hints.null.is_some() || self.formula.is_some() {
                reference.null_residual = unused_value(&values);
            }
            escaped.iter().for_each(|&row| values[row as usize] = reference.null_residual);
            hints = Hints { null: escaped.first().map(|_| reference.null_residual), float: None };
        }
        if self.contexts.is_empty() {
            return Some(Residual { values, hints, table: None, reference });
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
        Some(Residual { values, hints: Hints::default(), table: Some((lookup, hints)), reference })
    }
}
