//! Makes the plan for a table.

use colfold_format::layout::{Candidate, KeyPart, Order};

use super::arrival::lost_order;
use super::discover::discover;
use super::given::pinned_key;
use super::settle::within_lists;
use super::splices;
use super::survey::SampleSurvey;
use super::trial::affords_trials;
use super::weigh::{Finalist, Planner};
use crate::cost;
use crate::profile::SegmentValues;
use crate::{ColumnOrder, Plan, Profile, Result, RowOrder, Technique, WriteOptions, sort};

/// The parts of a candidate's key that the file records.
const RECORDED_PARTS: usize = 6;

/// The plan, and if choosing it took sorting the whole table, the rows in its order.
pub fn choose(
    table: &mut SegmentValues,
    options: &WriteOptions,
) -> Result<(Plan, Option<Vec<u32>>)> {
    match &options.plan {
        Some(plan) => Ok((plan.applied_to(table.shape, options.keep_order)?, None)),
        None => choose_after(pinned_key(table.shape, options)?, table, options),
    }
}

/// Like [`choose`], for a key that must start with these parts.
pub fn choose_after(
    pinned: Vec<KeyPart>,
    table: &mut SegmentValues,
    options: &WriteOptions,
) -> Result<(Plan, Option<Vec<u32>>)> {
    let searches = options.row_order.is_none()
        && options.column_order == ColumnOrder::Auto
        && options.uses(Technique::OrderSearch);
    let usual = match searches && affords_trials(table, options) {
        true => Some(
            choose_after(pinned.clone(), table, &options.clone().profile(Profile::Small))?.0.order,
        ),
        false => None,
    };
    let (rows, pinned_parts) = (options.row_order.unwrap_or(RowOrder::Lex), pinned.len());
    let mut order =
        Order { key: pinned, rows, values: options.value_order, keeps_input: options.keep_order };
    let columns = match options.column_order {
        ColumnOrder::Auto if rows != RowOrder::Lex || !options.uses(Technique::OrderSearch) => {
            ColumnOrder::Increasing
        }
        columns => columns,
    };
    let sorts = !matches!(rows, RowOrder::Input | RowOrder::Shuffle);
    if sorts && columns != ColumnOrder::Auto {
        let shape = table.shape;
        table.code(shape.sortable());
        let mut rest: Vec<usize> =
            shape.sortable().filter(|&leaf| !order.settles(&KeyPart::of(leaf))).collect();
        match columns {
            ColumnOrder::Increasing => rest.sort_by_key(|&leaf| table.columns[leaf].cardinality()),
            ColumnOrder::Decreasing => {
                rest.sort_by_key(|&leaf| std::cmp::Reverse(table.columns[leaf].cardinality()))
            }
            _ => {}
        }
        order.key.extend(rest.into_iter().map(KeyPart::of));
    }
    sort::prepare(table, &order);

    let names = table.shape.leaves.iter().map(|leaf| leaf.name.clone()).collect();
    let mut plan = Plan::new(names, order, Vec::new());
    if table.rows == 0 {
        return Ok((plan, None));
    }
    let sample = SampleSurvey::sample(table.rows, table.shape.in_rows().count(), options.profile);
    let splices = splices::find(table, &plan.order.key[..pinned_parts], options);
    let survey = SampleSurvey::new(table, None, &sample, options.profile).with_splices(splices);
    let estimates = discover(&survey, options);
    let planner = Planner::new(&survey, &estimates, options);

    let mut orders = if sorts && columns == ColumnOrder::Auto {
        planner.shortlist(&plan.order)
    } else {
        vec![plan.order.clone()]
    };
    orders.extend(usual.clone().filter(|usual| !orders.contains(usual)));
    let cost = |it: &Finalist| cost::in_order(it.bits, &it.order, options.profile);
    let by_cost = |a: &Finalist, b: &Finalist| cost(a).total_cmp(&cost(b));
    let mut finalists = Vec::new();
    for order in orders {
        options.check_cancelled()?;
        finalists.push(planner.weigh(order));
        // A stable sort, so that of equal orders the first, which is the simplest, wins.
        finalists.sort_by(by_cost);
        finalists.iter_mut().skip(1).for_each(|loser| loser.rows = None);
    }
    let is_free =
        options.row_order.is_none() && columns == ColumnOrder::Auto && plan.order.key.is_empty();
    if is_free {
        finalists.extend(planner.stronger_order(&finalists[0]));
        finalists.sort_by(by_cost);
    }
    let in_lists = within_lists(table, options);
    planner.try_out(&mut finalists, usual.as_ref(), &estimates, &in_lists)?;
    finalists.sort_by(by_cost);
    if is_free && options.profile != Profile::Archive {
        let by_time = planner.with_time_first(&finalists[0]);
        finalists.splice(..0, by_time);
    }
    let candidate = |Finalist { order, bits, .. }: &Finalist| Candidate {
        key: order.key.iter().take(RECORDED_PARTS).copied().collect(),
        key_len: order.key.len(),
        rows: order.rows,
        bytes: (bits.max(0.0) * table.rows as f64 / 8.0) as u64,
    };
    plan.candidates =
        finalists.iter().take(if finalists.len() > 1 { 5 } else { 0 }).map(candidate).collect();
    let winner = finalists.swap_remove(0);
    plan.references = planner.settle(&estimates, &winner.sample);
    plan.references.extend(in_lists);
    plan.lost_order = lost_order(&survey, &winner.order);
    plan.order = winner.order;
    Ok((plan, winner.rows))
}
