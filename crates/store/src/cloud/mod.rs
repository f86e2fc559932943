//! A client for each kind of URL.

mod settings;
mod transport;

use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::http::HttpBuilder;
use object_store::{ClientConfigKey, ClientOptions, ObjectStore, RetryConfig};

use crate::options::Options;
use transport::{Connector, PATIENCE};

/// `url` names a bucket, or on a web server the one file to read.
pub(crate) fn connect(
    scheme: &str,
    url: &str,
    options: &Options,
) -> Result<Arc<dyn ObjectStore>, String> {
    // This fails only if the program has chosen a provider already, which then serves.
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds far faster")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    // Only silence ends a request, and only their number ends retries, however slow the link is.
    let client = ClientOptions::new().with_timeout_disabled().with_read_timeout(PATIENCE);
    let client = client.with_allow_http(scheme == "http");
    let mut retry = RetryConfig { retry_timeout: Duration::MAX, ..RetryConfig::default() };
    retry.max_retries = options.retries.unwrap_or(retry.max_retries);

    // The four builders have the same methods but share no trait.
    macro_rules! build {
        ($builder:ty, $key:ty, $rules:expr, $connector:expr) => {{
            let settings = $rules.merge::<$key>(std::env::vars_os(), &options.config);
            let unknown = |key| format!("{key:?} is not a setting for {scheme}:// URLs");
            let settings = settings.map_err(unknown)?;
            let mut connector = $connector;
            let is_disabled = |(key, value): &($key, String)| {
                key.as_ref() == "aws_conditional_put" && value == "disabled"
            };
            connector.completes_conditionally &= !settings.iter().any(is_disabled);
            let builder = <$builder>::new().with_url(url).with_retry(retry);
            let builder = builder.with_client_options(client).with_http_connector(connector);
            let builder =
                settings.into_iter().fold(builder, |all, (key, value)| all.with_config(key, value));
            Ok(Arc::new(builder.build().map_err(|error| error.to_string())?))
        }};
    }
    let bucket = |completes_conditionally| Connector { exact: None, completes_conditionally };
    match scheme {
        "s3" | "s3a" => build!(AmazonS3Builder, AmazonS3ConfigKey, settings::S3, bucket(true)),
        "gs" => build!(GoogleCloudStorageBuilder, GoogleConfigKey, settings::GCS, bucket(false)),
        "az" | "azure" | "abfs" | "abfss" => {
            build!(MicrosoftAzureBuilder, AzureConfigKey, settings::AZURE, bucket(true))
        }
        "http" | "https" => {
            let file = Connector { exact: Some(url.into()), completes_conditionally: false };
            build!(HttpBuilder, ClientConfigKey, settings::WEB, file)
        }
        _ => Err("the URLs that colfold knows start with s3://, gs://, az:// or https://".into()),
    }
}
