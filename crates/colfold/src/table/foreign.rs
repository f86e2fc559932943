//! Whether a file that another program places itself, as DuckDB does, fits a table.

use std::path::Path;

use arrow::datatypes::{Field, Schema};
use colfold_files::hive;
use colfold_format::metadata::field::{described, joined};
use colfold_store::internal::{TableFolder, again_if_gone};

use super::shape::{TableShape, places};
use crate::{Result, StoreOptions, widened};

/// Fails if the table in `folder` could no longer be read, were another program to put a file with
/// these columns among its own, in the partition `within`.
pub fn check_joins_table(
    folder: &Path,
    within: &str,
    new: &Schema,
    options: &StoreOptions,
) -> Result<()> {
    let table = TableFolder::at(folder, options)?;
    let keys = Vec::from_iter(hive::levels(within.as_ref()).map(|(key, _)| key));
    again_if_gone(|| {
        let files = table.files()?;
        TableShape::of(folder, &files)?.map_or(Ok(()), |shape| {
            if shape.keys != keys {
                return Err(shape.refusal(shape.other_keys(&keys)));
            }
            shape.check_plain_file(new, files.iter().any(|(_, file)| file.part_name().is_some()))
        })
    })
}

impl TableShape {
    /// Readers widen a file to the columns of those that appends have made, if there are any.
    fn check_plain_file(&self, new: &Schema, is_widened: bool) -> Result<()> {
        let (ours, theirs) = (self.schema.fields(), new.fields());
        let is_key = |field: &Field| self.keys.iter().any(|key| key.column == *field.name());
        let refusal = |cause: String| {
            Err(self
                .refusal(cause + "; match the table's columns, or use `colfold convert --append`"))
        };
        for (field, place) in theirs.iter().zip(places(theirs, ours)) {
            let name = field.name();
            let Some(old) = place.map(|place| &ours[place]) else {
                if is_key(field) {
                    continue;
                }
                return refusal(format!("it has no column {name:?}"));
            };
            let (own, other) = (old.data_type(), field.data_type());
            let fits = own == other || is_widened && widened(own, other).as_ref() == Some(own);
            let is_alike = old.extension_type_name() == field.extension_type_name();
            if !fits || !is_alike || joined(old, field).is_none() {
                let (own, other) = (described(old), described(field));
                return refusal(format!(
                    "column {name:?} is {own} in it but {other} in the new rows"
                ));
            }
        }
        let mut lacking =
            ours.iter().zip(places(ours, theirs)).filter(|(_, place)| place.is_none());
        match lacking.find(|(field, _)| !is_key(field) && !is_widened) {
            Some((field, _)) => refusal(format!("the new rows lack its column {:?}", field.name())),
            None => Ok(()),
        }
    }
}
