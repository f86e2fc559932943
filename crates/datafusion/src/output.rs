//! Where new files go.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use colfold::Error;
use colfold::store::internal::upload;
use colfold::store::{NewFile, Options, is_url};
use datafusion::error::Result;
use object_store::ObjectStore;
use object_store::path::Path as Key;

use crate::external;
use crate::files::local_path;

/// What the keys of new files are relative to.
#[derive(Clone)]
pub enum Root {
    /// One of the session's stores, and its URL.
    Store(String, Arc<dyn ObjectStore>),
    /// A table's folder, which the session may have no store for.
    Folder(PathBuf, Options),
}

impl Root {
    /// This blocks.
    pub fn create(self, key: Key) -> Result<SharedOutput> {
        let output = match self {
            Self::Store(url, store) => match local_path(&store, &key)? {
                Some(path) => create_with_folders(&path),
                None => Ok(upload(&url, store, key).into()),
            },
            Self::Folder(url, options) if is_url(&url) => {
                let url = format!("{}/{key}", url.to_string_lossy().trim_end_matches('/'));
                NewFile::create(url, true, &options)
            }
            Self::Folder(path, _) => create_with_folders(&path.join(key.as_ref())),
        };
        Ok(SharedOutput(Arc::new(Mutex::new(Some(output.map_err(external)?)))))
    }
}

fn create_with_folders(path: &Path) -> colfold::Result<NewFile> {
    if let Some(folder) = path.parent() {
        let context = format!("cannot create {}", folder.display());
        std::fs::create_dir_all(folder).map_err(Error::io(context))?;
    }
    NewFile::create(path, true, &Options::new())
}

/// Clones share the file, so that a writer can own one while another is kept to commit.
#[derive(Clone)]
pub struct SharedOutput(Arc<Mutex<Option<NewFile>>>);

impl SharedOutput {
    /// This blocks.
    pub fn commit(self) -> Result<()> {
        self.lock().take().map_or(Ok(()), NewFile::commit).map_err(external)
    }

    fn lock(&self) -> MutexGuard<'_, Option<NewFile>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn with<T>(&self, work: impl FnOnce(&mut NewFile) -> io::Result<T>) -> io::Result<T> {
        self.lock().as_mut().map_or_else(|| Err(io::Error::other("the file was committed")), work)
    }
}

impl Write for SharedOutput {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.with(|output| output.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.with(NewFile::flush)
    }
}
