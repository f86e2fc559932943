//! Sums and means, in the type that each kind of value gives them.

use std::sync::Arc;

use arrow::array::{ArrayRef, Decimal128Array, Decimal256Array, Float64Array, Int64Array};
use arrow::buffer::NullBuffer;
use arrow::compute::cast;
use arrow::datatypes::{DataType, Decimal128Type, Decimal256Type, DecimalType, TimeUnit, i256};
use colfold_expr::checked::{
    Family, Formula, decimal_type, digits_to_f64, narrowed, overflow, unpack_intervals,
};
use colfold_format::types::Flat;

use super::sums::Sums;
use super::tally::Extremes;
use crate::Result;

/// What was added up of one input.
pub struct Totals<'a> {
    pub formula: Option<&'a Formula>,
    pub sums: &'a Sums,
    /// The values that aren't null in each group.
    pub valid: &'a [u64],
}

impl Totals<'_> {
    fn nulls(&self) -> Option<NullBuffer> {
        self.valid.contains(&0).then(|| self.valid.iter().map(|&valid| valid > 0).collect())
    }

    fn exact_scale(&self) -> Option<(i32, bool)> {
        self.formula.and_then(|formula| Some((formula.scale()?, formula.is_wide())))
    }

    pub fn sums(&self) -> Result<ArrayRef> {
        match self.formula.map(|formula| &formula.data_type) {
            Some(DataType::Interval(_)) => self.intervals(|_| 1),
            Some(duration @ DataType::Duration(_)) => self.times(duration, |_, sum| narrowed(sum)),
            _ => self.number_sums(),
        }
    }

    /// `extremes` are there if the values may be infinite.
    pub fn means(&self, extremes: Option<&(Flat, Extremes)>) -> Result<ArrayRef> {
        match self.formula.map(|formula| (formula, formula.family())) {
            Some((_, Family::Interval)) => self.intervals(|group| self.valid[group]),
            Some((formula, family)) if family != Family::Number => {
                self.time_means(formula, extremes)
            }
            _ => self.number_means(),
        }
    }

    /// Each group's sum, unless it has no values.
    fn exact(&self) -> Result<Vec<Option<i256>>> {
        let sum = |(group, &valid): (usize, &u64)| {
            (valid > 0).then(|| self.sums.exact(group)).transpose()
        };
        self.valid.iter().enumerate().map(sum).collect()
    }

    fn intervals(&self, divisor: impl Fn(usize) -> u64) -> Result<ArrayRef> {
        unpack_intervals(
            self.exact()?.into_iter().enumerate().map(|(group, sum)| Some((sum?, divisor(group)))),
        )
    }

    /// `ticks` gives the value for a group and its sum, unless it is out of range.
    fn times(
        &self,
        data_type: &DataType,
        ticks: impl Fn(usize, i256) -> Option<i64>,
    ) -> Result<ArrayRef> {
        let value = |(group, sum): (usize, Option<i256>)| {
            sum.map(|sum| ticks(group, sum).ok_or_else(overflow)).transpose()
        };
        let values: Int64Array =
            self.exact()?.into_iter().enumerate().map(value).collect::<Result<_>>()?;
        Ok(cast(&values, data_type)?)
    }

    /// The mean of times is in microseconds, unless they are finer.
    fn time_means(
        &self,
        formula: &Formula,
        extremes: Option<&(Flat, Extremes)>,
    ) -> Result<ArrayRef> {
        let (unit, factor) = match (formula.family(), formula.scale().unwrap_or(0)) {
            (Family::Date, _) => (TimeUnit::Microsecond, 86_400_000_000),
            (_, places @ ..=6) => (TimeUnit::Microsecond, 10i128.pow(6 - places as u32)),
            _ => (TimeUnit::Nanosecond, 1),
        };
        let data_type = match &formula.data_type {
            DataType::Duration(_) => DataType::Duration(unit),
            DataType::Time32(_) | DataType::Time64(_) => DataType::Time64(unit),
            DataType::Timestamp(_, zone) => DataType::Timestamp(unit, zone.clone()),
            _ => DataType::Timestamp(unit, None),
        };
        let infinite = |group: usize| {
            let (Flat::Ints { values, .. }, found) = extremes? else { return None };
            let (ends, infinity) = (<[u32; 2]>::from(found[group]?), formula.infinity()?);
            let end = ends
                .map(|at| values[at as usize])
                .into_iter()
                .find(|end| end.saturating_abs() >= infinity);
            end.map(|end| end.signum() * i64::MAX)
        };
        self.times(&data_type, |group, sum| {
            let (sum, count) = (sum.to_i128()?.checked_mul(factor)?, i128::from(self.valid[group]));
            let mean = match formula.family() {
                Family::Duration => sum / count,
                _ => (sum + count / 2).div_euclid(count),
            };
            infinite(group).or(mean.try_into().ok())
        })
    }

    fn number_sums(&self) -> Result<ArrayRef> {
        let (sums, groups) = (self.sums, 0..self.valid.len());
        let Some((scale, wide)) = self.exact_scale() else {
            return Ok(Arc::new(Float64Array::new(
                groups.map(|group| sums.float(group)).collect(),
                self.nulls(),
            )));
        };
        let data_type = decimal_type(scale, wide);
        if let DataType::Decimal128(precision, _) = data_type {
            let fitting = |group| {
                let sum = sums.exact(group)?.to_i128();
                sum.filter(|&sum| Decimal128Type::is_valid_decimal_precision(sum, precision))
                    .ok_or_else(overflow)
            };
            let values =
                sums.narrow(groups.end).map_or_else(|| groups.map(fitting).collect(), Ok)?;
            return Ok(Arc::new(
                Decimal128Array::new(values.into(), self.nulls()).with_data_type(data_type),
            ));
        }
        let fitting = |group| {
            let sum = sums.exact(group)?;
            Decimal256Type::is_valid_decimal_precision(sum, 76).then_some(sum).ok_or_else(overflow)
        };
        let values: Vec<i256> = groups.map(fitting).collect::<Result<_>>()?;
        Ok(Arc::new(Decimal256Array::new(values.into(), self.nulls()).with_data_type(data_type)))
    }

    fn number_means(&self) -> Result<ArrayRef> {
        let (sums, scale) = (self.sums, self.exact_scale());
        let average = |(group, &valid): (usize, &u64)| {
            let sum = match scale {
                Some((scale, _)) => digits_to_f64(sums.exact(group)?, scale),
                None => sums.float(group),
            };
            Ok(sum / valid.max(1) as f64)
        };
        let values: Vec<f64> = self.valid.iter().enumerate().map(average).collect::<Result<_>>()?;
        Ok(Arc::new(Float64Array::new(values.into(), self.nulls())))
    }
}
