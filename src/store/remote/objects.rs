//! S3 and HTTP remotes, through object_store.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::time::Duration;

use futures::{StreamExt, TryStreamExt};
use object_store::aws::AmazonS3Builder;
use object_store::http::HttpBuilder;
use object_store::path::Path;
use object_store::{ClientOptions, GetOptions, GetRange, ObjectStore, ObjectStoreExt, RetryConfig};
use tokio::runtime::Runtime;
use url::Url;

use super::{Backend, Watcher};
use crate::error::{At, Error};
use crate::store::{Blob, Entry};

const PART: u64 = 16 << 20;

pub struct Objects {
    store: Box<dyn ObjectStore>,
    prefix: Path,
    /// S3 can list and take uploads; plain HTTP cannot.
    is_s3: bool,
    /// Text that must not appear in a message.
    secrets: Vec<String>,
    runtime: Runtime,
}

fn variable(names: &[&str]) -> Option<String> {
    names
        .iter()
        .find_map(|name| std::env::var(name).ok().filter(|value| !value.is_empty()))
}

fn client() -> ClientOptions {
    // This fails only if the program has chosen its ciphers already, and then those serve.
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but builds ten times as fast"
    )]
    let _ = rustls::crypto::ring::default_provider().install_default();
    // A large blob may take any time, as long as it keeps coming.
    ClientOptions::new()
        .with_allow_http(true)
        .with_timeout_disabled()
        .with_read_timeout(Duration::from_secs(60))
}

fn retries() -> RetryConfig {
    RetryConfig {
        max_retries: 4,
        retry_timeout: Duration::from_secs(20),
        ..RetryConfig::default()
    }
}

/// The parts of a URL that may be credentials.
fn secrets_in(url: &Url) -> impl Iterator<Item = String> {
    [Some(url.username()), url.password(), url.query()]
        .into_iter()
        .flatten()
        .filter(|part| !part.is_empty())
        .map(String::from)
}

impl Objects {
    /// Takes its settings from the standard AWS variables, one by one. The builder is given either
    /// keys or the order not to sign, because without both it would ask a cloud's metadata service.
    pub fn s3(url: &Url) -> Result<Self, Error> {
        let bucket = url
            .host_str()
            .ok_or_else(|| Error::new("an S3 remote is written s3://bucket/prefix"))?;
        let mut builder = AmazonS3Builder::new()
            .with_bucket_name(bucket)
            .with_client_options(client())
            .with_retry(retries());
        let [id, secret, token] = [
            "AWS_ACCESS_KEY_ID",
            "AWS_SECRET_ACCESS_KEY",
            "AWS_SESSION_TOKEN",
        ]
        .map(|name| variable(&[name]));
        let mut secrets: Vec<String> = [&id, &secret, &token]
            .into_iter()
            .flatten()
            .cloned()
            .collect();
        let anonymous = variable(&["AWS_SKIP_SIGNATURE"])
            .is_some_and(|value| ["true", "1"].contains(&value.to_lowercase().as_str()));
        builder = match (id, secret) {
            _ if anonymous => builder.with_skip_signature(true),
            (Some(id), Some(secret)) => token.into_iter().fold(
                builder
                    .with_access_key_id(id)
                    .with_secret_access_key(secret),
                AmazonS3Builder::with_token,
            ),
            _ => {
                let message = "there are no S3 credentials: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_SKIP_SIGNATURE=true for a public bucket";
                return Err(Error::new(message));
            }
        };
        if let Some(region) = variable(&["AWS_REGION", "AWS_DEFAULT_REGION"]) {
            builder = builder.with_region(region);
        }
        if let Some(endpoint) =
            variable(&["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"])
        {
            let parsed = Url::parse(&endpoint)
                .ok()
                .filter(|url| url.scheme().starts_with("http"));
            secrets.extend(secrets_in(&parsed.ok_or_else(|| {
                Error::new("the S3 endpoint must be a URL that starts with https:// or http://")
            })?));
            builder = builder.with_endpoint(endpoint);
        }
        let prefix =
            Path::from_url_path(url.path()).map_err(|error| Error::new(error.to_string()))?;
        Self::new(
            builder.build().map(|store| Box::new(store) as _),
            prefix,
            true,
            secrets,
        )
    }

    pub fn http(url: &Url) -> Result<Self, Error> {
        let store = HttpBuilder::new()
            .with_url(url.as_str().trim_end_matches('/'))
            .with_client_options(client())
            .with_retry(retries())
            .build();
        Self::new(
            store.map(|store| Box::new(store) as _),
            Path::default(),
            false,
            secrets_in(url).collect(),
        )
    }

    fn new(
        store: object_store::Result<Box<dyn ObjectStore>>,
        prefix: Path,
        is_s3: bool,
        secrets: Vec<String>,
    ) -> Result<Self, Error> {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(2)
            .enable_all()
            .build()
            .map_err(|error| Error::new(error.to_string()))?;
        Ok(Self {
            store: store.map_err(|error| describe(&error, &secrets))?,
            prefix,
            is_s3,
            secrets,
            runtime,
        })
    }

    fn path(&self, name: &str) -> Path {
        self.prefix
            .parts()
            .chain(name.split('/').map(Into::into))
            .collect()
    }

    fn wait<T>(&self, request: impl Future<Output = object_store::Result<T>>) -> Result<T, Error> {
        self.runtime
            .block_on(request)
            .map_err(|error| describe(&error, &self.secrets))
    }

