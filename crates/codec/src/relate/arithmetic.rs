//! A column as a multiple of another, plus or minus others. All arithmetic wraps.

use multiversion::multiversion;

/// The numbers of the columns that a column is computed from, row by row.
pub struct Operands<'a> {
    /// The column that divides the target exactly. A 0 in it multiplies by 1, which fits any row.
    pub factor: Option<&'a [i64]>,
    /// What all the factor's numbers are multiples of, and are divided by first; at least 1.
    pub unit: u64,
    /// The columns to add to the residual, or with `true` to subtract from it.
    pub terms: Vec<(&'a [i64], bool)>,
}

/// The marker of a null among a column's numbers, and its marker among the residuals.
#[derive(Clone, Copy)]
pub struct NullMarkers {
    /// Among the numbers.
    pub number: i64,
    /// Among the residuals.
    pub residual: i64,
}

impl Operands<'_> {
    /// Turns numbers into residuals; `None` if the factor doesn't divide one of them. What it
    /// leaves for a null means nothing.
    pub fn reduce(&self, values: &mut [i64], null: Option<i64>) -> Option<()> {
        if let Some(factor) = self.factor {
            let divide = exact_division(self.unit);
            for (value, factor) in
                values.iter_mut().zip(factor.iter().map(|&factor| divide(factor)))
            {
                let quotient = value.checked_div(factor).unwrap_or(0);
                if quotient.wrapping_mul(factor) != *value && Some(*value) != null {
                    return None;
                }
                *value = quotient;
            }
        }
        self.terms.iter().for_each(|&(term, negative)| add(values, term, !negative));
        Some(())
    }

    /// Turns residuals back into numbers.
    pub fn restore(&self, values: &mut [i64], nulls: Option<NullMarkers>) {
        let residuals = nulls.map(|nulls| (nulls, values.to_vec()));
        self.terms.iter().for_each(|&(term, negative)| add(values, term, negative));
        if let Some(factor) = self.factor {
            multiply(values, factor, self.unit);
        }
        if let Some((nulls, residuals)) = residuals {
            mark(values, &residuals, nulls.residual, nulls.number);
        }
    }
}

/// Sets to `marker` each value whose row in `source` holds `wanted`.
#[multiversion(targets = "simd")]
fn mark(values: &mut [i64], source: &[i64], wanted: i64, marker: i64) {
    for (value, &found) in values.iter_mut().zip(source) {
        *value = if found == wanted { marker } else { *value };
    }
}

#[multiversion(targets = "simd")]
fn add(values: &mut [i64], term: &[i64], negative: bool) {
    for (value, &term) in values.iter_mut().zip(term) {
        *value = if negative { value.wrapping_sub(term) } else { value.wrapping_add(term) };
    }
}

#[multiversion(targets = "simd")]
fn multiply(values: &mut [i64], factor: &[i64], unit: u64) {
    let divide = exact_division(unit);
    for (value, &factor) in values.iter_mut().zip(factor) {
        *value = value.wrapping_mul(divide(factor));
    }
}

/// Divides multiples of `unit` by it. For 0 it gives 1.
#[inline(always)]
fn exact_division(unit: u64) -> impl Fn(i64) -> i64 {
    let (shift, inverse) = crate::math::reciprocal(unit);
    move |multiple| (multiple >> shift).wrapping_mul(inverse as i64) | i64::from(multiple == 0)
}
