//! A key in a store, and the wording of that store's failures.

use std::io::{self, ErrorKind};
use std::sync::Arc;

use object_store::path::Path as Key;
use object_store::{ObjectMeta, ObjectStore, ObjectStoreExt, PutMode, PutPayload};

use crate::options::Traffic;

/// The keys that `object_store` has no way to ask for.
pub(crate) const ODD_KEY: &str =
    "a key can't have a control character, or a part between slashes that is empty, . or ..";

tokio::task_local! {
    /// Whether the upload that this task completes must not replace an object.
    pub(crate) static ONLY_IF_ABSENT: bool;
}

/// An object or a prefix in a store.
#[derive(Clone)]
pub(crate) struct Remote {
    pub store: Arc<dyn ObjectStore>,
    /// The scheme and the bucket or host.
    pub root: String,
    pub key: Key,
    /// Whether the URL can only mean a folder.
    pub is_folder: bool,
    /// The parts of the URL that messages leave out, such as a signature.
    pub secrets: Vec<String>,
    pub traffic: Traffic,
}

impl Remote {
    pub fn new(root: &str, store: Arc<dyn ObjectStore>, key: Key) -> Self {
        let root = root.strip_suffix('/').unwrap_or(root).to_owned();
        Self {
            store,
            root,
            key,
            is_folder: false,
            secrets: Vec::new(),
            traffic: Traffic::default(),
        }
    }

    pub fn name(&self) -> String {
        format!("{}/{}", self.root, self.key)
    }

    /// Whether this is a web server, which can neither list nor take uploads.
    pub fn is_web(&self) -> bool {
        self.root.starts_with("http://") || self.root.starts_with("https://")
    }

    pub async fn head(&self) -> io::Result<ObjectMeta> {
        self.traffic.add_request();
        self.store.head(&self.key).await.map_err(|error| self.failure(error))
    }

    /// Writes the object in one request.
    pub async fn put(&self, bytes: PutPayload, mode: PutMode) -> io::Result<()> {
        self.traffic.add_request();
        self.traffic.add_bytes(bytes.content_length());
        let put = self.store.put_opts(&self.key, bytes, mode.into()).await;
        put.map(drop).map_err(|error| self.failure(error))
    }

    /// The error, with the causes that its own message leaves out.
    pub fn failure(&self, error: object_store::Error) -> io::Error {
        use object_store::Error::*;
        let mut message = error.to_string();
        // A listing's errors, and a store's lack of conditional puts, have no variants of their own.
        let kind = match error {
            NotFound { .. } => ErrorKind::NotFound,
            AlreadyExists { .. } => ErrorKind::AlreadyExists,
            PermissionDenied { .. } | Unauthenticated { .. } => ErrorKind::PermissionDenied,
            Generic { .. } if message.contains("403 Forbidden") => ErrorKind::PermissionDenied,
            Generic { .. } if message.contains("501 Not Implemented") => ErrorKind::Unsupported,
            NotImplemented { .. } => ErrorKind::Unsupported,
            InvalidPath { .. } => {
                message = format!("rename the object, as {ODD_KEY}");
                ErrorKind::InvalidFilename
            }
            _ => ErrorKind::Other,
        };
        for cause in causes(&error).map(ToString::to_string) {
            if !message.contains(&cause) {
                message = format!("{message}: {cause}");
            }
        }
        for secret in &self.secrets {
            message = message.replace(secret, "...");
        }
        io::Error::new(kind, message.split_whitespace().collect::<Vec<_>>().join(" "))
    }
}

pub(crate) fn causes(
    error: &object_store::Error,
) -> impl Iterator<Item = &(dyn std::error::Error + 'static)> {
    std::iter::successors(std::error::Error::source(error), |cause| cause.source())
}
