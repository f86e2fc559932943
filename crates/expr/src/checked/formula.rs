//! Formulas, and how they are computed.
//!
//! Every value is a number here. A timestamp, a time or a duration is a decimal number of seconds,
//! so those of different units meet as decimals do. A date is a number of days, and an interval is
//! packed into one wide integer.

use arrow::array::{ArrayRef, BooleanArray};
use arrow::compute::nullif;
use arrow::datatypes::{DataType, TimeUnit, i256};
use colfold_codec::Lane;
use colfold_format::{Error, Result, Within};

use super::lanes::zip;
use super::numbers::{Numbers, every, unpack_intervals};
use crate::decimal::scale_of;
use crate::expr::ArithmeticOp;
use crate::time::{Clock, Interval, TimeStep, places_of};

/// The values of a query's slots in some rows.
pub trait SlotValues {
    fn rows(&self) -> usize;

    fn numbers(&self, slot: usize) -> Result<Numbers<'_>>;

    /// A flat array.
    fn array(&self, slot: usize) -> Result<ArrayRef>;
}

/// What arithmetic and comparisons make of a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Number,
    Date,
    Timestamp,
    Time,
    Duration,
    Interval,
}

impl Family {
    /// `None` for text, binary and nested types.
    pub fn of(data_type: &DataType) -> Option<Family> {
        Some(match data_type {
            DataType::Date32 => Family::Date,
            DataType::Date64 | DataType::Timestamp(..) => Family::Timestamp,
            DataType::Time32(_) | DataType::Time64(_) => Family::Time,
            DataType::Duration(_) => Family::Duration,
            DataType::Interval(_) => Family::Interval,
            DataType::Boolean | DataType::Null => Family::Number,
            _ if data_type.is_numeric() => Family::Number,
            _ => return None,
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Derivation {
    Slot(usize),
    Exact(i256),
    Float(f64),
    Apply(ArithmeticOp, Box<Formula>, Box<Formula>),
    Time(TimeStep, Box<Formula>),
    /// The packed interval for what a duration or an interval column stores.
    Pack(Box<Formula>),
    /// The nearest double.
    ToFloat(Box<Formula>),
}

/// An expression whose value is a number, a date, a time or a length of time.
#[derive(Clone, Debug, PartialEq)]
pub struct Formula {
    pub(super) derivation: Derivation,
    pub data_type: DataType,
}

impl Formula {
    pub fn family(&self) -> Family {
        Family::of(&self.data_type).unwrap_or(Family::Number)
    }

    pub(super) fn unit(&self) -> Option<TimeUnit> {
        use DataType::{Date64, Duration, Time32, Time64, Timestamp};
        match self.data_type {
            Timestamp(unit, _) | Time32(unit) | Time64(unit) | Duration(unit) => Some(unit),
            Date64 => Some(TimeUnit::Millisecond),
            _ => None,
        }
    }

    /// The decimal places of its exact value; `None` if it is a float.
    pub fn scale(&self) -> Option<i32> {
        let places = || self.unit().map_or_else(|| scale_of(&self.data_type), places_of);
        (!self.data_type.is_floating()).then(places)
    }

    /// Whether its digits may need more than 128 bits.
    pub fn is_wide(&self) -> bool {
        matches!(self.data_type, DataType::Decimal256(..))
    }

    /// Whether it is a sum, a difference, a product or a constant.
    pub fn is_arithmetic(&self) -> bool {
        matches!(self.derivation, Derivation::Apply(..) | Derivation::Exact(_))
    }

    /// The value that is infinite in its type, as is the negation.
    pub fn infinity(&self) -> Option<i64> {
        Clock::of(&self.data_type)?.infinity
    }

    fn operands(&self) -> Vec<&Formula> {
        match &self.derivation {
            Derivation::Slot(_) | Derivation::Exact(_) | Derivation::Float(_) => Vec::new(),
            Derivation::Apply(_, left, right) => vec![left, right],
            Derivation::Time(_, inner) | Derivation::Pack(inner) | Derivation::ToFloat(inner) => {
                vec![inner]
            }
        }
    }

    /// The slots that it uses. It is null where any of them is.
    pub fn slots(&self) -> Vec<usize> {
        match self.derivation {
            Derivation::Slot(slot) => vec![slot],
            _ => self.operands().into_iter().flat_map(Formula::slots).collect(),
        }
    }

    /// The slots that also make it null where they are infinite, as infinity has no year. Each
    /// comes with its infinity.
    pub(super) fn finite_slots(&self) -> Vec<(usize, i64)> {
        self.finite_slots_if(false)
    }

    /// Whether no infinite time makes it null, in each row; `None` if that is certain for all.
    pub fn finite_rows(&self, values: &impl SlotValues) -> Result<Option<Lane<bool>>> {
        let mut finite = None;
        for (slot, infinity) in self.finite_slots() {
            let times = values.numbers(slot)?;
            if times.may_reach(infinity) {
                let own = times.into_integers()?.map(|time| time.saturating_abs() < infinity);
                finite = Some(finite.map_or(own.clone(), |all| zip(&all, &own, |a, b| a & b)));
            }
        }
        Ok(finite)
    }

    fn finite_slots_if(&self, must_be_finite: bool) -> Vec<(usize, i64)> {
        let must_be_finite = match self.derivation {
            Derivation::Slot(slot) if must_be_finite => {
                return self.infinity().map(|infinity| (slot, infinity)).into_iter().collect();
            }
            Derivation::Time(..) => must_be_finite || self.infinity().is_none(),
            _ => true,
        };
        self.operands()
            .into_iter()
            .flat_map(|inner| inner.finite_slots_if(must_be_finite))
            .collect()
    }

    pub fn evaluate<'a>(&self, values: &'a impl SlotValues) -> Result<Numbers<'a>> {
        Ok(match &self.derivation {
            Derivation::Slot(slot) => values.numbers(*slot)?,
            Derivation::Exact(digits) => Numbers::constant(*digits, values.rows()),
            Derivation::Float(value) => Numbers::Float(Lane::constant(*value, values.rows())),
            Derivation::Apply(op, left, right) => self.apply(*op, left, right, values)?,
            Derivation::Time(step, inner) => self.step(*step, inner, inner.evaluate(values)?)?,
            Derivation::Pack(inner) => {
                let pack =
                    |stored: i256| Interval::of_stored(stored.as_i128(), &inner.data_type).packed();
                Numbers::Wide(inner.evaluate(values)?.into_wide().map(pack))
            }
            Derivation::ToFloat(inner) => Numbers::Float(inner.floats(values)?),
        })
    }

    fn floats(&self, values: &impl SlotValues) -> Result<Lane<f64>> {
        let numbers = self.evaluate(values)?;
        if self.family() != Family::Interval {
            return Ok(numbers.into_floats(self.scale()));
        }
        Ok(Numbers::Wide(numbers.into_wide().map(Interval::length_of_packed)).into_floats(Some(9)))
    }

    fn apply<'a>(
        &self,
        op: ArithmeticOp,
        left: &Formula,
        right: &Formula,
        values: &'a impl SlotValues,
    ) -> Result<Numbers<'a>> {
        if let Some(scale) = self.scale() {
            let scale = (op != ArithmeticOp::Multiply).then_some(scale);
            let operand = |side: &Formula| side.evaluate(values)?.rescaled(side.scale(), scale);
            return operand(left)?.apply(op, operand(right)?);
        }
        let (a, b) = (left.floats(values)?, right.floats(values)?);
        Ok(Numbers::Float(match op {
            ArithmeticOp::Add => zip(&a, &b, |a, b| a + b),
            ArithmeticOp::Subtract => zip(&a, &b, |a, b| a - b),
            ArithmeticOp::Multiply => zip(&a, &b, |a, b| a * b),
            ArithmeticOp::Divide => zip(&a, &b, |a, b| a / b),
        }))
    }

