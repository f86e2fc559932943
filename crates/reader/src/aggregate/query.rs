//! From expressions to the few things that must be measured of each input.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef, IntervalUnit};
use colfold_codec::float::Float;
use colfold_expr::checked::{Family, Formula, decimal_type, refuse_unquoted_name};
use colfold_expr::sql::shown;
use colfold_expr::{AggregateOp, Expr, NamedExpr, Op};
use colfold_format::layout::Bounds;
use colfold_format::types::{Domain, Kind};
use hashbrown::HashMap;

use crate::filter::{Bound, Condition, Verdict};
use crate::storage::SegmentReader;
use crate::targets::{LeafId, Targets, has_order};
use crate::{Error, Reader, Result};

/// What is kept of an input for each group, beside its number of nulls.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    pub sum: bool,
    pub moments: bool,
    /// The least and the greatest value.
    pub extremes: bool,
    /// How often each value occurs.
    pub counts: bool,
    /// Which values occur.
    pub distinct: bool,
}

impl Needs {
    /// Whether each different value is kept.
    pub fn tally(self) -> bool {
        self.counts || self.distinct
    }

    /// Whether it takes more than to know where the input is null.
    pub fn values(self) -> bool {
        self.sum || self.moments || self.extremes || self.tally()
    }
}

/// The argument of one or more aggregates.
pub struct Argument {
    /// Its slot, if it is just a column.
    pub slot: Option<usize>,
    /// It as a number, if it is one.
    pub formula: Option<Formula>,
    /// It is null where any of these is.
    pub slots: Vec<usize>,
    /// The type in which its values are kept. A formula's intervals are packed, as decimals.
    pub field: FieldRef,
    pub needs: Needs,
}

/// One aggregate function of one input.
pub struct Call {
    pub op: AggregateOp,
    /// `None` for `count(*)`.
    pub input: Option<usize>,
}

/// Something that rows are grouped by.
pub struct GroupKey {
    pub field: FieldRef,
    /// `None` if it is just a column.
    pub formula: Option<Formula>,
    pub slots: Vec<usize>,
}

pub struct Query {
    pub leaves: Vec<LeafId>,
    pub condition: Condition,
    pub keys: Vec<GroupKey>,
    pub inputs: Vec<Argument>,
    pub calls: Vec<Call>,
}

/// A page that may have rows which pass the filter.
pub struct Task<'a> {
    pub segment: &'a SegmentReader,
    pub filter: &'a Bound,
    pub page: usize,
    /// There is one group, all rows pass, and statistics give all that is needed of them.
    pub from_statistics: bool,
}

impl Query {
    /// Each of `calls` is one aggregate function.
    pub fn new(
        reader: &Reader,
        keys: &[NamedExpr],
        calls: &[Expr],
        filters: &[Expr],
    ) -> Result<Query> {
        let (mut targets, mut inputs) = (Targets::new(reader), Vec::new());
        let keys = keys.iter().map(|key| group_key(key, &mut targets)).collect::<Result<_>>()?;
        let mut by_slots = HashMap::new();
        let calls = calls.iter().map(|expr| call(expr, &mut inputs, &mut by_slots, &mut targets));
        let calls = calls.collect::<Result<_>>()?;
        let condition = Condition::new_checked(filters, &mut targets)?;
        Ok(Query { leaves: targets.leaves, condition, keys, inputs, calls })
    }

    /// The slots of its keys and its inputs. One may come several times.
    pub fn slots(&self) -> impl Iterator<Item = usize> {
        let keys = self.keys.iter().flat_map(|key| &key.slots);
        keys.chain(self.inputs.iter().flat_map(|input| &input.slots)).copied()
    }

    /// Whether there is one group, and a page's statistics give all that is needed of its rows.
    pub fn is_in_statistics(&self, segment: &SegmentReader, page: usize) -> bool {
        self.keys.is_empty()
            && self.inputs.iter().all(|input| input.is_in_statistics(segment, page))
    }

    /// The slots that may have to be decoded for a task; none if statistics answer it.
    pub fn slots_to_decode(&self, task: &Task) -> Vec<usize> {
        let &Task { segment, filter, page, from_statistics } = task;
        if from_statistics {
            return Vec::new();
        }
        let varies = |slot: &usize| {
            let chunk = segment.slots[*slot].chunk();
            chunk.pages[page].constant(chunk.null).is_none()
        };
        let mut slots = filter.slots(segment, page);
        slots.extend(self.keys.iter().flat_map(|key| key.slots.iter().copied()).filter(varies));
        let whole = slots.is_empty() && filter.judge(segment, page) == Verdict::All;
        for input in &self.inputs {
            if !(whole && input.is_in_statistics(segment, page)) {
                slots.extend(input.slots.iter().copied().filter(varies));
            }
        }
        slots
    }
}

impl Argument {
    pub fn data_type(&self) -> &DataType {
        self.field.data_type()
    }

    /// Whether its values are kept as packed intervals.
    pub fn is_packed(&self) -> bool {
        self.slot.is_none()
            && self.formula.as_ref().is_some_and(|formula| formula.family() == Family::Interval)
    }

    /// Whether this input is a column, and a page's statistics give all that is needed of it.
    #[inline]
    pub fn is_in_statistics(&self, segment: &SegmentReader, page: usize) -> bool {
        let Some(leaf) = self.slot.map(|slot| &segment.slots[slot]) else { return false };
        let Needs { sum, moments, extremes, .. } = self.needs;
        let statistics = || &leaf.chunk().pages[page];
        // A single is only near its digits, so their sum is not that of the values.
        let rounded = || {
            leaf.chunk().domain != Domain::Native && leaf.leaf().kind == Kind::Float(Float::Single)
        };
        let has_sum = || statistics().sum.is_some() && !rounded();
        let has_extremes = || !matches!(statistics().bounds, Bounds::Text(..));
        !moments && !self.needs.tally() && (!sum || has_sum()) && (!extremes || has_extremes())
    }
}

