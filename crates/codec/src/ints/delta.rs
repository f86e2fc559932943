//! Differences between neighbours.
//!
//! A sort column ascends within each group of the columns before it, then drops. Taken modulo
//! the range of the values, such a drop is just the gap up to the top plus the gap from the
//! bottom, which is about as small as any other difference.

use multiversion::multiversion;

use crate::draft::Child;
use crate::{Codec, Cursor, Draft, Result};

/// The number of values that are below the one before.
#[multiversion(targets = "simd")]
pub fn count_drops(values: &[i64]) -> usize {
    let mut drops = 0;
    for index in 1..values.len() {
        drops += usize::from(values[index] < values[index - 1]);
    }
    drops
}

/// `wrap` gives the least and the greatest value, which must lie within 2^62 of each other.
pub fn draft(values: &[i64], wrap: Option<(i64, i64)>, child: Child) -> Draft {
    let (min, modulus) = wrap.map_or((0, 0), |(min, max)| (min, max - min + 1));
    let mut differences = vec![0; values.len() - 1];
    subtract(values, modulus, &mut differences);
    let header = Draft::of(Codec::Delta, 0.6 * values.len() as f64).uint(modulus as u64);
    let header = if modulus == 0 { header } else { header.int(min) };
    header.int(values[0] - min).then(child(differences))
}

#[multiversion(targets = "simd")]
fn subtract(values: &[i64], modulus: i64, differences: &mut [i64]) {
    for ((slot, &before), &value) in differences.iter_mut().zip(values).zip(&values[1..]) {
        let difference = value.wrapping_sub(before);
        *slot = difference + (difference >> 63 & modulus);
    }
}

pub fn decode(input: &mut Cursor, len: usize) -> Result<Vec<i64>> {
    let modulus = input.uint()?;
    let min = if modulus == 0 { 0 } else { input.int()? };
    let mut current = input.int()? as u64;
    let mut values = input.ints(len - 1)?;
    if modulus == 0 {
        for slot in &mut values {
            (*slot, current) = (current as i64, current.wrapping_add(*slot as u64));
        }
    } else {
        for slot in &mut values {
            let next = current.wrapping_add(*slot as u64);
            *slot = min.wrapping_add_unsigned(current);
            current = next.min(next.wrapping_sub(modulus));
        }
    }
    values.reserve_exact(1);
    values.push(min.wrapping_add_unsigned(current));
    Ok(values)
}
