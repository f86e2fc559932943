//! Changes in an object store. Nothing there tells that a process has ended, so a change rewrites
//! its marker as it uploads, and one whose marker has grown old is taken for dead.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use colfold_files::Scratch;
use colfold_files::marker::{ChangeId, MarkerSource};
use colfold_reader::{Error, Result};
use futures::{StreamExt, stream};
use object_store::PutMode;

use super::backend::{LONGEST_SLEEP, Liveness, StagedFile, StepHook, Workspace};
use crate::object::Object;
use crate::overlap::overlapped;
use crate::remote_folder::RemoteFolder;
use crate::runtime::wait;
use crate::table_file::TableFile;
use crate::upload::Upload;

const HEARTBEAT: Duration = Duration::from_secs(60);
/// A larger file goes up alone, which bounds the memory for uploads.
const CHUNK_BYTES: u64 = 4 << 20;

pub(super) struct ObjectWorkspace {
    folder: RemoteFolder,
    id: ChangeId,
    scratch: Scratch,
}

impl ObjectWorkspace {
    pub fn begin(folder: RemoteFolder, temp_dir: Option<&Path>) -> Result<ObjectWorkspace> {
        Ok(ObjectWorkspace { folder, id: ChangeId::fresh(), scratch: Scratch::new(temp_dir)? })
    }

    fn put(&self, name: &str, bytes: &[u8], mode: PutMode) -> Result<bool> {
        let (remote, bytes) = (self.folder.at(name)?, bytes.to_vec());
        match wait(async move { remote.put(bytes.into(), mode).await }) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
            put => put.map(|()| true).map_err(Error::writing(self.folder.describe(name).as_ref())),
        }
    }

    fn upload(&self, (staged, name): &StagedFile, beat: &dyn Fn() -> Result<()>) -> Result<()> {
        let failed = || Error::writing(self.folder.describe(name).as_ref());
        let file = File::open(staged).map_err(failed())?;
        let mut upload = Upload::to(self.folder.at(name)?);
        let mut chunk = Vec::new();
        while (&file).take(CHUNK_BYTES).read_to_end(&mut chunk).map_err(failed())? > 0 {
            beat()?;
            upload.write_all(&std::mem::take(&mut chunk)).map_err(failed())?;
        }
        upload.commit()
    }
}

impl Workspace for ObjectWorkspace {
    fn id(&self) -> ChangeId {
        self.id
    }

    fn scratch(&self) -> &Path {
        self.scratch.path()
    }

    fn markers(&self) -> &dyn MarkerSource {
        &self.folder
    }

    fn find(&self, name: &str) -> Result<Option<TableFile>> {
        Ok(self.folder.head(name)?.map(|meta| Object::listed(&self.folder.given, meta).into()))
    }

    fn create(&self, name: &str, bytes: &[u8]) -> Result<bool> {
        self.put(name, bytes, PutMode::Create)
    }

    fn publish(&self, files: &[StagedFile], marker: &[u8], step: StepHook) -> Result<()> {
        // Unlike an `Instant`, this counts the time that the machine was suspended.
        let last_beat = Mutex::new(SystemTime::now());
        let beat = || {
            let mut last = last_beat.lock().unwrap_or_else(PoisonError::into_inner);
            if last.elapsed().is_ok_and(|silence| silence < HEARTBEAT) {
                return Ok(());
            }
            let name = self.id.marker();
            if self.folder.head(&name)?.is_none() {
                let cause = io::Error::other("the change stood still, and a compaction cleared it");
                return Err(Error::writing(self.folder.given.name().as_ref())(cause));
            }
            *last = SystemTime::now();
            self.put(&name, marker, PutMode::Overwrite).map(drop)
        };
        let is_small = |(staged, _): &&StagedFile| {
            staged.metadata().is_ok_and(|file| file.len() <= CHUNK_BYTES)
        };
        let (small, large): (Vec<_>, Vec<_>) = files.iter().partition(is_small);
        let upload = |file: &&StagedFile| step().and_then(|()| self.upload(file, &beat));
        overlapped(&small, upload)?;
        large.iter().try_for_each(upload)?;
        beat()
    }

    fn remove(&self, names: &[String], step: &dyn Fn()) -> Result<()> {
        let Some(first) = names.first() else { return Ok(()) };
        step();
        let keys: Vec<_> =
            names.iter().map(|name| Ok(self.folder.at(name)?.key)).collect::<Result<_>>()?;
        let remote = self.folder.given.clone();
        remote.traffic.add_request();
        let removed = wait(async move {
            let mut results = remote.store.delete_stream(stream::iter(keys).map(Ok).boxed());
            while let Some(result) = results.next().await {
                match result {
                    Ok(_) | Err(object_store::Error::NotFound { .. }) => {}
                    Err(error) => return Err(remote.failure(error)),
                }
            }
            Ok(())
        });
        removed.map_err(Error::io(format!("cannot remove {}", self.folder.describe(first))))
    }

    fn examine(&self, other: ChangeId, abandon_after: Duration) -> Result<Liveness> {
        let Some(marker) = self.folder.head(&other.marker())? else { return Ok(Liveness::Gone) };
        let silence = SystemTime::from(marker.last_modified).elapsed().unwrap_or_default();
        Ok(match silence {
            _ if silence < abandon_after => Liveness::Working,
            _ if silence < LONGEST_SLEEP => Liveness::Silent,
            _ => Liveness::Dead,
        })
    }
}
