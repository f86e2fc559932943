//! Chooses how many rows go in a page.

use colfold_format::layout::Segment;
use colfold_format::limits;
use colfold_format::types::Flat;

use crate::cost::tuning::{
    ALL_LEAVES_VALUES, INDEXED_PAGE_ROWS, OUTLIER_PAGE, PAGE_BYTES, PAGE_VALUES,
};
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
        // The values and the bytes of the largest page, and those of all pages.
        let sizes = |page_rows: usize| {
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
                [span.len(), bytes]
            };
            (0..segment.pages()).map(size).fold([[0; 2]; 2], |[most, all], size| {
                [[0, 1].map(|at| size[at].max(most[at])), [0, 1].map(|at| size[at] + all[at])]
            })
        };
        // A few huge rows among small ones are no reason for tiny pages in every leaf.
        let [values, bytes] = loop {
            let [most, all] = sizes(page_rows);
            let fits = |at: usize, usual: usize, limit: usize| {
                let room = || (sizes(1)[0][at] + OUTLIER_PAGE * usual).min(limit);
                most[at] <= usual
                    || all[at] / table.rows.div_ceil(page_rows) <= usual && most[at] <= room()
            };
            let fits = fits(0, PAGE_VALUES, limits::PAGE_VALUES)
                && fits(1, PAGE_BYTES, limits::VALUE_BYTES);
            if fits || page_rows == 1 {
                break most;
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
