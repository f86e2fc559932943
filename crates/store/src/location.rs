//! Tells paths from URLs, and finds the client for a URL.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use colfold_reader::{Error, Result};
use object_store::ObjectStore;
use object_store::path::Path as Key;
use url::{Position, Url};

#[cfg(feature = "cloud")]
use crate::cloud::connect;
use crate::options::Options;
use crate::remote::{ODD_KEY, Remote};
use crate::runtime::wait;

/// Whether `location` starts with a scheme and `://`, and so is not a path.
pub fn is_url(location: impl AsRef<Path>) -> bool {
    as_url(location.as_ref()).is_some()
}

/// Whether there is a file or folder at a path, or an object at a URL.
pub fn exists(location: impl AsRef<Path>, options: &Options) -> Result<bool> {
    match Location::parse(location.as_ref(), options)? {
        Location::Local(path) => path.try_exists().map_err(Error::io(path.display().to_string())),
        Location::Remote(remote) => {
            let name = remote.name();
            match wait(async move { remote.head().await }) {
                Ok(_) => Ok(true),
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
                Err(error) => Err(Error::io(name)(error)),
            }
        }
    }
}

/// A client for the store that a URL is in, or `None` for a path.
pub fn client(location: &Path, options: &Options) -> Result<Option<Arc<dyn ObjectStore>>> {
    Ok(match Location::parse(location, options)? {
        Location::Local(_) => None,
        Location::Remote(remote) => Some(remote.store),
    })
}

/// The scheme, and what follows `://`. One letter is a Windows drive.
fn as_url(location: &Path) -> Option<(&str, &str)> {
    location.to_str()?.split_once("://").filter(|(scheme, _)| {
        scheme.len() > 1 && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric())
    })
}

pub(crate) enum Location {
    Local(PathBuf),
    Remote(Remote),
}

impl Location {
    pub fn parse(location: &Path, options: &Options) -> Result<Self> {
        let Some((scheme, rest)) = as_url(location) else {
            return Ok(Self::Local(location.to_owned()));
        };
        let scheme = scheme.to_ascii_lowercase();
        let text = format!("{scheme}://{rest}");
        let invalid = |cause: &dyn std::fmt::Display| {
            // A password comes before the @, and a signature after the ?.
            let shown = rest.split('?').next().unwrap_or_default();
            let host =
                shown.split('/').next().unwrap_or_default().rfind('@').map_or(0, |at| at + 1);
            Error::Usage(format!("{scheme}://{} is not a valid URL: {cause}", &shown[host..]))
        };
        let (root, endpoint, path, key, secrets) = match scheme.as_str() {
            "file" => {
                let path = Url::parse(&text).map_err(|cause| invalid(&cause))?.to_file_path();
                return path.map(Self::Local).map_err(|()| invalid(&"it names another host"));
            }
            "http" | "https" => {
                let mut url = Url::parse(&text).map_err(|cause| invalid(&cause))?;
                // Requests go to the URL as it is spelled, and the key only names it.
                let key = Key::from_url_path(url.path()).unwrap_or_else(|_| url.path().into());
                url.set_fragment(None);
                let root =
                    format!("{scheme}://{}", &url[Position::BeforeHost..Position::AfterPort]);
                let secrets = [url.query(), url.password()].into_iter().flatten();
                let secrets = secrets.filter(|text| !text.is_empty()).map(str::to_owned).collect();
                (root, url.to_string(), url.path().to_owned(), key, secrets)
            }
            // The key is taken as it is spelled, as the stores' own tools take it.
            _ => {
                let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
                if bucket.is_empty() {
                    return Err(invalid(&"it names no bucket"));
                }
                let root = format!("{scheme}://{bucket}");
                // The client would drop a first `/`, and so reach another object.
                let parsed = Key::parse(key).ok().filter(|_| !key.starts_with('/'));
                (
                    root.clone(),
                    root,
                    key.to_owned(),
                    parsed.ok_or_else(|| invalid(&ODD_KEY))?,
                    Vec::new(),
                )
            }
        };
        let store = match options.stores.iter().rfind(|(own, _)| *own == root) {
            Some((_, store)) => store.clone(),
            None => connect(&scheme, &endpoint, options)
                .map_err(|cause| Error::Usage(format!("{root}: {cause}")))?,
        };
        let is_folder = key.is_root() || path.ends_with('/');
        let traffic = options.traffic();
        Ok(Self::Remote(Remote { store, root, key, is_folder, secrets, traffic }))
    }
}

#[cfg(not(feature = "cloud"))]
fn connect(_: &str, _: &str, _: &Options) -> std::result::Result<Arc<dyn ObjectStore>, String> {
    Err("URLs need the `cloud` feature of colfold-store, or a client in `Options::store`".into())
}
