//! Loads a footer, and mends what some writers get wrong in it.

use std::sync::Arc;

use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::file::metadata::{
    ColumnChunkMetaData, FileMetaData, ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData,
};

use super::DAMAGED;
use super::thrift::hide_clashing_fields;
use crate::error::Fault;
use crate::guard::guarded;
use crate::input::stored::Window;

pub(super) fn load(file: &Window) -> Result<ArrowReaderMetadata, Fault> {
    let as_written = guarded(|| Ok(ArrowReaderMetadata::load(file, ArrowReaderOptions::new())?));
    guarded(|| without_false_zeros(as_written.or_else(|fault| load_mended(file).ok_or(fault))?))
        .map_err(|fault| fault.within(DAMAGED))
}

fn load_mended(file: &Window) -> Option<ArrowReaderMetadata> {
    let end = file.len().checked_sub(8)?;
    let len = u32::from_le_bytes(file.read_range(end, 4).ok()?.try_into().ok()?);
    let mut footer = file.read_range(end.checked_sub(len.into())?, len as usize).ok()?;
    hide_clashing_fields(&mut footer).then_some(())?;
    let metadata = ParquetMetaDataReader::decode_metadata(&footer).ok()?;
    ArrowReaderMetadata::try_new(Arc::new(metadata), ArrowReaderOptions::new()).ok()
}

/// Some writers put zero for the file's row count or for an absent dictionary page's offset,
/// and the reader would take their word.
fn without_false_zeros(loaded: ArrowReaderMetadata) -> Result<ArrowReaderMetadata, Fault> {
    let (file, groups) = (loaded.metadata().file_metadata(), loaded.metadata().row_groups());
    let rows = groups.iter().map(RowGroupMetaData::num_rows).fold(0, i64::saturating_add);
    let at_zero = |column: &ColumnChunkMetaData| column.dictionary_page_offset() == Some(0);
    if rows <= file.num_rows() && !groups.iter().flat_map(RowGroupMetaData::columns).any(at_zero) {
        return Ok(loaded);
    }
    let mut groups = groups.to_vec();
    for column in
        groups.iter_mut().flat_map(RowGroupMetaData::columns_mut).filter(|column| at_zero(column))
    {
        *column = column.clone().into_builder().set_dictionary_page_offset(None).build()?;
    }
    let file = FileMetaData::new(
        file.version(),
        rows,
        file.created_by().map(str::to_owned),
        file.key_value_metadata().cloned(),
        file.schema_descr_ptr(),
        file.column_orders().cloned(),
    );
    let metadata = Arc::new(ParquetMetaData::new(file, groups));
    Ok(ArrowReaderMetadata::try_new(metadata, ArrowReaderOptions::new())?)
}
