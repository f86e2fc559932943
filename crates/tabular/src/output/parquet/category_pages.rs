//! A column chunk whose dictionary page is a given list of categories.
//!
//! Arrow's readers take a dictionary page for the categories, in order. The `parquet` crate lists
//! only the values that occur, in the order of the rows, so these pages are made here.

use arrow::array::ArrayRef;
use bytes::Bytes;
use parquet::basic::{Encoding, PageType};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::data_type::ByteArray;
use parquet::file::metadata::{ColumnChunkMetaData, OffsetIndexBuilder, PageEncodingStats};
use parquet::file::statistics::Statistics;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use super::categories::CategoryList;
use super::encodings::{PAGE_ROWS, ZSTD_LEVEL, zstd};
use crate::error::Fault;

/// A longer value is not worth its room in the footer as a minimum or a maximum.
const LONGEST_BOUND: usize = 64;
/// The hybrid encoding packs values in groups of this many.
const GROUP: usize = 8;
/// The most values that writers pack under one header.
const LONGEST_PACK: usize = 63 * GROUP;

/// The chunk's bytes and its description. `leaf` must be a top-level column.
pub(super) fn encode(
    leaf: ColumnDescPtr,
    categories: &CategoryList,
    arrays: &[&ArrayRef],
) -> Result<(Bytes, ColumnCloseResult), Fault> {
    let mut rows = Vec::new();
    for array in arrays {
        rows.extend(categories.places_of(array)?);
    }
    let (values, is_optional) = (&categories.values, leaf.max_def_level() > 0);
    if !is_optional && rows.contains(&None) {
        return Err(Fault::new("it has a null, though its field allows none"));
    }
    let mut sink = TrackedWrite::new(Vec::new());
    let mut writer = SerializedPageWriter::new(&mut sink);
    let compressed = |plain: &[u8]| zstd::bulk::compress(plain, ZSTD_LEVEL).map(Bytes::from);

    let entry = |value: &Bytes| [&(value.len() as u32).to_le_bytes(), &value[..]].concat();
    let plain: Vec<u8> = values.iter().flat_map(entry).collect();
    let (buf, num_values) = (compressed(&plain)?, values.len() as u32);
    let page =
        Page::DictionaryPage { buf, num_values, encoding: Encoding::PLAIN, is_sorted: false };
    let dictionary = writer.write_page(CompressedPage::new(page, plain.len()))?;

    let (mut uncompressed, mut offsets) = (dictionary.uncompressed_size, OffsetIndexBuilder::new());
    for rows in rows.chunks(PAGE_ROWS) {
        let plain = data_page(rows, is_optional, num_values);
        let page = Page::DataPage {
            buf: compressed(&plain)?,
            num_values: rows.len() as u32,
            encoding: Encoding::RLE_DICTIONARY,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        };
        let written = writer.write_page(CompressedPage::new(page, plain.len()))?;
        uncompressed += written.uncompressed_size;
        offsets.append_row_count(rows.len() as i64);
        offsets.append_offset_and_size(written.offset as i64, written.compressed_size as i32);
    }

    let bytes = Bytes::from(sink.into_inner()?);
    let pages = |page_type, encoding, count| PageEncodingStats { page_type, encoding, count };
    let data_pages = rows.len().div_ceil(PAGE_ROWS) as i32;
    let metadata = ColumnChunkMetaData::builder(leaf)
        .set_compression(zstd()?)
        .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, Encoding::RLE_DICTIONARY])
        .set_page_encoding_stats(vec![
            pages(PageType::DICTIONARY_PAGE, Encoding::PLAIN, 1),
            pages(PageType::DATA_PAGE, Encoding::RLE_DICTIONARY, data_pages),
        ])
        .set_num_values(rows.len() as i64)
        .set_dictionary_page_offset(Some(0))
        .set_data_page_offset(dictionary.bytes_written as i64)
        .set_total_compressed_size(bytes.len() as i64)
        .set_total_uncompressed_size(uncompressed as i64)
        .set_statistics(statistics(&rows, values));
    let close = ColumnCloseResult {
        bytes_written: bytes.len() as u64,
        rows_written: rows.len() as u64,
        metadata: metadata.build()?,
        bloom_filter: None,
        column_index: None,
        offset_index: Some(offsets.build()),
    };
    Ok((bytes, close))
}

fn statistics(rows: &[Option<u32>], values: &[Bytes]) -> Statistics {
    let mut is_used = vec![false; values.len()];
    rows.iter().flatten().for_each(|&place| is_used[place as usize] = true);
    let used = || values.iter().zip(&is_used).filter(|(_, is_used)| **is_used).map(|it| it.0);
    let bounds = used().min().zip(used().max());
    let bounds = bounds.filter(|(min, max)| min.len().max(max.len()) <= LONGEST_BOUND);
    let bounds = bounds.map(|(min, max)| (ByteArray::from(min.clone()), max.clone().into()));
    let ((min, max), nulls) = (bounds.unzip(), rows.iter().filter(|row| row.is_none()).count());
    Statistics::byte_array(min, max, None, Some(nulls as u64), false)
}

/// The definition levels after their length, if there are any, and the places after their width.
fn data_page(rows: &[Option<u32>], is_optional: bool, categories: u32) -> Vec<u8> {
    let mut page = Vec::new();
    if is_optional {
        let levels = hybrid(&Vec::from_iter(rows.iter().map(|row| u32::from(row.is_some()))), 1);
        page.extend((levels.len() as u32).to_le_bytes());
        page.extend(levels);
    }
    let width = categories.saturating_sub(1).max(1).ilog2() + 1;
    page.push(width as u8);
    page.extend(hybrid(&Vec::from_iter(rows.iter().flatten().copied()), width));
    page
}

/// Parquet's mix of runs and bit-packed groups, for values of `width` bits.
fn hybrid(mut values: &[u32], width: u32) -> Vec<u8> {
    let run = |values: &[u32]| values.iter().take_while(|&&value| value == values[0]).count();
    let mut out = Vec::new();
    while !values.is_empty() {
        let mut len = run(values);
        if len >= GROUP {
            put_varint(len << 1, &mut out);
            out.extend(&values[0].to_le_bytes()[..width.div_ceil(8) as usize]);
        } else {
            let groups = values.chunks(GROUP).take(LONGEST_PACK / GROUP);
            let groups = groups.take_while(|group| run(group) < GROUP).count();
            len = (groups * GROUP).min(values.len());
            put_varint(groups << 1 | 1, &mut out);
            let (mut pending, mut bits) = (0u64, 0);
            for at in 0..groups * GROUP {
                pending |= u64::from(values.get(at).copied().unwrap_or(0)) << bits;
                bits += width;
                while bits >= 8 {
                    out.push(pending as u8);
                    (pending, bits) = (pending >> 8, bits - 8);
                }
            }
        }
        values = &values[len..];
    }
    out
}

fn put_varint(mut value: usize, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}
