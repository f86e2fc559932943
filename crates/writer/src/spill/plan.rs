//! Makes the plan for a spooled table, of which only a segment's worth fits in memory.

use colfold_codec::math::log2;
use colfold_format::Within;
use colfold_format::layout::KeyPart;
use colfold_format::limits::SEGMENT_ROWS;
use colfold_format::types::LeafArray;
use rayon::prelude::*;

use super::partition::total;
use super::{SpillFile, SpilledBatch};
use crate::cost::tuning::{SPILLED_KEY_MARGIN, SPILLED_TRIAL_ROWS};
use crate::encode::encode;
use crate::intake::{LeafBatch, LeafSchema};
use crate::planner::{choose, choose_after, fingerprint, pinned_key, scattered_contexts};
use crate::profile::SegmentValues;
use crate::sample::by_hash;
use crate::{ColumnOrder, Plan, Profile, Result, Technique, WriteOptions, sort};

/// `capacity` is the most that a segment may cost.
///
/// Each segment has its own lookup tables, so a lookup pays only if a segment has each of its
/// contexts many times. Where the whole table has but a segment hasn't, sorting on that context
/// brings them together. The sample can't show what that saves, so some real groups of it are tried.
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

    let bits_per_row = |mut table: SegmentValues, plan: &Plan, sorted| {
        let rows = table.rows as f64;
        sort::apply(&mut table, &plan.order, sorted, options.seed);
        encode(table, plan, &[], options, |_| Ok(())).map(|it| 8.0 * it.bytes() as f64 / rows)
    };
    // Sorted rows lie closer in the whole table than in the sample, by a bit for each doubling.
    let doublings = log2(total(pieces).0 as f64 / sample.rows as f64);
    let density = if plan.order.key.is_empty() { 0.0 } else { doublings };
    let sample_rows = sample.rows;
    let mut best = (SPILLED_KEY_MARGIN * (bits_per_row(sample, &plan, sorted)? - density), plan);

    let wanted = sample_rows.div_ceil(2).min(SPILLED_TRIAL_ROWS);
    for (&key, range) in keys.iter().zip(whole_groups(shape, spool, pieces, &keys, wanted)?) {
        let mut range = SegmentValues::new(shape, range, options)?;
        let (rival, sorted) = choose_after(vec![key], &mut range, options)?;
        let bits = if range.rows > 0 { bits_per_row(range, &rival, sorted)? } else { continue };
        if bits < best.0 {
            best = (bits, rival);
        }
    }
    Ok(best.1)
}

/// For each key, about `wanted` rows that are all those of some of its values, found in one pass.
fn whole_groups(
    shape: &LeafSchema,
    spool: &SpillFile,
    pieces: &[SpilledBatch],
    keys: &[KeyPart],
    wanted: usize,
) -> Result<Vec<Vec<LeafBatch>>> {
    let all = total(pieces).0;
    let is_picked = by_hash(wanted, all);
    let of_piece = |piece: &SpilledBatch| {
        let table = spool.load_values(shape, piece)?;
        let item_starts = table.item_starts();
        let picked = |key: &KeyPart| {
            let column = &table.columns[key.leaf];
            let rows = (0..piece.rows).filter(|&row| {
                !column.flat().is_null(row) && is_picked(fingerprint(column, row) as u64)
            });
            // A value that is in most rows must not bring them all into memory.
            let rows: Vec<u32> = rows
                .take(2 * (piece.rows * wanted).div_ceil(all) + 8)
                .map(|row| row as u32)
                .collect();
            let arrays = table.take(&rows, &item_starts).zip(&shape.leaves).map(|(flat, leaf)| {
                flat.into_array(&leaf.data_type)
                    .map(LeafArray::of)
                    .within(|| format!("a sample of column {:?}", leaf.name))
            });
            Ok(LeafBatch::new(rows.len(), arrays.collect::<Result<_>>()?))
        };
        keys.iter().map(picked).collect::<Result<Vec<_>>>()
    };
    let mut groups = vec![Vec::new(); keys.len()];
    for picked in pieces.par_iter().map(of_piece).collect::<Result<Vec<_>>>()? {
        groups.iter_mut().zip(picked).for_each(|(group, piece)| group.push(piece));
    }
    Ok(groups)
}

/// Pieces from all over the input that together fit in memory, as inputs often come in time order.
fn spread(pieces: &[SpilledBatch], capacity: usize) -> Vec<&SpilledBatch> {
    let (rows, cost) = total(pieces);
    let step = cost.div_ceil(capacity).max(rows.div_ceil(SEGMENT_ROWS / 2)).max(1);
    pieces.iter().skip((step / 2).min(pieces.len() - 1)).step_by(step).collect()
}