    fn step<'a>(&self, step: TimeStep, inner: &Formula, ticks: Numbers) -> Result<Numbers<'a>> {
        let out_of_range =
            || Error::Limit(format!("a time is beyond the range of {}", self.data_type));
        let (from, to) =
            (Clock::of(&inner.data_type).ok_or_else(out_of_range)?, Clock::of(&self.data_type));
        let results = ticks.into_integers()?.map(|ticks| step.apply(ticks, &from, to.as_ref()));
        every(&results).map(Numbers::of_integers).ok_or_else(out_of_range)
    }

    /// Whether `holds` is true of how it compares with another of its family, in each row: -1 for
    /// less, 0 for equal and 1 for greater. NaN is the greatest number.
    pub(super) fn compare<'a>(
        &self,
        other: &Formula,
        values: &'a impl SlotValues,
        holds: impl Fn(i8) -> bool,
    ) -> Result<Lane<bool>> {
        let Some(scale) = self.scale().zip(other.scale()).map(|(a, b)| a.max(b)) else {
            return Ok(zip(&self.floats(values)?, &other.floats(values)?, |a, b| {
                holds(a.partial_cmp(&b).unwrap_or_else(|| a.is_nan().cmp(&b.is_nan())) as i8)
            }));
        };
        let units_differ = self.scale() != other.scale();
        let side = |side: &Formula| {
            let numbers = side.evaluate(values)?;
            // Each unit has its own number for infinity.
            let infinity = side.infinity().filter(|it| units_differ && numbers.may_reach(*it));
            let rescaled = |numbers: Numbers<'a>| numbers.rescaled(side.scale(), Some(scale));
            let Some(infinity) = infinity else { return rescaled(numbers) };
            let infinity = rescaled(Numbers::constant(i256::from_i128(infinity.into()), 1))?
                .into_wide()
                .values()[0];
            Ok(Numbers::Wide(rescaled(numbers)?.into_wide().map(|time| match time {
                _ if time.wrapping_abs() < infinity => time,
                _ => i256::MAX.wrapping_mul(time.signum()),
            })))
        };
        Ok(match (side(self)?, side(other)?) {
            (a, b) if self.family() == Family::Interval => {
                let length = Interval::length_of_packed;
                zip(&a.into_wide(), &b.into_wide(), |a, b| holds(length(a).cmp(&length(b)) as i8))
            }
            (Numbers::Narrow(a, _), Numbers::Narrow(b, _)) => {
                zip(&a, &b, |a, b| holds(a.cmp(&b) as i8))
            }
            (a, b) => zip(&a.into_wide(), &b.into_wide(), |a, b| holds(a.cmp(&b) as i8)),
        })
    }

    /// Its values as an array of its type, with nulls where they aren't `known`.
    pub fn to_array(&self, numbers: Numbers, known: &Lane<bool>) -> Result<ArrayRef> {
        let numbers = numbers.zeroed_unless(known);
        let array = match self.family() {
            Family::Interval => unpack_intervals(
                numbers.into_wide().flat().iter().map(|&packed| Some((packed, 1))),
            )?,
            _ => {
                let flat = numbers.into_flat(&self.data_type)?;
                flat.into_array(&self.data_type).within(|| "a formula's values".into())?
            }
        };
        Ok(nullif(&array, &BooleanArray::from(known.map(|known| !known).into_flat()))?)
    }
}