fn group_key(key: &NamedExpr, targets: &mut Targets) -> Result<GroupKey> {
    let field = |data_type: &DataType| Field::new(&key.name, data_type.clone(), true);
    if let Some(target) = targets.of_expr(&key.expr)? {
        let field = field(target.data_type()).with_metadata(target.field.metadata().clone());
        let slots = vec![target.flat_slot("grouped by")?];
        return Ok(GroupKey { field: Arc::new(field), formula: None, slots });
    }
    let formula = Formula::new_checked(&key.expr, targets)?;
    if formula.family() == Family::Interval {
        let key = shown(&key.expr);
        return Err(Error::Usage(format!(
            "{key} is an interval; group by its seconds, with epoch()"
        )));
    }
    Ok(GroupKey {
        field: Arc::new(field(&formula.data_type)),
        slots: formula.slots(),
        formula: Some(formula),
    })
}

/// `by_slots` has the places of the inputs that use each list of slots.
fn call(
    expr: &Expr,
    inputs: &mut Vec<Argument>,
    by_slots: &mut HashMap<Vec<usize>, Vec<usize>>,
    targets: &mut Targets,
) -> Result<Call> {
    let (&Op::Aggregate(op), [values]) = (expr.op(), expr.args()) else {
        return Ok(Call { op: AggregateOp::Count, input: None });
    };
    let invalid = |cause: String| Error::Usage(format!("cannot compute {}: {cause}", shown(expr)));
    if let AggregateOp::Percentile(share) = op
        && !(0.0..=1.0).contains(&share)
    {
        return Err(invalid("the second argument is a number from 0 to 1".into()));
    }
    let new = argument(values, op, targets)?;
    if let Some(formula) = new.formula.as_ref().filter(|formula| !allows(op, formula.family())) {
        return Err(invalid(format!("{} is {}, not a number", shown(values), formula.data_type)));
    }
    if compares(op) && !has_order(new.field.data_type()) {
        let data_type = new.field.data_type();
        return Err(invalid(format!(
            "values of {data_type} have no order; {values}::interval has one"
        )));
    }
    let alike = by_slots.entry(new.slots.clone()).or_default();
    let is_same =
        |&known: &usize| (inputs[known].slot, &inputs[known].formula) == (new.slot, &new.formula);
    let index = alike.iter().copied().find(is_same).unwrap_or_else(|| {
        alike.push(inputs.len());
        inputs.push(new);
        inputs.len() - 1
    });
    let Argument { needs, formula, .. } = &mut inputs[index];
    match op {
        AggregateOp::Count => {}
        AggregateOp::Sum | AggregateOp::Average => {
            needs.sum = true;
            // One infinite time makes the mean infinite.
            needs.extremes |= formula.as_ref().is_some_and(|formula| formula.infinity().is_some());
        }
        AggregateOp::Variance | AggregateOp::Deviation => needs.moments = true,
        AggregateOp::Min | AggregateOp::Max => needs.extremes = true,
        AggregateOp::CountDistinct => needs.distinct = true,
        _ => needs.counts = true,
    }
    Ok(Call { op, input: Some(index) })
}

fn compares(op: AggregateOp) -> bool {
    matches!(op, AggregateOp::Min | AggregateOp::Max | AggregateOp::Percentile(_))
}

fn adds(op: AggregateOp) -> bool {
    use AggregateOp::{Average, Deviation, Sum, Variance};
    matches!(op, Sum | Average | Variance | Deviation)
}

fn allows(op: AggregateOp, family: Family) -> bool {
    match op {
        AggregateOp::Sum => matches!(family, Family::Number | Family::Duration | Family::Interval),
        AggregateOp::Variance | AggregateOp::Deviation => family == Family::Number,
        _ => true,
    }
}

fn argument(expr: &Expr, op: AggregateOp, targets: &mut Targets) -> Result<Argument> {
    // What these intervals store can't be added or compared as it is.
    let must_be_packed = |data_type: &DataType| match data_type {
        DataType::Interval(unit) => adds(op) || compares(op) && *unit == IntervalUnit::MonthDayNano,
        _ => false,
    };
    let needs = Needs::default();
    let Some(target) = targets.of_expr(expr)?.filter(|target| !must_be_packed(target.data_type()))
    else {
        let formula = Formula::new_checked(expr, targets)?;
        refuse_unquoted_name(expr, targets)?;
        let data_type = match formula.data_type {
            DataType::Interval(_) => decimal_type(0, true),
            DataType::Int64 if formula.is_arithmetic() => decimal_type(0, false),
            ref other => other.clone(),
        };
        let field = Arc::new(Field::new("", data_type, true));
        return Ok(Argument {
            slot: None,
            slots: formula.slots(),
            formula: Some(formula),
            field,
            needs,
        });
    };
    let formula = match Formula::of_column(&target) {
        Err(error) if adds(op) => return Err(error),
        formula => formula.ok(),
    };
    let slot =
        if op == AggregateOp::Count { target.slots[0] } else { target.flat_slot("aggregated")? };
    let field = Arc::new((*target.field).clone().with_data_type(target.data_type().clone()));
    Ok(Argument { slot: Some(slot), formula, slots: vec![slot], field, needs })
}
