//! Encodes one segment: decides how each leaf is stored, and encodes the pages.

mod chunk;
mod decide;
mod drafts;
mod grid;
mod index;
mod referenced;
mod text;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub use chunk::EncodedChunk;
use colfold_format::layout::{Order, Segment};
use drafts::SegmentEncoder;
pub use index::bitmap_index_bytes;
use rayon::prelude::*;

use crate::profile::{RowSet, SegmentValues};
use crate::references::ReferenceGraph;
use crate::{Plan, Result, WriteOptions, cost, sort};

/// The bytes and the metadata of a segment.
pub struct EncodedSegment {
    pub segment: Segment,
    pub leaves: Vec<EncodedChunk>,
    pub places: Option<EncodedChunk>,
}

impl EncodedSegment {
    /// The size of its columns.
    pub fn bytes(&self) -> usize {
        self.leaves.iter().flat_map(|leaf| &leaf.blocks).map(Vec::len).sum()
    }
}

/// The row grid. If the input order is kept, this sorts each page, and gives each row's place in it.
fn arrange(
    table: &mut SegmentValues,
    order: &Order,
    lookup_rows: Option<usize>,
    options: &WriteOptions,
) -> Result<(Segment, Option<Vec<u32>>)> {
    let segment = grid::of(table, lookup_rows, options)?;
    if !(sort::moves_rows(order) && order.keeps_input) {
        return Ok((segment, None));
    }
    sort::prepare(table, order);
    let sort_page =
        |page| sort::sort(table, order, &RowSet::Span(segment.rows_of(page)), options.seed);
    let places: Vec<u32> = (0..segment.pages()).into_par_iter().flat_map_iter(sort_page).collect();
    let row = |(row, place): (usize, &u32)| (row - row % segment.page_rows) as u32 + place;
    table.reorder(&places.iter().enumerate().map(row).collect::<Vec<_>>());
    Ok((segment, Some(places)))
}

/// The table has been through [`sort::apply`]. `progress` is told the share of the leaves that are done.
pub fn encode(
    mut table: SegmentValues,
    plan: &Plan,
    indexed: &[usize],
    options: &WriteOptions,
    progress: impl Fn(f64) -> Result<()> + Sync,
) -> Result<EncodedSegment> {
    table.code(indexed.iter().copied());
    let lookup_rows = grid::for_lookups(&table, indexed);
    let (segment, places) = arrange(&mut table, &plan.order, lookup_rows, options)?;
    let table = &table;
    let selector =
        cost::selector(options, table.rows, table.columns.iter().map(|column| column.len()).sum());
    let (for_lookups, item_starts) = (lookup_rows.is_some(), table.item_starts());
    let encoder = SegmentEncoder {
        table,
        options,
        selector,
        segment,
        for_lookups,
        item_starts,
        slow_text: text::slow_limit(table),
    };

    let mut graph = ReferenceGraph::new(table.columns.len());
    for (target, planned) in &plan.references {
        let is_newer = planned.needs_format_2() || table.shape.leaves[*target].parent.is_some();
        let allowed =
            table.shape.forced[*target].is_none() && (options.allows_format_2() || !is_newer);
        if allowed && planned.suits(table, *target) {
            graph.add(*target, planned);
        }
    }
    let leaves = || (0..table.columns.len()).into_par_iter().with_max_len(1);
    let forms: Vec<_> = leaves().map(|leaf| encoder.form(leaf, &graph)).collect();

    let done = AtomicUsize::new(0);
    let encode_leaf = |leaf| {
        let encoded = encoder.best_chunk(leaf, &forms, &graph)?;
        progress((done.fetch_add(1, Relaxed) + 1) as f64 / forms.len() as f64)?;
        Ok(encoded)
    };
    let mut leaves: Vec<EncodedChunk> = leaves().map(encode_leaf).collect::<Result<_>>()?;
    // One index at a time, as each takes memory for all rows.
    for &leaf in indexed {
        options.check_cancelled()?;
        let selector = cost::index_selector(options);
        let (index, blocks) =
            index::build(&table.shape.leaves[leaf], &table.columns[leaf], segment, &selector)?;
        leaves[leaf].chunk.index = Some(index);
        leaves[leaf].blocks.extend(blocks);
    }
    Ok(EncodedSegment { segment, leaves, places: places.map(|places| encoder.places(&places)) })
}
