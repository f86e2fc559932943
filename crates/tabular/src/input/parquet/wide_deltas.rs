//! DuckDB's delta-coded pages of 32-bit integers.
//!
//! Parquet has differences wrap around at 32 bits. DuckDB works them out in 64, so one may need 33,
//! which the `parquet` crate refuses. Such a page is decoded as 64-bit integers, and handed on as a
//! plain page.

use std::iter::Peekable;
use std::sync::Arc;

use parquet::basic::{Encoding, Type as Physical};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::Int64Type;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use crate::types::nodes::leaf_like;

/// The pages of `chunk`, which are `pages`, as the crate can read them.
pub(super) fn mended(
    pages: Box<dyn PageReader>,
    chunk: &ColumnChunkMetaData,
    created_by: &str,
) -> Result<Box<dyn PageReader>> {
    if !created_by.starts_with("DuckDB")
        || chunk.column_type() != Physical::INT32
        || !chunk.encodings_mask().is_set(Encoding::DELTA_BINARY_PACKED)
    {
        return Ok(pages);
    }
    let leaf = chunk.column_descr();
    let node = Arc::new(leaf_like(leaf.self_type(), Physical::INT64).build()?);
    let (definition, repetition) = (leaf.max_def_level(), leaf.max_rep_level());
    let wide = Arc::new(ColumnDescriptor::new(node, definition, repetition, leaf.path().clone()));
    Ok(Box::new(MappedPages(pages.map(move |page| as_plain(page?, &wide)).peekable())))
}

fn as_plain(mut page: Page, wide: &ColumnDescPtr) -> Result<Page> {
    let alone = MappedPages(std::iter::once(Ok(page.clone())).peekable());
    let Page::DataPage {
        buf, encoding: encoding @ Encoding::DELTA_BINARY_PACKED, num_values, ..
    } = &mut page
    else {
        return Ok(page);
    };
    let (mut definitions, mut repetitions, mut values) = Default::default();
    ColumnReaderImpl::<Int64Type>::new(wide.clone(), Box::new(alone)).read_records(
        *num_values as usize + 1,
        Some(&mut definitions),
        Some(&mut repetitions),
        &mut values,
    )?;
    // Each kind of level comes first, after its length, and the reader has checked that it's there.
    let mut end = 0;
    for _ in [wide.max_rep_level(), wide.max_def_level()].iter().filter(|&&most| most > 0) {
        end += 4 + buf[end..].first_chunk().map_or(0, |len| u32::from_le_bytes(*len) as usize);
    }
    let plain = values.iter().flat_map(|&value| (value as i32).to_le_bytes());
    (*buf, *encoding) = (buf[..end].iter().copied().chain(plain).collect(), Encoding::PLAIN);
    Ok(page)
}

/// Pages that are only ever read from the first to the last.
struct MappedPages<I: Iterator>(Peekable<I>);

impl<I: Iterator<Item = Result<Page>>> Iterator for MappedPages<I> {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Result<Page>> {
        self.0.next()
    }
}

impl<I: Iterator<Item = Result<Page>> + Send> PageReader for MappedPages<I> {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        self.next().transpose()
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        Err(ParquetError::General("these pages can't be looked at ahead".into()))
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.get_next_page().map(drop)
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        Ok(self.0.peek().is_none())
    }
}
