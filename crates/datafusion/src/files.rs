//! Opens the files that DataFusion has listed in its own stores.

use std::path::PathBuf;
use std::sync::Arc;

use colfold::Reader;
use datafusion::arrow::datatypes::Field;
use datafusion::datasource::listing::PartitionedFile;
use datafusion::error::Result;
use futures::{StreamExt, TryStreamExt, stream};
use object_store::local::LocalFileSystem;
use object_store::path::Path as Key;
use object_store::{ObjectMeta, ObjectStore};

use crate::{external, unblock};

const FILES_OPENED_AT_ONCE: usize = 16;

/// The path of `key`, if `store` is the plain file system. Any other store is used as a store,
/// since it may confine or redirect what it is asked for.
pub fn local_path(store: &dyn ObjectStore, key: &Key) -> Result<Option<PathBuf>> {
    let local = LocalFileSystem::new();
    let is_plain = store.to_string() == local.to_string();
    Ok(is_plain.then(|| local.path_to_filesystem(key)).transpose()?)
}

/// This blocks.
pub fn open_file(store: Arc<dyn ObjectStore>, object: ObjectMeta) -> Result<Reader> {
    match local_path(&store, &object.location)? {
        Some(path) => Reader::open(path),
        None => colfold::store::internal::open_object(&store.to_string(), store, object),
    }
    .map_err(external)
}

/// `files` as one table, with their partition values as the columns `partitions`.
pub async fn open_files(
    store: &Arc<dyn ObjectStore>,
    files: Vec<PartitionedFile>,
    partitions: Vec<Field>,
) -> Result<Reader> {
    let open = |file: PartitionedFile| {
        let (store, partitions) = (store.clone(), partitions.clone());
        unblock(move || {
            let mut reader = open_file(store, file.object_meta)?;
            for (field, value) in partitions.into_iter().zip(&file.partition_values) {
                let value = value.cast_to(field.data_type())?.to_array()?;
                reader = reader.with_constant(Arc::new(field), value).map_err(external)?;
            }
            Ok(reader)
        })
    };
    let opening: Vec<_> = files.into_iter().map(open).collect();
    let readers = stream::iter(opening).buffered(FILES_OPENED_AT_ONCE).try_collect().await?;
    unblock(move || Reader::concat(readers).map_err(external)).await
}
