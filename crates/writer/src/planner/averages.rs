//! Finds columns that are a whole total divided by another column, as averages and ratios are.

use colfold_codec::float::{Float, shifted};
use colfold_codec::math::log2;
use colfold_codec::relate::quotient::{Quotient, whole_digits};

use super::probes::{Probe, ProbedLeaf};
use crate::cost::tuning::{AVERAGE_FLOOR_BITS, PROBES};

/// A column that may be a quotient.
pub struct Dividend<'a> {
    /// Its numbers as they are stored.
    numbers: &'a Probe,
    float: Option<Float>,
    /// How its values seem to be rounded.
    rounding: Quotient,
    /// The mean logarithm of the gap between a value and the next that it could have.
    log_gap: f64,
}

impl<'a> Dividend<'a> {
    /// `digits` are its numbers as integers, with their places, if it has such.
    pub fn new(numbers: &'a Probe, float: Option<Float>, digits: Option<(&Probe, u8)>) -> Self {
        let mut rounding = Quotient::digits(0);
        if let Some((digits, places)) = digits {
            let length = |&digits: &i64| whole_digits(digits as f64);
            let zeros = |digits: i64| (1..16).take_while(|&n| digits % 10i64.pow(n) == 0).count();
            let significant =
                digits.iter().map(|it| length(it) - zeros(*it) as i32).max().unwrap_or(0);
            let padded = digits.iter().filter(|it| length(it) > significant).count();
            rounding.places = Some(places);
            if padded > PROBES / 12 && (1..=15).contains(&significant) {
                rounding.significant = significant as u8;
                rounding.places = Some(if float.is_some() { 15 } else { 0 });
            }
        }
        let gap = |&number: &i64| {
            let value = float.map_or(number as f64, |float| float.value(number));
            let next = |float: Float| (float.value(number.wrapping_add(1)) - value).abs();
            let gap = rounding.places_of(value).map(|places| shifted(1.0, -places));
            Some(gap.unwrap_or(0.0).max(float.map_or(0.0, next))).filter(|gap| gap.is_normal())
        };
        let logs: Vec<f64> = numbers.iter().filter_map(gap).map(log2).collect();
        let log_gap = logs.iter().sum::<f64>() / logs.len().max(1) as f64;
        Dividend { numbers, float, rounding, log_gap }
    }

    /// Whether nearly all values are a total with this many places, divided by their count.
    fn fits(&self, scale: i8, counts: &Probe) -> bool {
        let quotient = Quotient { scale, ..self.rounding };
        let slack = if self.float.is_some() { 2 } else { 0 };
        let misses = |&(&number, &count): &(&i64, &i64)| {
            let total = quotient.total(number, count, self.float);
            total.is_none_or(|it| quotient.number(it, count, self.float).abs_diff(number) > slack)
        };
        self.numbers.iter().zip(counts).filter(misses).nth(PROBES / 5).is_none()
    }

    /// If it is a total divided by this column: about the bits that this saves, how, and the totals.
    pub fn by(&self, count: &ProbedLeaf) -> Option<(f64, Quotient, Probe)> {
        let counts = &count.numbers;
        let log_count =
            counts.iter().map(|&it| log2(it.max(1) as f64)).sum::<f64>() / PROBES as f64;
        let saved = |scale: i8| -log2(shifted(1.0, scale.into())) - log_count - self.log_gap;
        // Whatever fits with few places fits with more, so most columns fail the first trial.
        let scales = (-15..=15).rev().skip_while(|&scale| saved(scale) < AVERAGE_FLOOR_BITS);
        let scale = scales.take_while(|&scale| self.fits(scale, counts)).last()?;
        let quotient = Quotient { scale, count: Some(count.operand), ..self.rounding };
        let total =
            |at: usize| quotient.total(self.numbers[at], counts[at], self.float).unwrap_or(0);
        (!self.fits(scale, &[1; PROBES]))
            .then(|| (saved(scale), quotient, std::array::from_fn(total)))
    }
}
