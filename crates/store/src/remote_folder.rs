//! A prefix in an object store, as a table's folder.

use std::collections::HashSet;
use std::io::{self, ErrorKind};
use std::path::Path;

use colfold_files::hive::table_root;
use colfold_files::lakehouse::{LOG_FOLDERS, format_of, refusal};
use colfold_files::marker::MarkerSource;
use colfold_files::names::{is_hidden, natural_key};
use colfold_files::snapshot::snapshot;
use colfold_files::walk::unless_absent;
use colfold_reader::{Error, Result};
use futures::{StreamExt, TryStreamExt};
use object_store::path::Path as Key;
use object_store::{ObjectMeta, ObjectStoreExt};

use crate::object::Object;
use crate::overlap::overlapped;
use crate::remote::Remote;
use crate::runtime::wait;
use crate::table_file::TableFile;

/// The keys of a log's folder that are looked at: one page of a listing.
const LOG_KEYS: usize = 1000;

#[derive(Clone)]
pub(crate) struct RemoteFolder {
    pub given: Remote,
    /// The nearest prefix at or above it that is not a partition: empty, or ending in `/`.
    root: String,
    /// The way from the root to it.
    pub within: String,
}

impl RemoteFolder {
    pub fn new(given: Remote) -> RemoteFolder {
        let prefix: String = given.key.parts().map(|part| format!("{}/", part.as_ref())).collect();
        let (root, within) = prefix.split_at(table_root(&prefix).len());
        RemoteFolder { root: root.into(), within: within.into(), given }
    }

    /// The object or prefix with this name below the root.
    pub fn at(&self, name: &str) -> Result<Remote> {
        self.at_key(&format!("{}{name}", self.root))
    }

    fn at_key(&self, key: &str) -> Result<Remote> {
        let invalid = |cause| Error::Usage(format!("{}: {cause}", self.given.name()));
        Ok(Remote {
            key: Key::parse(key).map_err(invalid)?,
            is_folder: false,
            ..self.given.clone()
        })
    }

    /// The table's files at one moment, in natural order, each with its name from the root.
    pub fn files(&self) -> Result<Vec<(String, TableFile)>> {
        let mut files = snapshot(self, &self.within, || self.list())?;
        if files.iter().any(|(name, _)| !name.ends_with(".cfd")) {
            self.refuse_lakehouse_above()?;
        }
        files.sort_by_cached_key(|(name, _)| name.split('/').map(natural_key).collect::<Vec<_>>());
        Ok(files)
    }

    fn list(&self) -> Result<Vec<(String, TableFile)>> {
        let objects =
            keys_below(self.given.clone(), usize::MAX).map_err(Error::io(self.given.name()))?;
        // Some tools keep an empty object for each folder, whose last `/` the client drops.
        let keys = objects.iter().map(|object| object.location.as_ref());
        let folders: HashSet<&str> =
            keys.flat_map(|key| key.match_indices('/').map(|(slash, _)| &key[..slash])).collect();
        let prefix = format!("{}{}", self.root, self.within);
        let mut files = Vec::new();
        for object in &objects {
            let key = object.location.as_ref();
            let Some(below) = key.strip_prefix(&prefix) else { continue };
            let parts: Vec<&str> = below.split('/').collect();
            let hidden = parts.iter().position(|part| is_hidden(part.as_bytes()));
            for (depth, pair) in
                parts.windows(2).enumerate().take(hidden.map_or(usize::MAX, |at| at + 1))
            {
                if let Some(format) = format_of(pair[0], pair[1]) {
                    let table =
                        self.at_key(&format!("{prefix}{}", parts[..depth].join("/")))?.name();
                    return Err(refusal(table.as_ref(), table.as_ref(), format));
                }
            }
            if hidden.is_none() && (object.size > 0 || !folders.contains(key)) {
                let file = Object::listed(&self.given, object.clone());
                files.push((format!("{}{below}", self.within), file.into()));
            }
        }
        Ok(files)
    }

    fn refuse_lakehouse_above(&self) -> Result<()> {
        let key = self.given.key.as_ref();
        let ends = key.match_indices('/').map(|(slash, _)| slash + 1);
        let tables = ends.chain((!key.is_empty()).then_some(0)).map(|end| &key[..end]);
        let logs: Vec<_> = tables.flat_map(|table| LOG_FOLDERS.map(|log| (table, log))).collect();
        let check = |&(table, log): &(&str, &str)| {
            let folder = self.at_key(&format!("{table}{log}"))?;
            let (name, depth) = (folder.name(), folder.key.parts_count());
            let objects = or_forbidden(keys_below(folder, LOG_KEYS)).map_err(Error::io(name))?;
            let format =
                |object: &ObjectMeta| format_of(log, object.location.parts().nth(depth)?.as_ref());
            let Some(format) = objects.iter().find_map(format) else { return Ok(()) };
            Err(refusal(Path::new(&self.given.name()), self.at_key(table)?.name().as_ref(), format))
        };
        overlapped(&logs, check).map(drop)
    }

    /// What the store says of an object, if it is there.
    pub fn head(&self, name: &str) -> Result<Option<ObjectMeta>> {
        let remote = self.at(name)?;
        unless_absent(wait(async move { remote.head().await }))
            .map_err(Error::io(self.describe(name)))
    }
}

impl MarkerSource for RemoteFolder {
    fn describe(&self, name: &str) -> String {
        format!("{}/{}{name}", self.given.root, self.root)
    }

    fn names_in(&self, folder: &str) -> Result<Vec<String>> {
        let listed = keys_below(self.at(folder)?, usize::MAX);
        let listed = if self.within.is_empty() { listed } else { or_forbidden(listed) };
        let objects = listed.map_err(Error::io(self.describe(folder)))?;
        Ok(objects.iter().filter_map(|object| Some(object.location.filename()?.into())).collect())
    }

    fn read(&self, name: &str) -> Result<Option<Vec<u8>>> {
        let remote = self.at(name)?;
        remote.traffic.add_request();
        let bytes = wait(async move {
            let fetched = async { remote.store.get(&remote.key).await?.bytes().await };
            fetched.await.map(Vec::from).map_err(|error| remote.failure(error))
        });
        unless_absent(bytes).map_err(Error::io(self.describe(name)))
    }
}

fn keys_below(remote: Remote, most: usize) -> io::Result<Vec<ObjectMeta>> {
    remote.traffic.add_request();
    wait(async move {
        let objects = remote.store.list(Some(&remote.key)).take(most).try_collect().await;
        objects.map_err(|error| remote.failure(error))
    })
}

/// Whoever may read one prefix need not be allowed to list those around it.
fn or_forbidden(listed: io::Result<Vec<ObjectMeta>>) -> io::Result<Vec<ObjectMeta>> {
    match listed {
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(Vec::new()),
        listed => listed,
    }
}
