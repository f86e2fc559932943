//! Combines two lanes. It works once for each run, unless runs are too short for that to pay.

use colfold_codec::Lane;
use multiversion::multiversion;

/// Below this many rows for each run, vector loops over rows are quicker than merging runs.
const SHORT_RUN: usize = 8;

/// Calls `visit` with the values and the end of each stretch where neither lane changes.
#[inline]
pub fn merge_runs<A: Copy, B: Copy>(
    (a_values, a_ends): (&[A], &[u32]),
    (b_values, b_ends): (&[B], &[u32]),
    mut visit: impl FnMut(A, B, u32),
) {
    let (mut a, mut b) = (0, 0);
    while let (Some(&a_end), Some(&b_end)) = (a_ends.get(a), b_ends.get(b)) {
        visit(a_values[a], b_values[b], a_end.min(b_end));
        a += usize::from(a_end <= b_end);
        b += usize::from(b_end <= a_end);
    }
}

/// Combines two lanes of one length row by row.
pub fn zip<A, B, T>(a: &Lane<A>, b: &Lane<B>, combine: impl Fn(A, B) -> T) -> Lane<T>
where
    A: Copy + Default,
    B: Copy + Default,
    T: Copy + Default,
{
    match (a, b) {
        (_, Lane::Runs { values, .. }) if values.len() == 1 => {
            let value = values[0];
            a.map(move |a| combine(a, value))
        }
        (Lane::Runs { values, .. }, _) if values.len() == 1 => {
            let value = values[0];
            b.map(move |b| combine(value, b))
        }
        (
            Lane::Runs { values: a_values, ends: a_ends },
            Lane::Runs { values: b_values, ends: b_ends },
        ) if SHORT_RUN * (a_ends.len() + b_ends.len()) <= 2 * a.len() => {
            let (mut values, mut ends) = (Vec::new(), Vec::new());
            merge_runs((a_values, a_ends), (b_values, b_ends), |a, b, end| {
                values.push(combine(a, b));
                ends.push(end);
            });
            Lane::Runs { values, ends }
        }
        _ => Lane::Flat(zip_rows(&a.flat(), &b.flat(), combine)),
    }
}

#[multiversion(targets = "simd")]
fn zip_rows<A: Copy, B: Copy, T: Copy, F: Fn(A, B) -> T>(a: &[A], b: &[B], combine: F) -> Vec<T> {
    let mut combined = Vec::with_capacity(a.len());
    combined.extend(a.iter().zip(b).map(move |(&a, &b)| combine(a, b)));
    combined
}
