//! A checked filter.
//!
//! `NOT` is pushed down to the tests, each of which is false for a null. That gives SQL's
//! three-valued logic with just one selection, that of the rows where the condition is true.

use arrow::compute::cast;
use arrow::compute::kernels::cmp;
use arrow::datatypes::{DataType, i256};
use colfold_codec::Lane;
use colfold_format::Result;

use super::cuts::{Cuts, Outcomes};
use super::formula::{Formula, SlotValues};
use super::like::Like;
use super::numbers::Numbers;

#[derive(Clone)]
pub enum Condition {
    /// With no parts, it is true.
    And(Vec<Condition>),
    /// With no parts, it is false.
    Or(Vec<Condition>),
    /// A test of the value in one slot.
    Test(usize, Test),
    /// A comparison that only the rows can answer. It is false where any of its slots is null.
    Compare(Box<Sides>, Outcomes),
}

#[derive(Clone)]
pub enum Test {
    IsNull(bool),
    /// Membership, in terms of the integers that stand for values of the column's type.
    Ints(Cuts<i256>),
    Text(Cuts<Vec<u8>>),
    Like(Like),
}

#[derive(Clone)]
pub enum Sides {
    Numbers(Formula, Formula),
    /// A formula, which counts as equal to the set where it is a member, and otherwise as less.
    Member(Formula, Cuts<i256>),
    /// Two slots of text or binary, and the type that both are cast to.
    Columns(usize, usize, DataType),
}

impl Condition {
    pub const TRUE: Condition = Condition::And(Vec::new());
    pub const FALSE: Condition = Condition::Or(Vec::new());

    pub(super) fn join(all: bool, parts: Vec<Condition>) -> Condition {
        if all { Condition::And(parts) } else { Condition::Or(parts) }
    }

    /// No infinite date or timestamp makes the formula null.
    pub fn finite(formula: &Formula) -> Condition {
        let finite = |(slot, infinity): (usize, i64)| {
            let cuts = [1 - infinity, infinity].map(|cut| i256::from_i128(cut.into())).into();
            Condition::Test(slot, Test::Ints(Cuts { below: false, cuts }))
        };
        Condition::And(formula.finite_slots().into_iter().map(finite).collect())
    }

    /// The formula is not null.
    pub fn known(formula: &Formula) -> Condition {
        let valid =
            formula.slots().into_iter().map(|slot| Condition::Test(slot, Test::IsNull(false)));
        Condition::And(valid.chain([Condition::finite(formula)]).collect())
    }

    /// The condition that holds just where this one doesn't, nulls included.
    pub(super) fn complement(self) -> Condition {
        let all = |parts: Vec<Condition>| parts.into_iter().map(Condition::complement).collect();
        let (slots, opposite) = match self {
            Condition::And(parts) => return Condition::Or(all(parts)),
            Condition::Or(parts) => return Condition::And(all(parts)),
            Condition::Test(slot, test) => {
                let opposite = match test {
                    Test::IsNull(null) => return Condition::Test(slot, Test::IsNull(!null)),
                    Test::Ints(cuts) => Test::Ints(cuts.complement()),
                    Test::Text(cuts) => Test::Text(cuts.complement()),
                    Test::Like(mut like) => {
                        like.negated = !like.negated;
                        Test::Like(like)
                    }
                };
                (vec![slot], Condition::Test(slot, opposite))
            }
            Condition::Compare(sides, outcomes) => {
                (sides.slots(), Condition::Compare(sides, outcomes.map(|holds| !holds)))
            }
        };
        let nulls = slots.into_iter().map(|slot| Condition::Test(slot, Test::IsNull(true)));
        Condition::Or(nulls.chain([opposite]).collect())
    }
}

impl Sides {
    pub fn slots(&self) -> Vec<usize> {
        match self {
            Sides::Numbers(left, right) => [left.slots(), right.slots()].concat(),
            Sides::Member(formula, _) => formula.slots(),
            Sides::Columns(left, right, _) => vec![*left, *right],
        }
    }

    /// Whether the comparison holds in each row. Where a slot is null, that means nothing.
    pub fn holds(&self, outcomes: Outcomes, values: &impl SlotValues) -> Result<Lane<bool>> {
        let [less, equal, greater] = outcomes;
        match self {
            Sides::Numbers(left, right) => left.compare(right, values, move |order| {
                less & (order < 0) | equal & (order == 0) | greater & (order > 0)
            }),
            Sides::Member(formula, cuts) => {
                let members = match formula.evaluate(values)? {
                    Numbers::Wide(lane) => lane.map(|value| cuts.contains(|cut| *cut <= value)),
                    numbers => cuts.members(&*numbers.into_integers()?),
                };
                Ok(if equal { members } else { members.map(|member| !member) })
            }
            Sides::Columns(left, right, data_type) => {
                let kernel = match outcomes {
                    [false, true, false] => cmp::eq,
                    [true, false, true] => cmp::neq,
                    [true, false, false] => cmp::lt,
                    [true, true, false] => cmp::lt_eq,
                    [false, false, true] => cmp::gt,
                    _ => cmp::gt_eq,
                };
                let side =
                    |slot: usize| -> Result<_> { Ok(cast(&values.array(slot)?, data_type)?) };
                Ok(Lane::Flat(kernel(&side(*left)?, &side(*right)?)?.values().iter().collect()))
            }
        }
    }
}
