//! Joins the caller's settings with the environment's.
//!
//! It is not enough that the caller's value for a key wins. A client prefers some keys to others,
//! and would pair the caller's access key with the environment's session token.

use std::ffi::OsString;
use std::str::FromStr;

/// How one kind of store takes its settings. Keys are spelled as `object_store` prints them.
pub struct SettingRules {
    /// What its environment variables start with.
    prefixes: &'static [&'static str],
    /// Ways of saying one thing. If the caller uses one, the environment's others are left out.
    rivals: &'static [&'static [&'static str]],
    /// If the caller gives the first, the environment's second is left out.
    displaces: &'static [(&'static str, &'static str)],
}

pub const S3: SettingRules = SettingRules {
    prefixes: &["AWS_"],
    rivals: &[
        &["aws_endpoint", "aws_endpoint_url_s3"],
        &["aws_region", "aws_default_region"],
        &[
            "aws_access_key_id",
            "aws_web_identity_token_file",
            "aws_container_credentials_relative_uri",
            "aws_container_credentials_full_uri",
            "aws_skip_signature",
        ],
    ],
    displaces: &[
        ("aws_access_key_id", "aws_session_token"),
        ("aws_web_identity_token_file", "aws_secret_access_key"),
        ("aws_container_credentials_relative_uri", "aws_secret_access_key"),
        ("aws_container_credentials_full_uri", "aws_secret_access_key"),
        ("aws_skip_signature", "aws_secret_access_key"),
    ],
};

pub const GCS: SettingRules = SettingRules {
    prefixes: &["GOOGLE_", "SERVICE_ACCOUNT"],
    rivals: &[&[
        "google_service_account",
        "google_service_account_key",
        "google_application_credentials",
        "google_bearer_token",
        "google_skip_signature",
    ]],
    displaces: &[],
};

pub const AZURE: SettingRules = SettingRules {
    prefixes: &["AZURE_", "IDENTITY_ENDPOINT"],
    rivals: &[
        &["azure_storage_endpoint", "azure_storage_use_emulator", "azure_use_fabric_endpoint"],
        &[
            "azure_storage_account_key",
            "azure_storage_sas_key",
            "azure_storage_token",
            "azure_storage_client_secret",
            "azure_federated_token_file",
            "azure_fabric_session_token",
            "azure_use_azure_cli",
            "azure_skip_signature",
        ],
    ],
    displaces: &[],
};

pub const WEB: SettingRules = SettingRules { prefixes: &[], rivals: &[], displaces: &[] };

impl SettingRules {
    /// The settings to apply, in order. The error is a key of `own` that the store doesn't know.
    pub fn merge<K: FromStr + AsRef<str>>(
        &self,
        environment: impl IntoIterator<Item = (OsString, OsString)>,
        own: &[(String, String)],
    ) -> Result<Vec<(K, String)>, String> {
        let parse = |(key, value): &(String, String)| {
            key.to_lowercase().parse().map(|key| (key, value.clone())).map_err(|_| key.clone())
        };
        let own: Vec<(K, String)> = own.iter().map(parse).collect::<Result<_, _>>()?;
        let chosen = || own.iter().filter(|(_, value)| !value.eq_ignore_ascii_case("false"));
        let mut settings: Vec<(K, String)> = (environment.into_iter())
            .filter_map(|(key, value)| Some((key.into_string().ok()?, value.into_string().ok()?)))
            .filter(|(key, _)| self.prefixes.iter().any(|prefix| key.starts_with(prefix)))
            .filter_map(|variable| parse(&variable).ok())
            .filter(|(key, _)| !chosen().any(|(own, _)| self.overrides(own.as_ref(), key.as_ref())))
            .collect();
        settings.extend(own);

        let is_plain_endpoint = |(key, value): &(K, String)| {
            let key = key.as_ref();
            (key.contains("endpoint") || key.ends_with("base_url")) && value.starts_with("http://")
        };
        if settings.iter().any(is_plain_endpoint) {
            settings.insert(0, parse(&("allow_http".into(), "true".into()))?);
        }
        Ok(settings)
    }

    fn overrides(&self, own: &str, other: &str) -> bool {
        self.displaces.contains(&(own, other))
            || self.rivals.iter().any(|keys| keys.contains(&own) && keys.contains(&other))
    }
}

#[cfg(test)]
mod tests {
    use object_store::aws::AmazonS3ConfigKey;
    use object_store::azure::AzureConfigKey;
    use object_store::gcp::GoogleConfigKey;

    use super::*;

    /// The values that are applied, where each key's value is its name.
    fn applied<K: FromStr + AsRef<str>>(
        rules: &SettingRules,
        environment: &str,
        own: &str,
    ) -> String {
        let environment = environment.split(' ').map(|key| (key.into(), key.into()));
        let own: Vec<_> = own.split_whitespace().map(|key| (key.into(), key.into())).collect();
        let merged = rules.merge::<K>(environment, &own).unwrap();
        merged.into_iter().map(|(_, value)| value).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn the_callers_way_of_saying_a_thing_silences_the_environments() {
        let s3 = |environment, own| applied::<AmazonS3ConfigKey>(&S3, environment, own);
        assert_eq!(s3("AWS_ENDPOINT_URL_S3 AWS_REGION TOKEN", "endpoint"), "AWS_REGION endpoint");
        let keys = "AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY AWS_SESSION_TOKEN";
        assert_eq!(s3(keys, ""), keys);
        assert_eq!(s3(keys, "region"), format!("{keys} region"));
        assert_eq!(s3("AWS_SESSION_TOKEN AWS_SKIP_SIGNATURE", "access_key_id"), "access_key_id");
        let key = "service_account_key";
        assert_eq!(
            applied::<GoogleConfigKey>(&GCS, "GOOGLE_SERVICE_ACCOUNT SERVICE_ACCOUNT", key),
            key
        );
        let azure = applied::<AzureConfigKey>(
            &AZURE,
            "AZURE_STORAGE_ACCOUNT_KEY AZURE_STORAGE_ACCOUNT_NAME",
            "sas_token",
        );
        assert_eq!(azure, "AZURE_STORAGE_ACCOUNT_NAME sas_token");
    }

    #[test]
    fn the_rules_spell_keys_as_the_clients_do() {
        fn check<K: FromStr + AsRef<str>>(rules: &SettingRules) {
            let pairs = rules.displaces.iter().flat_map(|(own, other)| [own, other]);
            for key in rules.rivals.iter().copied().flatten().chain(pairs) {
                assert_eq!(key.parse::<K>().ok().as_ref().map(K::as_ref), Some(*key));
            }
        }
        check::<AmazonS3ConfigKey>(&S3);
        check::<GoogleConfigKey>(&GCS);
        check::<AzureConfigKey>(&AZURE);
    }
}
