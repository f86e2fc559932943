//! The table that new rows are to join.

use colfold_store::internal::{TableFile, TableFolder};

use crate::{Error, Result};

/// The files of the whole table that `folder` is, or is a partition of.
pub(super) fn files_of_whole(folder: &TableFolder) -> Result<Vec<(String, TableFile)>> {
    match folder.root()?.map(|root| root.files()) {
        // What lies beside the folder is no one table.
        None | Some(Err(Error::Refused(_))) => {
            let from_root = |(name, file)| (format!("{}{name}", folder.within()), file);
            Ok(folder.files()?.into_iter().map(from_root).collect())
        }
        Some(files) => files,
    }
}

/// The columns of the table that rows for `folder` would join: none, if there is no table yet.
#[cfg(feature = "convert")]
pub(crate) fn table_columns(
    folder: &std::path::Path,
    options: &crate::StoreOptions,
) -> Result<arrow::datatypes::SchemaRef> {
    use arrow::datatypes::{Field, Fields, Schema};
    use colfold_files::hive;
    use colfold_store::internal::again_if_gone;

    use super::shape::TableShape;

    let table = TableFolder::at(folder, options)?;
    again_if_gone(|| {
        let files = files_of_whole(&table)?;
        let Some(shape) = TableShape::of(folder, &files)? else {
            return Ok(Schema::empty().into());
        };
        let folders = files.iter().filter_map(|(name, _)| std::path::Path::new(name).parent());
        let partitions = Vec::from_iter(folders.flat_map(hive::parse));
        let keys = hive::types(partitions.iter()).into_iter();
        let unstored = keys.filter(|(name, _)| shape.schema.column_with_name(name).is_none());
        let unstored = unstored.map(|(name, data_type)| Field::new(name, data_type, true).into());
        Ok(Schema::new(Fields::from_iter(shape.schema.fields().iter().cloned().chain(unstored)))
            .into())
    })
}
