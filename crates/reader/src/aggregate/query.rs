//! From SQL to the few things that must be measured of each input.

use arrow::datatypes::DataType;
use colfold_codec::float::Float;
use colfold_format::layout::Bounds;
use colfold_format::types::{Domain, Kind};
use sqlparser::ast::{DuplicateTreatment, Expr, FunctionArg, FunctionArgExpr, FunctionArguments};

use super::Task;
use crate::filter::{Condition, Verdict};
use crate::numbers::Formula;
use crate::sql::{self, Literal};
use crate::storage::SegmentReader;
use crate::targets::{LeafId, Target, Targets, has_order};
use crate::{Error, Reader, Result};

const FUNCTIONS: &str = "count, sum, avg, min, max, median, percentile, mode, variance and stddev";

#[derive(Clone, Copy, PartialEq)]
pub enum Function {
    Count,
    CountDistinct,
    Sum,
    Average,
    Min,
    Max,
    Percentile(f64),
    Mode,
    Variance,
    Deviation,
}

/// What is kept of an input for each group, beside its number of nulls.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    pub sum: bool,
    pub moments: bool,
    /// The least and the greatest value.
    pub extremes: bool,
    /// How often each value occurs.
    pub counts: bool,
}

/// The argument of one or more aggregates.
pub struct Input {
    /// Its slot, if it is just a column.
    pub slot: Option<usize>,
    /// It as a number, if it is one.
    pub formula: Option<Formula>,
    /// It is null where any of these is.
    pub slots: Vec<usize>,
    pub data_type: DataType,
    pub needs: Needs,
}

pub struct Output {
    pub name: String,
    pub function: Function,
    /// `None` for `count(*)`.
    pub input: Option<usize>,
}

pub struct Query {
    pub leaves: Vec<LeafId>,
    pub condition: Condition,
    pub keys: Vec<Target>,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
}

impl Query {
    pub fn parse(
        reader: &Reader,
        aggregates: &[String],
        group_by: &[String],
        filters: &[String],
    ) -> Result<Query> {
        if aggregates.is_empty() && group_by.is_empty() {
            return Err(Error::Usage("give at least one aggregate, such as count(*)".into()));
        }
        let mut targets = Targets::new(reader);
        let keys = group_by.iter().map(|name| targets.named(name)).collect::<Result<Vec<_>>>()?;
        keys.iter().try_for_each(|key| key.flat_slot("grouped by").map(drop))?;
        let mut inputs = Vec::new();
        let outputs = aggregates
            .iter()
            .map(|text| output(text, &mut inputs, &mut targets))
            .collect::<Result<_>>()?;
        let condition = Condition::parse(filters, &mut targets)?;
        Ok(Query { leaves: targets.leaves, condition, keys, inputs, outputs })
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
        slots.extend(self.keys.iter().map(|key| key.slots[0]).filter(varies));
        let whole = slots.is_empty() && filter.judge(segment, page) == Verdict::All;
        for input in &self.inputs {
            if !(whole && input.is_in_statistics(segment, page)) {
                slots.extend(input.slots.iter().copied().filter(varies));
            }
        }
        slots
    }
}

impl Input {
    /// Whether this input is a column, and a page's statistics give all that is needed of it.
    #[inline]
    pub fn is_in_statistics(&self, segment: &SegmentReader, page: usize) -> bool {
        let Some(leaf) = self.slot.map(|slot| &segment.slots[slot]) else { return false };
        let Needs { sum, moments, extremes, counts } = self.needs;
        let statistics = || &leaf.chunk().pages[page];
        // A single is only near its digits, so their sum is not that of the values.
        let rounded = || {
            leaf.chunk().domain != Domain::Native && leaf.leaf().kind == Kind::Float(Float::Single)
        };
        let has_sum = || statistics().sum.is_some() && !rounded();
        let has_extremes = || !matches!(statistics().bounds, Bounds::Text(..));
        !moments && !counts && (!sum || has_sum()) && (!extremes || has_extremes())
    }
}

