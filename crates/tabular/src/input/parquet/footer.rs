//! Loads a footer, and mends what some writers get wrong in it.

use std::ops::Range;
use std::sync::Arc;

use parquet::basic::CompressionCodec;
use parquet::column::page::PageReader;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::SchemaDescriptor;

use super::{thrift, wide_deltas};
use crate::error::Fault;
use crate::guard::guarded;
use crate::stored::Window;

pub(super) const DAMAGED: &str = "cannot read this Parquet file, which may be damaged or cut short";

/// An open file, with its metadata.
#[derive(Clone)]
pub(super) struct ParquetFooter {
    file: Arc<Window>,
    pub metadata: Arc<ParquetMetaData>,
}

impl ParquetFooter {
    pub fn leaves(&self) -> &SchemaDescriptor {
        self.metadata.file_metadata().schema_descr()
    }

    pub fn groups(&self) -> &[RowGroupMetaData] {
        self.metadata.row_groups()
    }

    /// The rows of the row groups, as some writers put zero for the file's own count.
    pub fn rows(&self) -> u64 {
        self.rows_in(0..self.groups().len())
    }

    pub fn rows_in(&self, groups: Range<usize>) -> u64 {
        let rows = self.groups()[groups].iter().map(|group| group.num_rows() as u64);
        rows.fold(0, u64::saturating_add)
    }

    pub fn created_by(&self) -> &str {
        self.metadata.file_metadata().created_by().unwrap_or_default()
    }

    /// The value of a key in the file's metadata, which is empty if the key stands alone.
    pub fn value(&self, key: &str) -> Option<&str> {
        let pairs = self.metadata.file_metadata().key_value_metadata()?;
        pairs.iter().rfind(|pair| pair.key == key).map(|pair| pair.value.as_deref().unwrap_or(""))
    }

    pub fn pages(&self, group: usize, leaf: usize) -> Result<Box<dyn PageReader>, ParquetError> {
        let group = &self.groups()[group];
        let (mut chunk, rows) = (group.column(leaf).clone(), group.num_rows() as usize);
        // Some writers put zero for the offset of a dictionary page that isn't there.
        if chunk.dictionary_page_offset() == Some(0) {
            chunk = chunk.into_builder().set_dictionary_page_offset(None).build()?;
        }
        let pages = SerializedPageReader::new(self.file.clone(), &chunk, rows, None)?;
        wide_deltas::mended(Box::new(pages), &chunk, self.created_by())
    }
}

pub(super) fn load(file: &Window, notes: &mut Vec<String>) -> Result<ParquetFooter, Fault> {
    if file.read_range(file.len().saturating_sub(4), 4)? == b"PARE" {
        return Err(Fault::new("this Parquet file is encrypted, which colfold can't read"));
    }
    let metadata = guarded(|| Ok(ParquetMetaDataReader::new().parse_and_finish(file)?))
        .or_else(|fault| guarded(|| load_mended(file, notes).ok_or(fault)))
        .map_err(|fault| fault.within(DAMAGED))?;
    for chunk in metadata.row_groups().iter().flat_map(RowGroupMetaData::columns) {
        let obstacle = if chunk.compression_codec() == CompressionCodec::LZO {
            "is compressed with LZO"
        } else if chunk.file_path().is_some_and(|path| !path.is_empty())
            && chunk.byte_range().0.saturating_add(chunk.byte_range().1) > file.len()
        {
            "is kept in another file"
        } else {
            continue;
        };
        let name = chunk.column_path().string();
        return Err(Fault::new(format!("column {name:?} {obstacle}, which colfold can't read")));
    }
    Ok(ParquetFooter { file: Arc::new(file.clone()), metadata: Arc::new(metadata) })
}

fn load_mended(file: &Window, notes: &mut Vec<String>) -> Option<ParquetMetaData> {
    let end = file.len().checked_sub(8)?;
    let len = u32::from_le_bytes(file.read_range(end, 4).ok()?.try_into().ok()?);
    let mut footer = file.read_range(end.checked_sub(len.into())?, len as usize).ok()?;
    let mended = thrift::mend(&mut footer)?;
    let metadata = ParquetMetaDataReader::decode_metadata(&footer).ok()?;
    if mended.binary_metadata {
        notes.push("its metadata has bytes that are not UTF-8, which are read as \"?\"".into());
    }
    Some(metadata)
}
