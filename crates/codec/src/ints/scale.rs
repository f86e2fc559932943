//! Values that lie on a grid, such as whole seconds counted in nanoseconds.

use multiversion::multiversion;

use super::reader::{IntDecoder, IntReader};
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
    let (shift, inverse) = math::reciprocal(step);
    let divide = |value: &i64| (value.abs_diff(min) >> shift).wrapping_mul(inverse) as i64;
    let steps = values.iter().map(divide).collect();
    Draft::of(Codec::Scale, 0.2 * values.len() as f64).int(min).uint(step).then(child(steps))
}

pub struct ScaleDecoder<'a> {
    min: i64,
    step: i64,
    steps: IntReader<'a>,
}

pub fn open<'a>(input: &mut Cursor<'a>, len: usize) -> Result<ScaleDecoder<'a>> {
    Ok(ScaleDecoder {
        min: input.int()?,
        step: input.uint()? as i64,
        steps: input.int_reader(len)?,
    })
}

impl IntDecoder for ScaleDecoder<'_> {
    fn decode(&mut self, start: usize, out: &mut [i64]) -> Result<()> {
        self.steps.read(start, out).map(|()| multiply(out, self.min, self.step))
    }

    fn pick(&mut self, places: &[u32]) -> Result<Option<Vec<i64>>> {
        let mut values = self.steps.pick(places)?;
        multiply(&mut values, self.min, self.step);
        Ok(Some(values))
    }

    fn runs(&self) -> Option<usize> {
        self.steps.runs()
    }

    fn whole(&mut self) -> Result<Option<Lane<i64>>> {
        let mut runs = self.steps.has_runs().then(|| self.steps.take_lane()).transpose()?;
        runs.iter_mut().for_each(|runs| multiply(runs.values_mut(), self.min, self.step));
        Ok(runs)
    }
}

#[multiversion(targets = "simd")]
fn multiply(values: &mut [i64], min: i64, step: i64) {
    for value in values {
        *value = min.wrapping_add(value.wrapping_mul(step));
    }
}
