//! A client for each kind of URL.

use std::sync::Arc;

use object_store::aws::AmazonS3Builder;
use object_store::azure::MicrosoftAzureBuilder;
use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::http::HttpBuilder;
use object_store::{ObjectStore, RetryConfig};

use crate::location::Purpose;
use crate::options::Options;

pub(crate) fn connect(
    scheme: &str,
    url: &str,
    options: &Options,
    purpose: Purpose,
) -> Result<Arc<dyn ObjectStore>, String> {
    // This fails only if the program has chosen a provider already, which then serves.
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds far faster")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let mut retry = RetryConfig::default();
    retry.max_retries = options.retries.unwrap_or(retry.max_retries);

    // The four builders have the same methods but share no trait.
    macro_rules! build {
        ($builder:expr, $prefix:expr) => {{
            let mut builder = $builder.with_url(url).with_retry(retry);
            for (key, value) in settings($prefix, url, options, purpose) {
                let unknown = |_| format!("{key:?} is not a setting for {scheme}:// URLs");
                builder = builder.with_config(key.parse().map_err(unknown)?, value);
            }
            Ok(Arc::new(builder.build().map_err(|error| error.to_string())?))
        }};
    }
    match scheme {
        "s3" | "s3a" => build!(AmazonS3Builder::from_env(), Some("AWS_")),
        "gs" => build!(GoogleCloudStorageBuilder::from_env(), Some("GOOGLE_")),
        "az" | "azure" | "abfs" | "abfss" => {
            build!(MicrosoftAzureBuilder::from_env(), Some("AZURE_"))
        }
        "http" | "https" => build!(HttpBuilder::new(), None),
        _ => Err("the URLs that colfold knows start with s3://, gs://, az:// or https://".into()),
    }
}

/// Our defaults, where the environment variables that start with `prefix` are silent, and then
/// the caller's settings.
fn settings(
    prefix: Option<&str>,
    url: &str,
    options: &Options,
    purpose: Purpose,
) -> Vec<(String, String)> {
    let environment: Vec<(String, String)> = std::env::vars_os()
        .filter_map(|(key, value)| {
            let key = key.to_str()?.strip_prefix(prefix?)?.to_ascii_lowercase();
            Some((key, value.into_string().ok()?))
        })
        .collect();
    let own: Vec<_> =
        options.config.iter().map(|(key, value)| (key.to_lowercase(), value.clone())).collect();

    let mut defaults = Vec::new();
    let is_plain_endpoint = |(key, value): &(String, String)| {
        (key.contains("endpoint") || key.ends_with("base_url")) && value.starts_with("http://")
    };
    if url.starts_with("http://") || environment.iter().chain(&own).any(is_plain_endpoint) {
        defaults.push(("allow_http", "true"));
    }
    // A download resumes after a timeout, but a part must go up whole, on a slow link too.
    if purpose == Purpose::Write {
        defaults.push(("timeout", "10m"));
    }
    defaults.retain(|(key, _)| environment.iter().all(|(set, _)| set != key));
    defaults.into_iter().map(|(key, value)| (key.into(), value.into())).chain(own).collect()
}
