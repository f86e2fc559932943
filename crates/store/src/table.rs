//! Files as one table, with the columns that their folders' names give them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use colfold_files::hive::{self, Partition};
use colfold_files::walk;
use colfold_reader::arrow::array::new_null_array;
use colfold_reader::arrow::compute::cast;
use colfold_reader::arrow::datatypes::{DataType, Field, SchemaRef};
use colfold_reader::{Error, Reader, Result};
use object_store::{ObjectMeta, ObjectStore};

use crate::list::{File, Listing, list, list_any};
use crate::object::{CONCURRENCY, Object};
use crate::options::Options;
use crate::remote::Remote;

/// Opens files, folders and URLs as one table.
///
/// The table is the files as they are now. One that is added later is not seen, and an object
/// that is replaced makes reads fail. This blocks, as do the reader's calls.
pub fn open(
    locations: impl IntoIterator<Item = impl AsRef<Path>>,
    options: &Options,
) -> Result<Reader> {
    let mut files = open_each(locations, options)?;
    match files.len() {
        1 => Ok(files.remove(0).1),
        _ => Reader::concat(files.into_iter().map(|(_, reader)| reader).collect()),
    }
}

/// The files that [`open`] would join: each one's path or URL, and a reader that has its
/// partition columns.
pub fn open_each(
    locations: impl IntoIterator<Item = impl AsRef<Path>>,
    options: &Options,
) -> Result<Vec<(PathBuf, Reader)>> {
    let locations: Vec<PathBuf> = locations.into_iter().map(|path| path.as_ref().into()).collect();
    if locations.is_empty() {
        return Err(Error::Usage("no file, folder or URL was given".into()));
    }
    let listings = overlapped(&locations, |location| list(location, options))?;
    let given: Vec<&Path> = listings.iter().map(|listing| listing.name.as_path()).collect();
    let shared = walk::shared_depth(&given);
    let files: Vec<&File> = listings.iter().flat_map(|listing| &listing.files).collect();
    let fields = partition_fields(files.iter().copied(), shared);
    overlapped(&files, |file| {
        Ok((file.name(), with_partitions(file.open()?, &fields, &file.partitions(shared))?))
    })
}

/// What a file must be like to join a folder's table.
pub struct Folder {
    /// The folder's path or URL.
    pub name: PathBuf,
    /// The columns that the files store, unless there is no file yet.
    pub schema: Option<SchemaRef>,
    /// The keys of the partitions' folders, outermost first.
    pub partitions: Vec<String>,
}

impl Folder {
    /// The folder at `location`, or `None` if that is a file.
    pub fn find(location: &Path, options: &Options) -> Result<Option<Self>> {
        let Listing { name, files } = list_any(location, options)?;
        if files.first().is_some_and(|file| file.name() == name) {
            return Ok(None);
        }
        let schema = files.first().map(|file| file.open()?.schema()).transpose()?;
        let fields = partition_fields(files.iter(), name.components().count());
        let partitions = fields.iter().map(|field| field.name().clone()).collect();
        Ok(Some(Self { name, schema, partitions }))
    }
}

/// Opens an object that the caller has found. `root` is the scheme and bucket, for messages.
pub fn open_object(root: &str, store: Arc<dyn ObjectStore>, meta: ObjectMeta) -> Result<Reader> {
    let remote = Remote::new(root, store, meta.location.clone());
    Object::listed(&remote, meta).open()
}

/// A column for each key, in the order first seen.
fn partition_fields<'a>(files: impl Iterator<Item = &'a File>, depth: usize) -> Vec<Arc<Field>> {
    let partitions: Vec<Partition> = files.flat_map(|file| file.partitions(depth)).collect();
    let types = hive::types(partitions.iter());
    let mut fields: Vec<Arc<Field>> = Vec::new();
    for Partition { key, .. } in &partitions {
        if fields.iter().all(|field| field.name() != key) {
            let data_type = types.get(key).cloned().unwrap_or(DataType::Utf8);
            fields.push(Arc::new(Field::new(key, data_type, true)));
        }
    }
    fields
}

fn with_partitions(mut reader: Reader, fields: &[Arc<Field>], own: &[Partition]) -> Result<Reader> {
    for field in fields {
        if reader.schema()?.column_with_name(field.name()).is_some() {
            continue;
        }
        let value = match own.iter().find(|partition| partition.key == *field.name()) {
            Some(partition) => cast(&partition.to_array(), field.data_type())?,
            None => new_null_array(field.data_type(), 1),
        };
        reader = reader.with_constant(field.clone(), value)?;
    }
    Ok(reader)
}

/// Maps in order, on more threads than there are cores, since the work is mostly waiting.
fn overlapped<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let map = |items: &[T]| items.iter().map(&work).collect::<Result<Vec<R>>>();
    if items.len() < 2 {
        return map(items);
    }
    std::thread::scope(|scope| {
        let shares = items.chunks(items.len().div_ceil(CONCURRENCY));
        let threads: Vec<_> = shares.map(|share| scope.spawn(move || map(share))).collect();
        let mut results = Vec::with_capacity(items.len());
        for thread in threads {
            results.extend(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
        }
        Ok(results)
    })
}
