//! Makes the plan for a spooled table, of which only a segment's worth fits in memory.

use colfold_codec::math::log2;
use colfold_format::layout::KeyPart;
use colfold_format::limits::SEGMENT_ROWS;

use super::partition::total;
use super::{Partitioner, SpillFile, SpilledBatch};
use crate::cost::tuning::SPILLED_KEY_MARGIN;
use crate::encode::encode;
use crate::intake::LeafSchema;
use crate::planner::{choose, choose_after, pinned_key, scattered_contexts};
use crate::profile::SegmentValues;
use crate::{ColumnOrder, Plan, Profile, Result, Technique, WriteOptions};

/// `capacity` is the most that a segment may cost.
///
/// Each segment has its own lookup tables, so a lookup pays only if a segment has each of its
/// contexts many times. Where the whole table has but a segment hasn't, sorting on that context
/// brings them together. The sample can't show what that saves, so a real range of it is tried.
pub fn plan(
    shape: &LeafSchema,
    options: &WriteOptions,
    spool: &SpillFile,
    pieces: &[SpilledBatch],
    capacity: usize,
) -> Result<Plan> {
    let mut sample =
        SegmentValues::new(shape, spool.load(shape, spread(pieces, capacity))?, options)?;
    let (plan, sorted) = choose(&mut sample, options)?;
    let is_free = options.column_order == ColumnOrder::Auto
        && options.row_order.is_none()
        && !options.keep_order
        && pinned_key(shape, options)?.is_empty();
    let searches = options.profile != Profile::Fast && options.uses(Technique::OrderSearch);
    let contexts = if is_free && searches { scattered_contexts(&sample) } else { Vec::new() };
    let mut keys: Vec<KeyPart> = contexts.into_iter().map(KeyPart::of).collect();
    keys.retain(|part| plan.order.key.first() != Some(part));
    if keys.is_empty() {
        return Ok(plan);
    }

    let bits_per_row = |table: SegmentValues, plan: &Plan, sorted| {
        let rows = table.rows as f64;
        encode(table, plan, sorted, &[], options, |_| Ok(()))
            .map(|it| 8.0 * it.bytes() as f64 / rows)
    };
    // Sorted rows lie closer in the whole table than in the sample, by a bit for each doubling.
    let doublings = log2(total(pieces).0 as f64 / sample.rows as f64);
    let density = if plan.order.key.is_empty() { 0.0 } else { doublings };
    let mut best = (SPILLED_KEY_MARGIN * (bits_per_row(sample, &plan, sorted)? - density), plan);

    for key in keys {
        let range = Partitioner { shape, options, key: &[key], capacity }.middle(spool, pieces)?;
        let mut range = SegmentValues::new(shape, range, options)?;
        let (rival, sorted) = choose_after(vec![key], &mut range, options)?;
        let bits = if range.rows > 0 { bits_per_row(range, &rival, sorted)? } else { continue };
        if bits < best.0 {
            best = (bits, rival);
        }
    }
    Ok(best.1)
}

/// Pieces from all over the input that together fit in memory, as inputs often come in time order.
fn spread(pieces: &[SpilledBatch], capacity: usize) -> Vec<&SpilledBatch> {
    let (rows, cost) = total(pieces);
    let step = cost.div_ceil(capacity).max(rows.div_ceil(SEGMENT_ROWS / 2)).max(1);
    pieces.iter().skip((step / 2).min(pieces.len() - 1)).step_by(step).collect()
}
