//! Files as one table, with the columns that their folders' names give them.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use colfold_files::hive::{self, Partition};
use colfold_reader::arrow::array::{ArrayRef, new_null_array};
use colfold_reader::arrow::compute::{CastOptions, cast_with_options};
use colfold_reader::arrow::datatypes::{DataType, Field, FieldRef};
use colfold_reader::{Error, LazyFile, Reader, Result};

use crate::overlap::overlapped;
use crate::table_file::TableFile;

/// One table of what `files` store, without the columns that their folders give.
pub fn open_stored(files: &[TableFile]) -> Result<Reader> {
    join(files, |_| PathBuf::new(), |_| false)
}

/// As [`open_stored`], for files that are all in the partition `folders`. A column that only some of
/// them store has the partition's value in the others.
pub fn open_partition(files: &[TableFile], folders: &str) -> Result<Reader> {
    join(files, |_| folders.into(), |_| false)?.open_all()
}

/// One file for each schema that the names of `files` tell of, the newest first, and one of those
/// whose names tell nothing.
pub fn schema_models<'a>(files: impl Iterator<Item = &'a TableFile>) -> Vec<TableFile> {
    let mut named: Vec<_> = files.map(|file| (file.part_name(), file)).collect();
    named.sort_by_key(|(name, _)| Reverse(name.as_ref().map(|name| name.sequence)));
    let mut seen = HashSet::new();
    named.retain(|(name, _)| seen.insert(name.as_ref().map(|name| name.schema)));
    named.into_iter().map(|(_, file)| file.clone()).collect()
}

/// `folders` gives a file's partitions, and `wants` says whether the one with this key makes a
/// column. It does anyway if some files store that column and some don't.
pub(crate) fn join(
    files: &[TableFile],
    folders: impl Fn(&TableFile) -> PathBuf,
    wants: impl Fn(&str) -> bool,
) -> Result<Reader> {
    let given: Vec<_> = files.iter().map(|file| hive::parse(&folders(file))).collect();
    let (models, mut fields) = (schema_models(files.iter()), partition_fields(&given));
    let may_differ = !fields.is_empty() && models.len() > 1;
    let schemas =
        overlapped(if may_differ { &models } else { &[] }, |model| model.open()?.schema())?;
    fields.retain_mut(|field| {
        let stored: Vec<_> =
            schemas.iter().filter_map(|own| own.field_with_name(field.name()).ok()).collect();
        let partly = stored.first().filter(|_| stored.len() < schemas.len());
        partly.inspect(|stored| *field = Arc::new(Field::clone(stored).with_nullable(true)));
        partly.is_some() || wants(field.name())
    });
    // The reader takes the order of the columns from the least tag, which is thus the newest.
    let ranks: HashMap<u64, usize> =
        models.iter().filter_map(TableFile::part_name).map(|name| name.schema).zip(0..).collect();
    let lazy = |(file, own): (&TableFile, &Vec<Partition>)| {
        let (name, opened) = (file.location().display().to_string(), file.clone());
        let mut lazy = LazyFile::new(name, Arc::new(move || opened.open()));
        for field in &fields {
            // Where files may differ, one outside such a folder may store any values of the column.
            if let Some(value) = value_of(field, own)? {
                lazy = lazy.partition(field.clone(), value);
            } else if ranks.is_empty() {
                lazy = lazy.partition(field.clone(), new_null_array(field.data_type(), 1));
            }
        }
        let Some(name) = file.part_name() else { return Ok(lazy) };
        for (column, seconds) in hive::periods(&folders(file)) {
            lazy = lazy.within(column, seconds);
        }
        let keys: Vec<_> = own.iter().map(|partition| &partition.key).collect();
        Ok(lazy.schema_tag(format!("{:09} {keys:?}", ranks[&name.schema])))
    };
    Reader::lazy(files.iter().zip(&given).map(lazy).collect::<Result<_>>()?)
}

/// A column for each key, in the order first seen.
pub(crate) fn partition_fields(given: &[Vec<Partition>]) -> Vec<FieldRef> {
    let types = hive::types(given.iter().flatten());
    let mut fields: Vec<FieldRef> = Vec::new();
    for Partition { key, .. } in given.iter().flatten() {
        if fields.iter().all(|field| field.name() != key) {
            let data_type = types.get(key).cloned().unwrap_or(DataType::Utf8);
            fields.push(Arc::new(Field::new(key, data_type, true)));
        }
    }
    fields
}

fn value_of(field: &Field, own: &[Partition]) -> Result<Option<ArrayRef>> {
    let Some(partition) = own.iter().find(|partition| partition.key == *field.name()) else {
        return Ok(None);
    };
    let exactly = CastOptions { safe: false, ..CastOptions::default() };
    cast_with_options(&partition.to_array(), field.data_type(), &exactly).map(Some).map_err(
        |cause| {
            Error::Refused(
                format!("a folder's name doesn't fit the column {:?}: {cause}", field.name())
                    .into(),
            )
        },
    )
}
