//! S3 and HTTP remotes, through object_store.

use std::fs::File;
use std::io::{self, Read};
use std::time::Duration;

use futures::{StreamExt, TryStreamExt};
use object_store::http::HttpBuilder;
use object_store::path::Path;
use object_store::{ClientOptions, GetOptions, GetRange, ObjectStore, ObjectStoreExt, RetryConfig};
use tokio::runtime::Runtime;
use url::Url;

use super::backend::Backend;
use super::chunks::Chunks;
use super::secrets::Secrets;
use super::settings::s3_builder;
use super::watcher::Watcher;
use crate::error::{At, Error, Result};
use crate::store::digest::Blob;
use crate::store::layout::Entry;

const PART_BYTES: u64 = 16 << 20;
/// S3 takes at most 10,000.
const MOST_PARTS: u64 = 9000;
const MOST_LISTED: usize = 10_000_000;

pub struct Objects {
    store: Box<dyn ObjectStore>,
    prefix: Path,
    /// S3 can list and take uploads; plain HTTP cannot.
    is_s3: bool,
    secrets: Secrets,
    runtime: Runtime,
}

pub fn read_only() -> Error {
    Error::new("an HTTP remote is read-only; push to a folder, and publish that folder")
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

fn runtime() -> io::Result<Runtime> {
    tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .enable_all()
        .build()
}

fn retries() -> RetryConfig {
    RetryConfig {
        max_retries: 4,
        retry_timeout: Duration::from_secs(20),
        ..RetryConfig::default()
    }
}

impl Objects {
    pub fn s3(url: &Url) -> Result<Self> {
        let Some(bucket) = url.host_str() else {
            return Err(Error::new("an S3 remote is written s3://bucket/prefix"));
        };
        let mut secrets = Secrets::default();
        let store = s3_builder(&mut secrets)?
            .with_bucket_name(bucket)
            .with_client_options(client())
            .with_retry(retries())
            .build()
            .map_err(|error| secrets.describe(&error))?;
        Ok(Self {
            store: Box::new(store),
            prefix: Path::from_url_path(url.path())?,
            is_s3: true,
            secrets,
            runtime: runtime()?,
        })
    }

    pub fn http(url: &Url) -> Result<Self> {
        let mut secrets = Secrets::default();
        secrets.add_from(url);
        let store = HttpBuilder::new()
            .with_url(url.as_str().trim_end_matches('/'))
            .with_client_options(client())
            .with_retry(retries())
            .build()
            .map_err(|error| secrets.describe(&error))?;
        Ok(Self {
            store: Box::new(store),
            prefix: Path::default(),
            is_s3: false,
            secrets,
            runtime: runtime()?,
        })
    }

    fn path(&self, name: &str) -> Path {
        self.prefix
            .parts()
            .chain(name.split('/').map(Into::into))
            .collect()
    }

    fn wait<T>(&self, request: impl Future<Output = object_store::Result<T>>) -> Result<T> {
        self.runtime
            .block_on(request)
            .map_err(|error| self.secrets.describe(&error))
    }

    /// As `wait`, with `None` for an object that does not exist. Hosts that allow no listing answer
    /// "forbidden" for one. A true refusal shows at the format file, which is read first.
    fn find<T>(
        &self,
        entry: Entry,
        request: impl Future<Output = object_store::Result<T>>,
    ) -> Result<Option<T>> {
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

    fn put_in_parts(&self, blob: Blob, mut next_part: impl FnMut() -> Result<Vec<u8>>) -> Result {
        let path = self.path(&Entry::Blob(blob.digest).name());
        let mut upload = self.wait(self.store.put_multipart(&path))?;
        let mut send_all = || {
            for _ in 0..blob.size.div_ceil(part_bytes(blob)) {
                self.wait(upload.put_part(next_part()?.into()))?;
            }
            self.wait(upload.complete()).map(drop)
        };
        let sent = send_all();
        if sent.is_err() {
            let _ = self.wait(upload.abort());
        }
        sent
    }

    fn entry_at(&self, path: &Path) -> Option<Entry> {
        let within: Path = path.prefix_match(&self.prefix)?.collect();
        Entry::parse(within.as_ref())
    }
}

fn part_bytes(blob: Blob) -> u64 {
    PART_BYTES.max(blob.size.div_ceil(MOST_PARTS))
}

impl Backend for Objects {
    fn get(&self, entry: Entry, offset: u64) -> Result<Option<Box<dyn Read + '_>>> {
        let path = self.path(&entry.name());
        let request = |range: Option<GetRange>| {
            let options = GetOptions::new().with_range(range);
            self.find(entry, self.store.get_opts(&path, options))
        };
        // Simple web servers know no ranges. They send everything, and the start is skipped.
        let mut unwanted = offset;
        let found = if offset > 0
            && let Ok(found) = request(Some(GetRange::Offset(offset)))
        {
            unwanted = 0;
            found
        } else {
            request(None)?
        };
        let Some(found) = found else {
            return Ok(None);
        };
        let mut stream = found.into_stream();
        let mut reader = Chunks::new(move || self.wait(stream.try_next()));
        io::copy(&mut reader.by_ref().take(unwanted), &mut io::sink())?;
        Ok(Some(Box::new(reader)))
    }

    fn size(&self, entry: Entry) -> Result<Option<u64>> {
        let found = self.find(entry, self.store.head(&self.path(&entry.name())))?;
        Ok(found.map(|found| found.size))
    }

    fn put(&self, entry: Entry, bytes: Vec<u8>) -> Result {
        if !self.is_s3 {
            return Err(read_only());
        }
        self.wait(self.store.put(&self.path(&entry.name()), bytes.into()))?;
        Ok(())
    }

    fn put_blob(&self, blob: Blob, file: &std::path::Path, watcher: &dyn Watcher) -> Result {
        if !self.is_s3 {
            return Err(read_only());
        }
        let mut source = watcher.watch(File::open(file).at(file)?);
        let mut next_part = || {
            let mut part = Vec::new();
            let mut limited = source.by_ref().take(part_bytes(blob));
            limited.read_to_end(&mut part).at(file)?;
            Ok(part)
        };
        if blob.size <= PART_BYTES {
            return self.put(Entry::Blob(blob.digest), next_part()?);
        }
        self.put_in_parts(blob, next_part)
    }

    fn list(&self) -> Result<Option<Vec<Entry>>> {
        if !self.is_s3 {
            return Ok(None);
        }
        let mut entries = Vec::new();
        for part in ["records", "studies"] {
            let mut objects = self.store.list(Some(&self.path(part))).take(MOST_LISTED);
            while let Some(object) = self.wait(objects.try_next())? {
                entries.extend(self.entry_at(&object.location));
            }
        }
        Ok(Some(entries))
    }
}
