//! Opens locations as one table, and lists them again if the table changes meanwhile.

use std::collections::HashSet;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use colfold_files::{hive, walk};
use colfold_reader::arrow::datatypes::SchemaRef;
use colfold_reader::{Error, Reader, Result};
use object_store::{ObjectMeta, ObjectStore};

use crate::join::{join, open_stored, partition_fields, schema_models};
use crate::list::{Expansion, list, list_any};
use crate::object::Object;
use crate::options::Options;
use crate::overlap::overlapped;
use crate::remote::Remote;
use crate::table_file::TableFile;

/// How often a table is listed whose files keep going before they are opened.
const LISTINGS: usize = 8;

/// Opens files, folders and URLs as one table.
///
/// The table is the files as they are now. One that is added later is not seen, and an object
/// that is replaced makes reads fail. This blocks, as do the reader's calls.
pub fn open(
    locations: impl IntoIterator<Item = impl AsRef<Path>>,
    options: &Options,
) -> Result<Reader> {
    open_lazily(locations, options)?.open_all()
}

/// As [`open`], but the files of a partitioned table are opened only when a query needs them.
pub fn open_lazily(
    locations: impl IntoIterator<Item = impl AsRef<Path>>,
    options: &Options,
) -> Result<Reader> {
    let (locations, options) = (owned(locations), options.clone());
    let open = move || {
        on_listing(&locations, &options, |files, depth| match files {
            [file] if file.location() == locations[0] => file.open(),
            _ => join_below(files, depth),
        })
    };
    Ok(open()?.relisting(Arc::new(open)))
}

/// The files that [`open`] would join: each one's path or URL, and a reader that has its
/// partition columns.
pub fn open_each(
    locations: impl IntoIterator<Item = impl AsRef<Path>>,
    options: &Options,
) -> Result<Vec<(PathBuf, Reader)>> {
    on_listing(&owned(locations), options, |files, depth| {
        Ok(files
            .iter()
            .map(TableFile::location)
            .zip(join_below(files, depth)?.each_file()?)
            .collect())
    })
}

/// Repeats work that starts by listing a table, if a file of that listing turns out to be gone.
pub fn again_if_gone<T>(mut work: impl FnMut() -> Result<T>) -> Result<T> {
    for _ in 1..LISTINGS {
        match work() {
            Err(error) if is_gone(&error) => {}
            result => return result,
        }
    }
    work()
}

/// Whether the error is that a file is not there.
pub fn is_gone(error: &Error) -> bool {
    matches!(error, Error::Io { source, .. } if source.kind() == ErrorKind::NotFound)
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
        let Expansion { name, files } = list_any(location, options)?;
        if files.first().is_some_and(|file| file.location() == name) {
            return Ok(None);
        }
        let models = schema_models(files.iter());
        let schema = (!models.is_empty()).then(|| open_stored(&models)?.schema()).transpose()?;
        let depth = name.components().count();
        let given: Vec<_> = files.iter().map(|file| hive::parse(&file.folders(depth))).collect();
        let partitions =
            partition_fields(&given).iter().map(|field| field.name().clone()).collect();
        Ok(Some(Self { name, schema, partitions }))
    }
}

/// Opens an object that the caller has found. `root` is the scheme and bucket, for messages.
pub fn open_object(root: &str, store: Arc<dyn ObjectStore>, meta: ObjectMeta) -> Result<Reader> {
    let remote = Remote::new(root, store, meta.location.clone());
    Object::listed(&remote, meta).open()
}

/// The partitions among the first `depth` folders only fill in a column that some files store.
fn join_below(files: &[TableFile], depth: usize) -> Result<Reader> {
    let below = files.iter().flat_map(|file| hive::parse(&file.folders(depth)));
    let keys: HashSet<String> = below.map(|partition| partition.key).collect();
    join(files, |file| file.folders(0), |key| keys.contains(key))
}

fn owned(locations: impl IntoIterator<Item = impl AsRef<Path>>) -> Vec<PathBuf> {
    locations.into_iter().map(|path| path.as_ref().into()).collect()
}

/// Gives `open` the files, and the number of folders that all the locations start with.
fn on_listing<T>(
    locations: &[PathBuf],
    options: &Options,
    open: impl Fn(&[TableFile], usize) -> Result<T>,
) -> Result<T> {
    if locations.is_empty() {
        return Err(Error::Usage("no file, folder or URL was given".into()));
    }
    again_if_gone(|| {
        // A location that is absent stays so, and its error is kept from the retries.
        let listings = match overlapped(locations, |location| list(location, options)) {
            Ok(listings) => listings,
            Err(error) => return Ok(Err(error)),
        };
        let given: Vec<&Path> = listings.iter().map(|listing| listing.name.as_path()).collect();
        let depth = walk::shared_depth(&given);
        let files: Vec<_> = listings.into_iter().flat_map(|listing| listing.files).collect();
        open(&files, depth).map(Ok)
    })?
}
