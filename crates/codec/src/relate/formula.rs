//! A column as a weighted sum of others, which may be the total of an [average](super::quotient).
//!
//! The weights are whole and share a divisor, so `0.0825 × price` and `timestamp / 86400` are both
//! exact. A row that the formula can't express *escapes*, and its value is stored as it is.

use multiversion::multiversion;

use super::quotient::{self, Quotient};
use crate::float::Float;
use crate::{Cursor, Draft, Result, Selector, math};

/// A leaf whose numbers a formula takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FormulaOperand {
    /// The leaf.
    pub leaf: usize,
    /// If its numbers are the ordinals of floats: the decimal places that they are rounded to.
    pub places: u8,
}

impl FormulaOperand {
    /// Turns the leaf's numbers into those that the formula takes.
    pub fn convert(&self, numbers: &mut [i64], float: Option<Float>) {
        if let Some(float) = float {
            float.to_digits(numbers, self.places);
        }
    }
}

/// Predicts `floor((offset + Σ weight × operand) / divisor) × step`. All arithmetic wraps.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LeafFormula {
    /// The operands and their weights.
    pub terms: Vec<(FormulaOperand, i64)>,
    /// What the sum starts from.
    pub offset: i64,
    /// At least 1.
    pub divisor: i64,
    /// The spacing of the grid that predictions lie on.
    pub step: i64,
    /// How the prediction plus the residual becomes a value, unless it is one.
    pub quotient: Option<Quotient>,
}

/// What a formula leaves of some rows.
#[derive(Default)]
pub struct FormulaRest {
    /// One for each row. That of a row which escapes means nothing.
    pub residuals: Vec<i64>,
    /// The rows that escape, ascending.
    pub escaped: Vec<u32>,
    pub(super) remainders: Vec<u8>,
    pub(super) corrections: Vec<i64>,
}

impl LeafFormula {
    /// The plain sum of these terms.
    pub fn sum(terms: Vec<(FormulaOperand, i64)>, quotient: Option<Quotient>) -> LeafFormula {
        LeafFormula { terms, offset: 0, divisor: 1, step: 1, quotient }
    }

    /// Its terms, then the count that it divides by.
    pub fn operands(&self) -> impl Iterator<Item = FormulaOperand> + Clone {
        self.terms.iter().map(|term| term.0).chain(self.quotient.and_then(|it| it.count))
    }

    /// Adds `sign` times the prediction to each value.
    fn add_prediction(&self, values: &mut [i64], operands: &[Vec<i64>], sign: i64) {
        if self.terms.is_empty() && self.offset == 0 {
            return;
        }
        let mut sums = vec![self.offset; values.len()];
        for (&(_, weight), numbers) in self.terms.iter().zip(operands) {
            add_multiple(&mut sums, numbers, weight);
        }
        if self.divisor > 1 {
            sums.iter_mut().for_each(|sum| *sum = sum.div_euclid(self.divisor));
        }
        add_multiple(values, &sums, self.step.wrapping_mul(sign));
    }

    /// Reduces values, which are ordinals if there is a `float`. `operands` has the numbers of
    /// each of [`LeafFormula::operands`].
    pub fn reduce(
        &self,
        values: &[i64],
        null: Option<i64>,
        float: Option<Float>,
        operands: &[Vec<i64>],
    ) -> FormulaRest {
        let mut rest = match &self.quotient {
            Some(it) => quotient::reduce(it, values, null, float, operands.get(self.terms.len())),
            None => {
                let nulls = (0..).zip(values).filter(|(_, value)| Some(**value) == null);
                let escaped = nulls.map(|(row, _)| row).collect();
                FormulaRest { residuals: values.to_vec(), escaped, ..FormulaRest::default() }
            }
        };
        self.add_prediction(&mut rest.residuals, operands, -1);
        rest
    }

    /// What follows the residuals of `values` in a page.
    pub fn draft(&self, values: &[i64], rest: FormulaRest, selector: &Selector) -> Draft {
        let child = selector.child();
        let escapes = child(rest.escaped.iter().map(|&row| values[row as usize]).collect());
        let draft = escapes.taking(values.len() as f64 * if self.divisor > 1 { 3.0 } else { 1.0 });
        let Some(quotient) = self.quotient else { return draft };
        let draft = if quotient.splits { draft.blob(rest.remainders) } else { draft };
        draft.then(child(rest.corrections)).taking(quotient::NANOS * values.len() as f64)
    }

    /// Turns residuals back into values, with the help of what [`LeafFormula::draft`] wrote. A row
    /// escapes if its residual is `escape`.
    pub fn restore(
        &self,
        input: &mut Cursor,
        values: &mut [i64],
        escape: i64,
        float: Option<Float>,
        operands: &[Vec<i64>],
    ) -> Result<()> {
        let mut escaped = Vec::new();
        math::append_set_bits(&math::mask(values, |value| value == escape), 0, &mut escaped);
        let escapes = input.ints(escaped.len())?;
        self.add_prediction(values, operands, 1);
        if let Some(it) = &self.quotient {
            quotient::restore(it, input, values, &escaped, float, operands.get(self.terms.len()))?;
        }
        escaped.into_iter().zip(escapes).for_each(|(row, value)| values[row as usize] = value);
        Ok(())
    }
}

#[multiversion(targets = "simd")]
fn add_multiple(sums: &mut [i64], numbers: &[i64], weight: i64) {
    for (sum, &number) in sums.iter_mut().zip(numbers) {
        *sum = sum.wrapping_add(number.wrapping_mul(weight));
    }
}
