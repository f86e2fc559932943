//! Plans how many rows to decode at a time, so that a batch stays within its bytes.

use std::ops::Range;

use parquet::basic::{Encoding, Type};
use parquet::column::page::Page;
use parquet::file::metadata::ColumnChunkMetaData;

use super::footer::ParquetFooter;
use crate::error::Fault;
use crate::limits::MAX_BATCH_ROWS;

/// A chunk with more text than this could overflow 32-bit offsets, if its long values lie together.
const SAFE_TEXT_BYTES: u64 = 1 << 30;
/// For text that is stored as differences and doesn't state its size, which could be any.
const CAUTIOUS_ROWS: usize = 4096;

/// Row groups that are decoded by one set of readers.
pub(super) struct Stretch {
    pub groups: Range<usize>,
    pub batch_rows: usize,
    /// The leaves whose text must be decoded as views, since a batch of it could be far too large.
    /// A view of a value in a dictionary or a page takes 16 bytes, however long the value is.
    pub viewed: Vec<usize>,
}

pub(super) fn plan(
    footer: &ParquetFooter,
    groups: Range<usize>,
    leaves: &[usize],
    batch_bytes: usize,
) -> Result<Stretch, Fault> {
    let mut batch_rows = MAX_BATCH_ROWS;
    for group in &footer.groups()[groups.clone()] {
        let chunks = || leaves.iter().map(|&leaf| group.column(leaf));
        let bytes = chunks().map(usual_bytes).fold(0, u64::saturating_add);
        let row_bytes = (bytes / group.num_rows().max(1) as u64).max(1);
        batch_rows = batch_rows.min((batch_bytes as u64 / row_bytes).max(1) as usize);
        if chunks().any(hides_its_size) {
            batch_rows = batch_rows.min(CAUTIOUS_ROWS);
        }
    }
    let mut viewed = Vec::new();
    for &leaf in leaves {
        for group in groups.clone() {
            if may_swell(footer, group, leaf, batch_rows, batch_bytes)? {
                viewed.push(leaf);
                break;
            }
        }
    }
    Ok(Stretch { groups, batch_rows, viewed })
}

/// An estimate of a chunk's decoded size, from the footer alone.
fn usual_bytes(chunk: &ColumnChunkMetaData) -> u64 {
    let width = i64::from(chunk.column_descr().type_length()).max(8);
    let text = chunk.unencoded_byte_array_data_bytes().unwrap_or(0);
    let bytes = chunk.uncompressed_size().max(text).max(chunk.num_values().saturating_mul(width));
    bytes.max(0) as u64
}

fn hides_its_size(chunk: &ColumnChunkMetaData) -> bool {
    chunk.column_type() == Type::BYTE_ARRAY
        && chunk.unencoded_byte_array_data_bytes().is_none()
        && chunk.encodings_mask().is_set(Encoding::DELTA_BYTE_ARRAY)
}

fn may_swell(
    footer: &ParquetFooter,
    group: usize,
    leaf: usize,
    batch_rows: usize,
    batch_bytes: usize,
) -> Result<bool, Fault> {
    let (rows, chunk) = (footer.rows_in(group..group + 1), footer.groups()[group].column(leaf));
    let stated = chunk.unencoded_byte_array_data_bytes();
    if chunk.column_type() != Type::BYTE_ARRAY
        || rows == 0
        || stated.is_some_and(|bytes| bytes <= batch_bytes as i64)
    {
        return Ok(false);
    } else if usual_bytes(chunk) > SAFE_TEXT_BYTES {
        return Ok(true);
    }
    let mut pages = footer.pages(group, leaf)?;
    if !pages.peek_next_page()?.is_some_and(|page| page.is_dict) {
        return Ok(false);
    }
    let Some(Page::DictionaryPage { buf, .. }) = pages.get_next_page()? else { return Ok(false) };
    let values = (chunk.num_values() as u64).div_ceil(rows).saturating_mul(batch_rows as u64);
    Ok(longest_entry(&buf).saturating_mul(values) > 2 * batch_bytes as u64)
}

/// Each entry of a dictionary page is its length in four bytes, and then its bytes.
fn longest_entry(mut page: &[u8]) -> u64 {
    let mut longest = 0;
    while let Some((len, rest)) = page.split_first_chunk() {
        let len = u32::from_le_bytes(*len);
        longest = longest.max(len);
        page = rest.get(len as usize..).unwrap_or_default();
    }
    longest.into()
}