    /// As `wait`, with `None` for an object that does not exist. Hosts that allow no listing answer
    /// "forbidden" for one. A true refusal shows at the format file, which is read first.
    fn find<T>(
        &self,
        entry: Entry,
        request: impl Future<Output = object_store::Result<T>>,
    ) -> Result<Option<T>, Error> {
        self.wait(async {
            match request.await {
                Err(object_store::Error::NotFound { .. }) => Ok(None),
                Err(object_store::Error::PermissionDenied { .. }) if entry != Entry::Format => {
                    Ok(None)
                }
                found => found.map(Some),
            }
        })
    }

    fn check_writable(&self) -> Result<(), Error> {
        self.is_s3.then_some(()).ok_or_else(|| {
            Error::new("an HTTP remote is read-only; push to a folder, and publish that folder")
        })
    }
}

/// The error with its innermost cause, and without secrets.
fn describe(error: &object_store::Error, secrets: &[String]) -> Error {
    let cause = std::iter::successors(Some(error as &dyn std::error::Error), |error| {
        error.source()
    })
    .last()
    .map(ToString::to_string)
    .unwrap_or_default();
    let message = Some(error.to_string())
        .filter(|message| message.contains(&cause))
        .unwrap_or_else(|| format!("{error}: {cause}"));
    let message = secrets
        .iter()
        .fold(message, |message, secret| message.replace(secret, "***"));
    Error::new(
        message
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
            .chars()
            .take(500)
            .collect::<String>(),
    )
}

/// Reads a sequence of chunks.
struct Chunks<F> {
    next: F,
    current: Cursor<Vec<u8>>,
}

impl<F: FnMut() -> io::Result<Option<Vec<u8>>>> Read for Chunks<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.position() == self.current.get_ref().len() as u64 {
            let Some(chunk) = (self.next)()? else {
                return Ok(0);
            };
            self.current = Cursor::new(chunk);
        }
        self.current.read(buffer)
    }
}

impl Backend for Objects {
    fn get(&self, entry: Entry, offset: u64) -> Result<Option<Box<dyn Read + '_>>, Error> {
        let path = self.path(&entry.name());
        let request = |range: Option<GetRange>| {
            self.find(
                entry,
                self.store
                    .get_opts(&path, GetOptions::new().with_range(range)),
            )
        };
        // Simple web servers know no ranges. They send everything, and the start is skipped.
        let (found, skip) = match (offset > 0).then(|| request(Some(GetRange::Offset(offset)))) {
            Some(Ok(found)) => (found, 0),
            _ => (request(None)?, offset),
        };
        let Some(mut stream) = found.map(|found| found.into_stream()) else {
            return Ok(None);
        };
        let next = move || {
            self.wait(stream.try_next())
                .map(|chunk| chunk.map(Vec::from))
                .map_err(io::Error::other)
        };
        let mut reader = Chunks {
            next,
            current: Cursor::default(),
        };
        io::copy(&mut (&mut reader).take(skip), &mut io::sink())
            .map_err(|error| Error::new(error.to_string()))?;
        Ok(Some(Box::new(reader)))
    }

    fn size(&self, entry: Entry) -> Result<Option<u64>, Error> {
        Ok(self
            .find(entry, self.store.head(&self.path(&entry.name())))?
            .map(|found| found.size))
    }

    fn put(&self, entry: Entry, bytes: Vec<u8>) -> Result<(), Error> {
        self.check_writable()?;
        self.wait(self.store.put(&self.path(&entry.name()), bytes.into()))
            .map(drop)
    }

    fn put_blob(
        &self,
        blob: Blob,
        file: &std::path::Path,
        watcher: &dyn Watcher,
    ) -> Result<(), Error> {
        self.check_writable()?;
        // S3 takes at most 10,000 parts.
        let (mut source, length) = (
            watcher.watch(File::open(file).at(file)?),
            PART.max(blob.size.div_ceil(9000)),
        );
        let mut part = || {
            let mut bytes = Vec::new();
            (&mut source)
                .take(length)
                .read_to_end(&mut bytes)
                .at(file)
                .map(|_| bytes)
        };
        if blob.size <= length {
            return self.put(Entry::Blob(blob.digest), part()?);
        }
        let mut upload = self.wait(
            self.store
                .put_multipart(&self.path(&Entry::Blob(blob.digest).name())),
        )?;
        let sent = (0..blob.size.div_ceil(length))
            .try_for_each(|_| self.wait(upload.put_part(part()?.into())));
        sent.and_then(|()| self.wait(upload.complete()).map(drop))
            .inspect_err(|_| _ = self.wait(upload.abort()))
    }

    fn list(&self) -> Result<Option<Vec<Entry>>, Error> {
        const MOST: usize = 10_000_000;
        let entry = |found: object_store::ObjectMeta| {
            Entry::parse(
                found
                    .location
                    .prefix_match(&self.prefix)?
                    .collect::<Path>()
                    .as_ref(),
            )
        };
        let under = |part| {
            self.wait(
                self.store
                    .list(Some(&self.path(part)))
                    .take(MOST)
                    .map_ok(entry)
                    .try_collect::<Vec<_>>(),
            )
        };
        self.is_s3
            .then(|| {
                Ok([under("records")?, under("studies")?]
                    .into_iter()
                    .flatten()
                    .flatten()
                    .collect())
            })
            .transpose()
    }
}
