//! Values that lie on a grid, such as whole seconds counted in nanoseconds.

use crate::draft::Child;
use crate::{Codec, Cursor, Draft, Lane, Result, math};

/// The greatest step that every value's distance from `min` is a multiple of.
pub fn step(values: &[i64], min: i64) -> u64 {
    let mut step = 0;
    for value in values {
        step = math::gcd(value.abs_diff(min), step);
        if step == 1 {
            break;
        }
    }
    step
}

pub fn draft(values: &[i64], min: i64, step: u64, child: Child) -> Draft {
    let steps = values.iter().map(|value| (value.abs_diff(min) / step) as i64).collect();
    Draft::of(Codec::Scale, 0.2 * values.len() as f64).int(min).uint(step).then(child(steps))
}

pub fn decode(input: &mut Cursor, len: usize) -> Result<Lane<i64>> {
    let (min, step) = (input.int()?, input.uint()? as i64);
    Ok(input.lane(len)?.map(|steps| min.wrapping_add(steps.wrapping_mul(step))))
}
