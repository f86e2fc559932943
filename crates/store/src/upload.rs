//! An object that appears whole or not at all.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;
use std::{fmt, mem};

use colfold_reader::{Error, Result};
use object_store::path::Path as Key;
use object_store::{MultipartUpload, ObjectStore, ObjectStoreExt, PutMode, PutPayload};

use crate::location::Location;
use crate::options::Options;
use crate::remote::{ONLY_IF_ABSENT, Remote};
use crate::runtime::{Pending, wait};

/// S3 takes 10,000 parts, and some stores want them all of one size.
const PART_BYTES: usize = 16 << 20;
const PARTS_UNDER_WAY: usize = 4;

/// A sink that becomes an object on [`commit`](Self::commit), replacing any that is there.
///
/// If a write fails, or the upload is dropped first, the store is left as it was. Writing,
/// committing and dropping all block.
pub struct Upload {
    remote: Remote,
    buffer: Vec<u8>,
    /// Started by the first full part; a smaller object takes one request.
    multipart: Option<Box<dyn MultipartUpload>>,
    parts: VecDeque<Pending<()>>,
    failed: bool,
}

/// An upload through the caller's client. `root` is the scheme and bucket, for messages.
pub fn upload(root: &str, store: Arc<dyn ObjectStore>, key: Key) -> Upload {
    Upload::to(Remote::new(root, store, key))
}

impl Upload {
    /// Prepares an upload to an `s3://`, `gs://` or `az://` URL. Nothing is sent yet.
    pub fn create(url: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let refuse =
            |name: String, cause| Err(Error::Usage(format!("cannot upload to {name}: {cause}")));
        match Location::parse(url.as_ref(), options)? {
            Location::Local(path) => refuse(path.display().to_string(), "it is a local path"),
            Location::Remote(remote) if remote.is_web() => {
                refuse(remote.name(), "a web server is only read; use s3://, gs:// or az://")
            }
            Location::Remote(remote) if remote.is_folder => {
                refuse(remote.name(), "it names a folder; add a file name")
            }
            Location::Remote(remote) => Ok(Self::to(remote)),
        }
    }

    pub(crate) fn to(remote: Remote) -> Self {
        Self { remote, buffer: Vec::new(), multipart: None, parts: VecDeque::new(), failed: false }
    }

    /// Sends the rest, and makes the object visible.
    pub fn commit(self) -> Result<()> {
        self.commit_as(false)
    }

    /// As [`commit`](Self::commit), but fails with [`Error::Exists`] rather than replace an object.
    /// The store decides that, so of two uploads at once only one succeeds.
    pub fn commit_new(self) -> Result<()> {
        self.commit_as(true)
    }

    fn commit_as(mut self, only_if_absent: bool) -> Result<()> {
        let location = self.remote.name();
        self.finish(only_if_absent).map_err(|cause| match cause.kind() {
            ErrorKind::AlreadyExists if only_if_absent => Error::Exists { location },
            _ => Error::io(format!("cannot upload {location}"))(cause),
        })
    }

    fn finish(&mut self, only_if_absent: bool) -> io::Result<()> {
        self.check()?;
        let remote = self.remote.clone();
        if self.multipart.is_some() && !self.buffer.is_empty() {
            self.send_part()?;
        }
        self.wait_for_parts(0)?;
        let (multipart, rest) = (self.multipart.take(), mem::take(&mut self.buffer));
        wait(async move {
            let Some(mut multipart) = multipart else {
                return put(&remote, rest.into(), only_if_absent).await;
            };
            let result = complete(&remote, &mut *multipart, only_if_absent).await;
            if result.is_err() {
                let _ = multipart.abort().await;
            }
            result
        })
    }

    fn check(&self) -> io::Result<()> {
        if self.failed { Err(io::Error::other("an earlier write failed")) } else { Ok(()) }
    }

    fn send_part(&mut self) -> io::Result<()> {
        self.wait_for_parts(PARTS_UNDER_WAY - 1)?;
        let started = self.multipart.take();
        let (remote, part) = (self.remote.clone(), mem::take(&mut self.buffer));
        remote.traffic.add_request();
        remote.traffic.add_bytes(part.len());
        let (multipart, pending) = wait(async move {
            let mut multipart = match started {
                Some(multipart) => multipart,
                None => {
                    remote.traffic.add_request();
                    let started = remote.store.put_multipart(&remote.key).await;
                    started.map_err(|error| remote.failure(error))?
                }
            };
            let sent = multipart.put_part(part.into());
            let sent = async move { sent.await.map_err(|error| remote.failure(error)) };
            Ok((multipart, Pending::start(sent)?))
        })?;
        self.multipart = Some(multipart);
        self.parts.push_back(pending);
        Ok(())
    }

    fn wait_for_parts(&mut self, left: usize) -> io::Result<()> {
        while self.parts.len() > left {
            self.parts.pop_front().map_or(Ok(()), Pending::wait)?;
        }
        Ok(())
    }
}

async fn put(remote: &Remote, bytes: PutPayload, only_if_absent: bool) -> io::Result<()> {
    if only_if_absent {
        match remote.put(bytes.clone(), PutMode::Create).await {
            Err(error) if error.kind() == ErrorKind::Unsupported => check_absent(remote).await?,
            result => return result,
        }
    }
    remote.put(bytes, PutMode::Overwrite).await
}

async fn complete(
    remote: &Remote,
    parts: &mut dyn MultipartUpload,
    only_if_absent: bool,
) -> io::Result<()> {
    // Not every client can make this request conditional.
    if only_if_absent {
        check_absent(remote).await?;
    }
    remote.traffic.add_request();
    let completed = ONLY_IF_ABSENT.scope(only_if_absent, parts.complete()).await;
    if only_if_absent && completed.is_err() {
        check_absent(remote).await?;
    }
    completed.map(drop).map_err(|error| remote.failure(error))
}

async fn check_absent(remote: &Remote) -> io::Result<()> {
    match remote.head().await {
        Ok(_) => Err(ErrorKind::AlreadyExists.into()),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        Err(error) => Err(error),
    }
}

impl io::Write for Upload {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.check()?;
        if self.buffer.len() == PART_BYTES {
            self.send_part().map_err(|error| {
                self.failed = true;
                io::Error::new(error.kind(), format!("{}: {error}", self.remote.name()))
            })?;
        }
        let taken = bytes.len().min(PART_BYTES - self.buffer.len());
        self.buffer.extend_from_slice(&bytes[..taken]);
        Ok(taken)
    }

    /// Sends nothing, as a store takes only whole parts.
    fn flush(&mut self) -> io::Result<()> {
        self.check()
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        let Some(mut multipart) = self.multipart.take() else { return };
        // A part that lands after the abort would be kept, and billed.
        for part in self.parts.drain(..) {
            let _ = part.wait();
        }
        // If this fails too, parts remain, but they are no object.
        let _ = wait(async move { Ok(multipart.abort().await?) });
    }
}

impl fmt::Debug for Upload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Upload").field(&self.remote.name()).finish()
    }
}
