//! A connection to one remote: checked reads, retried transfers, and what to do when it fails.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use url::Url;

use super::objects::Objects;
use super::{Backend, Watcher};
use crate::error::{Cause, Error};
use crate::store::folder::read_bounded;
use crate::store::layout::{check_format, format_text};
use crate::store::{Blob, Digest, Entry, Folder, Record};
use crate::sync::lock;

pub struct Link {
    pub(super) backend: Box<dyn Backend>,
    /// The address without any credentials.
    pub name: String,
    pub(super) watcher: Arc<dyn Watcher>,
    /// Blobs that could not be fetched, and that no longer make a record a hit.
    unusable: Mutex<HashSet<Digest>>,
    /// Set after a failed request, so that a run does not wait for every further one to fail too.
    offline: AtomicBool,
}

impl Link {
    /// With `writing`, an empty remote is made a cache; without, it is an error.
    pub fn connect(address: &str, writing: bool, watcher: Arc<dyn Watcher>) -> Result<Self, Error> {
        let url = address
            .contains("://")
            .then(|| Url::parse(address))
            .transpose()
            .map_err(|error| Error::new(format!("the remote's address is not a URL: {error}")))?;
        let name = url.as_ref().map_or(address.into(), |url| {
            format!(
                "{}://{}",
                url.scheme(),
                &url[url::Position::BeforeHost..url::Position::AfterPath]
            )
        });
        let connect = || -> Result<Self, Error> {
            let backend: Box<dyn Backend> = match url.as_ref().map(|url| (url.scheme(), url)) {
                Some(("s3", url)) => Box::new(Objects::s3(url)?),
                Some(("http" | "https", _)) if writing => {
                    return Err(Error::new(
                        "an HTTP remote is read-only; push to a folder, and publish that folder",
                    ));
                }
                Some(("http" | "https", url)) => Box::new(Objects::http(url)?),
                Some(("file", url)) => directory(
                    url.to_file_path()
                        .map_err(|()| Error::new("a file URL is written file:///path"))?,
                )?,
                Some(_) => {
                    return Err(Error::new(
                        "a remote is a folder, s3://bucket/prefix or https://host/path",
                    ));
                }
                None => directory(address.into())?,
            };
            let link = Self {
                backend,
                name: name.clone(),
                watcher,
                unusable: Mutex::default(),
                offline: AtomicBool::new(false),
            };
            match link.read(Entry::Format)? {
                Some(format) => check_format(&format, "it")?,
                None if writing => link
                    .backend
                    .put(Entry::Format, format_text().into_bytes())?,
                None => {
                    return Err(Error::new("there is no covary cache at this address"));
                }
            }
            Ok(link)
        };
        connect().map_err(|error| Error::new(format!("cannot use the remote {name}: {error}")))
    }

    pub(super) fn read(&self, entry: Entry) -> Result<Option<Vec<u8>>, Error> {
        self.backend
            .get(entry, 0)?
            .map(|source| {
                read_bounded(source, entry).map_err(|error| Error::new(error.to_string()))
            })
            .transpose()
    }

    pub fn is_offline(&self) -> bool {
        self.offline.load(Ordering::Relaxed)
    }

    /// The result of `request`, or nothing once the remote has failed.
    fn while_online<T>(&self, request: impl FnOnce() -> Result<Option<T>, Error>) -> Option<T> {
        let failed = |error| {
            if !self.offline.swap(true, Ordering::Relaxed) && !self.watcher.stopped() {
                self.watcher.warn(&format!(
                    "the remote {} failed, and is not asked again: {error}",
                    self.name
                ));
            }
        };
        (!self.is_offline()).then(request)?.map_err(failed).ok()?
    }

    pub fn record(&self, key: Digest) -> Option<Record> {
        let record = Record::parse(&self.while_online(|| self.read(Entry::Record(key)))?, key);
        if record.is_none() {
            self.watcher.warn(&format!(
                "{} of the remote {} is damaged",
                Entry::Record(key).name(),
                self.name
            ));
        }
        record
    }

    pub fn holds(&self, blob: Blob) -> bool {
        self.while_online(|| self.has(blob).map(Some))
            .unwrap_or(false)
    }

    pub(super) fn has(&self, blob: Blob) -> Result<bool, Error> {
        let unusable = lock(&self.unusable).contains(&blob.digest);
        Ok(!unusable && self.backend.size(Entry::Blob(blob.digest))? == Some(blob.size))
    }

    /// Downloads a blob. An attempt that breaks off is followed by one that goes on from there.
    pub(super) fn fetch(&self, blob: Blob, into: &Folder) -> Result<(), Error> {
        let (mut failures, mut reached) = (0, 0);
        loop {
            let mut start = 0;
            let result = into.receive(blob, |offset| {
                start = offset;
                let absent = || blob.damaged();
                Ok(self.watcher.watch(
                    self.backend
                        .get(Entry::Blob(blob.digest), offset)?
                        .ok_or_else(absent)?,
                ))
            });
            (failures, reached) = (
                if start > reached { 1 } else { failures + 1 },
                reached.max(start),
            );
            match result {
                Err(_) if self.watcher.stopped() => return Err(Error::stopped()),
                // What was left from before may be the faulty part.
                Err(error) if error.cause == Cause::Rejected && start > 0 && failures < 4 => {}
                Err(error) if error.cause == Cause::Failed && failures < 4 => {
                    std::thread::sleep(Duration::from_millis(100 << failures))
                }
                result => return result,
            }
        }
    }

    pub fn fetch_or_warn(&self, blob: Blob, into: &Folder) -> bool {
        if self.is_offline() || lock(&self.unusable).contains(&blob.digest) {
            return false;
        }
        self.watcher.expect(blob.size);
        let Err(error) = self.fetch(blob, into) else {
            return true;
        };
        if !matches!(error.cause, Cause::Stopped | Cause::Damaged) {
            self.watcher
                .warn(&format!("from the remote {}: {error}", self.name));
        }
        lock(&self.unusable).insert(blob.digest);
        false
    }

    pub(super) fn send(&self, blob: Blob, file: &Path) -> Result<(), Error> {
        self.backend.put_blob(blob, file, &*self.watcher)?;
        lock(&self.unusable).remove(&blob.digest);
        Ok(())
    }
}

fn directory(path: PathBuf) -> Result<Box<dyn Backend>, Error> {
    if path.is_file() {
        return Err(Error::new(
            "it is a file, not a folder; archives go with `cache import` and `cache export`",
        ));
    }
    // An unmounted drive must not be quietly recreated on the local disk.
    if path
        .parent()
        .is_some_and(|parent| !parent.as_os_str().is_empty() && !parent.is_dir())
    {
        return Err(Error::new("the folder that should hold it does not exist"));
    }
    Ok(Box::new(Folder::open(&path)?))
}
