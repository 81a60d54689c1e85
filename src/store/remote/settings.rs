//! The variables that say how to reach a remote.

use std::time::Duration;

use object_store::aws::AmazonS3Builder;
use url::Url;

use super::secrets::Secrets;
use crate::error::{Error, Result};
use crate::text::excerpt;

pub const STALL_VARIABLE: &str = "COVARY_STALL_SECONDS";

/// The value of the first of `names` that has one.
fn variable(names: &[&str]) -> Option<String> {
    let mut values = names.iter().filter_map(|name| std::env::var(name).ok());
    values.find(|value| !value.is_empty())
}

/// How long nothing may move before a request fails.
pub fn stall_limit() -> Result<Duration> {
    let Some(text) = variable(&[STALL_VARIABLE]) else {
        return Ok(Duration::from_secs(60));
    };
    match text.trim().parse().map(Duration::try_from_secs_f64) {
        Ok(Ok(limit)) if !limit.is_zero() => Ok(limit),
        _ => Err(Error::new(format!(
            "{STALL_VARIABLE} must be a positive number, not `{}`",
            excerpt(&text)
        ))),
    }
}

/// A builder with the settings of the standard AWS variables, which are taken one by one.
pub fn s3_builder(secrets: &mut Secrets) -> Result<AmazonS3Builder> {
    let mut builder = with_credentials(AmazonS3Builder::new(), secrets)?;
    if let Some(region) = variable(&["AWS_REGION", "AWS_DEFAULT_REGION"]) {
        builder = builder.with_region(region);
    }
    if let Some(endpoint) = variable(&["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"]) {
        match Url::parse(&endpoint) {
            Ok(url) if url.scheme().starts_with("http") => secrets.add_from(&url),
            _ => {
                return Err(Error::new(
                    "the S3 endpoint must be a URL that starts with https:// or http://",
                ));
            }
        }
        builder = builder.with_endpoint(endpoint);
    }
    Ok(builder)
}

/// The builder is given either keys or the order not to sign, because without both it would ask a
/// cloud's metadata service.
fn with_credentials(builder: AmazonS3Builder, secrets: &mut Secrets) -> Result<AmazonS3Builder> {
    let id = variable(&["AWS_ACCESS_KEY_ID"]);
    let key = variable(&["AWS_SECRET_ACCESS_KEY"]);
    let token = variable(&["AWS_SESSION_TOKEN"]);
    for secret in [&id, &key, &token].into_iter().flatten() {
        secrets.add(secret);
    }
    let anonymous = variable(&["AWS_SKIP_SIGNATURE"]).unwrap_or_default();
    if anonymous == "1" || anonymous.eq_ignore_ascii_case("true") {
        return Ok(builder.with_skip_signature(true));
    }
    let Some((id, key)) = id.zip(key) else {
        return Err(Error::new(
            "there are no S3 credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, \
             or AWS_SKIP_SIGNATURE=true for a public bucket",
        ));
    };
    let builder = builder.with_access_key_id(id).with_secret_access_key(key);
    Ok(match token {
        Some(token) => builder.with_token(token),
        None => builder,
    })
}