fn output(text: &str, inputs: &mut Vec<Input>, targets: &mut Targets) -> Result<Output> {
    let (expr, alias) = sql::parse(text, "aggregate")?;
    let name = alias.unwrap_or_else(|| text.trim().to_owned());
    let invalid =
        |cause: &str| Error::Usage(format!("cannot compute {:?}: {cause}", sql::shorten(text)));
    let unknown = || invalid(&format!("the aggregates are {FUNCTIONS}"));
    let Expr::Function(call) = sql::unwrapped(&expr) else { return Err(unknown()) };
    let FunctionArguments::List(list) = &call.args else { return Err(unknown()) };
    let extras = [call.filter.is_some(), call.over.is_some(), call.null_treatment.is_some()];
    if extras.contains(&true) || !call.within_group.is_empty() || !list.clauses.is_empty() {
        return Err(invalid("clauses such as FILTER and OVER are not supported"));
    }
    let distinct = list.duplicate_treatment == Some(DuplicateTreatment::Distinct);
    let called = call.name.to_string().to_lowercase();
    if called == "count"
        && !distinct
        && list.args == [FunctionArg::Unnamed(FunctionArgExpr::Wildcard)]
    {
        return Ok(Output { name, function: Function::Count, input: None });
    }
    let argument = |argument| match argument {
        &FunctionArg::Unnamed(FunctionArgExpr::Expr(ref expr)) => Ok(expr),
        _ => Err(invalid("only count takes *, and arguments have no names")),
    };
    let arguments = list.args.iter().map(argument).collect::<Result<Vec<&Expr>>>()?;
    let function = match called.as_str() {
        "count" if distinct => Function::CountDistinct,
        _ if distinct => return Err(invalid("only count takes DISTINCT")),
        "count" => Function::Count,
        "sum" => Function::Sum,
        "avg" | "mean" => Function::Average,
        "min" => Function::Min,
        "max" => Function::Max,
        "median" => Function::Percentile(0.5),
        "percentile" | "quantile_cont" => match arguments[..] {
            [_, share] => match Literal::of(share) {
                Some(Literal::Number(share)) if (0.0..=1.0).contains(&share.to_f64()) => {
                    Function::Percentile(share.to_f64())
                }
                _ => return Err(invalid("the second argument is a number from 0 to 1")),
            },
            _ => {
                return Err(invalid(
                    "it takes a column and a number from 0 to 1, as in percentile(x, 0.95)",
                ));
            }
        },
        "mode" => Function::Mode,
        "variance" | "var_samp" => Function::Variance,
        "stddev" | "stddev_samp" => Function::Deviation,
        _ => return Err(unknown()),
    };
    if arguments.len() != 1 && !matches!(called.as_str(), "percentile" | "quantile_cont") {
        return Err(invalid("it takes one argument"));
    }

    let new = input(arguments[0], function, targets)?;
    let compares = matches!(function, Function::Min | Function::Max | Function::Percentile(_));
    if compares && !has_order(&new.data_type) {
        return Err(invalid(&format!("values of {} have no order", new.data_type)));
    }
    let index =
        inputs.iter().position(|known| (known.slot, &known.formula) == (new.slot, &new.formula));
    let index = index.unwrap_or_else(|| {
        inputs.push(new);
        inputs.len() - 1
    });
    let needs = &mut inputs[index].needs;
    match function {
        Function::Count => {}
        Function::Sum | Function::Average => needs.sum = true,
        Function::Variance | Function::Deviation => needs.moments = true,
        Function::Min | Function::Max => needs.extremes = true,
        Function::CountDistinct | Function::Percentile(_) | Function::Mode => needs.counts = true,
    }
    Ok(Output { name, function, input: Some(index) })
}

fn input(expr: &Expr, function: Function, targets: &mut Targets) -> Result<Input> {
    let needs = Needs::default();
    let Some(target) = sql::column(expr, targets)? else {
        let formula = Formula::parse(expr, targets)?;
        sql::refuse_unquoted_name(expr, targets)?;
        let data_type =
            formula.scale.map_or(DataType::Float64, |scale| decimal_type(scale, formula.wide));
        return Ok(Input {
            slot: None,
            slots: formula.slots(),
            formula: Some(formula),
            data_type,
            needs,
        });
    };
    let formula = match function {
        Function::Sum | Function::Average | Function::Variance | Function::Deviation => {
            Some(Formula::of_column(&target)?)
        }
        _ => Formula::of_column(&target).ok(),
    };
    let slot = if function == Function::Count {
        target.slots[0]
    } else {
        target.flat_slot("aggregated")?
    };
    Ok(Input {
        slot: Some(slot),
        formula,
        slots: vec![slot],
        data_type: target.data_type().clone(),
        needs,
    })
}

/// The type of exact results with this scale.
pub fn decimal_type(scale: i32, wide: bool) -> DataType {
    if wide || scale > 38 {
        DataType::Decimal256(76, scale as i8)
    } else {
        DataType::Decimal128(38, scale as i8)
    }
}
