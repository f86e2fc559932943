//! A table's columns, which guide the reading of text that is appended to it.

use std::path::Path;

use arrow::datatypes::{Field, Fields, Schema, SchemaRef};
use colfold_files::hive;
use colfold_store::internal::{TableFolder, again_if_gone};

use super::existing::files_of_whole;
use super::shape::TableShape;
use crate::{Result, StoreOptions};

/// The columns of the table that rows for `folder` would join: none, if there is no table yet.
pub(crate) fn table_columns(folder: &Path, options: &StoreOptions) -> Result<SchemaRef> {
    let table = TableFolder::at(folder, options)?;
    again_if_gone(|| {
        let files = files_of_whole(&table)?;
        let Some(TableShape { schema, .. }) = TableShape::of(folder, &files)? else {
            return Ok(Schema::empty().into());
        };
        let folders = files.iter().filter_map(|(name, _)| Path::new(name).parent());
        let partitions = Vec::from_iter(folders.flat_map(hive::parse));
        let keys = hive::types(partitions.iter()).into_iter();
        let unstored = keys.filter(|(name, _)| schema.column_with_name(name).is_none());
        let unstored = unstored.map(|(name, data_type)| Field::new(name, data_type, true).into());
        Ok(Schema::new(Fields::from_iter(schema.fields().iter().cloned().chain(unstored))).into())
    })
}
