//! Chooses how many rows go in a page.

use colfold_format::layout::Segment;
use colfold_format::limits;
use colfold_format::types::Flat;

use crate::cost::tuning::{ALL_LEAVES_VALUES, INDEXED_PAGE_ROWS, PAGE_BYTES, PAGE_VALUES};
use crate::profile::{LeafValues, SegmentValues};
use crate::{Error, Profile, Result, WriteOptions};

/// The smaller pages that suit an index, unless a typical value would still be in most of them.
pub fn for_lookups(table: &SegmentValues, indexed: &[usize]) -> Option<usize> {
    let page_rows = INDEXED_PAGE_ROWS.of(table.rows).next_multiple_of(1024);
    let values = indexed.iter().map(|&leaf| table.columns[leaf].cardinality()).max()?;
    let pages_of_a_value = table.rows.div_ceil(values).max(4);
    (2 * pages_of_a_value <= table.rows / page_rows).then_some(page_rows)
}

pub fn of(
    table: &SegmentValues,
    lookup_rows: Option<usize>,
    options: &WriteOptions,
) -> Result<Segment> {
    let most = lookup_rows.unwrap_or(match options.profile {
        Profile::Small | Profile::Archive => limits::PAGE_ROWS,
        Profile::Fast => limits::PAGE_ROWS / 4,
    });
    let mut page_rows =
        most.min((ALL_LEAVES_VALUES / table.columns.len().max(1)).max(1024).next_power_of_two());
    let item_starts = table.item_starts();
    for (leaf, column) in table.columns.iter().enumerate() {
        let longest = match (column, column.flat()) {
            (LeafValues::Coded { .. }, Flat::Text { values, .. }) => {
                values.iter().map(<[u8]>::len).max().unwrap_or(0)
            }
            _ => 0,
        };
        let largest = |page_rows: usize| {
            let segment = Segment { rows: table.rows, page_rows };
            let size = |page| {
                let span = table.span_of(leaf, segment.rows_of(page), &item_starts);
                let bytes = match column {
                    LeafValues::Plain(Flat::Text { values, .. }) => {
                        (values.offsets()[span.end] - values.offsets()[span.start]) as usize
                    }
                    _ if longest * span.len() <= PAGE_BYTES => 0,
                    _ => span.clone().filter_map(|row| column.text(row)).map(<[u8]>::len).sum(),
                };
                (span.len(), bytes)
            };
            (0..segment.pages())
                .map(size)
                .fold((0, 0), |most, size| (most.0.max(size.0), most.1.max(size.1)))
        };
        // One huge row among small ones is no reason for tiny pages throughout.
        let (values, bytes) = loop {
            let (values, bytes) = largest(page_rows);
            let (row_values, row_bytes) =
                if values > PAGE_VALUES || bytes > PAGE_BYTES { largest(1) } else { (0, 0) };
            let room = |row: usize, usual: usize, limit: usize| (row + usual).min(limit);
            let fits = values <= room(row_values, PAGE_VALUES, limits::PAGE_VALUES)
                && bytes <= room(row_bytes, PAGE_BYTES, limits::VALUE_BYTES);
            if fits || page_rows == 1 {
                break (values, bytes);
            }
            page_rows /= 2;
        };
        if values > limits::PAGE_VALUES || bytes > limits::VALUE_BYTES {
            return Err(Error::Limit(format!(
                "one row of column {:?} has {values} values and {bytes} bytes; the most is {} values and {} bytes",
                table.shape.leaves[leaf].name,
                limits::PAGE_VALUES,
                limits::VALUE_BYTES
            )));
        }
    }
    Ok(Segment { rows: table.rows, page_rows })
}
