//! The cache: task key -> record, and digest -> blob. docs/cache.md describes the format.
//!
//! Every file appears whole, by rename, and a record only after its blobs. There is no database
//! and no lock that outlives its process, so a killed run leaves nothing to repair.

pub mod bundle;
mod checkpoint;
pub mod collect;
mod column;
pub mod declared;
mod digest;
mod files;
mod folder;
mod layout;
pub mod parquet;
mod record;
pub mod remote;
mod study;
mod table;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

pub use checkpoint::Checkpoint;
pub use column::Column;
pub use digest::{Blob, Digest};
pub use files::{FileDigests, Stamp};
pub use folder::{Folder, NewBlob};
pub use layout::{Entry, FORMAT};
pub use record::{Ingredients, Record, Resume};
use remote::Link;
pub use study::{Study, StudyTask};
pub use table::Table;

use crate::error::Error;
use crate::sync::lock;

/// The local cache, with the remote that it falls back on.
pub struct Store {
    pub local: Folder,
    pub remote: Option<Link>,
    /// Blobs whose content this process has checked.
    verified: Mutex<HashSet<Digest>>,
    /// Blobs that failed that check, and that a read-only cache may still hold.
    damaged: Mutex<HashSet<Digest>>,
}

/// What a store has for a key.
pub enum Lookup {
    Hit(Record),
    /// The record is there, but a blob that it names is not.
    Incomplete(Record),
    Miss,
}

impl Store {
    /// Nothing is created until something is written.
    pub fn open(root: &Path, remote: Option<Link>) -> Result<Self, Error> {
        Ok(Self {
            local: Folder::open(root)?,
            remote,
            verified: Mutex::default(),
            damaged: Mutex::default(),
        })
    }

    pub fn holds(&self, blob: Blob) -> bool {
        self.local.holds(blob) && !lock(&self.damaged).contains(&blob.digest)
    }

    /// A record is a hit if each of its blobs is here, or can be fetched when it is needed.
    pub fn lookup(&self, key: Digest) -> Lookup {
        let complete = |record: &Record| {
            record.blobs().all(|blob| {
                self.holds(blob)
                    || self
                        .remote
                        .as_ref()
                        .is_some_and(|remote| remote.holds(blob))
            })
        };
        let local = match self.local.record(key) {
            Some(record) if complete(&record) => return Lookup::Hit(record),
            other => other,
        };
        match self
            .remote
            .as_ref()
            .and_then(|remote| remote.record(key))
            .filter(complete)
        {
            Some(record) => {
                // The copy only saves asking again, so a read-only cache can do without it.
                let _ = self.local.put_record(&record);
                Lookup::Hit(record)
            }
            None => local.map_or(Lookup::Miss, Lookup::Incomplete),
        }
    }

    /// The path of a blob whose content has been checked, fetched first if need be. After
    /// a [`Blob::damaged`] error, records that name the blob are no longer hits.
    pub fn path(&self, blob: Blob) -> Result<PathBuf, Error> {
        let path = self.local.path(Entry::Blob(blob.digest));
        if self.holds(blob) {
            if lock(&self.verified).contains(&blob.digest) || Blob::of_file(&path)? == blob {
                lock(&self.verified).insert(blob.digest);
                return Ok(path);
            }
            lock(&self.damaged).insert(blob.digest);
            let _ = std::fs::remove_file(&path);
        }
        if !self
            .remote
            .as_ref()
            .is_some_and(|remote| remote.fetch_or_warn(blob, &self.local))
        {
            return Err(blob.damaged());
        }
        self.mended(blob);
        Ok(path)
    }

    /// As `path`, for a blob that is not worth fetching.
    pub fn local_path(&self, blob: Blob) -> Option<PathBuf> {
        self.holds(blob).then(|| self.path(blob).ok())?
    }

    /// The number of blobs that have been found damaged, and not been written again.
    pub fn damaged(&self) -> usize {
        lock(&self.damaged).len()
    }

    fn mended(&self, blob: Blob) {
        lock(&self.damaged).remove(&blob.digest);
        lock(&self.verified).insert(blob.digest);
    }

    pub fn publish(&self, new: NewBlob) -> Result<Blob, Error> {
        self.local.publish(new).inspect(|&blob| self.mended(blob))
    }

    /// Forgets the failed checks of blobs that another process has written again since.
    pub fn recheck_damaged(&self) {
        lock(&self.damaged).retain(|&digest| {
            !Blob::of_file(&self.local.path(Entry::Blob(digest)))
                .is_ok_and(|found| found.digest == digest)
        });
    }

    /// Opens all of `blobs`. Every one is checked before an error is returned, so that one further
    /// pass of the scheduler mends them all.
    pub fn readers(
        &self,
        blobs: impl Iterator<Item = Blob>,
    ) -> Result<Vec<parquet::Reader>, Error> {
        blobs
            .map(|blob| self.reader(blob))
            .collect::<Vec<_>>()
            .into_iter()
            .collect()
    }

    pub fn reader(&self, blob: Blob) -> Result<parquet::Reader, Error> {
        parquet::Reader::open(&self.path(blob)?).map_err(|error| {
            if self.local.holds(blob) {
                error
            } else {
                blob.damaged()
            }
        })
    }
}
