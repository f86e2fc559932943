//! Sends the requests of a store's client, and adds what `object_store` has no setting for.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;
use std::{io, mem, process};

use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
    ReqwestConnector,
};
use object_store::{ClientConfigKey, ClientOptions};
use reqwest::header::{AUTHORIZATION, HeaderValue, IF_NONE_MATCH};

use crate::remote::ONLY_IF_ABSENT;

/// How long a server may send nothing.
pub const PATIENCE: Duration = Duration::from_secs(30);
/// The HTTP client doesn't tell how a request's body is getting on, so it is given the time that
/// it takes at this many bytes a second. TCP notices a dead peer much sooner.
const SLOWEST_UPLOAD: u64 = 1000;

#[derive(Clone, Debug)]
pub struct Connector {
    /// The URL of every request. A web server may tell `%2F` from `/`, and `object_store` would
    /// decode a path and encode it its own way.
    pub exact: Option<String>,
    /// Whether the last request of an upload in parts can take `If-None-Match`.
    pub completes_conditionally: bool,
}

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let sending = options.clone().with_read_timeout_disabled();
        let [fetching, sending] =
            [options.clone(), sending].map(|options| Pool { options, client: Mutex::default() });
        // Settings that can't work are reported now.
        fetching.client()?;
        Ok(HttpClient::new(Transport { connector: self.clone(), fetching, sending }))
    }
}

#[derive(Debug)]
struct Transport {
    connector: Connector,
    fetching: Pool,
    /// Without a read timeout, which would run while the request's body is still going out.
    sending: Pool,
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let unsent = |error| HttpError::new_boxed(HttpErrorKind::Unknown, error);
        if let Some(url) = &self.connector.exact {
            *request.uri_mut() = url.parse().map_err(|error| unsent(Box::new(error)))?;
        }
        if self.connector.completes_conditionally && must_not_replace(&request) {
            request.headers_mut().insert(IF_NONE_MATCH, HeaderValue::from_static("*"));
        }
        let bytes = request.body().content_length() as u64;
        let pool = if bytes == 0 { &self.fetching } else { &self.sending };
        let client = pool.client().map_err(|error| unsent(Box::new(error)))?;
        if bytes == 0 || pool.options.get_config_value(&ClientConfigKey::Timeout).is_some() {
            return client.execute(request).await;
        }
        let allowed = 4 * PATIENCE + Duration::from_secs(bytes / SLOWEST_UPLOAD);
        let late =
            |_| HttpError::new(HttpErrorKind::Timeout, io::Error::from(io::ErrorKind::TimedOut));
        tokio::time::timeout(allowed, client.execute(request)).await.map_err(late)?
    }
}

/// Whether this completes an upload in parts that is to make a new object. Azure's shared keys sign
/// the header, which therefore can't be added here.
fn must_not_replace(request: &HttpRequest) -> bool {
    let completes =
        |query: &str| query.starts_with("uploadId=") || query.contains("comp=blocklist");
    let signature = request.headers().get(AUTHORIZATION);
    ONLY_IF_ABSENT.try_with(|only| *only) == Ok(true)
        && request.uri().query().is_some_and(completes)
        && !signature.is_some_and(|signature| signature.as_bytes().starts_with(b"SharedKey"))
}

/// Connections, and the process that made them.
#[derive(Debug)]
struct Pool {
    options: ClientOptions,
    client: Mutex<Option<(u32, HttpClient)>>,
}

impl Pool {
    fn client(&self) -> object_store::Result<HttpClient> {
        let mut held = self.client.lock().unwrap_or_else(PoisonError::into_inner);
        // A forked child inherits its parent's connections, but not the threads that serve them.
        mem::forget(held.take_if(|(owner, _)| *owner != process::id()));
        if let Some((_, client)) = &*held {
            return Ok(client.clone());
        }
        let client = ReqwestConnector::default().connect(&self.options)?;
        *held = Some((process::id(), client.clone()));
        Ok(client)
    }
}
